"""Index waveform files of any format, each on its own, so that a bad one costs only itself."""

import re
import struct
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats.archives import unpack
from hypobeam.io.formats.signatures import ARCHIVES, REFUSALS, binary_format
from hypobeam.io.formats.text import listing
from hypobeam.io.limits import MAX_UNPACKED_BYTES
from hypobeam.io.waveforms import mseed, mseed3, rg16, sac, seg2, segd, segy
from hypobeam.io.waveforms.traces import FileIndex

_INDEXERS: dict[str, Callable[[Path], FileIndex]] = {
    "miniSEED": mseed.index,
    "miniSEED 3": mseed3.index,
    "SAC": sac.index,
    "alphanumeric SAC": sac.index_alphanumeric,
    "SEG-D": segd.index,
    "SEG-Y": segy.index,
    "SEG-2": seg2.index,
    "RG16": rg16.index,
}
_MOST_CACHED = 400_000
"""Traces, or as much memory in miniSEED records: about 200 MB."""
_FOLDERS = ("hypobeam-archive-", "hypobeam-inner-archive-")

_Stamp = tuple[Path, int, int]
# A worker opens the same recording for every chunk of a run, and again whenever live data arrive.
_indexes: dict[_Stamp, tuple[FileIndex, int]] = {}
_unpacked: dict[_Stamp, tuple[tempfile.TemporaryDirectory[str], list[Path]]] = {}
_lock = threading.RLock()


def natural_order(path: Path) -> list[tuple[int, str]]:
    """Sorts shot2 before shot10."""
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.findall(r"\d{1,30}|\D+", str(path))]


def index_files(paths: Iterable[Path]) -> tuple[list[FileIndex], list[str], list[str]]:
    """The files that can be read in the order of their names, why the others cannot, and notes."""
    files: list[FileIndex] = []
    refused: dict[str, list[str]] = defaultdict(list)
    remarks: dict[str, list[str]] = defaultdict(list)
    with _lock:
        waiting = sorted(set(paths), key=natural_order, reverse=True)
        while waiting:
            path = waiting.pop()
            try:
                found = _index_or_unpack(path)
            except InputError as error:
                refused[str(error).removeprefix(path.name).strip(":. ")].append(path.name)
                continue
            if isinstance(found, list):
                waiting += sorted(found, key=natural_order, reverse=True)
                continue
            files.append(found)
            for note in found.notes:
                remarks[note].append(path.name)
        _forget_oldest()
    return files, sentences(refused, " Left out."), sentences(remarks, "")


def sentences(files_by_remark: dict[str, list[str]], ending: str) -> list[str]:
    """One for each remark, which ends a sentence that starts with a file's name."""
    said = [
        f"{names[0]}{f' (like {listing(names[1:], 3)})' if names[1:] else ''} {remark}.{ending}"
        for remark, names in files_by_remark.items()
    ]
    return said if len(said) <= 30 else [*said[:30], f"{len(said) - 30} more files have faults."]


def _index_or_unpack(path: Path) -> FileIndex | list[Path]:
    try:
        status = path.stat()
        stamp = (path, status.st_size, status.st_mtime_ns)
        if stamp in _indexes:
            return _indexes[stamp][0]
        kind = binary_format(path)
        if kind in ARCHIVES:
            return _members(stamp)
        if kind not in _INDEXERS:
            raise InputError(REFUSALS.get(kind or "", "is not miniSEED, SAC, SEG-Y, SEG-2, SEG-D or RG16"))
        index = _INDEXERS[kind](path)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except (struct.error, ValueError, OverflowError, IndexError):
        raise InputError("has a damaged header") from None
    if not index.traces:
        raise InputError("holds no samples")
    _indexes[stamp] = index, len(index.traces) + (status.st_size >> 18) * kind.startswith("miniSEED")
    return index


def _members(stamp: _Stamp) -> list[Path]:
    """An archive is unpacked once, into a folder that goes when the process ends."""
    if stamp not in _unpacked:
        path, size, _ = stamp
        outer = next((part for part in path.parts if part.startswith(_FOLDERS)), "")
        if outer.startswith(_FOLDERS[1]):
            raise InputError("is an archive inside an archive inside an archive. Unpack it first")
        folder = tempfile.TemporaryDirectory(prefix=_FOLDERS[bool(outer)])
        # What two archives may expand to multiplies, so the inner one gets little room.
        _unpacked[stamp] = folder, unpack(path, folder.name, max_bytes=30 * size if outer else MAX_UNPACKED_BYTES)
    return _unpacked[stamp][1]


def _forget_oldest() -> None:
    excess = sum(weight for _, weight in _indexes.values()) - _MOST_CACHED
    while excess > 0:
        excess -= _indexes.pop(next(iter(_indexes)))[1]
