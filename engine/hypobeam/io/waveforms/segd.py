"""Demultiplexed SEG-D, revisions 1 to 2.1, with IEEE samples (format 8058). Offsets here count from 0.

SmartSolo's own fields lie where IRIS PASSCAL's PH5 reads them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.tables.gps import GPS_EPOCH_NS, gps_to_utc
from hypobeam.io.tables.times import full_year, midnight
from hypobeam.io.waveforms.traces import AUXILIARY, FileIndex, Samples, Trace, read_bytes
from hypobeam.survey.clock import SECOND, after

_SMARTSOLO = 0x61
_TRACE_HEADER = 20 + 6 * 32
"""Bytes, up to the last extension that is read."""
# By sensor type: a hydrophone, then geophones and accelerometers that are vertical, in-line and cross-line.
_CHANNELS = {1: AUXILIARY, 2: "Z", 3: "1", 4: "2", 6: "Z", 7: "1", 8: "2"}


@dataclass(frozen=True, slots=True)
class _ChannelSet:
    rate: float
    delay: float
    count: int
    """Samples in a trace that does not state them."""
    scale: float
    """To millivolts."""
    is_seismic: bool


@dataclass(frozen=True, slots=True)
class _Record:
    """What a record's headers say, up to its first trace."""

    number: bytes
    start_ns: int
    manufacturer: int
    sets: dict[bytes, _ChannelSet]
    """By scan type and set number, as a trace's header gives them."""
    first_trace: int
    trailer_bytes: int


@dataclass(frozen=True, slots=True)
class _Pieces:
    """A node cuts its recording into short traces, each behind a header. These are read as one."""

    path: Path
    offset: int
    stride: int
    step: int
    """Samples from the start of one piece to that of the next. The last piece may hold one more."""
    pieces: int = 1

    def __call__(self, first: int, last: int) -> Samples:
        parts = []
        with self.path.open("rb", buffering=0) as file:
            while first < last:
                piece = min(first // self.step, self.pieces - 1)
                end = last if piece == self.pieces - 1 else min(last, (piece + 1) * self.step)
                file.seek(self.offset + piece * self.stride + 4 * (first - piece * self.step))
                parts.append(np.frombuffer(file.read(4 * (end - first)), ">f4", end - first))
                first = end
        return np.concatenate(parts) if parts else np.empty(0)


def index(path: Path) -> FileIndex:
    size, label = path.stat().st_size, read_bytes(path, 0, 128)
    offset = 128 if label[4:6] == b"SD" else 0
    traces: list[Trace] = []
    fields: dict[str, str] = {}
    timed = True
    with path.open("rb", buffering=0) as file:
        while offset < size:
            try:
                record = _record(file, offset)
            except (InputError, ValueError, IndexError):
                if traces:
                    break
                raise
            timed &= record.manufacturer == _SMARTSOLO
            offset = record.first_trace
            for header, data, count in _walk(file, record, size):
                offset = data + 4 * count
                own = _fields(record, header)
                fields = fields or own
                trace = _trace(path, record, header, own, _Pieces(path, data, 0, count))
                if traces and (joined := _joined(traces[-1], trace)):
                    traces[-1] = joined
                else:
                    traces.append(trace)
            offset += record.trailer_bytes
    notes = (f"is cut short or damaged: its last {size - offset:,} bytes were not read",) if offset < size else ()
    return FileIndex(path, "SEG-D", tuple(traces), notes, offset < size, not timed, fields, z_down=True)


def _decimal(digits: bytes) -> int:
    """Binary-coded."""
    return int(digits.hex())


def _record(file: BinaryIO, offset: int) -> _Record:
    file.seek(offset)
    general = file.read(64).ljust(64, b"\0")
    blocks = general[11] >> 4
    second = general[32:] if blocks else bytes(32)
    if general[2:4] != b"\x80\x58":
        raise InputError(f"is SEG-D with sample format {general[2:4].hex()}. Export it in format 8058, or as SEG-Y")
    if second[10] > 2:
        raise InputError(f"is SEG-D revision {second[10]}. Export it as revision 2.1, or as SEG-Y")
    if not general[22]:
        raise InputError("gives no sample interval. Export it again with one")

    def number(at: int, extended: int) -> int:
        """FF stands for a number that is in the second block."""
        return (
            int.from_bytes(second[extended : extended + 2]) if general[at] == 0xFF else _decimal(general[at : at + 1])
        )

    offset, count = offset + 32 * (1 + blocks), number(28, 3)
    sets = {}
    for _ in range(_decimal(general[27:28])):
        file.seek(offset)
        for _ in range(count):
            descriptor = file.read(32)
            if any(descriptor[8:10]):
                sets[descriptor[:2]] = _channel_set(descriptor, 16_000 / general[22])
        offset += 32 * (count + _decimal(general[29:30]))
    year, hour, minute, seconds = (_decimal(general[at : at + 1]) for at in (10, 13, 14, 15))
    day = int(general[11:13].hex()[1:])
    start = midnight(full_year(year), 1, 1) + 86400 * (day - 1) + 3600 * hour + 60 * minute + seconds if day else 0
    first_trace = offset + 32 * (number(30, 5) + number(31, 7))
    return _Record(general[:2], start * SECOND, general[16], sets, first_trace, 32 * int.from_bytes(second[12:14]))


def _channel_set(descriptor: bytes, base_rate: float) -> _ChannelSet:
    rate = base_rate * 2 ** (descriptor[11] >> 4)
    start, end = (0.002 * int.from_bytes(descriptor[at : at + 2]) for at in (2, 4))
    # A sign, five whole bits and ten of fraction, the last eight of which come first.
    exponent = ((descriptor[7] & 0x7F) / 4 + descriptor[6] / 1024) * (-1 if descriptor[7] & 0x80 else 1)
    return _ChannelSet(rate, start, round((end - start) * rate), 2.0**exponent, descriptor[10] >> 4 == 1)


def _walk(file: BinaryIO, record: _Record, size: int) -> Iterator[tuple[bytes, int, int]]:
    """The header, offset of samples and count of each whole trace. A node's record outgrows the sets' counts."""
    offset = record.first_trace
    while True:
        file.seek(offset)
        header = file.read(_TRACE_HEADER)
        if len(header) < 20 or header[:2] != record.number or header[2:4] not in record.sets:
            return
        data = offset + 20 + 32 * header[9]
        header = header[: data - offset].ljust(_TRACE_HEADER, b"\0")
        count = int.from_bytes(header[27:30]) or record.sets[header[2:4]].count
        offset = data + 4 * count
        if count <= 0 or offset > size:
            return
        yield header, data, count


def _fields(record: _Record, header: bytes) -> dict[str, str]:
    def place(at: int, extended: int) -> str:
        """FFFFFF stands for a number with a fraction, further on."""
        if header[at : at + 3] != b"\xff\xff\xff":
            return str(int.from_bytes(header[at : at + 3], signed=True))
        return f"{int.from_bytes(header[extended : extended + 5], signed=True) / 65536:.2f}".removesuffix(".00")

    fields = {"line": place(20, 30), "point": place(23, 35), "sensor_type": str(header[40])}
    if record.manufacturer == _SMARTSOLO:
        return fields | {"serial_number": str(int.from_bytes(header[181:185]))}
    return fields | {"channel_set": header[3:4].hex(), "trace_number": header[4:6].hex().lstrip("0")}


def _trace(path: Path, record: _Record, header: bytes, fields: dict[str, str], load: _Pieces) -> Trace:
    kind, start_ns = record.sets[header[2:4]], record.start_ns
    channel = _CHANNELS.get(header[40], "") if kind.is_seismic else AUXILIARY
    if record.manufacturer == _SMARTSOLO:
        if 0 < (microseconds := int.from_bytes(header[52:60])) < 7e15:
            start_ns = gps_to_utc(GPS_EPOCH_NS + 1000 * microseconds)
        # Its headers do not name the component, but its files' names end in it.
        if not channel and (found := re.search(r"\.([ENZXY])\.[^.]+$", path.name, re.IGNORECASE)):
            channel = {"X": "1", "Y": "2"}.get(found[1].upper(), found[1].upper())
    line, point = ("", "") if fields["point"] == "0" else (fields["line"], fields["point"])
    start_ns = after(start_ns, kind.delay)
    return Trace(
        path, start_ns, kind.rate, load.step, load, line, point, "", channel, kind.scale, kind.delay, fields.get
    )


def _joined(earlier: Trace, later: Trace) -> Trace | None:
    """The two as one, if the later is the next piece of the same channel. It may repeat the last sample."""
    ours, theirs = earlier.load, later.load
    if not isinstance(ours, _Pieces) or not isinstance(theirs, _Pieces) or later.start_ns <= earlier.start_ns:
        return None
    if any(getattr(earlier, name) != getattr(later, name) for name in ("network", "station", "channel", "scale")):
        return None
    lead = (later.start_ns - earlier.start_ns) * earlier.sample_rate / SECOND
    step, stride = (round(lead), theirs.offset - ours.offset) if ours.pieces == 1 else (ours.step, ours.stride)
    in_step = abs(lead - ours.pieces * step) < 0.01 and theirs.offset == ours.offset + ours.pieces * stride
    whole = step > 0 and earlier.count - ours.pieces * step in (0, 1)
    if not (earlier.station and in_step and whole and earlier.sample_rate == later.sample_rate):
        return None
    pieces = _Pieces(ours.path, ours.offset, stride, step, ours.pieces + 1)
    return replace(earlier, count=ours.pieces * step + later.count, load=pieces)
