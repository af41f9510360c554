"""The ASGI handler for websockets: checks who is asking, then hands over to the relay."""

import io
from functools import partial
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import auth
from django.core.exceptions import DisallowedHost, PermissionDenied
from django.core.handlers.asgi import ASGIRequest
from django.http import Http404, HttpRequest
from django.urls import resolve

from hypobeam_web.viewer import limit
from hypobeam_web.viewer.provider import SceneProvider
from hypobeam_web.viewer.relay import Browser, Closing, Relay, in_thread


async def application(scope: dict[str, Any], receive: Any, send: Any) -> None:
    await receive()
    request, provider = await in_thread(_admit, scope)
    if provider is None:
        await send({"type": "websocket.close"})
        return
    await send({"type": "websocket.accept"})
    browser, guest = Browser(receive, send), not request.user.is_authenticated
    if not limit.has_room(guest):
        await browser.close(Closing.FULL)
        return
    with limit.counted(guest):
        closing = await Relay(browser, provider, partial(_provider_now, scope)).run()
    await browser.close(closing)


def _admit(scope: dict[str, Any]) -> tuple[HttpRequest, SceneProvider | None]:
    """The request as Django would see it now, read afresh so that a logout counts, and what it may see."""
    request = ASGIRequest({**scope, "method": "GET"}, io.BytesIO())
    try:
        if not (_is_same_origin(request) and request.path_info.endswith("/socket")):
            return request, None
        arguments = dict(resolve(request.path_info.removesuffix("socket") + "session").kwargs)
        if (opener := arguments.pop("opener", None)) is None:
            return request, None
        cookie = request.COOKIES.get(settings.SESSION_COOKIE_NAME)
        request.session = import_module(settings.SESSION_ENGINE).SessionStore(cookie)
        request.user = auth.get_user(request)
        return request, opener(request, **arguments)
    except (Http404, PermissionDenied, DisallowedHost):
        return request, None


def _provider_now(scope: dict[str, Any]) -> SceneProvider | None:
    return _admit(scope)[1]


def _is_same_origin(request: HttpRequest) -> bool:
    """Browsers send cookies with a socket that any site opens, and only this header tells which site it was."""
    host, origin = request.get_host(), request.headers.get("Origin", "")
    if settings.PUBLIC_URL and urlsplit(settings.PUBLIC_URL).hostname == urlsplit(f"//{host}").hostname:
        return bool(origin == settings.PUBLIC_URL)
    return origin in (f"http://{host}", f"https://{host}")
