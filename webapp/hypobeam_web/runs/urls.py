from django.urls import path

from hypobeam_web.runs.views import catalog, comparison, events, matching, mechanisms, runs, stages, starting, zones

app_name = "runs"
urlpatterns = [
    path("of/<uuid:project_id>/", runs.run_list, name="list"),
    path("new/<uuid:project_id>/", starting.new_run, name="new"),
    path("new/<uuid:project_id>/methods/", starting.methods, name="methods"),
    path("<uuid:run_id>/", runs.run_detail, name="detail"),
    path("<uuid:run_id>/steps/", starting.steps, name="steps"),
    path("<uuid:run_id>/stages/", stages.stage_list, name="stages"),
    path("<uuid:run_id>/stages/<int:index>/", stages.stage_detail, name="stage"),
    path("<uuid:run_id>/log/", runs.run_log, name="log"),
    path("<uuid:run_id>/receivers/", runs.run_receivers, name="receivers"),
    path("<uuid:run_id>/calibration/", runs.save_calibration, name="save-calibration"),
    path("<uuid:run_id>/cancel/", runs.cancel_run, name="cancel"),
    path("<uuid:run_id>/retry/", runs.retry_run, name="retry"),
    path("<uuid:run_id>/delete/", runs.delete_run, name="delete"),
    path("<uuid:run_id>/catalog/", catalog.catalog_table, name="catalog"),
    path("<uuid:run_id>/catalog/figures/", catalog.catalog_figures, name="figures"),
    path("<uuid:run_id>/catalog/review/", catalog.review_ticked, name="review"),
    path("<uuid:run_id>/mechanisms/", mechanisms.run_mechanisms, name="mechanisms"),
    path("<uuid:run_id>/compare/", comparison.compare, name="compare"),
    path("<uuid:run_id>/zones/", zones.run_zones, name="zones"),
    path("<uuid:run_id>/events/<int:number>/alike/", matching.find_alike, name="event-alike"),
    path("<uuid:run_id>/events/<int:number>/", events.event_detail, name="event"),
    path("<uuid:run_id>/events/<int:number>/record/", events.record, name="event-record"),
    path("<uuid:run_id>/events/<int:number>/receiver/", events.receiver, name="event-receiver"),
    path("<uuid:run_id>/events/<int:number>/slices/", events.slices, name="event-slices"),
    path("<uuid:run_id>/events/<int:number>/methods/", events.methods, name="event-methods"),
    path("<uuid:run_id>/events/<int:number>/relocate/", events.relocate, name="event-relocate"),
    path("<uuid:run_id>/events/<int:number>/polarities/", events.polarities, name="event-polarities"),
    path("<uuid:run_id>/events/<int:number>/review/", events.judge, name="event-review"),
]
