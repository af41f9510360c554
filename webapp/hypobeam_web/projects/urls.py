from django.urls import path

from hypobeam_web.projects.views import files, overview, projects

app_name = "projects"
urlpatterns = [
    path("", projects.project_list, name="list"),
    path("projects/new/", projects.new_project, name="new"),
    path("projects/<uuid:project_id>/", overview.overview, name="detail"),
    path("projects/<uuid:project_id>/settings/", projects.project_settings, name="settings"),
    path("projects/<uuid:project_id>/delete/", projects.delete_project, name="delete"),
    path("projects/<uuid:project_id>/files/", files.file_list, name="files"),
    path("files/<uuid:file_id>/remove/", files.remove_file, name="remove-file"),
]
