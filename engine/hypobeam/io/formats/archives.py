"""Unpack zip and tar archives and compressed files, never outside their folder and never without bound."""

import bz2
import gzip
import lzma
import re
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from hypobeam.errors import InputError
from hypobeam.io.formats.signatures import REFUSALS, binary_format
from hypobeam.io.limits import MAX_FILES, MAX_UNPACKED_BYTES

_MOST_EXPANSION = 200
"""Recordings shrink a few times at best. Small archives may expand to `_ALWAYS_ALLOWED` whatever their size."""
_ALWAYS_ALLOWED = 256 * 10**6
_STREAMS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open, "tar": open}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, ValueError)


def unpack(archive: Path | str, folder: Path | str, *, max_bytes: int = MAX_UNPACKED_BYTES) -> list[Path]:
    """Unpack into a folder, and return the files made. A refused archive leaves nothing behind.

    Files of the same name are replaced. Compressed files and archives inside the archive stay as they are.
    """
    archive, folder = Path(archive), Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".unpacking-") as staging:
        names = _extract(archive, Path(staging), max_bytes)
        for name in names:
            target = folder / name
            blocked = target.is_dir() or any((folder / parent).is_file() for parent in name.parents)
            if blocked or not target.parent.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{archive.name}: {name} clashes with a file or folder that is there. Rename it.")
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (Path(staging) / name).replace(folder / name)
    return [folder / name for name in names]


def _extract(archive: Path, staging: Path, max_bytes: int) -> list[Path]:
    limit = min(max_bytes, max(_ALWAYS_ALLOWED, _MOST_EXPANSION * archive.stat().st_size))
    budget = _Budget(archive.name, limit, shutil.disk_usage(staging).free)
    names: dict[Path, None] = {}
    try:
        for stated, source in _members(archive, budget):
            name = _safe_name(archive.name, stated)
            if name is None:
                budget.copy(source, None)
                continue
            if name in names:
                raise InputError(f"{archive.name} holds {name} twice. Pack it again with one of them.")
            names[name] = None
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            with (staging / name).open("wb") as target:
                budget.copy(source, target)
    except InputError:
        raise
    except (*_DAMAGE, OSError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise InputError(f"{archive.name} cannot be unpacked: {cause}. Pack and send it again.") from None
    return list(names)


class _Budget:
    def __init__(self, name: str, limit: int, free: int) -> None:
        self.name, self.limit, self.free, self.used = name, limit, free, 0

    def allow(self, files: int, size: int) -> None:
        if files > MAX_FILES:
            raise InputError(f"{self.name} holds more than {MAX_FILES:,} files, which is the limit. Split it.")
        if size > self.limit:
            raise InputError(
                f"{self.name} unpacks to more than {self.limit / 1e6:,.0f} MB, the limit for this archive. "
                "Split it, or send its files unpacked."
            )
        if size > self.free:
            raise InputError(f"{self.name} unpacks to more than the {self.free / 1e6:,.0f} MB that are free on disk.")

    def copy(self, source: IO[bytes], target: IO[bytes] | None) -> None:
        while block := source.read(1 << 20):
            self.used += len(block)
            self.allow(0, self.used)
            if target:
                target.write(block)


def _members(archive: Path, budget: _Budget) -> Iterator[tuple[str, IO[bytes]]]:
    kind = binary_format(archive)
    if kind == "zip":
        yield from _zip_members(archive, budget)
        return
    if kind not in _STREAMS:
        raise InputError(f"{archive.name} {REFUSALS.get(kind or '', 'is not a zip or tar archive')}.")
    with _STREAMS[kind](archive, "rb") as stream:
        is_tar = stream.read(262)[257:] == b"ustar"
        stream.seek(0)
        if is_tar:
            yield from _tar_members(archive.name, stream, budget)
        else:
            yield archive.stem if archive.suffix else f"{archive.name}.unpacked", stream


def _zip_members(archive: Path, budget: _Budget) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(archive) as packed:
        members = packed.infolist()
        budget.allow(len(members), sum(member.file_size for member in members))
        for member in members:
            if member.flag_bits & 1:
                raise InputError(f"{archive.name} has a password. Pack it again without one.")
            if stat.S_ISLNK(member.external_attr >> 16):
                raise _not_a_file(archive.name, member.filename)
            if not member.filename.endswith(("/", "\\")):
                with packed.open(member) as source:
                    yield member.filename, source


class _BoundedTarInfo(tarfile.TarInfo):
    """tarfile reads long names and extended headers whole, whatever size they claim."""

    def _proc_member(self, packed: tarfile.TarFile) -> Any:
        if not self.isreg() and self.size > 1 << 20:
            raise tarfile.ReadError("oversized header")
        return super()._proc_member(packed)  # type: ignore[misc]


def _tar_members(name: str, stream: IO[bytes], budget: _Budget) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(fileobj=stream, mode="r|", tarinfo=_BoundedTarInfo) as packed:
        for count, member in enumerate(packed, 1):
            budget.allow(count, budget.used + member.size)
            if member.isdir():
                continue
            if not member.isreg() or not (source := packed.extractfile(member)):
                raise _not_a_file(name, member.name)
            yield member.name, source


def _not_a_file(archive: str, member: str) -> InputError:
    return InputError(f"{archive}: {member!r} is a link or a device. Pack the file itself.")


def _safe_name(archive: str, stated: str) -> Path | None:
    """None for the litter that file managers add."""
    parts = [part for part in re.split(r"[/\\]", stated) if part not in ("", ".")]
    if not parts or ".." in parts or re.match(r"[/\\]|[A-Za-z]:", stated):
        raise InputError(f"{archive}: {stated!r} points outside the archive's folder. Pack it with relative paths.")
    if not stated.isprintable() or len(parts) > 40:
        raise InputError(f"{archive}: {stated[:80]!r} is not a usable file name. Rename it.")
    litter = "__MACOSX" in parts or parts[-1].startswith("._") or parts[-1] in (".DS_Store", "Thumbs.db")
    return None if litter else Path(*parts)
