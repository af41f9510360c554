"""miniSEED 3 (FDSN), whose records pymseed checks and decodes."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.waveforms.mseed import continuous
from hypobeam.io.waveforms.traces import FileIndex, Samples, Trace, is_rate

_MARK = b"MS\x03"
_BLOCK = 1 << 20
_LONGEST_RECORD = 10 << 20
"""Bytes: libmseed's limit."""
_BATCH = 100_000
_ENCODINGS = (1, 3, 4, 5, 10, 11)
"""Integers, floats and Steim. The others hold text or opaque bytes."""


def index(path: Path) -> FileIndex:
    size, understood = path.stat().st_size, 0
    traces: list[Trace] = []
    channels: dict[tuple[str, float], array[int]] = defaultdict(lambda: array("q"))
    for number, (offset, length, record) in enumerate(_records(path, size), 1):
        understood += length
        if (count := record.samplecnt) > 0 and record.encoding in _ENCODINGS:
            channels[record.sourceid, record.samprate].extend((offset, length, record.starttime, count))
        if number % _BATCH == 0:
            traces += _traces(path, channels)
            channels.clear()
    traces += _traces(path, channels)
    if not traces:
        raise InputError("holds no whole miniSEED 3 record of samples")
    lost = size - understood
    note = f"is damaged or cut short: {lost:,} of its {size:,} bytes are not whole records with a correct checksum"
    return FileIndex(path, "miniSEED 3", tuple(traces), (note,) if lost else ())


def _records(path: Path, size: int) -> Iterator[tuple[int, int, Any]]:
    """The offset, length and header of each sound record. Damage costs only the records that it touches."""
    from pymseed import MiniSEEDError, MS3Record

    record, offset = MS3Record(), 0
    with path.open("rb") as file:
        while offset < size:
            file.seek(offset)
            block = file.read(_BLOCK)
            if block.startswith(_MARK):
                block += file.read(max(min(_stated_length(block), _LONGEST_RECORD) - len(block), 0))
            view, at = memoryview(block), 0
            while at < len(block):
                try:
                    record.parse_into(view[at:])
                except MiniSEEDError:
                    if at and offset + len(block) < size:
                        break
                    found = block.find(_MARK, at + 1)
                    at = found if found > 0 else max(len(block) - len(_MARK) + 1, at + 1)
                    continue
                yield offset + at, record.reclen, record
                at += record.reclen
            offset += at


def _stated_length(block: bytes) -> int:
    """The fixed header, the source identifier, the extra headers and the samples."""
    return 40 + sum(int.from_bytes(block[a:b], "little") for a, b in ((33, 34), (34, 36), (36, 40)))


def _traces(path: Path, channels: dict[tuple[str, float], "array[int]"]) -> Iterator[Trace]:
    for (source_id, rate), values in channels.items():
        offsets, lengths, starts, counts = np.frombuffer(values, np.int64).reshape(-1, 4).T
        for first, last in continuous(starts, counts, rate) if is_rate(rate) else ():
            ends = np.concatenate([[0], np.cumsum(counts[first:last])])
            load = _Records(path, *map(_compact, (offsets[first:last], lengths[first:last], ends)))
            yield Trace(path, int(starts[first]), rate, int(ends[-1]), load, *_names(source_id))


def _compact(values: NDArray[np.int64]) -> NDArray[Any]:
    return values.astype(np.min_scalar_type(values.max()))


def _names(source_id: str) -> tuple[str, str, str, str]:
    """An identifier that is not the FDSN's is taken as the station's name."""
    from pymseed import sourceid2nslc

    try:
        return sourceid2nslc(source_id)
    except ValueError:
        return "", source_id, "", ""


@dataclass(frozen=True, slots=True)
class _Records:
    path: Path
    offsets: NDArray[Any]
    lengths: NDArray[Any]
    ends: NDArray[Any]
    """Samples before each record, and then in all."""

    def __call__(self, first: int, last: int) -> Samples:
        from pymseed import MiniSEEDError, MS3Record

        low, high = int(np.searchsorted(self.ends, first, "right")) - 1, int(np.searchsorted(self.ends, last))
        edges = self.ends[low : high + 1].astype(np.int64) - int(self.ends[low])
        samples, record = np.full(edges[-1], np.nan), MS3Record()
        places = zip(self.offsets[low:high].tolist(), self.lengths[low:high].tolist(), edges, edges[1:], strict=False)
        with self.path.open("rb", buffering=0) as file:
            for offset, length, start, end in places:
                file.seek(offset)
                if len(content := file.read(length)) < length:
                    raise ValueError("the file has shrunk")
                # A record with a correct checksum may still have been packed wrongly. It stays NaN.
                with suppress(MiniSEEDError):
                    record.parse_into(content, unpack_data=True, validate_crc=False)
                    if record.numsamples == end - start:
                        samples[start:end] = record.np_datasamples
        skipped = int(self.ends[low])
        return samples[first - skipped : last - skipped]
