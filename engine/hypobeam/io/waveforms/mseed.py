"""miniSEED 2 (FDSN, SEED Reference Manual 2.4). Headers are indexed in bulk, so a window costs only its own records."""

import io
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.waveforms.traces import FileIndex, Samples, Trace, read_bytes
from hypobeam.survey.clock import SECOND, format_time

_STEP = 128
"""Every record starts at a multiple of this."""
_BLOCK = 4 << 20
_OVERLAP = 1024
_BATCH = 100_000
_UNCOMPRESSED = {1: "i2", 3: "i4", 4: "f4", 5: "f8"}
_STEIM = {10: 1, 11: 2}
_SAMPLE_BYTES = {1: 2, 3: 4, 4: 4, 5: 8, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}
_ENCODINGS = [*_SAMPLE_BYTES, *_STEIM]
_CHANNEL = [("codes", "V12"), ("rate", "f8"), ("length", "i4"), ("data", "i4"), ("encoding", "u1"), ("big", "?")]
_RECORD = np.dtype([("channel", _CHANNEL), ("offset", "i8"), ("start", "i8"), ("count", "i8"), ("corrupt", "?")])
# libmseed reports through global callbacks, and crashes when two threads use it.
_LIBMSEED = threading.Lock()


def index(path: Path) -> FileIndex:
    size = path.stat().st_size
    traces: list[Trace] = []
    corrupt: list[NDArray[Any]] = []
    understood = 0
    for records in _batches(path, size):
        understood += int(records["channel"]["length"].sum())
        channel = records["channel"]
        is_signal = (channel["rate"] >= 1e-3) & (channel["rate"] <= 1e7) & np.isin(channel["encoding"], _ENCODINGS)
        traces += _traces(path, records[is_signal & (records["count"] > 0)])
        corrupt.append(records[is_signal & records["corrupt"]])
    if not traces:
        raise InputError("holds no whole miniSEED record of samples")
    # Full SEED starts with a volume header, and has other records beside its data.
    lost = 0 if read_bytes(path, 6, 1) == b"V" else size - understood
    lost -= _blank_bytes(path) if lost > 0 else 0
    notes = (f"is damaged or cut short: {lost:,} of its {size:,} bytes are not whole records",) if lost > 0 else ()
    return FileIndex(path, "miniSEED", tuple(traces), notes + _corruption_notes(np.concatenate(corrupt)))


def _blank_bytes(path: Path) -> int:
    """In SEED's noise records: a sequence number, and then spaces."""
    count = 0
    with path.open("rb") as file:
        while content := file.read(_BLOCK):
            steps = np.frombuffer(content, np.uint8, len(content) // _STEP * _STEP).reshape(-1, _STEP)
            count += int((steps[steps[:, -1] == ord(" "), 7:] == ord(" ")).all(axis=1).sum())
    return count * _STEP


def _corruption_notes(records: NDArray[Any]) -> tuple[str, ...]:
    if not len(records):
        return ()
    names = (_names(codes) for codes in np.unique(records["channel"]["codes"]).tolist())
    channels = listing((f"{station} {channel}" for _, station, _, channel in names), 6)
    seconds = (records["count"] / records["channel"]["rate"]).sum()
    which = "1 corrupt record, at" if len(records) == 1 else f"{len(records):,} corrupt records, the first at"
    return (f"has {which} {format_time(int(records['start'].min()))}, so {seconds:.3g} s are missing on {channels}",)


def _names(codes: bytes) -> tuple[str, str, str, str]:
    text = codes.replace(b"\0", b" ").decode("latin-1")
    station, location, channel, network = (text[a:b].strip() for a, b in pairwise((0, 5, 7, 10, 12)))
    return network, station, location, channel


def _batches(path: Path, size: int) -> Iterator[NDArray[Any]]:
    batch: list[NDArray[Any]] = []
    with path.open("rb") as file:
        for offset in range(0, size, _BLOCK):
            file.seek(offset)
            content = file.read(_BLOCK + _OVERLAP)
            records = _parse_headers(np.frombuffer(content, np.uint8))
            ends = records["offset"] + records["channel"]["length"]
            content += file.read(max(ends.max(initial=0) - len(content), 0))
            records = records[ends <= len(content)]
            _mark_corrupt(np.frombuffer(content, np.uint8), records)
            records["offset"] += offset
            batch.append(records)
            if sum(map(len, batch)) > _BATCH or offset + _BLOCK >= size:
                yield np.concatenate(batch)
                batch = []


def _mark_corrupt(block: NDArray[np.uint8], records: NDArray[Any]) -> None:
    """While their bytes are at hand, so that what is reported does not depend on which windows are read."""
    channel = records["channel"]
    waiting = np.isin(channel["encoding"], list(_STEIM)) & (records["count"] > 0)
    while waiting.any():
        from hypobeam.io.waveforms.steim import corrupt

        _, _, length, data, encoding, big = channel[np.argmax(waiting)].item()
        alike = waiting & (channel["length"] == length) & (channel["data"] == data)
        alike &= (channel["encoding"] == encoding) & (channel["big"] == big)
        offsets, rows = records["offset"][alike], sliding_window_view(block, length)[:, data:]
        frames = rows[offsets[0] : offsets[-1] + 1 : length] if (np.diff(offsets) == length).all() else rows[offsets]
        records["corrupt"][alike] = corrupt(frames, records["count"][alike], _STEIM[encoding], big)
        waiting &= ~alike


def _parse_headers(block: NDArray[np.uint8]) -> NDArray[Any]:
    """Every record that starts in a block. Damage and mixed record lengths cost nothing but the damaged records."""
    starts = block[: min(len(block), _BLOCK) // _STEP * _STEP].reshape(-1, _STEP)
    at = np.flatnonzero((starts[:, 7] & 0xDF) == 0)
    # Samples that look like a header are dropped early, since following their blockettes would hold up all records.
    at = at[np.isin(starts[at, 6], list(b"DRQM")) & (starts[at, 24] < 24) & (starts[at, 25] < 60)] * _STEP

    def byte(offset: Any) -> NDArray[np.int64]:
        return block.take(at + offset, mode="clip").astype(np.int64)

    def word(offset: Any, big: Any) -> NDArray[np.int64]:
        first, second = byte(offset), byte(offset + 1)
        return np.where(big, first << 8 | second, second << 8 | first)

    # The offset of the first blockette is small only in the right byte order.
    big = word(46, True) < word(46, False)
    year, day = word(20, big), word(22, big)
    valid = (year >= 1900) & (year < 2200) & (day >= 1) & (day <= 366)
    days = (np.clip(year, 1900, 2200) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + day - 1
    correction = np.where(big, word(40, big) << 16 | word(42, big), word(42, big) << 16 | word(40, big))
    ticks = word(28, big) + np.where(byte(36) & 2, 0, correction.astype(np.int32))
    records = np.zeros(len(at), _RECORD)
    records["start"] = (((days * 24 + byte(24)) * 60 + byte(25)) * 60 + byte(26)) * SECOND + ticks * 100_000
    records["offset"], records["count"] = at, word(30, big)
    channel = records["channel"]
    channel["codes"] = block[at[:, None] + np.arange(8, 20)].view("V12")[:, 0]
    channel["rate"] = _factor(word(32, big)) * _factor(word(34, big))
    channel["data"] = word(44, big)
    blockette = word(46, big) * valid
    for _ in range(8):
        kind = np.where(blockette >= 48, word(blockette, big), 0)
        if not kind.any():
            break
        layout, timing, rate = kind == 1000, kind == 1001, kind == 100
        channel["encoding"][layout], channel["big"][layout] = byte(blockette + 4)[layout], byte(blockette + 5)[layout]
        channel["length"][layout] = 1 << np.minimum(byte(blockette + 6), 30)[layout]
        records["start"][timing] += byte(blockette + 5).astype(np.int8)[timing].astype(np.int64) * 1000
        bits = word(blockette + np.where(big, 4, 6), big) << 16 | word(blockette + np.where(big, 6, 4), big)
        channel["rate"][rate] = np.nan_to_num(bits.astype(np.uint32).view(np.float32)[rate])
        blockette = np.where(kind > 0, word(blockette + 2, big), 0)
    width = np.select([channel["encoding"] == code for code in _SAMPLE_BYTES], list(_SAMPLE_BYTES.values()), 0)
    fits = channel["data"] + width * records["count"] <= channel["length"]
    return records[valid & fits & (channel["length"] >= _STEP) & (channel["length"] <= 1 << 20)]


def _factor(stored: NDArray[np.int64]) -> NDArray[np.float64]:
    """A negative factor or multiplier of the sample rate divides."""
    signed = stored.astype(np.int16).astype(np.float64)
    return np.where(signed < 0, -1 / np.minimum(signed, -1), signed)


def _traces(path: Path, records: NDArray[Any]) -> Iterator[Trace]:
    keys = np.ascontiguousarray(records["channel"]).view(f"V{records['channel'].itemsize}")
    groups = np.unique(keys, return_inverse=True)[1]
    order = np.argsort(groups, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ():
        group = records[members]
        codes, rate, length, data, encoding, big = group["channel"][0].item()
        names = _names(bytes(codes))
        for first, last in continuous(group["start"], group["count"], rate):
            part = group[first:last]
            ends = np.concatenate([[0], np.cumsum(part["count"])])
            steps = (part["offset"] // _STEP).astype(np.uint32)
            load = _Records(path, steps, ends.astype(np.min_scalar_type(ends[-1])), length, data, encoding, big)
            yield Trace(path, int(part["start"][0]), rate, int(ends[-1]), load, *names)


def continuous(starts: NDArray[np.int64], counts: NDArray[np.int64], rate: float) -> Iterator[tuple[int, int]]:
    """Ranges of records that keep to one clock: a gap ends a range, and so does drift that has added up."""
    tolerance = max(0.5 / rate, 1.01e-4)
    lateness = (starts - starts[0]) / SECOND - (np.cumsum(counts) - counts) / rate
    first = 0
    while first < len(starts):
        reach, last = 64, None
        while last is None:
            astray = np.abs(lateness[first : first + reach] - lateness[first]) > tolerance
            if astray.any():
                last = first + int(np.argmax(astray))
            elif first + reach >= len(starts):
                last = len(starts)
            reach *= 8
        yield first, last
        first = last


@dataclass(frozen=True, slots=True)
class _Records:
    path: Path
    steps: NDArray[np.uint32]
    ends: NDArray[Any]
    """Samples before each record, and then in all."""
    length: int
    data_offset: int
    encoding: int
    big_endian: bool

    def __call__(self, first: int, last: int) -> Samples:
        low, high = int(np.searchsorted(self.ends, first, "right")) - 1, int(np.searchsorted(self.ends, last))
        records = self._read(low, high)
        counts: NDArray[Any] = np.diff(self.ends[low : high + 1]).astype(np.int64)
        skipped = int(self.ends[low])
        return self._decode(records, counts)[first - skipped : last - skipped]

    def _decode(self, records: NDArray[np.uint8], counts: NDArray[np.int64]) -> Samples:
        if self.encoding in _UNCOMPRESSED:
            return self._view(records, counts)
        if self.encoding in _STEIM:
            from hypobeam.io.waveforms.steim import decompress

            return decompress(records[:, self.data_offset :], counts, _STEIM[self.encoding], self.big_endian)
        return _decode_legacy(records, counts)

    def _read(self, low: int, high: int) -> NDArray[np.uint8]:
        offsets = self.steps[low:high].astype(np.int64) * _STEP
        records = np.empty((high - low, self.length), np.uint8)
        breaks = [0, *(np.flatnonzero(np.diff(offsets) != self.length) + 1).tolist(), len(offsets)]
        with self.path.open("rb") as file:
            for first, last in pairwise(breaks):
                file.seek(offsets[first])
                if file.readinto(records[first:last].data) != (last - first) * self.length:
                    raise ValueError("the file has shrunk")
        return records

    def _view(self, records: NDArray[np.uint8], counts: NDArray[np.int64]) -> Samples:
        dtype = np.dtype((">" if self.big_endian else "<") + _UNCOMPRESSED[self.encoding])
        most = int(counts.max())
        samples = records[:, self.data_offset : self.data_offset + most * dtype.itemsize].view(dtype)
        return samples.reshape(-1) if (counts[:-1] == most).all() else samples[np.arange(most) < counts[:, None]]


def _decode_legacy(records: NDArray[np.uint8], counts: NDArray[np.int64]) -> Samples:
    """The encodings of old networks, through ObsPy. NaN if the records are damaged."""
    import obspy

    with _LIBMSEED, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            parts = [trace.data for trace in obspy.read(io.BytesIO(records.data), "MSEED", check_compression=False)]
        except Exception:  # ObsPy raises bare Exceptions for damaged records.
            parts = []
    return np.concatenate(parts) if sum(map(len, parts)) == counts.sum() else np.full(counts.sum(), np.nan, np.float32)
