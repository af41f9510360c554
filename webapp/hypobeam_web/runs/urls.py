from django.urls import path

from hypobeam_web.runs.views import catalog, runs

app_name = "runs"
urlpatterns = [
    path("new/<uuid:project_id>/", runs.new_run, name="new"),
    path("<uuid:run_id>/", runs.run_detail, name="detail"),
    path("<uuid:run_id>/cancel/", runs.cancel_run, name="cancel"),
    path("<uuid:run_id>/retry/", runs.retry_run, name="retry"),
    path("<uuid:run_id>/catalog/", catalog.catalog_table, name="catalog"),
]
