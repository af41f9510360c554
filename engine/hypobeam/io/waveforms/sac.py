"""SAC, binary or alphanumeric. The picks and hypocenters in a header are answers, and are never read."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.signatures import sac_byte_order
from hypobeam.io.tables.times import full_year, midnight
from hypobeam.io.waveforms.traces import FileIndex, Samples, Stored, Trace, is_rate, read_bytes, simplest_rate
from hypobeam.survey.clock import SECOND, after

_HEADER = 632
_UNSET = -12345
_FOOTER = 22
"""Doubles that follow the samples in version 7, and repeat times of the header in full. DELTA and B come first."""
_TEXT_BLOCK = 1 << 13


def index(path: Path) -> FileIndex:
    header, size = read_bytes(path, 0, _HEADER), path.stat().st_size
    order = sac_byte_order(header) or "<"
    floats, integers = np.frombuffer(header, order + "f4", 70), np.frombuffer(header, order + "i4", 40, 280).tolist()
    end = _HEADER + 4 * integers[9]
    footer = Stored(path, end, order + "f8")(0, 2) if integers[6] == 7 and size >= end + 8 * _FOOTER else ()
    return _index(
        path, floats, integers, header[440:], footer, (size - _HEADER) // 4, Stored(path, _HEADER, order + "f4")
    )


def index_alphanumeric(path: Path) -> FileIndex:
    """Thirty lines of header, then the samples as text."""
    with path.open("rb") as file:
        lines = [file.readline(400).rstrip(b"\r\n").removeprefix(b"\xef\xbb\xbf") for _ in range(30)]
        offsets, ends = array("q", [file.tell()]), array("q", [0])
        while block := file.read(_TEXT_BLOCK) + file.readline(400):
            offsets.append(offsets[-1] + len(block))
            ends.append(ends[-1] + len(block.rstrip(b"\x1a\0").split()))
    floats, integers = np.array(b" ".join(lines[:14]).split(), "f4"), list(map(int, b" ".join(lines[14:22]).split()))
    load, stated = _Text(path, offsets, ends), integers[9]
    footer = load(stated, stated + 2) if integers[6] == 7 and ends[-1] >= stated + _FOOTER else ()
    names = b"".join(line.ljust(24)[:24] for line in lines[22:])
    return _index(path, floats, integers, names, footer, ends[-1], load, precision=5e-7)


@dataclass(frozen=True, slots=True)
class _Text:
    path: Path
    offsets: Sequence[int]
    ends: Sequence[int]
    """Samples before each offset."""

    def __call__(self, first: int, last: int) -> Samples:
        low, high = bisect_right(self.ends, first) - 1, bisect_left(self.ends, last)
        text = read_bytes(self.path, self.offsets[low], self.offsets[high] - self.offsets[low])
        words = text.rstrip(b"\x1a\0").split()[first - self.ends[low] : last - self.ends[low]]
        return np.fromiter(map(_number, words), np.float64, last - first)


def _number(word: bytes) -> float:
    """Fortran writes asterisks for what does not fit."""
    try:
        return float(word)
    except ValueError:
        return np.nan


def _index(
    path: Path,
    floats: Samples,
    integers: list[int],
    names: bytes,
    footer: Any,
    held: int,
    load: Callable[[int, int], Samples],
    precision: float = 2.5e-7,
) -> FileIndex:
    """`held` is the number of samples in the file, and `precision` the relative one of `floats`."""
    stated, kind, even = integers[9], integers[15], integers[35]
    if kind not in (1, _UNSET) or even == 0 or not floats[0] > 0 or not is_rate(1 / float(floats[0])):
        raise InputError("is not an evenly sampled time series")
    count, rate = min(stated, held), simplest_rate(float(floats[0]), precision)
    notes = [f"is cut short: {count} of its {stated} samples were read"] if count < stated else []
    # The shortest decimal that gives the stored float is the one that was written.
    begin = 0.0 if floats[5] == _UNSET else float(str(floats[5]))
    if not abs(begin) < 2e9:
        raise InputError("has a damaged start time")
    # A program that knows only version 6 changes the header and leaves the footer stale.
    if len(footer) and np.allclose(footer, (floats[0], begin), rtol=2 * precision, atol=0):
        begin = float(footer[1])
        rate = rate if footer[0] == float(floats[0]) else simplest_rate(float(footer[0]), 1e-12)
    elif (step := float(np.spacing(np.float32(abs(begin))))) * rate > 1 and begin != round(begin):
        notes.append(f"gives its start (B) only to {1000 * step:.2g} ms, over a sample. Write it as SAC version 7")
    station, location, channel, network = (_text(names, offset) for offset in (0, 24, 160, 168))
    azimuth, from_up = float(floats[57]), float(floats[58])
    azimuth = 0.0 if from_up in (0, 180) else azimuth
    direction = (azimuth, from_up - 90) if abs(azimuth) <= 360 and 0 <= from_up <= 180 else None
    start_ns = after(_reference_ns(*integers[:6]), begin)
    trace = Trace(path, start_ns, rate, count, load, network, station, location, channel, direction=direction)
    return FileIndex(path, "SAC", (trace,) if count > 0 else (), tuple(notes))


def _reference_ns(year: int, day: int, hour: int, minute: int, second: int, millisecond: int) -> int:
    if _UNSET in (year, day):
        return 0
    hour, minute, second, millisecond = (0 if part == _UNSET else part for part in (hour, minute, second, millisecond))
    if not (0 <= year < 2200 and 0 <= day <= 366 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 60):
        raise InputError("has a damaged start time")
    seconds = midnight(full_year(year), 1, 1) + 86400 * (day - 1) + 3600 * hour + 60 * minute + second
    return seconds * SECOND + millisecond * 1_000_000


def _text(names: bytes, offset: int) -> str:
    text = names[offset : offset + 8].split(b"\0")[0].decode("latin-1").strip()
    return "" if text.startswith(str(_UNSET)) else text
