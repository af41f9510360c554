"""What every step looks like to the command line and to the web app's workers."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog, Event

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
        """What `combine` gives, with the step on its record."""
        return self.combine(results).replace(steps=(*self.catalog.steps, self.name))


class EventStep(Step):
    """A step that works on each event with a location. Events that are close in time share one read of the files."""

    @abstractmethod
    def update(self, events: list[Event], context: Context) -> list[Event]:
        """The same events in the same order, with what the step found. The context holds their waveforms."""

    def split(self) -> list[list[int]]:
        """Indices of events, chunk by chunk of the recording."""
        starts, groups = [start for start, _ in self.context.plan.chunks], defaultdict(list)
        for index, event in enumerate(self.catalog.events):
            if event.location is not None:
                # An origin may lie just before a triggered record, but its picks do not.
                span = event.arrivals and event.arrivals.span
                groups[bisect_right(starts, span[0]) if span and self.context.has_waveforms else 0].append(index)
        return [
            group[first : first + _EVENTS_A_PART]
            for group in groups.values()
            for first in range(0, len(group), _EVENTS_A_PART)
        ]

    def process(self, part: list[int]) -> list[tuple[int, Any]]:
        events = [self.catalog.events[index] for index in part]
        updated = self.update(events, self.context.around(events))
        return [(index, event.model_dump(mode="json")) for index, event in zip(part, updated, strict=True)]

    def combine(self, results: Sequence[Any]) -> Catalog:
        events = list(self.catalog.events)
        for result in results:
            for index, event in result:
                events[index] = Event.model_validate(event)
        return self.catalog.replace(events=events)
