"""The step `magnitudes`. A run sizes its events in the same way, from the traces that it detected them in."""

import numpy as np

from hypobeam.analysis.magnitude import magnitude
from hypobeam.steps.base import EventStep
from hypobeam.steps.context import Context
from hypobeam.survey.catalog import Event


class Magnitudes(EventStep):
    def update(self, events: list[Event], context: Context) -> list[Event]:
        return size_events(events, context)


def size_events(events: list[Event], context: Context) -> list[Event]:
    """The events with their magnitudes. One without a location or a recording stays as it is."""
    return [_sized(event, context) for event in events]


def _sized(event: Event, context: Context) -> Event:
    if event.location is None or event.arrivals is None or (traces := context.waveforms(event.arrivals)) is None:
        return event
    position = np.array(event.location.position)
    size = magnitude(context.site, traces.mended, event.arrivals, position, traces.period, context.plan.noise)
    value, scale = size or (None, None)
    return event.replace(magnitude=value, magnitude_type=scale)


STEP = Magnitudes
