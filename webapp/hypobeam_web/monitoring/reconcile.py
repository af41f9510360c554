"""Merges what a stretch of time gave into a live run's table, which may already hold events from there.

An event near the end of a file is shown at once, from the arrivals that have come. When the next file comes, or a
late one, that time is processed again, and the event keeps its row and its number.
"""

import numpy as np
from django.db.models import Max

from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after
from hypobeam.survey.recording import Span
from hypobeam_web.runs.models import EventRow, Run

WITHDRAWN = "withdrawn when more data arrived"


def reconcile(run: Run, events: list[Event], span: Span, margin: float, period: float) -> list[EventRow]:
    """Returns the rows that are new or changed. `margin` and `period` are the plan's, in seconds."""
    around = run.events.filter(time_ns__range=(after(span[0], -2 * margin), after(span[1], margin)))
    unmatched = list(around.select_related("stored"))
    touched, new = [], []
    for event in events:
        shares = [_shared(row.stored.automatic, event, period) for row in unmatched]
        if max(shares, default=0) > 0.5:
            row = unmatched.pop(int(np.argmax(shares)))
            row.redo(event.replace(event_id=row.event_id))
            touched.append(row)
        else:
            new.append(event)
    for row in unmatched:
        earlier = row.stored.automatic
        # One that begins right at a seam may belong to the neighbouring stretch.
        if earlier.status != "rejected" and after(span[0], 4 * period) < _onset(earlier) < after(span[1], -4 * period):
            row.redo(earlier.replace(status="rejected", reason=WITHDRAWN, location=None))
    first = (run.events.aggregate(last=Max("number"))["last"] or 0) + 1
    return touched + EventRow.add(run, (event.replace(event_id=str(n)) for n, event in enumerate(new, first)), first)


def _picks(event: Event, since_ns: int) -> np.ndarray:
    """P and S times in seconds, shape (2, receivers). An event found beneath another's waves has none."""
    if event.arrivals is None:
        return np.empty((2, 0))
    return np.array([event.arrivals.p_time, event.arrivals.s_time]) + (event.arrivals.reference_ns - since_ns) / 1e9


def _onset(event: Event) -> int:
    picks = _picks(event, event.time_ns)
    return after(event.time_ns, np.nanmin(picks)) if np.isfinite(picks).any() else event.time_ns


def _shared(earlier: Event, later: Event, period: float) -> float:
    """The part of the sparser event's picks that the other has too, under either phase's name."""
    old, new = _picks(earlier, later.time_ns), _picks(later, later.time_ns)
    fewest = min(np.isfinite(old).sum(), np.isfinite(new).sum())
    if not fewest:
        return float(abs(earlier.time_ns - later.time_ns) < 2e9 * period)
    return float((np.abs(old[:, None] - new) < 2 * period).any(axis=1).sum() / fewest)
