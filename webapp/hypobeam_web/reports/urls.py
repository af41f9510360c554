from collections.abc import Callable
from typing import Any

from django.contrib.auth.decorators import login_required
from django.urls import URLPattern, path

from hypobeam_web.reports import providers
from hypobeam_web.reports.views import drafts, reading, selected
from hypobeam_web.viewer.views import routes


def _reading(name: str, prefix: str, page: Callable[..., Any], provider: type, *, login: bool) -> list[URLPattern]:
    """A report's page, with its viewer and its files beneath."""
    file = login_required(reading.file) if login else reading.file
    return [
        path(prefix, page, name=name),
        *routes(f"{name}-viewer", f"{prefix}viewer/", provider, login=login, embedded=True),
        path(f"{prefix}files/<name>", file, {"reading": provider}, name=f"{name}-file"),
    ]


app_name = "reports"
urlpatterns = [
    path("projects/<uuid:project_id>/reports/", drafts.report_list, name="list"),
    path("projects/<uuid:project_id>/letterhead/", drafts.change_letterhead, name="letterhead"),
    path("reports/export/<uuid:run_id>/", selected.export_selected, name="export-selected"),
    path("reports/new/<uuid:run_id>/", drafts.new_report, name="new"),
    path("reports/<uuid:report_id>/", drafts.report_detail, name="detail"),
    path("reports/<uuid:report_id>/edit/", drafts.edit_report, name="edit"),
    path("reports/<uuid:report_id>/publish/", drafts.publish, name="publish"),
    path("reports/<uuid:report_id>/delete/", drafts.delete_report, name="delete"),
    path("reports/<uuid:report_id>/preview/", drafts.make_preview, name="make-preview"),
    path("versions/<uuid:version_id>/share/", drafts.share, name="share"),
    path("shares/<uuid:share_id>/revoke/", drafts.revoke, name="revoke"),
    *_reading(
        "preview",
        "reports/<uuid:report_id>/preview/<slug:fingerprint>/",
        reading.preview,
        providers.Preview,
        login=True,
    ),
    *_reading("version", "versions/<uuid:version_id>/", reading.published, providers.Published, login=True),
    *_reading("shared", "s/<slug:token>/", reading.shared, providers.Shared, login=False),
]
