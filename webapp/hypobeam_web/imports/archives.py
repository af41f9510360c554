"""Zip and tar archives: a whole survey, or any files packed together."""

import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from django.conf import settings

from hypobeam.errors import InputError
from hypobeam.io.formats.archives import unpack
from hypobeam.io.formats.signatures import ARCHIVES, binary_format
from hypobeam.io.formats.text import listing
from hypobeam.io.limits import MAX_UNPACKED_BYTES
from hypobeam.io.recognise import recognise, refusal
from hypobeam_ui.wording import counted
from hypobeam_web.imports import recordings, survey_files
from hypobeam_web.imports.finding import Finding
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile

MOST_TABLES = 500
_FIRST = ("part", "well", "receivers")
"""Other tables are read against these."""


class Unpacker:
    """Unpacks an upload and the archives in it, all within one allowance."""

    def __init__(self, file: DataFile) -> None:
        self.folder = file.folder / "unpacked"
        self.allowance = MAX_UNPACKED_BYTES
        if settings.PROJECT_QUOTA:
            others = uploads.used_bytes(file.project) - file.stored_size
            self.allowance = min(self.allowance, settings.PROJECT_QUOTA - others - file.size)

    def unpack(self, archive: Path, folder: Path) -> list[Path]:
        paths = unpack(archive, folder, max_bytes=max(self.allowance, 0))
        self.allowance -= sum(path.stat().st_size for path in paths)
        uploads.sync(*paths, *{path.parent for path in paths})
        return paths

    def opened(self, paths: Iterable[Path], notes: list[str]) -> list[Path]:
        """The same files, with each archive among them replaced by its members."""
        found = []
        for path in paths:
            try:
                is_archive = binary_format(path) in ARCHIVES and recognise(path) == "archive"
                found += self.unpack(path, path.with_name(f"{path.name[-200:]}.unpacked")) if is_archive else [path]
            except InputError as error:
                notes.append(f"Left out: {error}")
        return found


def read_archive(file: DataFile) -> Finding:
    unpacker = Unpacker(file)
    try:
        paths = unpacker.unpack(file.path, unpacker.folder)
        if survey_file := _survey_among(file, paths):
            finding = survey_files.read_survey_at(survey_file, unpacker.folder)
            survey_files.add_waveforms(finding, unpacker.opened(finding.value.waveforms.paths, finding.notes))
            return finding
        finding = recordings.as_repeat(file, "archive") or _read_members(file, unpacker, paths)
    except InputError:
        _tidy(file, unpacker)
        raise
    if not finding.waveforms and not finding.members:
        _tidy(file, unpacker)
    return finding


def _tidy(file: DataFile, unpacker: Unpacker) -> None:
    if not (file.waveforms.exists() or file.runs.exists()):
        shutil.rmtree(unpacker.folder, ignore_errors=True)


def _survey_among(file: DataFile, paths: list[Path]) -> Path | None:
    """The survey.toml nearest the top."""
    found = sorted((path for path in paths if path.name.lower() == "survey.toml"), key=lambda path: len(path.parts))
    found = found or [path for path in paths if path.suffix == ".toml" and recognise(path) == "survey"]
    if len(found) > 1 and len(found[0].parts) == len(found[1].parts):
        raise InputError(f"{file.path.name} holds several surveys side by side. Pack each for a project of its own.")
    return found[0] if found else None


def _read_members(file: DataFile, unpacker: Unpacker, paths: list[Path]) -> Finding:
    finding = Finding("archive")
    by_kind: dict[str, list[Path]] = defaultdict(list)
    for path in sorted(unpacker.opened(paths, finding.notes)):
        by_kind[recognise(path)].append(path)
    recordings.scan_all(by_kind.pop("waveforms", []), finding)
    finding.notes += [f"Left out: {refusal(path)}" for path in by_kind.pop("unknown", [])[:10]]
    if nested := by_kind.pop("archive", []):
        finding.notes.append(f"Left out, as archives three deep: {listing(path.name for path in nested)}.")
    finding.members = [path for kind in dict.fromkeys([*_FIRST, *by_kind]) for path in by_kind[kind]]
    if len(finding.members) > MOST_TABLES:
        raise InputError(f"{file.path.name} holds more than {MOST_TABLES} tables, which is the limit. Split it.")
    if not finding.waveforms and not finding.members:
        raise InputError(
            f"{file.path.name} holds nothing that Hypobeam can read. {' '.join(finding.notes[:3])}".strip()
        )
    finding.message = f"{counted(len(finding.waveforms), 'recording file')}" + (
        f", and {counted(len(finding.members), 'other file')} now listed apart." if finding.members else "."
    )
    recordings.match_to_receivers(file, finding)
    return finding
