"""survey.toml, in an archive or on its own."""

import fnmatch
import glob
import posixpath
import tempfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from django.conf import settings

from hypobeam.errors import InputError
from hypobeam.io.preview import describe_survey
from hypobeam.io.survey.file import read_survey
from hypobeam.io.survey.settings import SurveySettings, read_settings
from hypobeam_ui.wording import counted
from hypobeam_web.imports import recordings
from hypobeam_web.imports.finding import Finding
from hypobeam_web.imports.tables import link
from hypobeam_web.projects.models import DataFile


def read_survey_at(path: Path, root: Path) -> Finding:
    survey = read_survey(path, root=root, require_waveforms=False)
    stated = read_settings(path)
    names = {"receivers": stated.receivers.file, "velocity": stated.velocity.file or "constant"}
    return Finding(
        "survey",
        ". ".join(describe_survey(survey)) + ".",
        notes=list(survey.notes),
        value=survey,
        frame=survey.frame,
        frame_was_chosen=bool(survey.frame.crs) and not stated.crs,
        names={part: PurePosixPath(name.replace("\\", "/")).stem for part, name in names.items()},
        mapping=survey.waveforms.model_copy(update={"paths": ()}),
    )


def add_waveforms(finding: Finding, paths: Iterable[Path]) -> None:
    recordings.scan_all(paths, finding)
    if finding.waveforms:
        finding.message += f" {counted(len(finding.waveforms), 'recording file')}."
        try:
            finding.notes += recordings.open_notes(finding.value.waveforms, finding, finding.value.receivers)
        except InputError as error:
            finding.notes.insert(0, str(error))


def read_lone_survey(file: DataFile) -> Finding:
    """Reads it among the project's other uploads. The project's recordings stay, whatever its patterns say."""
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as scratch:
        root = Path(scratch)
        link(file.path, root / file.name)
        consumed = [found for name in _named(file, read_settings(file.path)) for found in _provide(file, name, root)]
        finding = read_survey_at(root / file.name, root)
    finding.notes = [note for note in finding.notes if "no file fits" not in note]
    finding.consumed = consumed
    return finding


def _named(survey: DataFile, stated: SurveySettings) -> list[str]:
    names = [*stated.table_names(), stated.calibration]
    patterns = [*stated.responses, *(name for name in stated.table_names() if glob.has_magic(name))]
    uploads = survey.project.files.filter(removed=False).values_list("name", flat=True)
    for pattern in map(PurePosixPath, patterns):
        fitting = fnmatch.filter({PurePosixPath(name).name for name in uploads}, pattern.name)
        names += [str(pattern.parent / name) for name in sorted(fitting)]
    return [name for name in names if name]


def _provide(survey: DataFile, name: str, root: Path) -> list[DataFile]:
    """Puts the upload that a name means where the survey looks for it. A browser may have dropped its folders."""
    wanted = PurePosixPath(posixpath.normpath(posixpath.join(posixpath.dirname(survey.name), name.replace("\\", "/"))))
    if wanted.is_absolute() or ".." in wanted.parts or "\0" in name or not wanted.name:
        return []
    files = survey.project.files.filter(removed=False).exclude(pk=survey.pk)
    alike = [
        file for file in files.filter(name__iendswith=wanted.name) if file.path.name.lower() == wanted.name.lower()
    ]
    found = next((file for file in alike if file.name == str(wanted)), None)
    if found is None and len({file.name for file in alike}) > 1:
        raise InputError(f"{survey.path.name} names {name!r}, and several uploads could be meant. Remove the others.")
    if not (found := found or next(iter(alike), None)):
        return []
    grid_files = files.filter(name__iregex=r"\.(hdr|buf)$").order_by("created_at") if wanted.suffix == ".hdr" else []
    try:
        for other in grid_files:
            link(other.path, root / wanted.with_name(other.path.name))
        link(found.path, root / wanted)
    except (FileExistsError, NotADirectoryError, IsADirectoryError):
        raise InputError(f"{survey.path.name} uses {name!r} both as a file and as a folder. Correct it.") from None
    return [found]
