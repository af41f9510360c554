"""A first pass over a sample of the survey, from which a run learns what to expect of its events."""

from collections.abc import Callable

from hypobeam.pipeline.chunks import spread_out
from hypobeam.steps import Context
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.recording import Span

Pilot = list[tuple[Context, list[Event]]]
"""For each sampled chunk, a context that holds its traces, and its located events."""

FEWEST_EVENTS, MOST_EVENTS = 16, 30
"""No further chunk is read once these and the shots are so many, and no chunk gives more than its strongest so many."""
_MOST_SAMPLES = 20_000_000


def run_pilot(context: Context, events_of: Callable[[Context, Span], list[Event]]) -> Pilot:
    """`events_of` detects and locates the events of a chunk, given a context that holds its traces."""
    pilot: Pilot = []
    budget = _MOST_SAMPLES / (3 * len(context.site.positions) * context.reader.sample_rate)
    for chunk in spread_out(context.plan.chunks):
        if budget < 0 or sum((len(events) for _, events in pilot), len(context.plan.shots)) >= FEWEST_EVENTS:
            break
        budget -= seconds_between(*chunk)
        if (traces := context.traces(*chunk)) is not None:
            held = context.holding(traces)
            if events := [event for event in events_of(held, chunk) if event.location]:
                pilot.append((held, events))
    return pilot
