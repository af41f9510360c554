from django.urls import path

from hypobeam_web.projects.parts import LISTS
from hypobeam_web.site.views import parts, receivers, recordings, site

urlpatterns = [
    path("projects/<uuid:project_id>/site/", site.site, name="site"),
    path("projects/<uuid:project_id>/site/frame/", site.frame, name="frame"),
    path("projects/<uuid:project_id>/site/volume/", site.volume, name="volume"),
    path("projects/<uuid:project_id>/site/<slug:slug>/new/", parts.new_part, name="new-part"),
    path("parts/<slug:slug>/<int:part_id>/", parts.part_detail, name="part"),
    path("parts/<slug:slug>/<int:part_id>/act/", parts.act_on_part, name="act-on-part"),
    path("projects/<uuid:project_id>/recordings/", recordings.recordings, name="recordings"),
    path("projects/<uuid:project_id>/recordings/coverage/", recordings.coverage, name="coverage"),
    path("projects/<uuid:project_id>/recordings/traces/", recordings.traces, name="traces"),
    path("projects/<uuid:project_id>/recordings/mapping/", recordings.mapping, name="mapping"),
    path("projects/<uuid:project_id>/recordings/pairs/", recordings.pair_names, name="pair-names"),
    path("projects/<uuid:project_id>/receivers/", receivers.receivers, name="receivers"),
    path("projects/<uuid:project_id>/receivers/check/", receivers.check, name="check"),
    path("projects/<uuid:project_id>/receivers/calibration/", receivers.save_checked, name="save-calibration"),
    path("geometries/<int:geometry_id>/switch/", receivers.switch, name="switch"),
    path("calibrations/<int:calibration_id>/", receivers.calibration, name="calibration"),
]
for slug, kind in LISTS.items():
    view = parts.whole_list if kind.is_editable else parts.clear_list
    urlpatterns.append(path(f"projects/<uuid:project_id>/site/{slug}/", view, {"slug": slug}, name=slug))
