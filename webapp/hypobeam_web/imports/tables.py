"""A table, log or grid on its own, read against what the project already has."""

import os
import shutil
from pathlib import Path, PurePosixPath

from hypobeam.errors import InputError
from hypobeam.io.kinds import KINDS
from hypobeam.io.preview import read_file
from hypobeam_web.imports.finding import Finding
from hypobeam_web.imports.series import answered_like
from hypobeam_web.projects.models import DataFile
from hypobeam_web.projects.reading import context_of, part_name, reader_options


def read_table(file: DataFile, kind: str) -> Finding:
    if kind == "part":
        return Finding(kind, "Read with the file that names it: a NonLinLoc grid's .hdr, or a survey.toml.")
    if kind not in KINDS:
        raise InputError(f"{file.path.name}: its columns do not say what it holds. Choose one of {', '.join(KINDS)}.")
    _gather_grid_files(file)
    context = context_of(file.project)
    model, options = answered_like(file, kind) or (None, reader_options(file))
    value = read_file(file.path, kind, context, options, name=part_name(file))
    if model:
        context.note(f"It was read with the answers given for {model.name}, which is named and headed like it.")
    names = [receiver.name for receiver in context.receivers]
    message = KINDS[kind].summary(value) + (", listed among the runs." if kind == "catalog" else ".")
    return Finding(kind, message, notes=context.notes, value=value, frame=context.frame, receivers=names)


def _gather_grid_files(file: DataFile) -> None:
    """A NonLinLoc grid is several files, which its reader looks for side by side."""
    if file.path.suffix.lower() == ".hdr":
        others = file.project.files.filter(name__iregex=r"\.(hdr|buf)$", removed=False).order_by("created_at")
        for other in others:
            if PurePosixPath(other.name).parent == PurePosixPath(file.name).parent and other.name != file.name:
                link(other.path, file.path.with_name(other.path.name))


def link(source: Path, target: Path) -> None:
    """A second name for a file, or where the disk has no such thing a copy."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
