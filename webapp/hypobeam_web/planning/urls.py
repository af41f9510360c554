from django.urls import path

from hypobeam_web.planning import views

urlpatterns = [
    path("projects/<uuid:project_id>/planning/", views.planning, {"study": "error-map"}, name="planning"),
    path("projects/<uuid:project_id>/planning/trials/", views.planning, {"study": "sensitivity"}, name="sensitivity"),
    path("projects/<uuid:project_id>/planning/propose/", views.propose, name="propose"),
]
