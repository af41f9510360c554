from django.urls import path

from hypobeam_web.imports.views import files, overview

urlpatterns = [
    path("projects/<uuid:project_id>/", overview.overview, name="detail"),
    path("projects/<uuid:project_id>/files/", files.file_list, name="files"),
    path("files/<uuid:file_id>/", files.file_detail, name="file"),
    path("files/<uuid:file_id>/preview/", files.file_preview, name="preview"),
    path("files/<uuid:file_id>/import/", files.import_file, name="import-file"),
    path("files/<uuid:file_id>/remove/", files.remove_file, name="remove-file"),
]
