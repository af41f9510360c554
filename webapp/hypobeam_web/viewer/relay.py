"""Carries frames between one browser and its viewer's child, for as long as the browser has access and is in use."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from enum import Enum
from typing import Any, TypeVar

from django.conf import settings
from django.db import close_old_connections

from hypobeam_ui.viewer import launcher, wire
from hypobeam_ui.viewer.wire import Kind
from hypobeam_web.viewer.provider import SceneProvider

log = logging.getLogger(__name__)
T = TypeVar("T")

CHECK_SECONDS = 1.0
"""How often access is checked again and new events are looked for."""

# Apart from the pages' threads, so that viewers never hold up a page.
_threads = ThreadPoolExecutor(4, thread_name_prefix="viewer")


class Closing(Enum):
    """A websocket close code, and the reason that the page shows."""

    FULL = 4001, "Too many viewers are open. Close one, or try again in a few minutes."
    IDLE = 4002, "The viewer was closed because it was not being used."
    REVOKED = 4003, "Your access to this view has ended."
    FAILED = 4004, "The viewer stopped unexpectedly."


async def in_thread(function: Callable[..., T], *arguments: Any) -> T:
    """For work that uses the database."""

    def call() -> T:
        close_old_connections()
        try:
            return function(*arguments)
        finally:
            close_old_connections()

    return await asyncio.get_running_loop().run_in_executor(_threads, call)


class Browser:
    def __init__(self, receive: Any, send: Any) -> None:
        self._receive, self._send = receive, send

    async def receive(self) -> bytes | None:
        """None once it has left. trame sends no text, so text counts as an empty message."""
        message = await self._receive()
        return message.get("bytes") or b"" if message["type"] == "websocket.receive" else None

    async def send(self, payload: bytes) -> None:
        with suppress(OSError):  # it has left, which `receive` is about to say
            await self._send({"type": "websocket.send", "bytes": payload})

    async def close(self, closing: Closing | None) -> None:
        if closing:
            with suppress(OSError):
                await self._send({"type": "websocket.close", "code": closing.value[0], "reason": closing.value[1]})


class Relay:
    def __init__(
        self, browser: Browser, provider: SceneProvider, provider_now: Callable[[], SceneProvider | None]
    ) -> None:
        self._browser, self._provider, self._provider_now = browser, provider, provider_now
        self._active_at = time.monotonic()
        self._shown, self._checked = provider.revision, asyncio.Event()

    async def run(self) -> Closing | None:
        """Returns why the viewer is to be closed, or None if the browser left."""
        try:
            process, channel = await asyncio.to_thread(launcher.start)
            try:
                self._reader, self._writer = await asyncio.open_connection(sock=channel)
                try:
                    return await self._carry()
                finally:
                    self._writer.transport.abort()
            finally:
                await asyncio.to_thread(launcher.stop, process)
        except Exception:
            log.exception("A viewer failed")
            return Closing.FAILED

    async def _carry(self) -> Closing | None:
        await self._send_value(Kind.SCENE, self._provider.scene)
        duties = (self._from_browser, self._from_child, self._watch_access, self._watch_events)
        tasks = [asyncio.create_task(duty()) for duty in duties]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            return done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _from_browser(self) -> Closing | None:
        while (message := await self._browser.receive()) is not None:
            if len(message) > wire.LARGEST_REQUEST:
                return Closing.FAILED
            self._active_at = time.monotonic()
            await wire.send(self._writer, Kind.BROWSER, message)
        return None

    async def _from_child(self) -> Closing | None:
        while frame := await wire.receive(self._reader):
            kind, payload = frame
            if kind is Kind.BROWSER:
                await self._browser.send(payload)
            else:
                await self._send_value(Kind.EVENT, self._provider.detail, payload.decode())
        log.warning("A viewer's process ended by itself")
        return Closing.FAILED

    async def _watch_access(self) -> Closing | None:
        """Waits on neither the browser nor the child, so neither can hold it up."""
        while time.monotonic() - self._active_at < settings.VIEWER_IDLE_SECONDS:
            await asyncio.sleep(CHECK_SECONDS)
            if (provider := await in_thread(self._provider_now)) is None:
                return Closing.REVOKED
            self._provider = provider
            self._checked.set()
        return Closing.IDLE

    async def _watch_events(self) -> Closing | None:
        while await self._checked.wait():
            self._checked.clear()
            if self._provider.revision != self._shown:
                self._shown = self._provider.revision
                # A screen that follows a job is in use even if nobody touches it.
                self._active_at = time.monotonic()
                await self._send_value(Kind.EVENTS, self._provider.events)
        return None

    async def _send_value(self, kind: Kind, read: Callable[..., object], *arguments: Any) -> None:
        await wire.send(self._writer, kind, await in_thread(lambda: pickle.dumps(read(*arguments))))
