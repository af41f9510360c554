"""The web app on a port in the test's own process, with real viewer children, and a client that speaks wslink."""

import contextlib
import itertools
import socket
import struct
import threading
from unittest import mock

import msgpack
import uvicorn
from django.conf import settings
from django.db import connections
from django.test import Client
from websockets.sync.client import connect

from hypobeam.survey.catalog import Catalog
from hypobeam_web.accounts.models import User
from hypobeam_web.projects.services import create_project
from hypobeam_web.runs.models import EventRow, Run, Snapshot
from hypobeam_web.viewer import relay, seats
from tests.frontend.viewer.scenes import EVENTS, SURVEY
from tests.webapp.server import PATIENCE, wait_for

_CHUNK = struct.Struct("<III")


@contextlib.contextmanager
def serving():
    """Gives the address. Access is checked often, to keep the tests short."""
    options = {"log_config": None, "ws_per_message_deflate": False, "timeout_graceful_shutdown": 1}
    server = uvicorn.Server(uvicorn.Config("hypobeam_web.asgi:application", **options))
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        mock.patch.object(relay, "CHECK_SECONDS", 0.2),
        mock.patch.dict(connections.settings["default"], CONN_MAX_AGE=0),
    ):
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            wait_for(lambda: server.started, "the server", pause=0.01)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(PATIENCE)
    assert seats.count() == 0


def stored_run(events=EVENTS, survey=SURVEY, name="Test pad", user=None, **project_fields):
    user = user or User.objects.get_or_create(username="owner")[0]
    project = create_project(user, name)
    type(project).objects.filter(pk=project.pk).update(**project_fields)
    run = Run.objects.create(project=project, number=1, user=user, state="done")
    names = [receiver.name for receiver in survey.receivers]
    summary = Catalog(name=name, frame=survey.frame, method="joint", receivers=names, events=())
    Snapshot.objects.create(run=run, survey=survey, summary=summary)
    EventRow.add(run, events)
    run.catalog_changed()
    return run


class Login:
    def __init__(self, user):
        self.client = Client()
        self.client.force_login(user)
        self._cookies = {settings.SESSION_COOKIE_NAME: self.client.session.session_key}

    def session(self):
        return self._cookies


class Tab(contextlib.AbstractContextManager):
    """What trame's client does on its socket. `state` follows the server's, and `heard` is all that came."""

    def __init__(self, page_url, cookies=None, origin=None):
        self._opening = connect(
            f"ws{page_url.removeprefix('http')}socket",
            origin="/".join(page_url.split("/")[:3]) if origin is None else origin or None,
            additional_headers={"Cookie": "; ".join(f"{name}={value}" for name, value in (cookies or {}).items())},
            max_size=None,
            proxy=None,
            open_timeout=PATIENCE,
        )
        self.socket = self._opening.__enter__()
        self.state, self.heard, self._arrays, self._ids = {}, bytearray(), {}, itertools.count()

    def __exit__(self, *raised):
        self._opening.__exit__(*raised)

    def start(self):
        self.call("wslink.hello", {"secret": "wslink-secret"}, kind="system")
        self.state |= self.call("trame.state.get")["result"]["state"]
        return self

    def call(self, method, *arguments, kind="rpc"):
        call = f"{kind}:c:{next(self._ids)}"
        body = msgpack.packb({"wslink": "1.0", "id": call, "method": method, "args": arguments})
        self.socket.send(_CHUNK.pack(1, 0, len(body)) + body)
        while (message := self.receive())["id"] != call:
            pass
        return message

    def receive(self):
        body, size = b"", 1
        while len(body) < size:
            chunk = self.socket.recv(PATIENCE)
            body, size = body + chunk[_CHUNK.size :], _CHUNK.unpack_from(chunk)[2]
        self.heard += body
        message = msgpack.unpackb(body)
        if message["id"].startswith("publish:trame.state.topic"):
            self.state |= message["result"]
        return message

    def until(self, condition):
        while not condition(self.state):
            self.receive()
        return self.state

    def change(self, **changes):
        revision = self.call("trame.trigger", "change", [changes], {})["result"]
        return self.until(lambda state: state["revision"] >= revision and not (state["chosen"] or {}).get("busy"))

    def fetch_arrays(self):
        """Fetches those of the scene that it does not have yet, as vtk.js does, and returns their size in bytes."""
        wanted = set(_hashes(self.state["scene_view"])) - self._arrays.keys()
        self._arrays |= {name: len(self.call("viewport.geometry.array.get", name, True)["result"]) for name in wanted}
        return sum(self._arrays[name] for name in wanted)


def _hashes(described):
    if isinstance(described, dict) and "hash" in described:
        yield described["hash"]
    elif isinstance(described, dict | list):
        for part in described.values() if isinstance(described, dict) else described:
            yield from _hashes(part)
