"""The step `families`: its parts cut snippets from the recording, and `combine` correlates neighbours."""

from base64 import b64decode, b64encode
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hypobeam.analysis.similarity.correlation import Delays, correlate
from hypobeam.analysis.similarity.families import find_families, likeness
from hypobeam.analysis.similarity.neighbours import Pairs, neighbours
from hypobeam.analysis.similarity.snippets import Shape, Snippets, cut, usual_residuals
from hypobeam.analysis.vp_vs import fit_ratio
from hypobeam.steps.base import Step, by_recording
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.values import Floats


def cut_snippets(events: Sequence[Event], context: Context, usual: Floats) -> Iterator[tuple[int, Shape, Snippets]]:
    """With their indices, for those of the located events that were recorded."""
    sensors = context.sensors
    for index, event in enumerate(events):
        if traces := context.waveforms(event.arrivals):
            yield index, Shape(traces.sample_rate, traces.period), cut(event, context.site, sensors, traces, usual)


class Families(Step):
    @cached_property
    def events(self) -> list[Event]:
        """Those that take part. Shots have their surveyed places, and are no kin of earthquakes."""
        return [event for event in self.catalog.located if event.location]

    @cached_property
    def pairs(self) -> Pairs:
        return neighbours(self.events, self.context.site.positions)

    @cached_property
    def _usual(self) -> Floats:
        return usual_residuals(self.events, len(self.catalog.receivers))

    def split(self) -> list[list[int]]:
        return by_recording(self.events, self.context) if self.context.has_waveforms else []

    def process(self, part: list[int]) -> list[Any]:
        events = [self.events[index] for index in part]
        return [
            (part[index], shape.sample_rate, b64encode(snippets.tobytes()).decode())
            for index, shape, snippets in cut_snippets(events, self.context.around(events), self._usual)
        ]

    def combine(self, results: Sequence[Any]) -> Catalog:
        return self.with_families(self.delays(results))

    def delays(self, results: Sequence[Any]) -> Delays | None:
        """Between neighbours, by their indices in `events`. None if no event was recorded."""
        if not (found := [one for result in results for one in result]):
            return None
        shape = Shape(found[0][1], self.context.tuning.period)
        snippets = np.zeros((len(self.events), 2, len(self.catalog.receivers)), shape.dtype)
        for index, _, text in found:
            snippets[index] = np.frombuffer(b64decode(text), shape.dtype).reshape(2, -1)
        return correlate(snippets, self.pairs, shape)

    def with_families(self, delays: Delays | None) -> Catalog:
        if delays is None:
            unread = ["No waveforms of the events were found, so none was correlated. Check the files."]
            return self.catalog.replace(warnings=(*self.catalog.warnings, *(unread if self.events else ())))
        least = self.context.site.settings.family_similarity
        families = find_families(len(self.events), delays.pairs, delays.similarity, least)
        ends, ratios = families[delays.pairs], {}
        for family in np.flatnonzero(np.bincount(families))[int(families.min() == 0) :]:
            own = (ends == family).all(axis=1)
            p, s = delays.difference[own, :2].swapaxes(0, 1).astype(float)
            if fit := fit_ratio(p, s, delays.pairs[own]):
                ratios[family] = fit.ratio
        alike = likeness(families, delays.pairs, delays.similarity)
        events = [
            event.with_quantities(
                family=family or None, similarity=similarity, family_vp_vs=ratio, family_vp_vs_error=error
            )
            for event, family, similarity in zip(self.events, families, alike, strict=True)
            for ratio, error in [ratios.get(family, (None, None))]
        ]
        note = (
            f"Families with a similarity of at least {least:g}: {families.max()}, "
            f"which hold {np.count_nonzero(families)} of the {len(families)} events."
        )
        return with_events(self.catalog, events).replace(notes=(*self.catalog.notes, note))


def with_events(catalog: Catalog, located: Sequence[Event]) -> Catalog:
    """With these in the places of those that took part."""
    fresh = iter(located)
    return catalog.replace(
        events=[next(fresh) if event.status == "located" and event.location else event for event in catalog.events]
    )


STEP = Families
