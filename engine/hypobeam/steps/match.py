"""The step `match`: `split` chooses templates, each part scans a chunk, and `combine` sets the threshold for all."""

from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from hypobeam.analysis.matching.hits import Hit, find_hits, gaussian_threshold, threshold
from hypobeam.analysis.matching.repeats import finished, repeat_of
from hypobeam.analysis.matching.templates import Template, candidates, choose, make_template, spacing
from hypobeam.analysis.similarity.correlation import correlate
from hypobeam.analysis.similarity.neighbours import distances_to_receivers, positions_of
from hypobeam.analysis.similarity.snippets import Shape, Snippets, cut, usual_residuals
from hypobeam.calibrate.wording import listed
from hypobeam.detect.traces import Traces
from hypobeam.errors import InputError
from hypobeam.steps.base import Step
from hypobeam.steps.families import Families
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import SECOND, after, seconds_between
from hypobeam.survey.values import Floats

_SAMPLED = 10
"""Without families, they are sought among this many of the clearest events for each template that may be chosen."""
_NEAR = 0.2
"""A known event resembles a template only within this share of the distance to the receivers."""


class Match(Step):
    def split(self) -> list[dict[str, Any]]:
        named = self.context.site.settings.templates
        chosen = [self._named(name) for name in dict.fromkeys(named)] or self._chosen()
        usable = [event.event_id for event in chosen if self._template(event.event_id)]
        if named and (unusable := [name for name in named if name not in usable]):
            raise InputError(
                f"event {unusable[0]} cannot be a template: it stands above the noise on fewer than {self._fewest} "
                "receivers, or was not recorded. Choose a clearer event"
            )
        return [{"chunk": chunk, "templates": usable} for chunk in self.context.plan.chunks if usable]

    def process(self, part: dict[str, Any]) -> dict[str, Any]:
        (start, end), context = part["chunk"], self.context
        templates = [made for name in part["templates"] if (made := self._template(name))]
        result: dict[str, Any] = {"templates": [one.event.event_id for one, _ in templates], "seconds": 0.0}
        result |= {"events": [], "reversed": [], "resembles": {}}
        if not templates or (traces := context.traces(start, end)) is None:
            return result
        known = self._known(traces)
        onsets = [own["time"] + seconds_between(traces.start_ns, event.time_ns) for event, own in known]
        least = self._gaussian(len(part["templates"]))
        hits, backwards = (
            [hit for hit in side if start <= after(traces.start_ns, hit.anchor / traces.sample_rate) < end]
            for side in find_hits(traces, [one for one, _ in templates], onsets, least, self._fewest)
        )
        found = (self._repeat(templates[hit.template][0], hit, traces) for hit in hits)
        own = [
            (event, one)
            for event, one in known
            if (span := event.arrivals and event.arrivals.span) and start <= span[0] < end
        ]
        return result | {
            "seconds": (end - start) / SECOND,
            "events": [event.model_dump(mode="json") for event in found],
            "reversed": [round(hit.score, 3) for hit in backwards],
            "resembles": self._resemblances(own, templates, Shape(traces.sample_rate, traces.period)),
        }

    def combine(self, results: Sequence[Any]) -> Catalog:
        catalog, seconds = self.catalog, sum(result["seconds"] for result in results)
        if not seconds:
            warning = "No event is clear enough to be a template, or none was recorded, so match added nothing."
            return catalog.replace(warnings=(*catalog.warnings, warning))
        names, hours = results[0]["templates"], seconds / 3600
        peaks = [score for result in results for score in result["reversed"]]
        least, expected = threshold(peaks, self._gaussian(len(names)), self.context.site.settings.false_alarms * hours)
        found = [Event.model_validate(event) for result in results for event in result["events"]]
        found = sorted(
            (one for one in found if float(one.quantities["match_score"]) > least), key=lambda one: one.time_ns
        )
        ids = (name for number in count(1) if (name := f"m{number}") not in self._by_id)
        receivers = self.context.site.positions
        added = [
            finished(event.replace(event_id=name), self._by_id[str(event.quantities["template"])], least, receivers)
            for event, name in zip(found, ids, strict=False)
        ]
        alike = {name: like for result in results for name, like in result["resembles"].items()}
        events = [
            event.with_quantities(resembles=alike[event.event_id]) if event.event_id in alike else event
            for event in catalog.events
        ]
        passing = sum(peak > least for peak in peaks)
        located = sum(event.status == "located" for event in added)
        notes = (
            f"Templates: {len(names)} (event{'s' * (len(names) > 1)} {listed(names)}). They added events: {located} "
            f"located, {len(added) - located} rejected as too unlike them.",
            f"A match must score {least:.2f}. Matches of the reversed templates in these {seconds:,.0f} s: {passing}. "
            f"Their tail gives {expected / hours:.2g} false events an hour.",
        )
        events = sorted(events + added, key=lambda event: event.time_ns) if added else events
        return catalog.replace(events=events, notes=(*catalog.notes, *notes))

    @cached_property
    def _by_id(self) -> dict[str, Event]:
        return {event.event_id: event for event in self.catalog.events}

    @cached_property
    def _placed(self) -> tuple[list[Event], Any]:
        """With their times. Shots, and events that an analyst rejected, must not be found again either."""
        events = sorted((event for event in self.catalog.events if event.location), key=lambda event: event.time_ns)
        return events, np.array([event.time_ns for event in events], np.int64)

    @cached_property
    def _positions(self) -> Floats:
        return positions_of([event for event in self.catalog.located if event.location])

    @cached_property
    def _usual(self) -> Floats:
        return usual_residuals([event for event in self.catalog.located if event.location], len(self.catalog.receivers))

    @cached_property
    def _made(self) -> dict[str, tuple[Template, Snippets] | None]:
        return {}

    @property
    def _fewest(self) -> int:
        return min(self.context.site.settings.min_receivers, len(self.catalog.receivers))

    def _gaussian(self, templates: int) -> float:
        return gaussian_threshold(templates, self.context.tuning.period, self.context.site.settings.false_alarms)

    def _named(self, name: str) -> Event:
        event = self._by_id.get(name)
        if event is None or event.location is None or event.arrivals is None:
            lack = "is not in the catalogue" if event is None else "has no location, or no picks"
            raise InputError(f"event {name} cannot be a template: it {lack}. Name a located event")
        return event

    def _chosen(self) -> list[Event]:
        most, events = self.context.site.settings.most_templates, candidates(self.catalog.located)
        if not any("family" in event.quantities for event in events):
            step = Families("families", self.catalog.replace(events=events[: _SAMPLED * most]), self.context)
            events = list(step.combine([step.process(part) for part in step.split()]).events)
        return choose(events, most)

    def _template(self, name: str) -> tuple[Template, Snippets] | None:
        """From a read of its own, so that it is the same for every chunk."""
        if name not in self._made:
            event, self._made[name] = self._by_id[name], None
            if traces := self.context.waveforms(event.arrivals):
                snippets = self._cut(event, traces)
                template = make_template(event, traces, snippets["time"], self._fewest)
                self._made[name] = (template, snippets) if template else None
        return self._made[name]

    def _repeat(self, template: Template, hit: Hit, traces: Traces) -> Event:
        apart = spacing(template.event, self._positions)
        return repeat_of(template, hit, apart, self.context.site, self.context.sensors, traces)

    def _cut(self, event: Event, traces: Traces) -> Snippets:
        return cut(event, self.context.site, self.context.sensors, traces, self._usual)

    def _known(self, traces: Traces) -> list[tuple[Event, Snippets]]:
        """The events whose waves may lie in these traces."""
        events, times = self._placed
        corners = self.context.site.times(
            np.array([self.context.site.volume.lower, self.context.site.volume.upper]), "S"
        )
        travel = self.context.reader.event_durations[1] + float(np.nanmax(corners))
        first, last = np.searchsorted(times, [after(traces.start_ns, -travel), traces.mended.end_ns])
        return [(event, self._cut(event, traces)) for event in events[first:last]]

    def _resemblances(
        self, known: list[tuple[Event, Snippets]], templates: list[tuple[Template, Snippets]], shape: Shape
    ) -> dict[str, str]:
        """By the ids of known events: the template that each is most like, where that would make them a family."""
        if not known:
            return {}
        site, masters, events = self.context.site, [one.event for one, _ in templates], [event for event, _ in known]
        apart = np.linalg.norm(positions_of(masters)[:, None] - positions_of(events), axis=-1)
        near = apart <= _NEAR * distances_to_receivers(masters, site.positions)[:, None]
        snippets, similarity = np.array([one for _, one in (*templates, *known)]), np.zeros(near.shape)
        pairs = np.ascontiguousarray(np.argwhere(near) + np.array([0, len(masters)]))
        similarity[near] = np.nan_to_num(correlate(snippets, pairs, shape).similarity)
        return {
            event.event_id: masters[column.argmax()].event_id
            for event, column in zip(events, similarity.T, strict=True)
            if column.max() >= site.settings.family_similarity
        }


STEP = Match
