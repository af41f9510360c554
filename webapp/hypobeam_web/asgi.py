"""The entry point of the web server: websockets go to the viewer, and the rest to Django.

Django runs as WSGI on pools of threads. Its own ASGI handler would spool a whole upload to disk before anyone had
checked the sender or the size, and would hold a whole download in memory.
"""

import asyncio
import logging
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any, cast

from a2wsgi import WSGIMiddleware

from hypobeam_ui.viewer import launcher
from hypobeam_web import wsgi

logger = logging.getLogger(__name__)

STALL_SECONDS = 60
VIEWER_NICENESS = 17
"""Twenty busy viewers together then weigh half as much as the pages' one busy thread."""
_TRANSFER = re.compile(r"/api/v1/(uploads/|files/.*/content|projects/.*/(files|archive)|projects/import)")
_WAIT = re.compile(r"POST /api/v1/(reports/.*/versions|runs/.*/shares)|GET /api/v1/reports/.*/preview\.pdf")

# Apart, so that no number of slow uploads, or of calls that wait for a worker, can keep the pages waiting.
_pages = WSGIMiddleware(cast(Any, wsgi.application), workers=12)
_transfers = WSGIMiddleware(cast(Any, wsgi.application), workers=16)
_waits = WSGIMiddleware(cast(Any, wsgi.application), workers=4)


async def application(scope: Any, receive: Any, send: Any) -> None:
    if scope["type"] == "lifespan":
        _warm_up_viewers()
        await _pages(scope, receive, send)
    elif scope["type"] == "websocket":
        await import_module("hypobeam_web.viewer.socket").application(scope, receive, send)
    else:
        client = _Client(receive, send)
        await _pool(scope["method"], scope["path"])(scope, client.receive, client.send)


def _pool(method: str, path: str) -> WSGIMiddleware:
    return _transfers if _TRANSFER.match(path) else _waits if _WAIT.match(f"{method} {path}") else _pages


def _warm_up_viewers() -> None:
    """On Linux they yield to the pages: niceness there belongs to a thread, and passes to the processes it starts."""

    def start() -> None:
        if sys.platform == "linux":
            os.nice(VIEWER_NICENESS)
        launcher.warm_up()

    with ThreadPoolExecutor(1) as apart:
        apart.submit(start).result()


class _Client:
    """Gives up on a client that stalls or breaks, which would otherwise hold its thread for ever."""

    def __init__(self, receive: Any, send: Any) -> None:
        self._receive, self._send, self._is_gone = receive, send, False

    async def receive(self) -> Any:
        try:
            async with asyncio.timeout(STALL_SECONDS):
                return await self._receive()
        except TimeoutError:
            return {"type": "http.disconnect"}

    async def send(self, message: Any) -> None:
        if self._is_gone:
            return
        try:
            async with asyncio.timeout(STALL_SECONDS):
                await self._send(message)
        except Exception as error:
            self._is_gone = True
            logger.warning("A response could not be sent: %r", error)
