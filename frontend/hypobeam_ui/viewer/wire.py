"""Length-prefixed frames between the web process and a viewer's child."""

import asyncio
import struct
from enum import IntEnum

LARGEST_REQUEST = 65_536
"""Bytes in a message from a browser."""
_HEADER = struct.Struct("!BI")


class Kind(IntEnum):
    """Only the web process sends pickles: the child, which handles what browsers send, is not trusted with them."""

    BROWSER = 0
    """One websocket message, in either direction."""
    SCENE = 1
    """A pickled `Scene`: the first frame."""
    WANT_EVENT = 2
    """From the child: an event's id in UTF-8."""
    EVENT = 3
    """The answer: its pickled `EventDetail`, or None."""
    EVENTS = 4
    """Pickled `EventColumns` that take the place of the scene's."""


async def send(writer: asyncio.StreamWriter, kind: Kind, payload: bytes) -> None:
    writer.write(_HEADER.pack(kind, len(payload)))
    writer.write(payload)
    await writer.drain()


async def receive(reader: asyncio.StreamReader) -> tuple[Kind, bytes] | None:
    """The next frame, or None once the other end has gone."""
    try:
        kind, size = _HEADER.unpack(await reader.readexactly(_HEADER.size))
        return Kind(kind), await reader.readexactly(size)
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
