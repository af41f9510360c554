"""What happens around every request."""

import logging
import time
from collections.abc import Callable

from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRefresh

from hypobeam_web.common.errors import error_page, refusal

logger = logging.getLogger("hypobeam_web.requests")

Handler = Callable[[HttpRequest], HttpResponse]

POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'"
)


def content_security_policy(handler: Handler) -> Handler:
    """No inline script or style, and nothing from elsewhere, unless a view sets a policy of its own."""

    def with_policy(request: HttpRequest) -> HttpResponse:
        response = handler(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return with_policy


def request_log(handler: Handler) -> Handler:
    """Logs a request's route rather than its path, since a path may hold the secret of a link."""

    def logged(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = handler(request)
        if logger.isEnabledFor(logging.INFO) and (match := request.resolver_match) and match.route != "healthz":
            facts = {
                "method": request.method,
                "route": f"/{match.route}",
                "status": response.status_code,
                "ms": round(1000 * (time.perf_counter() - started)),
                "client": request.META.get("REMOTE_ADDR"),
                # Only where the view has looked the user up: the log must not need the database.
                "user": str(getattr(request, "auth", None) or getattr(request, "_cached_user", "")),
            }
            logger.info("%(method)s %(route)s %(status)s in %(ms)s ms", facts, extra=facts)
        return response

    return logged


def large_blocks(handler: Handler) -> Handler:
    """Each block of a file crosses from a thread to the event loop, so Django's 4 kB would make downloads slow."""

    def with_large_blocks(request: HttpRequest) -> HttpResponse:
        response = handler(request)
        if isinstance(response, FileResponse):
            response.block_size = 1 << 19
        return response

    return with_large_blocks


def declared_size(request: HttpRequest) -> int:
    length = str(request.META.get("CONTENT_LENGTH", ""))
    return int(length) if length.isdecimal() else 0


class Refusals(MiddlewareMixin):
    """Refuses bodies that are too large before they are read, and shows other refusals as pages."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        size = declared_size(request)
        # The API checks the sender and the size by itself.
        if size <= settings.DATA_UPLOAD_MAX_MEMORY_SIZE or request.path.startswith("/api/"):
            return None
        if size > settings.MAX_UPLOAD_SIZE or not request.user.is_authenticated:
            return error_page(request, 413, "The request is too large.")
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        # Or a polled fragment would fill with the login page once the session ends.
        if "HX-Request" in request.headers and response.get("Location", "").startswith(reverse(settings.LOGIN_URL)):
            return HttpResponseClientRefresh()
        return response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        found = refusal(error)
        return error_page(request, *found) if found else None
