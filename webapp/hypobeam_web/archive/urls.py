from django.urls import path

from hypobeam_web.archive import views

app_name = "archive"
urlpatterns = [
    path("projects/import/", views.begin, name="begin"),
    path("projects/<uuid:project_id>/import/", views.receive, name="receive"),
]
