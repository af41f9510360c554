"""A viewer's client without a browser."""

import contextlib
import itertools
import struct

import msgpack
from websockets.sync.client import connect

from tests.webapp.server import PATIENCE

_CHUNK = struct.Struct("<III")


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
