from django.contrib.auth.views import LogoutView
from django.urls import path

from hypobeam_web.accounts import entry, views

app_name = "accounts"
urlpatterns = [
    path("", views.account, name="account"),
    path("login/", entry.Login.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
    path("sign-up/", entry.sign_up, name="sign-up"),
    path("reset/", entry.AskForReset.as_view(), name="ask-for-reset"),
    path("reset/<uidb64>/<token>/", entry.Reset.as_view(), name="reset"),
    path("email/", views.change_email, name="email"),
    path("password/", views.change_password, name="password"),
    path("tokens/", views.new_token, name="new-token"),
    path("tokens/<int:token_id>/revoke/", views.revoke_token, name="revoke-token"),
]
