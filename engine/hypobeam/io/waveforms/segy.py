"""The traces of a SEG-Y file. Bytes count from 1, as in the standard."""

import re
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.tables.gps import gps_to_utc
from hypobeam.io.tables.headers import plain
from hypobeam.io.tables.times import full_year, midnight
from hypobeam.io.waveforms.segy_file import Header, SegyFile
from hypobeam.io.waveforms.segy_samples import IBM, IEEE, read_samples, true_float_format
from hypobeam.io.waveforms.traces import AUXILIARY, ClockKind, FileIndex, Samples, Stored, Trace, is_rate, read_bytes
from hypobeam.survey.clock import SECOND, after

FIELDS = {
    "sequence_in_line": 1,
    "sequence_in_file": 5,
    "field_record": 9,
    "trace_number": 13,
    "source_point": 17,
    "ensemble": 21,
    "trace_in_ensemble": 25,
    "trace_id": 29,
    "inline": 189,
    "crossline": 193,
}
_FOUR_BYTES = {*range(1, 26, 4), *range(37, 66, 4), *range(73, 86, 4), *range(181, 198, 4), 205, 219, 225, 233, 237}
_CHANNELS = dict.fromkeys(range(4, 12), AUXILIARY) | {12: "Z", 13: "2", 14: "1"}
_USUAL_RATES = (1500, 3000, 6000, 12000, 24000, 48000, 96000, 16000, 32000, *(2**power for power in range(7, 16)))
_LOCAL, _OTHER, _GPS = 1, 3, 5
_TRACES_PROBED, _WORDS_PROBED = 12, 400


@dataclass(frozen=True, slots=True)
class _TraceOnDisk:
    path: Path
    header_offset: int
    data_offset: int
    order: str
    sample_format: int

    def __call__(self, first: int, last: int) -> Samples:
        return read_samples(self.path, self.data_offset, self.order, self.sample_format, first, last)

    def field(self, name: str) -> str | None:
        return _field(Header(read_bytes(self.path, self.header_offset, 240), self.order), name)


def _field(header: Header, name: str) -> str | None:
    """By name, by first byte ("189"), or by first and last byte ("189-190")."""
    span = re.fullmatch(r"(?:bytes? *)?([0-9]{1,3})(?: *- *([0-9]{1,3}))?", name.strip())
    byte = int(span[1]) if span else FIELDS.get(name) or next((FIELDS[k] for k in FIELDS if plain(k) == plain(name)), 0)
    size = int(span[2]) - byte + 1 if span and span[2] else 4 if byte in _FOUR_BYTES else 2
    if size not in (1, 2, 4) or not 1 <= byte <= 241 - size:
        return None
    value = header(byte, " bh i"[size])
    return _CHANNELS.get(value, str(value)) if byte == FIELDS["trace_id"] else str(value)


def index(path: Path) -> FileIndex:
    file = SegyFile(path)
    walk = file.headers()
    if not (leading := list(islice(walk, _TRACES_PROBED))):
        raise InputError("is cut short or damaged, and holds no whole SEG-Y trace. Copy it again")
    notes: dict[str, None] = {}
    code = _sample_format(file, leading, notes)
    clock, swapped, size = _Clock(file, notes), file.says_x_is_north(), file.length_unit or 1.0
    traces: list[Trace] = []
    for offset, data, header, count in chain(leading, walk):
        load = _TraceOnDisk(path, offset, data, file.order, code)
        scalar = header(215) if abs(header(215)) in (10, 100, 1000, 10000) else 1
        delay = header(109) * (scalar if scalar > 0 else -1 / scalar) / 1000
        x, y, elevation = file.place(header)
        x, y = (y, x) if swapped else (x, y)
        position = (x * size, y * size, elevation) if (x or y or elevation) and header(89) in (0, 1) else None
        start_ns, rate = after(clock.start_ns(header), delay), _rate(file.interval(header), notes)
        channel = _CHANNELS.get(header(29), "")
        # The trace weighting factor is 2^-N volts for the last bit of an integer sample.
        scale = 2.0 ** -header(169) if 0 < header(169) < 64 and code not in (1, 5, 6) else 1.0
        traces.append(Trace(path, start_ns, rate, count, load, "", "", "", channel, scale, delay, load.field, position))
    if file.unread:
        notes[f"is cut short or damaged: {len(traces)} traces were read, and {file.unread:,} bytes were not"] = None
    elif len(traces) < file.stated_traces:
        notes[f"is cut short: it holds {len(traces)} of its {file.stated_traces:,} traces"] = None
    return FileIndex(
        path,
        "SEG-Y",
        tuple(traces),
        tuple(notes),
        truncated=bool(file.unread) or len(traces) < file.stated_traces,
        whole_seconds=not clock.has_fractions,
        fields={name: _field(leading[0][2], name) or "" for name in FIELDS},
        z_down=file.binary(3257) == 1,
        clock=clock.kind,
    )


def _sample_format(file: SegyFile, traces: list[tuple[int, int, Header, int]], notes: dict[str, None]) -> int:
    if file.sample_format not in (IBM, IEEE):
        return file.sample_format
    wanted = _WORDS_PROBED * _TRACES_PROBED // len(traces)
    words = [
        Stored(file.path, data, file.order + "u4")(max(count - wanted, 0) // 2, min(count, (count + wanted) // 2))
        for _, data, _, count in traces
    ]
    code, note = true_float_format(np.concatenate(words).astype(np.uint32), file.sample_format)
    notes |= dict.fromkeys(filter(None, [note]))
    return code


def _rate(microseconds: float, notes: dict[str, None]) -> float:
    """6 kHz is stored as 166 or 167 µs. No recorder runs at 6,024 Hz, so the usual rate is the one meant."""
    if not microseconds or not is_rate(1e6 / microseconds):
        raise InputError("gives no sample interval. Export it again with one")
    if microseconds % 5 and microseconds == int(microseconds) and 1e6 % microseconds:
        for rate in _USUAL_RATES:
            if abs(1e6 / rate - microseconds) < 1:
                text = f"gives an interval of {microseconds:g} µs, taken for {rate} Hz unless sample_rate is set"
                notes[text] = None
                return float(rate)
    return float(f"{1e6 / microseconds:.12g}")


class _Clock:
    """Reads the traces' times, and keeps what they show of the recorder's clock."""

    def __init__(self, file: SegyFile, notes: dict[str, None]) -> None:
        self._basis, self._fraction, self._notes = file.time_basis, file.fraction_field(), notes
        self.has_fractions = False
        self.kind: ClockKind = "UTC"

    def start_ns(self, header: Header) -> int:
        year, day, hour, minute, second = (header(byte) for byte in range(157, 167, 2))
        if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
            return 0
        dated = (0 <= year < 100 or 1900 <= year < 2200) and 1 <= day <= 366
        days = midnight(full_year(year), 1, 1) + 86400 * (day - 1) if dated else 0
        time_ns = (days + 3600 * hour + 60 * minute + second) * SECOND + self._fraction_ns(header)
        basis = header(167) or self._basis
        if basis == _GPS and dated:
            self._notes["gives GPS times, which were turned into UTC"] = None
            return gps_to_utc(time_ns)
        if basis == _OTHER:
            self._notes["gives times on a clock that it does not name, read as UTC unless start_time is set"] = None
        elif dated and basis not in (2, 4):
            self.kind = "local" if basis == _LOCAL else "unstated"
        return time_ns

    def _fraction_ns(self, header: Header) -> int:
        fraction = header.extended(141, "i")
        if not fraction and self._fraction:
            span, unit = self._fraction
            text = _field(header, span) or ""
            if fraction := int(text) * unit if text.isdecimal() and int(text) * unit < SECOND else 0:
                self._notes[f"has the fraction of its start's second in bytes {span}, as its text header says"] = None
        self.has_fractions |= 0 < abs(fraction) <= SECOND
        return fraction if abs(fraction) <= SECOND else 0
