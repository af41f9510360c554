"""A job's pump data and events come in a file for each stage or day. An answer about one serves for the others."""

import re
from pathlib import PurePosixPath
from typing import Any

from hypobeam.errors import InputError
from hypobeam.io.options import TableOptions
from hypobeam.io.recognise import VOCABULARIES
from hypobeam.io.stage_marks import marks_of
from hypobeam.io.tables.cells import splittings
from hypobeam.io.tables.layout import peek
from hypobeam_web.projects.models import DataFile
from hypobeam_web.projects.reading import reader_options

_KINDS = ("treatment", "catalog")
_OF_ONE_FILE = ("stage", "holds", "repeated_hour")


def answered_like(file: DataFile, kind: str) -> tuple[DataFile, dict[str, Any]] | None:
    """The newest file that is named and headed like this one and was read with answers, and those answers."""
    if kind not in _KINDS or reader_options(file):
        return None
    read = file.project.files.filter(kind=kind, state=DataFile.State.IMPORTED, removed=False).exclude(options={})
    for other in read.order_by("-created_at"):
        answers = {name: value for name, value in reader_options(other).items() if name not in _OF_ONE_FILE}
        if not answers or _series(other) != _series(file):
            continue
        ours, theirs = _header(file, kind), _header(other, kind)
        # Later files may have further columns at their end.
        if (shared := min(len(ours), len(theirs))) and ours[:shared] == theirs[:shared]:
            if isinstance(answers.get("columns"), list):
                answers["columns"] = answers["columns"][:shared]
            return other, answers
    return None


def _series(file: DataFile) -> str:
    name = PurePosixPath(file.name)
    return re.sub(r"[\d\W_]", "", marks_of(name.stem).series) + name.suffix


def _header(file: DataFile, kind: str) -> list[str]:
    try:
        return peek(splittings(file.path, VOCABULARIES[kind], TableOptions(), []), VOCABULARIES[kind])[0]
    except InputError:
        return []
