"""A project's recordings before any run: what they cover, how they look, and how well the receivers work."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.names import UnmatchedNamesError, component_of
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.clock import after, format_time, seconds_between
from hypobeam.survey.receivers import Layout, Receiver
from hypobeam.survey.recording import Span
from hypobeam.survey.values import Value
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import Geometry, Project
from hypobeam_web.studies.sections import RECEIVERS_A_PAGE, Section, SectionRow, pack

if TYPE_CHECKING:
    from hypobeam_web.studies.timeline import TimedRecording

MOST_READ = 30_000_000
"""Samples of all channels in one view of the traces."""


class Coverage(Value):
    """Times are nanoseconds since 1970."""

    problem: str = ""
    """Why no trace can be used."""
    suggested_file_names: str = ""
    pairs: dict[str, str] = {}
    """Stations in the files that are no receiver's, each with the receiver that it probably is."""
    sample_rate: float = 0.0
    spans: tuple[Span, ...] = ()
    receivers: tuple[str, ...] = ()
    layouts: tuple[Layout, ...] = ()
    recorded: tuple[tuple[Span, ...], ...] = ()
    """For each receiver."""
    notes: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return sum(seconds_between(*span) for span in self.spans)

    @property
    def n_heard(self) -> int:
        return sum(map(bool, self.layouts))


class Check(Value):
    health: tuple[ReceiverHealth, ...]
    calibration: Calibration | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def _receivers(claim: Claim) -> tuple[Receiver, ...]:
    geometry = Geometry.objects.filter(project=claim.job.project_id, pk=claim.job.arguments["geometry"]).first()
    if geometry is None:
        raise InputError("Traces are shown by receiver, and the project has no receivers yet.")
    return geometry.value


def _open(project: Project, receivers: tuple[Receiver, ...]) -> "TimedRecording":
    from hypobeam.io.waveforms.metadata import receivers_as_recorded
    from hypobeam_web.studies.timeline import TimedRecording

    if not project.waveforms.exists():
        raise InputError("The project has no recordings yet.")
    source = surveys.waveforms_of(project)
    return TimedRecording.open(source, receivers_as_recorded(receivers, source, project.frame))


def coverage(claim: Claim) -> Any:
    project, receivers = claim.job.project, _receivers(claim)
    try:
        recording = _open(project, receivers)
    except InputError as error:
        found = Coverage(problem=str(error), pairs=error.pairs if isinstance(error, UnmatchedNamesError) else {})
    else:
        found = Coverage(
            sample_rate=recording.sample_rate,
            spans=recording.spans,
            receivers=tuple(receiver.name for receiver in receivers),
            layouts=recording.layouts,
            recorded=recording.time_ranges(),
            pairs=recording.pairs,
            notes=recording.notes,
        )
    if 2 * found.n_heard < len(receivers):
        files = [Path(path).name for path in project.waveforms.values_list("relative_path", flat=True)[:3000]]
        guess = guess_file_names(files, [receiver.code or receiver.name for receiver in receivers])
        found = found.replace(suggested_file_names=guess if guess != project.waveform_mapping.file_names else "")
    return found.model_dump(mode="json")


def guess_file_names(files: Sequence[str], receivers: Sequence[str]) -> str:
    """A pattern for `file_names` if most of these names hold a receiver's, and a component, in the same places."""
    names, found = {name.casefold() for name in receivers}, defaultdict[str, dict[int, str]](dict)
    for (index, file), marks in itertools.product(enumerate(files), (".", "._", "._-")):
        parts = re.split(f"([{marks}])", file)
        places = [place for place in range(0, len(parts), 2) if parts[place].casefold() in names]
        channels = [place for place in range(0, len(parts) - 1, 2) if _is_channel(parts[place])]
        for place, channel in itertools.product(places, channels):
            if place != channel and component_of(parts[channel]):
                fields = {place: "{receiver}", channel: "{component}"}
                pattern = "".join(part if at % 2 else fields.get(at, "*") for at, part in enumerate(parts))
                found[re.sub(r"\*([._-]\*)+", "*", pattern)][index] = parts[channel]
    likely = [pattern for pattern, channels in found.items() if 2 * len(channels) > len(files)]
    # A network's code can look like a channel's, but it does not vary.
    return max(likely, key=lambda pattern: len(set(found[pattern].values())), default="")


def _is_channel(part: str) -> bool:
    return len(part) == 1 or (len(part) <= 3 and part[:-1].isalpha())


def traces(claim: Claim) -> Any:
    from hypobeam.signal.filters import ormsby

    asked, receivers = claim.job.arguments, _receivers(claim)
    recording = _open(claim.job.project, receivers)
    wanted_ns, rate = recording.spans[0][0] if asked["start_ns"] is None else asked["start_ns"], recording.sample_rate
    # A time that is typed to the millisecond may fall on the very end of the span before.
    span = next((span for span in recording.spans if span[1] > after(wanted_ns, 16 / rate)), recording.spans[-1])
    seconds = min(max(asked["seconds"], 16 / rate), MOST_READ / (3 * len(receivers) * rate))
    start_ns = max(span[0], wanted_ns if wanted_ns < span[1] else after(span[1], -seconds))
    segment = recording.read(start_ns, min(after(start_ns, seconds), span[1]))
    shown = slice(asked["first"], asked["first"] + RECEIVERS_A_PAGE)
    samples, absent = segment.samples[shown], np.isnan(segment.samples[shown])
    if not samples.size:
        raise InputError("Nothing was recorded there.")
    samples = np.nan_to_num(samples)
    offsets = samples.sum(axis=-1, keepdims=True, dtype=float) / np.maximum((~absent).sum(axis=-1, keepdims=True), 1)
    samples = np.where(absent, 0, samples - offsets.astype(np.float32))
    if asked["band"]:
        samples = ormsby(samples, rate, tuple(asked["band"]))
    rows = (
        SectionRow(name=receiver.name, channels=layout, remark="" if layout else "no data")
        for receiver, layout in zip(receivers[shown], recording.layouts[shown], strict=True)
    )
    section = Section(
        reference=format_time(segment.start_ns, nanoseconds=True),
        view=(0.0, samples.shape[-1] / rate),
        components=("E or 1", "N or 2", "Z"),
        rows=tuple(rows),
        first=asked["first"],
        n_receivers=len(receivers),
        **pack(np.where(absent, np.nan, samples), 0.0, rate, 6000),
    )
    return section.model_dump(mode="json")


def check(claim: Claim) -> Any:
    """What a run would find out before it looks for events, with the shots in place of an accepted calibration."""
    from hypobeam.io.waveforms.metadata import as_recorded
    from hypobeam.pipeline import Processor

    project = claim.job.project
    if not project.waveforms.exists():
        raise InputError("Receivers are tested on their recordings, and the project has none yet.")
    survey = surveys.build_survey(project, calibration=surveys.NONE, picks=surveys.NONE, processing={"method": "joint"})
    plan = Processor(as_recorded(survey)).prepare(claim.report)
    found = Check(health=plan.health, calibration=plan.calibration, notes=plan.notes, warnings=plan.warnings)
    return found.model_dump(mode="json")
