"""The entry point of the web server: websockets go to the viewer, and the rest to Django.

Django runs as WSGI on a pool of threads. Its own ASGI handler would spool a whole upload to disk before anyone had
checked the sender or the size, and would hold a whole download in memory.
"""

import asyncio
from functools import partial
from importlib import import_module
from typing import Any, cast

from a2wsgi import WSGIMiddleware

from hypobeam_ui.viewer import launcher
from hypobeam_web import wsgi

THREADS = 24
STALL_SECONDS = 60

_pages = WSGIMiddleware(cast(Any, wsgi.application), workers=THREADS)


async def application(scope: Any, receive: Any, send: Any) -> None:
    if scope["type"] == "lifespan":
        launcher.warm_up()
    if scope["type"] == "websocket":
        await import_module("hypobeam_web.viewer.socket").application(scope, receive, send)
    else:
        await _pages(scope, partial(_unless_stalled, receive) if scope["type"] == "http" else receive, send)


async def _unless_stalled(receive: Any) -> Any:
    """A sender that vanishes in mid-upload would otherwise hold its thread for ever."""
    try:
        return await asyncio.wait_for(receive(), STALL_SECONDS)
    except TimeoutError:
        return {"type": "http.disconnect"}
