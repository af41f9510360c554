"""Waveform files."""

from collections.abc import Iterable
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.waveforms import scan_waveforms
from hypobeam.io.waveforms.files import index_files
from hypobeam.io.waveforms.metadata import receivers_as_recorded
from hypobeam.io.waveforms.recording import FileRecording
from hypobeam.survey.clock import format_time
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from hypobeam_ui.wording import counted
from hypobeam_web.imports.finding import Finding
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.projects.models import DataFile
from hypobeam_web.projects.reading import reader_options


def read_recording(file: DataFile) -> Finding:
    if repeat := as_repeat(file, "waveforms"):
        return repeat
    scan = scan_waveforms(file.path)
    period = f"from {format_time(scan.start_ns)} to {format_time(scan.end_ns)}"
    message = f"{scan.format}: {counted(scan.n_traces, 'trace')} at {scan.sample_rate:.9g} Hz, {period}."
    finding = Finding("waveforms", message, notes=list(scan.notes), waveforms={file.path: (scan.start_ns, scan.end_ns)})
    namesakes = file.project.files.filter(name=file.name, removed=False, created_at__lt=file.created_at)
    finding.superseded = [earlier for earlier in namesakes if _is_unfinished(earlier.path, file.path)]
    if finding.superseded:
        finding.notes.append("It replaces an earlier upload of the same recording.")
    match_to_receivers(file, finding)
    return finding


def as_repeat(file: DataFile, kind: str) -> Finding | None:
    same = file.project.files.filter(sha256=file.sha256, name=file.name, removed=False).exclude(pk=file.pk)
    if not file.options and same.filter(waveforms__isnull=False).exists():
        return Finding(kind, "The project has this very file already.", DataFile.State.DUPLICATE)
    return None


def _is_unfinished(earlier: Path, later: Path) -> bool:
    """Whether a file of the same name is an earlier state of this one, and not another station's or day's."""
    with earlier.open("rb") as old, later.open("rb") as new:
        if all(new.read(len(block)) == block for block in iter(lambda: old.read(uploads.BLOCK), b"")):
            return True
    try:
        before, after = scan_waveforms(earlier), scan_waveforms(later)
    except InputError:
        return False
    same_start = before.start_ns == after.start_ns != 0
    return (
        same_start
        and before.end_ns <= after.end_ns
        and bool(before.channels)
        and {*before.channels} <= {*after.channels}
    )


def scan_all(paths: Iterable[Path], finding: Finding) -> None:
    """Adds the files that can be read. A bad one costs only itself."""
    faulty: list[Path] = []
    for path in paths:
        try:
            scan = scan_waveforms(path)
        except InputError as error:
            finding.notes.append(f"Left out: {error}")
        else:
            finding.waveforms[path] = scan.start_ns, scan.end_ns
            faulty += [path] * bool(scan.notes)
    # Together, so that files with the same fault share a sentence.
    finding.notes += index_files(faulty)[2]


def match_to_receivers(file: DataFile, finding: Finding) -> None:
    """Asks at once if no trace finds a receiver. The files are kept even so: another geometry may suit them."""
    project = file.project
    if answers := reader_options(file):
        changed = project.waveform_mapping.model_dump() | answers | {"paths": ()}
        finding.mapping = surveys.validated(WaveformSource, changed, "answers")
    if project.geometry and finding.waveforms:
        mapping = (finding.mapping or project.waveform_mapping).model_copy(update={"file_starts_ns": {}})
        try:
            notes = open_notes(mapping, finding, project.geometry.value)
        except InputError as error:
            finding.state, finding.message = DataFile.State.NEEDS_INPUT, str(error)
        else:
            # Of one file among many, it is no news that the other receivers are missing.
            finding.notes += notes if len(finding.waveforms) > 1 else ()


def open_notes(mapping: WaveformSource, finding: Finding, receivers: tuple[Receiver, ...]) -> tuple[str, ...]:
    source = mapping.model_copy(update={"paths": tuple(finding.waveforms)})
    # The frame only turns directions, which no note depends on.
    return FileRecording.open(source, receivers_as_recorded(receivers, source, Frame())).notes
