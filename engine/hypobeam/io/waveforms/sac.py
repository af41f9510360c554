"""Binary SAC. Only names and timing are read: the picks and hypocenters in a header are answers, never input."""

from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.signatures import sac_byte_order
from hypobeam.io.names import component_of
from hypobeam.io.tables.times import full_year, midnight
from hypobeam.io.waveforms.traces import FileIndex, Stored, Trace, is_rate, read_bytes, simplest_rate
from hypobeam.survey.clock import SECOND, after

_HEADER = 632
_UNSET = -12345


def index(path: Path) -> FileIndex:
    header = read_bytes(path, 0, _HEADER)
    order = sac_byte_order(header) or "<"
    floats, integers = np.frombuffer(header, order + "f4", 70), np.frombuffer(header, order + "i4", 40, 280).tolist()
    stated, kind, even = integers[9], integers[15], integers[35]
    if kind not in (1, _UNSET) or even == 0 or not is_rate(1 / float(floats[0])):
        raise InputError("is not an evenly sampled time series")
    count = min(stated, (path.stat().st_size - _HEADER) // 4)
    # The shortest decimal that gives the stored float is the one that was written.
    begin = 0.0 if floats[5] == _UNSET else float(str(floats[5]))
    if not abs(begin) < 2e9:
        raise InputError("has a damaged start time")
    station, location, channel, network = (_text(header, offset) for offset in (440, 464, 600, 608))
    start_ns, rate = after(_reference_ns(*integers[:6]), begin), simplest_rate(float(floats[0]), 2.5e-7)
    trace = Trace(path, start_ns, rate, count, Stored(path, _HEADER, order + "f4"), network, station, location, channel)
    notes: tuple[str, ...] = (f"is cut short: {count} of its {stated} samples were read",) if count < stated else ()
    notes += _direction_notes(channel, azimuth=float(floats[57]), from_up=float(floats[58]))
    return FileIndex(path, "SAC", (trace,) if count else (), notes)


def _direction_notes(channel: str, azimuth: float, from_up: float) -> tuple[str, ...]:
    """Directions come from the receiver table, so a header that knows better has to be pointed out."""
    component = component_of(channel)
    if component == "Z" and from_up == 180:
        return ("says that its Z points down (cmpinc), which is not applied. Set polarity_z in the receiver table",)
    named = {"N": 0, "E": 90}.get(component or "")
    if named is not None and from_up == 90 and abs(azimuth) <= 360 and abs((azimuth - named + 180) % 360 - 180) > 2:
        return (
            f"says that its {component} points elsewhere (cmpaz), which is not applied. Set azimuth_1 and azimuth_2",
        )
    return ()


def _reference_ns(year: int, day: int, hour: int, minute: int, second: int, millisecond: int) -> int:
    if _UNSET in (year, day):
        return 0
    hour, minute, second, millisecond = (0 if part == _UNSET else part for part in (hour, minute, second, millisecond))
    if not (0 <= year < 2200 and 0 <= day <= 366 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 60):
        raise InputError("has a damaged start time")
    seconds = midnight(full_year(year), 1, 1) + 86400 * (day - 1) + 3600 * hour + 60 * minute + second
    return seconds * SECOND + millisecond * 1_000_000


def _text(header: bytes, offset: int) -> str:
    text = header[offset : offset + 8].split(b"\0")[0].decode("latin-1").strip()
    return "" if text.startswith(str(_UNSET)) else text
