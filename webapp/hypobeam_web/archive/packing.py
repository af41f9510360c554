"""Writes a project's archive as a stream, so that its size costs neither memory nor a second copy on disk."""

import base64
import contextlib
import json
import shutil
import tempfile
import zipfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import connection
from django.db.models import TextField
from django.db.models.functions import Cast
from django.utils import timezone

import hypobeam
from hypobeam_web.archive.tables import FOLDER, FORMAT, FORMAT_VERSION, MANIFEST, TABLES, Table
from hypobeam_web.common.fields import ValueField
from hypobeam_web.projects.models import Project, record
from hypobeam_web.projects.uploads import BLOCK
from hypobeam_web.reports.models import Version

SUFFIX = ".hypobeam.zip"


class _Outlet:
    """Where zipfile writes. It cannot seek, which makes zipfile write each size after its data."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, piece: bytes) -> int:
        self.pieces.append(bytes(piece))
        return len(piece)

    def flush(self) -> None:
        pass

    def drained(self) -> bytes:
        pieces, self.pieces = self.pieces, []
        return b"".join(pieces)


def pack(project: Project, user: Any) -> Generator[bytes, None, None]:
    """The rows are those of one moment, however long the download takes."""
    record(project, user, "project.export", "Exported the whole project")
    outlet: Any = _Outlet()
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR, suffix=".export") as scratch:
        with _one_moment():
            members = _write_rows(project, Path(scratch)) | _files(project)
        with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, path in members.items():
                size = path.stat().st_size
                with path.open("rb") as source, archive.open(name, "w", force_zip64=size > 10**9) as target:
                    while block := source.read(BLOCK):
                        target.write(block)
                        if piece := outlet.drained():
                            yield piece
        yield outlet.drained()


@contextlib.contextmanager
def _one_moment() -> Iterator[None]:
    """A transaction that only reads. Django's own would take SQLite's write lock, and stop everyone meanwhile."""
    if connection.in_atomic_block:
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN" if connection.vendor == "sqlite" else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        try:
            yield
        finally:
            cursor.execute("COMMIT")


def _write_rows(project: Project, scratch: Path) -> dict[str, Path]:
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "software_version": hypobeam.__version__,
        "project": project.name,
        "created_at": timezone.now().isoformat(),
    }
    members = {MANIFEST: scratch / MANIFEST} | {table.member: scratch / table.name for table in TABLES}
    members[MANIFEST].write_text(json.dumps(manifest, indent=2))
    for table in TABLES:
        with members[table.member].open("w") as lines:
            lines.writelines(json.dumps(row, default=_plain) + "\n" for row in _rows(table, project))
    return members


def _rows(table: Table, project: Project) -> Iterator[dict[str, Any]]:
    """The engine's values are copied as the text that they are stored as."""
    names = [field.name for field in table.fields]
    columns = [Cast(field.name, TextField()) if isinstance(field, ValueField) else field.name for field in table.fields]
    for values in table.rows(project.pk).values_list(*columns).iterator(chunk_size=200):
        yield dict(zip(names, values, strict=True))


def _plain(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def _files(project: Project) -> dict[str, Path]:
    """A file that is still being imported goes without what has been unpacked from it so far."""
    folders = [file.folder / ("original" if file.is_pending else "") for file in project.files.all()]
    folders += [version.folder for version in Version.objects.filter(report__project=project).select_related("report")]
    paths = (path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file())
    return {f"{FOLDER}/{path.relative_to(project.folder).as_posix()}": path for path in paths}


def drop_abandoned(before: float) -> None:
    """What a killed web server left of its exports."""
    for scratch in Path(settings.FILE_UPLOAD_TEMP_DIR).glob("*.export"):
        if scratch.stat().st_mtime < before:
            shutil.rmtree(scratch, ignore_errors=True)
