"""The viewer's page, and the answer that trame's client needs before it opens its socket."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.shortcuts import render
from django.urls import URLPattern, path
from django.utils.encoding import escape_uri_path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe

from hypobeam_ui.viewer.assets import trame_entry
from hypobeam_web.viewer.provider import Opener

# Vue compiles templates in the browser, and vtk.js styles its canvas inline. No other page is allowed either.
POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self' data: blob:; img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors {ancestors}"
)


def routes(name: str, prefix: str, opener: Opener, *, login: bool, embedded: bool = False) -> list[URLPattern]:
    """A viewer's page at `prefix`, with its session and socket beneath. An `embedded` one is for a frame in a page."""
    guard = login_required if login else lambda view: view
    return [
        path(prefix, guard(page), {"opener": opener, "embedded": embedded}, name=name),
        path(f"{prefix}session", session, {"opener": opener}, name=f"{name}-session"),
    ]


@never_cache
@require_safe
def page(request: HttpRequest, opener: Opener, embedded: bool, **arguments: Any) -> HttpResponse:
    provider = opener(request, **arguments)
    if request.META.get("QUERY_STRING"):
        # trame's client obeys parameters that hand it, and so this origin, to another server or window.
        return HttpResponseRedirect(escape_uri_path(request.path))
    template = "viewer/embedded.html" if embedded else "viewer/page.html"
    response = render(request, template, {"provider": provider, "trame_entry": trame_entry()})
    response["Content-Security-Policy"] = POLICY.format(ancestors="'self'" if embedded else "'none'")
    if embedded:
        response["X-Frame-Options"] = "SAMEORIGIN"
    return response


@csrf_exempt  # trame's client sends no token, and nothing is changed
@require_POST
def session(request: HttpRequest, opener: Opener, **arguments: Any) -> HttpResponse:
    opener(request, **arguments)
    # `wsProxy` lets the page open the socket itself. The secret is wslink's public default: the login is the key.
    return JsonResponse({"sessionURL": "wss://proxy/", "wsProxy": True, "secret": "wslink-secret"})
