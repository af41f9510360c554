"""The whole job. The command line and the web app's workers both go through `Processor`, so they cannot disagree."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from hypobeam.errors import InputError
from hypobeam.io.survey.checks import check_survey
from hypobeam.io.waveforms.stream import with_recording
from hypobeam.pipeline.parallel import in_processes, process_all
from hypobeam.pipeline.preparation import Progress
from hypobeam.pipeline.processor import Processor
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Recording
from hypobeam.survey.steps import why_unavailable
from hypobeam.survey.survey import Survey

if TYPE_CHECKING:
    import obspy

__all__ = ["Processor", "refine", "run"]

_PREPARING = 0.1


def run(
    survey: Survey,
    recording: "obspy.Stream | Recording | None" = None,
    *,
    method: str | None = None,
    progress: Callable[[float, str], None] | None = None,
    processes: int = 1,
) -> Catalog:
    """Detects, locates and sizes a survey's events, and takes the steps that its settings list.

    Args:
        survey: The site and the settings. If it has picks, those are located and no waveforms are read.
        recording: An ObsPy `Stream`, in place of the survey's files. Traces find their receivers by `stats.station`,
            and their components by the last letter of `stats.channel`. It may have gaps and mixed rates, should be
            unfiltered, and is left unchanged.
        method: A location method, such as ``"joint"`` or ``"beam"``, in place of the survey's own.
        progress: Called with the fraction done, from 0 to 1, and what is going on.
        processes: How many processes share a long recording, on Linux.

    Returns:
        Located and rejected events and shots. Read its `warnings` before you rely on it.

    Raises:
        InputError: If the survey cannot be processed. The message names the cure.
    """
    check_survey(survey)
    steps = survey.processing.steps
    preparing, locating, *refining = _stages(progress, 1 + len(steps))
    processor = Processor(*with_recording(survey, recording), method=method)
    plan = processor.prepare(preparing)
    events: list[Event] = []
    for done, found in enumerate(process_all(processor, plan, processes), start=1):
        events += found
        locating(done / len(plan.chunks), f"Locating: {len(events)} found")
    return _take_steps(processor, plan, processor.assemble(plan, events), steps, refining, processes)


def refine(
    survey: Survey,
    catalog: Catalog,
    steps: str | Sequence[str],
    recording: "obspy.Stream | Recording | None" = None,
    *,
    progress: Callable[[float, str], None] | None = None,
    processes: int = 1,
) -> Catalog:
    """Takes a finished catalogue through further steps, with the calibration that it was located with.

    Args:
        survey: The survey that the catalogue was made from. Its settings may have changed since.
        catalog: What `run` or `read_results` returned.
        steps: A step's name, such as ``"magnitudes"``, or several in the order in which to take them.
        recording: An ObsPy `Stream`, in place of the survey's files.
        progress: Called with the fraction done, from 0 to 1, and what is going on.
        processes: How many processes share a step's parts, on Linux.

    Returns:
        A new catalogue, in which events keep their ids.

    Raises:
        InputError: If a step is unknown or lacks what it needs, or the catalogue is of another survey.
    """
    check_survey(survey)
    steps = [steps] if isinstance(steps, str) else steps
    for name in steps:
        if reason := why_unavailable(name, has_waveforms=not survey.picks):
            raise InputError(reason)
    if catalog.receivers != tuple(receiver.name for receiver in survey.receivers) or catalog.frame != survey.frame:
        raise InputError(
            f"the catalogue of {catalog.name} has other receivers, or another frame, than the survey {survey.name}. "
            "Give the survey that it was made from"
        )
    preparing, *refining = _stages(progress, len(steps))
    # The catalogue's directions were measured, and its events located, with its own calibration.
    survey = survey.replace(
        calibration=catalog.calibration or survey.calibration, processing=survey.processing.replace(steps=steps)
    )
    processor = Processor(*with_recording(survey, recording), method=catalog.method)
    return _take_steps(processor, processor.prepare(preparing), catalog, steps, refining, processes)


def _take_steps(
    processor: Processor, plan: Plan, catalog: Catalog, names: Sequence[str], reports: list[Progress], processes: int
) -> Catalog:
    for name, report in zip(names, reports, strict=True):
        report(0.0, f"Step {name}")
        step = processor.step(plan, catalog, name)
        parts, results = step.split(), []
        for result in in_processes(step.process, parts, processes):
            results.append(result)
            report(len(results) / len(parts), f"Step {name}")
        catalog = step.assemble(results)
        report(1.0, f"Step {name}")
    return catalog


def _stages(progress: Progress | None, count: int) -> list[Progress]:
    """The progress of the preparation, and of `count` equal stages after it, as shares of the whole."""
    report = progress or (lambda fraction, message: None)
    edges = [0.0, *(1 - (1 - _PREPARING) * left / max(count, 1) for left in range(count, -1, -1))]

    def between(start: float, end: float) -> Progress:
        return lambda fraction, message: report(start * (1 - fraction) + end * fraction, message)

    return list(map(between, edges, edges[1:]))
