"""What every step looks like to the command line and to the web app's workers."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hypobeam.analysis.zones import in_zones
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.steps import STEPS

_EVENTS_A_PART = 200
"""Bounds what is lost with a worker, and what one result holds."""


class Step(ABC):
    """Splits into parts, which are processed in any order and on any worker, and assembles their results.

    Parts and results are what strict JSON can hold, so a job can store them and resume. `process` and `combine` may
    meet an object on which nothing else was called: keep in it only what can be worked out again. A step that needs
    the whole catalogue at once writes `combine` alone.
    """

    def __init__(self, name: str, catalog: Catalog, context: Context) -> None:
        self.name, self.catalog, self.context = name, catalog, context

    def split(self) -> list[Any]:
        """The parts of the work, of which there may be none."""
        return []

    def process(self, part: Any) -> Any:
        """The result of one part."""
        raise NotImplementedError

    @abstractmethod
    def combine(self, results: Sequence[Any]) -> Catalog:
        """The new catalogue, from the results in the order of their parts. Events keep their ids."""

    def assemble(self, results: Sequence[Any]) -> Catalog:
        """What `combine` gives, with the step on its record, and the target zones for where its events now lie."""
        catalog = self.combine(results)
        events = in_zones(catalog.events, self.context.site.survey)
        return catalog.replace(events=events, steps=(*self.catalog.steps, self.name))


class EventStep(Step):
    """A step that works on each event with a location. Events that are close in time share one read of the files."""

    @abstractmethod
    def update(self, events: list[Event], context: Context) -> list[Event]:
        """The same events in the same order, with what the step found. The context holds their waveforms."""

    def split(self) -> list[list[int]]:
        return by_recording(self.catalog.events, self.context)

    def process(self, part: list[int]) -> list[tuple[int, Any]]:
        events = [self.catalog.events[index] for index in part]
        updated = self.update(events, self.context.around(events))
        return [(index, event.model_dump(mode="json")) for index, event in zip(part, updated, strict=True)]

    def combine(self, results: Sequence[Any]) -> Catalog:
        events = list(self.catalog.events)
        for result in results:
            for index, event in result:
                events[index] = Event.model_validate(event)
        warnings = list(self.catalog.warnings)
        if STEPS[self.name].needs_waveforms and (
            unrecorded := sum(
                event.location is not None and _first_pick(event, self.context) is None for event in events
            )
        ):
            warnings.append(f"The step {self.name} found no recording of {unrecorded} of the events. Check the files.")
        return self.catalog.replace(events=events, warnings=warnings)


def by_recording(events: Sequence[Event], context: Context) -> list[list[int]]:
    """Indices of located events. A part lies in one span of the recording, and is no longer than the run's chunks."""
    groups, longest = defaultdict(list), max((end - start for start, end in context.plan.chunks), default=0)
    for index, event in enumerate(events):
        if event.location is None:
            continue
        if not context.has_waveforms:
            groups[0, 0].append(index)
        elif (found := _first_pick(event, context)) is None or not longest:
            groups[index, -1].append(index)
        else:
            start, pick = found
            groups[start, max(pick - start, 0) // longest].append(index)
    return [
        group[first : first + _EVENTS_A_PART]
        for group in groups.values()
        for first in range(0, len(group), _EVENTS_A_PART)
    ]


def _first_pick(event: Event, context: Context) -> tuple[int, int] | None:
    """The start of the recorded span that holds the event's first pick, and that pick. None if none holds it."""
    # An origin may lie just before a triggered record, but its picks do not.
    if event.arrivals is None or (picks := event.arrivals.span) is None:
        return None
    spans = context.reader.spans
    number = bisect_right(spans, picks[0], key=lambda span: span[1])
    return (spans[number][0], picks[0]) if number < len(spans) and spans[number][0] <= picks[1] else None
