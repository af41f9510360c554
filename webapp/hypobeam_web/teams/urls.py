from django.urls import path

from hypobeam_web.teams import views

app_name = "teams"
urlpatterns = [
    path("projects/<uuid:project_id>/team/", views.team, name="team"),
    path("projects/<uuid:project_id>/team/invite/", views.invite, name="invite"),
    path("projects/<uuid:project_id>/team/revoke-links/", views.revoke_links, name="revoke-links"),
    path("projects/<uuid:project_id>/audit/", views.audit, name="audit"),
    path("invitations/<int:invitation_id>/withdraw/", views.withdraw, name="withdraw"),
    path("members/<int:member_id>/role/", views.change_role, name="role"),
    path("members/<int:member_id>/remove/", views.remove_member, name="remove"),
    path("join/<slug:secret>/", views.join, name="join"),
]
