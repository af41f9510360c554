"""The process behind one open viewer. It ends when the web process closes the channel."""

import asyncio
import logging
import os
import pickle
import signal
import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hypobeam.errors import InputError, NotLocatedError
from hypobeam_ui.viewer import wire
from hypobeam_ui.viewer.controls import Controls
from hypobeam_ui.viewer.host import Host
from hypobeam_ui.viewer.imaging import Imager, Insight
from hypobeam_ui.viewer.scene import EventDetail, Scene
from hypobeam_ui.viewer.session import Session
from hypobeam_ui.viewer.wire import Kind

log = logging.getLogger(__name__)


class Child:
    def __init__(self, scene: Scene, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        self._session, self._imager = Session(scene), Imager(scene)
        triggers = {name: partial(self._act, getattr(self._session, name)) for name in ("change", "click", "step")}
        self._host = Host(self._session.canvas, triggers)
        self._details: asyncio.Queue[EventDetail | None] = asyncio.Queue()
        self._asked = asyncio.Event()
        self._revision = 0

    async def serve(self, reader: asyncio.StreamReader) -> None:
        await self._host.start(partial(wire.send, self._writer, Kind.BROWSER))
        self._push(defaults=Controls().model_dump())
        examining = asyncio.create_task(self._examine_chosen_events())
        while frame := await wire.receive(reader):
            kind, payload = frame
            if kind is Kind.BROWSER:
                await self._host.receive(payload)
            elif kind is Kind.EVENT:
                self._details.put_nowait(pickle.loads(payload))
            else:
                self._session.load(replace(self._session.scene, events=pickle.loads(payload)))
                self._push()
        examining.cancel()

    def _act(self, action: Callable[[Any], None], argument: Any) -> int:
        """Answers with the revision of the state that shows the result."""
        action(argument)
        self._push()
        return self._revision

    def _push(self, **more: Any) -> None:
        self._revision += 1
        self._host.push(self._session.draw() | {"revision": self._revision} | more)
        if self._session.busy:
            self._asked.set()

    async def _examine_chosen_events(self) -> None:
        """One at a time, so stepping quickly through events computes only the one where the user stops."""
        session = self._session
        while await self._asked.wait():
            self._asked.clear()
            if (question := session.question) is None or not session.busy:
                continue
            await wire.send(self._writer, Kind.WANT_EVENT, question[0].encode())
            detail = await self._details.get()
            session.answer(question, detail, None)
            self._push()
            if question == session.question:
                session.answer(question, detail, await asyncio.to_thread(self._insight, detail, question[1]))
                self._push()

    def _insight(self, detail: EventDetail | None, kind: str) -> Insight:
        if detail is None:
            return Insight(note="This event is no longer in the catalogue.")
        try:
            return self._imager.insight(detail.event, kind)
        except (InputError, NotLocatedError) as error:
            return Insight(note=f"The volume could not be computed: {error}")
        except Exception:
            log.exception("The volume of event %r could not be computed", detail.event.event_id)
            return Insight(note="The volume could not be computed. The server's log says why.")


async def _serve(channel: socket.socket) -> None:
    try:
        reader, writer = await asyncio.open_connection(sock=channel)
        if first := await wire.receive(reader):
            await Child(pickle.loads(first[1]), writer).serve(reader)
    except ConnectionError:
        pass
    except Exception:
        log.exception("A viewer failed")
        os._exit(1)
    # An orderly exit would wait for a volume that nobody will see.
    os._exit(0)


def main(channel: socket.socket) -> None:
    # Ctrl-C reaches the whole process group; the web process decides when a viewer ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    asyncio.run(_serve(channel))
