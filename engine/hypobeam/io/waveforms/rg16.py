"""Fairfield Nodal's receiver gathers, version 1.6. The byte positions are those that ObsPy's reader documents."""

from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.waveforms.traces import AUXILIARY, FileIndex, Stored, Trace, read_bytes

# By sensor type. A node's vertical counts down, and its in-line axis points wherever it was planted.
_CHANNELS = {2: ("Z", -1.0), 3: ("1", 1.0), 4: ("2", 1.0)}


def index(path: Path) -> FileIndex:
    size, general = path.stat().st_size, read_bytes(path, 0, 64)
    if len(general) < 64 or not general[22]:
        raise InputError("has a damaged header")
    blocks = 2 + int(general[28:29].hex()) + int.from_bytes(general[37:39]) + int.from_bytes(general[39:42])
    offset, rate, traces = 32 * blocks, 16_000 / general[22], []
    with path.open("rb", buffering=0) as file:
        while offset + 116 <= size:
            file.seek(offset)
            header = file.read(116)
            data, count = offset + 20 + 32 * header[9], int.from_bytes(header[27:30])
            start_ns = 1000 * int.from_bytes(header[84:92])
            if header[9] < 3 or not count or data + 4 * count > size or start_ns > 7e18:
                break
            line, point, place = (str(int.from_bytes(code)) for code in (header[20:23], header[23:26], header[26:27]))
            channel, scale = _CHANNELS.get(header[40], (AUXILIARY, 1.0))
            if channel != AUXILIARY:
                load = Stored(path, data, ">f4")
                traces.append(Trace(path, start_ns, rate, count, load, line, point, place, channel, scale))
            offset = data + 4 * count
    notes = (f"is cut short or damaged: its last {size - offset:,} bytes were not read",) if offset < size else ()
    return FileIndex(path, "RG16", tuple(traces), notes)
