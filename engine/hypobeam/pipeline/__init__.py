"""The whole job. The command line and the web app's workers both go through `Processor`, so they cannot disagree."""

from collections.abc import Callable

from hypobeam.pipeline.parallel import process_all
from hypobeam.pipeline.processor import Processor
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import Survey

__all__ = ["Processor", "run"]

_PREPARING = 0.1


def run(
    survey: Survey,
    recording: Recording | None = None,
    *,
    method: str | None = None,
    progress: Callable[[float, str], None] | None = None,
    processes: int = 1,
) -> Catalog:
    """Detects and locates the survey's events.

    `recording` takes the place of the survey's waveform files, and `method` of its setting. `progress` is called with
    the fraction done and what is going on. On Linux, `processes` share a long recording.
    Raises `InputError` for a survey that cannot be processed.
    """
    report = progress or (lambda fraction, message: None)
    processor = Processor(survey, recording, method=method)
    plan = processor.prepare(lambda fraction, message: report(_PREPARING * fraction, message))
    events: list[Event] = []
    for done, found in enumerate(process_all(processor, plan, processes), start=1):
        events += found
        report(_PREPARING + (1 - _PREPARING) * done / len(plan.chunks), f"Locating: {len(events)} found")
    return processor.assemble(plan, events)
