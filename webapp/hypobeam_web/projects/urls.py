from django.urls import path

from hypobeam_web.projects.views import files, overview, parts, planning, projects, receivers, recordings, site

app_name = "projects"
urlpatterns = [
    path("", projects.project_list, name="list"),
    path("projects/new/", projects.new_project, name="new"),
    path("projects/<uuid:project_id>/", overview.overview, name="detail"),
    path("projects/<uuid:project_id>/settings/", projects.project_settings, name="settings"),
    path("projects/<uuid:project_id>/delete/", projects.delete_project, name="delete"),
    path("projects/<uuid:project_id>/files/", files.file_list, name="files"),
    path("files/<uuid:file_id>/", files.file_detail, name="file"),
    path("files/<uuid:file_id>/preview/", files.file_preview, name="preview"),
    path("files/<uuid:file_id>/import/", files.import_file, name="import-file"),
    path("files/<uuid:file_id>/remove/", files.remove_file, name="remove-file"),
    path("projects/<uuid:project_id>/site/", site.site, name="site"),
    path("projects/<uuid:project_id>/site/frame/", site.frame, name="frame"),
    path("projects/<uuid:project_id>/site/volume/", site.volume, name="volume"),
    path("projects/<uuid:project_id>/site/shots/", parts.whole_list, {"slug": "shots"}, name="shots"),
    path("projects/<uuid:project_id>/site/stages/", parts.whole_list, {"slug": "stages"}, name="stages"),
    path("projects/<uuid:project_id>/site/<slug:slug>/new/", parts.new_part, name="new-part"),
    path("parts/<slug:slug>/<int:part_id>/", parts.part_detail, name="part"),
    path("parts/<slug:slug>/<int:part_id>/act/", parts.act_on_part, name="act-on-part"),
    path("projects/<uuid:project_id>/recordings/", recordings.recordings, name="recordings"),
    path("projects/<uuid:project_id>/recordings/coverage/", recordings.coverage, name="coverage"),
    path("projects/<uuid:project_id>/recordings/traces/", recordings.traces, name="traces"),
    path("projects/<uuid:project_id>/recordings/mapping/", recordings.mapping, name="mapping"),
    path("projects/<uuid:project_id>/receivers/", receivers.receivers, name="receivers"),
    path("projects/<uuid:project_id>/receivers/check/", receivers.check, name="check"),
    path("projects/<uuid:project_id>/receivers/calibration/", receivers.save_checked, name="save-calibration"),
    path("projects/<uuid:project_id>/planning/", planning.planning, {"study": "error-map"}, name="planning"),
    path(
        "projects/<uuid:project_id>/planning/trials/", planning.planning, {"study": "sensitivity"}, name="sensitivity"
    ),
    path("projects/<uuid:project_id>/planning/propose/", planning.propose, name="propose"),
    path("geometries/<int:geometry_id>/switch/", receivers.switch, name="switch"),
    path("calibrations/<int:calibration_id>/", receivers.calibration, name="calibration"),
]
