"""Checks an archive's rows and unpacks its files, before anything touches the database."""

import json
import shutil
from pathlib import Path
from typing import Any

from django.conf import settings

from hypobeam.errors import InputError
from hypobeam_web.archive.reading import Reader
from hypobeam_web.archive.tables import FOLDER, TABLES
from hypobeam_web.common.errors import NoSpaceError, TooLargeError
from hypobeam_web.common.templatetags.units import size as readable
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import ListItem
from hypobeam_web.projects.parts import LISTS
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.selection import Selection

_MOST_EXPANSION, _ALWAYS_ALLOWED = 200, 256 * 10**6
_OF_A_VERSION = ("document.json", "setting.json", "events.jsonl", "details.jsonl", "columns.npz", "report.pdf")


def check_size(reader: Reader, packed: int) -> None:
    """By the sizes that the zip declares, which zipfile never reads past."""
    members = reader.archive.infolist()
    whole = sum(member.file_size for member in members)
    files = sum(member.file_size for member in members if member.filename.startswith(f"{FOLDER}/files/"))
    if whole > max(_ALWAYS_ALLOWED, _MOST_EXPANSION * packed):
        raise TooLargeError(f"The archive would unpack to {readable(whole)}, far more than a project of its size does.")
    if settings.PROJECT_QUOTA and files > settings.PROJECT_QUOTA:
        quota = readable(settings.PROJECT_QUOTA)
        raise TooLargeError(f"The archive's files take {readable(files)}, and a project may have {quota}.")
    if whole > uploads.free_bytes():
        raise NoSpaceError


class Contents:
    def __init__(self, reader: Reader, root: Path) -> None:
        self.reader, self.root = reader, root
        self.folders: set[Path] = set()
        """Those of the archive's files and versions. Nothing is written outside them."""
        self._needed: set[Path] = set()

    def check_rows(self) -> None:
        for table in TABLES:
            for row in self.reader.rows(table, check=True):
                self._note(table.name, row)

    def _note(self, table: str, row: dict[str, Any]) -> None:
        if table == "files":
            self.folders.add(self.root / "files" / str(row["id"]))
            self._needed.add(self._inside(f"files/{row['id']}/original/{row['name']}"))
        elif table == "versions":
            self.folders.add(self.root / "reports" / str(row["id"]))
            self._needed.update(self._inside(f"reports/{row['id']}/{name}") for name in _OF_A_VERSION)
        elif table == "waveforms":
            self._needed.add(self._inside(row["relative_path"]))
        elif table == "snapshots" and row.get("survey"):
            for path in json.loads(row["survey"]).get("waveforms", {}).get("paths", ()):
                self._inside(path, listed=False)
        elif table == "list_items":
            if row["kind"] not in LISTS:
                raise InputError(f"The archive has {row['kind']}, which this version lacks. Upgrade Hypobeam.")
            _ = ListItem(kind=row["kind"], text=row["text"]).value
        elif table == "reports":
            Selection.model_validate(row.get("selection", {}))

    def _inside(self, relative: str, *, listed: bool = True) -> Path:
        """A path that is not `listed` may be anywhere in the project: an old run can name a file that has gone."""
        parts = relative.split("/")
        is_astray = listed and self.root.joinpath(*parts[:2]) not in self.folders
        if len(parts) < 3 or {"", ".", ".."} & set(parts) or is_astray:
            raise InputError(f"The archive names {relative[:200]!r}, which lies outside its own files.")
        return self.root.joinpath(*parts)

    def unpack(self) -> None:
        archive = self.reader.archive
        for member in archive.infolist():
            if member.filename.startswith(f"{FOLDER}/") and not member.is_dir():
                self.reader.place = member.filename
                path = self._inside(self.reader.renamed(member.filename.removeprefix(f"{FOLDER}/")))
                path.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, path.open("wb") as target:
                    shutil.copyfileobj(source, target, uploads.BLOCK)
                uploads.sync(path, path.parent)
        if lost := next((path for path in sorted(self._needed) if not path.is_file()), None):
            raise InputError(f"The archive lacks the file {lost.name}. Export the project again.")
        for folder in self.folders:
            if folder.parent.name == "reports":
                self.reader.place = "a published report"
                _ = Frozen(folder).document, Frozen(folder).setting

    def discard(self) -> None:
        for folder in self.folders:
            shutil.rmtree(folder, ignore_errors=True)
