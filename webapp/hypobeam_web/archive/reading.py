"""Reads an archive that anyone may have written. Its rows get new ids, and can point only at each other."""

import json
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from hypobeam.errors import InputError
from hypobeam_web.archive.tables import FORMAT, FORMAT_VERSION, MANIFEST, PROJECT, TABLES, Table
from hypobeam_web.common.fields import ValueField

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, ValidationError, RuntimeError)
"""What a damaged zip or row raises."""

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_LONGEST_LINE = 1 << 30


def manifest_of(path: Path) -> dict[str, Any] | None:
    """None for any file that is not a project archive."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open(MANIFEST) as member:
            manifest = json.loads(member.read(100_000))
    except (*DAMAGE, OSError):
        return None
    return manifest if isinstance(manifest, dict) and manifest.get("format") == FORMAT else None


def check_version(path: Path, name: str) -> None:
    if (manifest := manifest_of(path)) is None:
        raise InputError(f"{name} is not a whole project archive. Export the project again, and send that file.")
    if manifest.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{name} was written by Hypobeam {manifest.get('software_version')}. Upgrade to that.")


class Reader:
    def __init__(self, archive: zipfile.ZipFile, project_id: uuid.UUID) -> None:
        self.archive, self.project_id = archive, project_id
        self.place = MANIFEST
        """What is being read, for the message if it is damaged."""
        self._new_ids: dict[str, str] = {}
        for table in TABLES:
            for old in [str(uuid.UUID(row["id"])) for row in self._raw(table)] if table.has_uuid else ():
                # The same on every attempt, so that a second one writes over the files of the first.
                self._new_ids.setdefault(old, str(project_id if table is PROJECT else uuid.uuid5(project_id, old)))

    def renamed(self, text: str) -> str:
        """Ids also stand in the paths of files."""
        return _UUID.sub(lambda found: self._new_ids.get(found[0], found[0]), text)

    def _raw(self, table: Table) -> Iterator[dict[str, Any]]:
        self.place = table.member
        if table.is_recent and table.member not in self.archive.namelist():
            return
        with self.archive.open(table.member) as member:
            for number, line in enumerate(iter(lambda: member.readline(_LONGEST_LINE), b""), 1):
                self.place = f"{table.member}, line {number}"
                yield dict(json.loads(line))

    def rows(self, table: Table, *, check: bool = False) -> Iterator[dict[str, Any]]:
        """Values by field name, with whole-number ids still the archive's own. Only `check` parses the large ones."""
        fields = {field.name: field for field in table.fields}
        for row in self._raw(table):
            if unknown := row.keys() - fields.keys():
                raise InputError(f"{self.place} has {min(unknown)}, which this version lacks. Upgrade Hypobeam.")
            yield {name: self._value(fields[name], value, check) for name, value in row.items()}

    def _value(self, field: Any, value: Any, check: bool) -> Any:
        if value is None:
            if not field.null:
                raise ValueError(f"{field.name} is empty")
            return None
        if isinstance(field, models.JSONField):
            if not isinstance(value, type(field.get_default() if field.has_default() else [])):
                raise ValueError(f"{field.name} has the wrong shape")
            return json.loads(self.renamed(json.dumps(value)))
        if isinstance(field, ValueField):
            text = self.renamed(value) if field.kind == "survey" else value
            if check:
                field.to_python(text)
            return text
        if isinstance(field, models.UUIDField):
            return uuid.UUID(self._new_ids[value])
        if field.is_relation:
            return self._value(field.target_field, value, check)
        if field.name == "relative_path":
            value = self.renamed(value)
        if not isinstance(value, str | int | float):
            raise ValueError(f"{field.name} has the wrong shape")
        value = field.to_python(value)
        if check:
            _check(field, value)
        return value


def _check(field: Any, value: Any) -> None:
    field.run_validators(value)
    if field.choices and value not in dict(field.flatchoices):
        raise ValueError(f"{field.name} cannot be {value!r}")
    if isinstance(value, str) and b"\0" in value.encode():
        raise ValueError(f"{field.name} holds a null character")
