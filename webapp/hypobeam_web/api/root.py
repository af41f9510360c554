"""The API's routers, and how it answers errors: always ``{"detail": ...}``."""

from typing import Any, cast

from django.http import Http404, HttpRequest, HttpResponse
from ninja import NinjaAPI, Swagger

from hypobeam_web.api.base import Session, Token
from hypobeam_web.common.errors import not_found, refusal

api = NinjaAPI(
    title="Hypobeam",
    version="1",
    description="Lengths are metres, times UTC, and depth is positive down. What a user may not see answers 404.",
    urls_namespace="api",
    # With no validator, the page asks nothing of any other host.
    docs=Swagger({"validatorUrl": None, "docExpansion": "list", "defaultModelsExpandDepth": 0}),
    auth=[Token(), Session()],
)

ROUTERS = [
    "projects",
    "files",
    "runs",
    "site",
    "events",
    "zones",
    "studies",
    "families",
    "monitoring",
    "exports",
    "reports",
    "shares",
    "archives",
    "teams",
    "accounts",
    "status",
]
for name in ROUTERS:
    api.add_router("", f"hypobeam_web.api.{name}.router")


api.add_exception_handler(Http404, cast(Any, not_found))


@api.exception_handler(Exception)
def refused(request: HttpRequest, error: Exception) -> HttpResponse:
    if found := refusal(error):
        return api.create_response(request, {"detail": found[1]}, status=found[0])
    raise error
