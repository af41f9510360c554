from django.urls import path

from hypobeam_web.projects import views

urlpatterns = [
    path("", views.project_list, name="list"),
    path("projects/new/", views.new_project, name="new"),
    path("projects/<uuid:project_id>/settings/", views.project_settings, name="settings"),
    path("projects/<uuid:project_id>/delete/", views.delete_project, name="delete"),
]
