from django.templatetags.static import static
from django.urls import include, path
from django.views.generic import RedirectView

from hypobeam_web.api.root import api
from hypobeam_web.common import manual
from hypobeam_web.serving import health, status

handler404 = "hypobeam_web.common.errors.not_found"

_PROJECT_PAGES = [path("", include(f"hypobeam_web.{app}.urls")) for app in ("projects", "imports", "site", "planning")]

urlpatterns = [
    path("", include((_PROJECT_PAGES, "projects"))),
    path("runs/", include("hypobeam_web.runs.urls")),
    path("", include("hypobeam_web.viewer.urls")),
    path("", include("hypobeam_web.monitoring.urls")),
    path("", include("hypobeam_web.teams.urls")),
    path("", include("hypobeam_web.reports.urls")),
    path("", include("hypobeam_web.archive.urls")),
    path("accounts/", include("hypobeam_web.accounts.urls")),
    path("api/v1/", api.urls),
    path("manual/", manual.show, name="manual"),
    path("manual/terms.json", manual.terms, name="terms"),
    path("manual/<path:name>", manual.show, name="manual"),
    path("healthz", health.healthz, name="healthz"),
    path("status/", status.status_page, name="status"),
    path("favicon.ico", RedirectView.as_view(url=static("hypobeam/logo.svg")), name="favicon"),
]
