"""Tables kept on disk between runs and mapped into memory, so that all processes of a machine share one copy."""

import logging
import os
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float32]

MOST_STORED_BYTES = 20 * 2**30
_ABANDONED_AFTER = 24 * 3600.0
_log = logging.getLogger(__name__)


def cache_folder() -> Path:
    stated = os.environ.get("HYPOBEAM_CACHE")
    root = Path(stated) if stated else Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hypobeam"
    return root / "traveltimes"


def stored_table(key: str, shape: tuple[int, ...], fill: Callable[[Table], None]) -> Table:
    """The read-only table of this name. One that is missing or damaged is filled, and kept if the disk allows."""
    with suppress(OSError, ValueError, EOFError, RuntimeError):
        return _mapped(cache_folder() / f"{key}.npy", shape)
    table = np.empty(shape, np.float32)
    fill(table)
    try:
        return _mapped(_save(cache_folder(), key, table), shape)
    except (OSError, RuntimeError) as error:
        _log.warning("Travel-time tables are kept in memory only; set HYPOBEAM_CACHE to a writable folder (%s)", error)
    table.flags.writeable = False
    return table


def _mapped(path: Path, shape: tuple[int, ...]) -> Table:
    table = np.asarray(np.load(path, mmap_mode="r"))
    if table.shape != shape or table.dtype != np.float32:
        raise ValueError(f"{path} holds another table")
    with suppress(OSError):
        path.touch()
    return table


def _save(folder: Path, key: str, table: Table) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    _make_room(folder, table.nbytes)
    handle, name = tempfile.mkstemp(".part", dir=folder)
    try:
        with os.fdopen(handle, "wb") as file:
            np.save(file, table)
            file.flush()
            os.fsync(handle)
        return Path(name).replace(folder / f"{key}.npy")
    finally:
        Path(name).unlink(missing_ok=True)


def _make_room(folder: Path, needed: int) -> None:
    """Remove the tables that were used longest ago, and what killed processes left half written."""
    # Another process may be removing the same files.
    with suppress(FileNotFoundError):
        for path in folder.glob("*.part"):
            if path.stat().st_mtime < time.time() - _ABANDONED_AFTER:
                path.unlink()
        for path in sorted(folder.glob("*.npy"), key=lambda path: -path.stat().st_mtime):
            needed += path.stat().st_size
            if needed > MOST_STORED_BYTES:
                path.unlink()
