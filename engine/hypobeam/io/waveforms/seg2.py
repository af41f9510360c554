"""SEG-2 (Pullan, 1990, Geophysics 55, 1260-1271)."""

import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.tables.times import parse_time, to_ns
from hypobeam.io.waveforms.traces import (
    AUXILIARY,
    ClockKind,
    FileIndex,
    Samples,
    Stored,
    Trace,
    is_rate,
    read_bytes,
    simplest_rate,
)
from hypobeam.survey.clock import after

_SAMPLES = {1: ("i2", 2), 2: ("i4", 4), 3: ("i2", 2.5), 4: ("f4", 4), 5: ("f8", 8)}
_NOT_MOTION = ("TEST_DATA", "UPHOLE", "RADAR_DATA", "AUX")
_CLOCK = re.compile(
    r"\D*(\d\d?)(?:\D+|(?=\d{4}\b))(\d\d?)(?:[^\d+AP]{0,2}(\d\d?)(?:[^\d+AP-]{1,2}(\d+))?)?"
    r"\s*(?:([AP])\.? ?M\b\.?)?\s*(.*)",
    re.IGNORECASE | re.ASCII,
)
_ZONE = re.compile(r"(?:Z|UTC|GMT)? *(?:[+-][0-9]{1,2}(?::?[0-9]{2})?)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class _TwentyBit:
    """Groups of four samples: a word of four exponents, then four mantissas in one's complement."""

    words: Stored

    def __call__(self, first: int, last: int) -> Samples:
        groups = self.words(first // 4 * 5, math.ceil(last / 4) * 5).reshape(-1, 5).astype(np.int64)
        exponents = groups[:, :1] >> np.array([0, 4, 8, 12]) & 15
        return ((groups[:, 1:] + (groups[:, 1:] < 0)) << exponents).ravel()[first % 4 :][: last - first]


def index(path: Path) -> FileIndex:
    size, start = path.stat().st_size, read_bytes(path, 0, 32)
    order = "<" if start[0] == 0x55 else ">"
    pointer_bytes, count = struct.unpack_from(order + "HH", start, 4)
    pointers = struct.unpack(f"{order}{count}I", read_bytes(path, 32, 4 * count))
    terminator = start[9:10]
    length = min(max(min(pointers, default=0) - 32 - pointer_bytes, 0), 1 << 16)
    shared = _strings(read_bytes(path, 32 + pointer_bytes, length), order, terminator)
    notes: list[str] = []
    start_ns, whole_seconds, clock = _start(shared, notes)
    traces: list[Trace] = []
    first_fields: dict[str, str] = {}
    for pointer in pointers:
        descriptor = read_bytes(path, pointer, 32).ljust(32, b"\0")
        mark, header_bytes, _, samples, code = struct.unpack_from(order + "HHIIB", descriptor)
        dtype, width = _SAMPLES.get(code, ("", 0))
        if mark != 0x4422 or not dtype or not samples or pointer + header_bytes + samples * width > size:
            notes.append(f"is cut short or damaged: {len(traces)} of its {count} traces were read")
            break
        own = _strings(read_bytes(path, pointer + 32, max(header_bytes - 32, 0)), order, terminator)
        stored = Stored(path, pointer + header_bytes, order + dtype)
        traces.append(_trace(path, shared | own, start_ns, samples, _TwentyBit(stored) if code == 3 else stored))
        first_fields = first_fields or own
    return FileIndex(
        path, "SEG-2", tuple(traces), tuple(notes), len(traces) < count, whole_seconds, first_fields, clock=clock
    )


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    fields, offset = {}, 0
    while offset + 2 < len(block) and (length := struct.unpack_from(order + "H", block, offset)[0]) > 2:
        text = block[offset + 2 : offset + length].split(terminator)[0].decode("latin-1").strip("\0")
        if words := text.split(None, 1):
            fields[words[0].upper()] = "".join(words[1:]).strip()
        offset += length
    return fields


def _start(fields: dict[str, str], notes: list[str]) -> tuple[int, bool, ClockKind]:
    """The start in nanoseconds, 0 without a date, whether it lacks the fraction of its second, and its clock."""
    zone = "_UTC" if "ACQUISITION_TIME_UTC" in fields and "ACQUISITION_DATE_UTC" in fields else ""
    day, time = fields.get(f"ACQUISITION_DATE{zone}"), fields.get(f"ACQUISITION_TIME{zone}")
    if not (found := _CLOCK.match(time or "")):
        if time:
            notes.append(f"has a time that cannot be read ({time})")
        return 0, False, "UTC"
    hour, minute, second, fraction, half, suffix = (part or "" for part in found.groups())
    if suffix and not _ZONE.fullmatch(suffix):
        notes.append(f"has {suffix!r} after its time, which was left out. Set start_time if the time is not UTC")
        suffix = ""
    suffix = re.sub(r"([+-])([0-9])(?![0-9])", r"\g<1>0\2", suffix)
    clock = f"{hour}:{minute:0>2}:{second:0>2}.{fraction or 0} {half and half + 'M'} {suffix}"
    kind: ClockKind = "UTC" if zone or suffix or not day else "unstated"
    microseconds = fields.get(f"ACQUISITION_TIME_MICROSECONDS{zone}", "")
    numeric = re.fullmatch(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.][0-9]+", day or "")
    if numeric and numeric[1] != numeric[2] and max(int(numeric[1]), int(numeric[2])) <= 12:
        notes.append(f"has the date {day}, which was read day first unless start_time is set")
    try:
        seconds = parse_time(f"{day or '1970-01-01'} {clock}", "mdy" if numeric and int(numeric[2]) > 12 else "dmy")
    except ValueError:
        notes.append(f"has a date and time that cannot be read ({day} {time})")
        return 0, False, "UTC"
    if not fraction and re.fullmatch(r"[0-9]{1,6}", microseconds):
        return to_ns(seconds) + 1000 * int(microseconds), False, kind
    return to_ns(seconds), not fraction, kind


def _trace(path: Path, fields: dict[str, str], start_ns: int, count: int, load: Stored | _TwentyBit) -> Trace:
    def number(name: str, default: float) -> float:
        text = (fields.get(name, "").replace(",", ".").split() or [str(default)])[0]
        try:
            if abs(value := float(text)) < 1e30:
                return value
        except ValueError:
            pass
        raise InputError(f"has {name} {text!r}, which is not a number. Export it again")

    interval, delay = number("SAMPLE_INTERVAL", 0), number("DELAY", 0)
    if interval <= 0 or not is_rate(1 / interval) or abs(delay) > 86400:
        raise InputError("gives no usable SAMPLE_INTERVAL or DELAY. Export it again")
    # 0.00016667 is 6 kHz to its last digit, but 0.00025 is exact.
    digits = f"{interval:.12e}".partition("e")[0].replace(".", "").rstrip("0")
    rate = simplest_rate(interval, 1 / int(digits) if len(digits) > 2 and 1e12 % int(digits) else 1e-12)
    auxiliary = fields.get("TRACE_TYPE", "").upper().startswith(_NOT_MOTION)
    return Trace(
        path,
        after(start_ns, delay),
        rate,
        count,
        load,
        station=fields.get("STATION_CODE", ""),
        channel=AUXILIARY if auxiliary else fields.get("REGISTRATION_DIRECTION", ""),
        scale=(number("DESCALING_FACTOR", 1) or 1) * (-1 if fields.get("POLARITY") == "-1" else 1),
        delay=delay,
        header=lambda name: fields.get(name.upper()),
    )
