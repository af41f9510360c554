"""SEG-Y revisions 0 to 2 (SEG Technical Standards Committee). Byte positions count from 1, as in the standard."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.signatures import SEGY_SAMPLES, segy_byte_order
from hypobeam.io.tables.headers import plain
from hypobeam.io.tables.times import full_year, midnight
from hypobeam.io.tables.units import FOOT
from hypobeam.io.waveforms.traces import AUXILIARY, FileIndex, Samples, Stored, Trace, is_rate, read_bytes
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
_MOST_TRACES = 5_000_000


@dataclass(frozen=True, slots=True)
class Header:
    content: bytes
    order: str

    def __call__(self, byte: int, code: str = "h") -> int:
        return struct.unpack_from(self.order + code, self.content, byte - 1)[0]

    def scaled(self, byte: int, scalar_byte: int) -> float:
        """A positive scalar multiplies, a negative one divides."""
        scalar = self(scalar_byte) or 1
        return self(byte, "i") * scalar if scalar > 0 else self(byte, "i") / -scalar


@dataclass(frozen=True, slots=True)
class _TraceOnDisk:
    path: Path
    header_offset: int
    data_offset: int
    order: str
    sample_format: int

    def __call__(self, first: int, last: int) -> Samples:
        samples = Stored(self.path, self.data_offset, self.order + SEGY_SAMPLES[self.sample_format])(first, last)
        return from_ibm(samples) if self.sample_format == 1 else samples

    def field(self, name: str) -> str | None:
        """By name, by first byte ("189"), or by first and last byte ("189-190")."""
        span = re.fullmatch(r"(?:bytes? *)?([0-9]{1,3})(?: *- *([0-9]{1,3}))?", name.strip())
        byte = int(span[1]) if span else next((FIELDS[key] for key in FIELDS if plain(key) == plain(name)), 0)
        size = int(span[2]) - byte + 1 if span and span[2] else 4 if byte in _FOUR_BYTES else 2
        if size not in (1, 2, 4) or not 1 <= byte <= 241 - size:
            return None
        value = Header(read_bytes(self.path, self.header_offset, 240), self.order)(byte, " bh i"[size])
        return _CHANNELS.get(value, str(value)) if byte == FIELDS["trace_id"] else str(value)


def from_ibm(words: Samples) -> Samples:
    """IBM floats: a sign, a power of 16 in excess of 64, and a 24-bit fraction."""
    words = words.astype(np.uint32)
    with np.errstate(over="ignore"):
        size = np.ldexp((words & 0xFFFFFF).astype(np.float32), (words >> 22 & 0x1FC).astype(np.int32) - 280)
    return (size.view(np.uint32) | words & 0x80000000).view(np.float32)


class SegyFile:
    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        start = read_bytes(path, 0, 3600)
        self.order = segy_byte_order(start) or ">"
        self.binary = Header(start, self.order)
        self.sample_format = self.binary(3225)
        if self.sample_format not in SEGY_SAMPLES:
            raise InputError(f"has sample format {self.sample_format}. Export it with IEEE, IBM or integer samples")
        self.sample_bytes = np.dtype(SEGY_SAMPLES[self.sample_format]).itemsize
        self.is_revision_2 = 2 in start[3500:3502] and max(start[3500:3502]) == 2
        self.header_bytes = 240 * (1 + min(max(self.binary(3507, "i"), 0), 100) * self.is_revision_2)
        self.unread = 0

    def headers(self) -> Iterator[tuple[int, Header, int]]:
        """Offset, header and number of samples of each whole trace."""
        offset, fixed = self._first_trace()
        interval = None
        with self.path.open("rb", buffering=0) as file:
            for _ in range(_MOST_TRACES):
                file.seek(offset)
                header = Header(file.read(240), self.order)
                if len(header.content) < 240:
                    break
                count = fixed or header(115, "H")
                end = offset + self.header_bytes + count * self.sample_bytes
                if not count or end > self.size or (not fixed and interval not in (None, header(117))):
                    break
                yield offset, header, count
                offset, interval = end, header(117)
            else:
                raise InputError(f"has more than {_MOST_TRACES:,} traces, which is the limit. Split it")
        self.unread = self.size - offset

    def _first_trace(self) -> tuple[int, int | None]:
        """Where the traces start, and their length if all have the same.

        The 16-bit counts wrap above 65,535 samples, and writers disagree on which to fill in. So a count is believed
        only if it leads from one trace header to the next.
        """
        extended = 3600 + 3200 * self._extended_headers()
        best: tuple[int, int, int | None] = (0, extended, None)
        for offset in dict.fromkeys([extended, 3600]):
            first = read_bytes(self.path, offset, 240)
            if len(first) < 240:
                continue
            own, common = Header(first, self.order)(115, "H"), self.binary(3221, "H")
            counts = [
                own,
                common,
                self.binary(3269, "i"),
                *((own or common) + 65536 * wraps for wraps in range(1, 256)),
            ]
            for count in counts:
                stride = self.header_bytes + count * self.sample_bytes
                whole, rest = divmod(self.size - offset, max(stride, 1))
                if count <= 0 or not whole:
                    continue
                later = (
                    read_bytes(self.path, offset + trace * stride + 114, 4)
                    for trace in {1, whole // 2, whole - 1}
                    if trace < whole
                )
                merit = all(stamp == first[114:118] for stamp in later) * (2 * (rest == 0) + (whole > 1))
                if merit > best[0]:
                    best = (merit, offset, count)
                if merit == 3 or (merit == 2 and count in (own, common)):
                    return offset, count
        return best[1], best[2]

    def _extended_headers(self) -> int:
        if self.binary(3505) >= 0:
            return self.binary(3505)
        for number in range(1, 200):
            text = read_bytes(self.path, 400 + 3200 * number, 3200)
            if any("endtext" in text.decode(code).lower() for code in ("latin-1", "cp500")):
                return number
        return 0

    def interval(self, header: Header) -> float:
        """Microseconds."""
        (exact,) = struct.unpack_from(self.order + "d", self.binary.content, 3272)
        if self.is_revision_2 and 0.1 <= exact <= 1e9:
            return exact
        return header(117, "H") or self.binary(3217, "H")

    def place(self, header: Header) -> tuple[float, float, float]:
        """The receiver's x and y in the header's own unit, and its elevation in metres."""
        return header.scaled(81, 71), header.scaled(85, 71), header.scaled(41, 69) * (self.length_unit or 1.0)

    @property
    def length_unit(self) -> float | None:
        return {1: 1.0, 2: FOOT}.get(self.binary(3255))


def index(path: Path) -> FileIndex:
    file = SegyFile(path)
    traces: list[Trace] = []
    notes: dict[str, None] = {}
    for offset, header, count in file.headers():
        load = _TraceOnDisk(path, offset, offset + file.header_bytes, file.order, file.sample_format)
        scalar = header(215) if abs(header(215)) in (10, 100, 1000, 10000) else 1
        delay = header(109) * (scalar if scalar > 0 else -1 / scalar) / 1000
        x, y, elevation = file.place(header)
        size = file.length_unit or 1.0
        position = (x * size, y * size, elevation) if (x or y or elevation) and header(89) in (0, 1) else None
        start_ns, rate = after(_start_ns(header, notes), delay), _rate(file.interval(header), notes)
        channel = _CHANNELS.get(header(29), "")
        # The trace weighting factor is 2^-N volts for the last bit of an integer sample.
        scale = 2.0 ** -header(169) if 0 < header(169) < 64 and file.sample_format not in (1, 5, 6) else 1.0
        traces.append(Trace(path, start_ns, rate, count, load, "", "", "", channel, scale, delay, load.field, position))
    if not traces:
        raise InputError("is cut short or damaged, and holds no whole SEG-Y trace. Copy it again")
    if file.unread:
        notes[f"is cut short or damaged: {len(traces)} traces were read, and {file.unread:,} bytes were not"] = None
    fields = {name: (traces[0].header and traces[0].header(name)) or "" for name in FIELDS}
    return FileIndex(path, "SEG-Y", tuple(traces), tuple(notes), bool(file.unread), True, fields)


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


def _start_ns(header: Header, notes: dict[str, None]) -> int:
    year, day, hour, minute, second = (header(byte) for byte in range(157, 167, 2))
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return 0
    if header(167) == 1:
        notes["gives local times, which were read as UTC unless start_time is set"] = None
    dated = (0 <= year < 100 or 1900 <= year < 2200) and 1 <= day <= 366
    days = midnight(full_year(year), 1, 1) + 86400 * (day - 1) if dated else 0
    return (days + 3600 * hour + 60 * minute + second) * SECOND
