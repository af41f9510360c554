"""Single picks, from any format, gathered into events at a survey's receivers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import ReceiverNames
from hypobeam.io.options import Context
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import SECOND
from hypobeam.survey.survey import PickedEvent

_PHASES = {name: name[0] for name in ("P", "PG", "PN", "PB", "P1", "S", "SG", "SN", "SB", "S1", "SH", "SV")}
_MOST_ROWS = 20_000_000
"""Events times receivers: each event has a row for every receiver."""


@dataclass(frozen=True, slots=True)
class Pick:
    place: str
    """Where in the file it stands."""
    event_id: str
    station: str
    phase: str
    time: Decimal
    """Seconds since 1970."""
    sigma: float = math.nan
    network: str = ""
    location: str = ""


def gather(source: str, picks: Iterable[Pick], context: Context, *, repeats_allowed: bool) -> tuple[PickedEvent, ...]:
    """`repeats_allowed` is for formats that list a phase once for each channel; the first is then kept."""
    names = ReceiverNames(context.receivers)
    found: dict[tuple[str, str, str], list[int]] = {}
    events: dict[str, dict[tuple[int, str], Pick]] = {}
    strangers: dict[str, None] = {}
    other_phases: dict[str, None] = {}
    for pick in picks:
        key = (pick.station, pick.network, pick.location)
        rows = found[key] if key in found else found.setdefault(key, names.rows(*key))
        # pP and sS are reflections, which only their case tells from a direct wave.
        phase = None if pick.phase in ("pP", "sP", "pS", "sS") else _PHASES.get(pick.phase.upper())
        if len(rows) != 1:
            strangers[pick.station] = None
        elif phase is None:
            other_phases[pick.phase] = None
        elif (first := events.setdefault(pick.event_id, {}).setdefault((rows[0], phase), pick)).time != pick.time:
            if not repeats_allowed:
                raise InputError(
                    f"{source}, {pick.place}: event {pick.event_id} already has another {phase} time at "
                    f"{pick.station}, on {first.place}. Remove one, or give each event its own event_id."
                )
            context.note(f"{source}: where a receiver has a phase twice in one event, the first is used.")
    if strangers:
        context.note(f"In {source} but not in the receiver table: {listing(strangers, 30)}.")
    if other_phases:
        context.note(f"{source}: phases other than direct P and S were left out: {listing(other_phases)}.")
    if not events:
        raise InputError(
            f"{source} has no P or S time at any of the receivers ({listing((r.name for r in context.receivers), 4)})."
            + (f" It names {listing(strangers, 4)}; use the same names in both." if strangers else " Check the file.")
        )
    if len(events) * len(context.receivers) > _MOST_ROWS:
        raise InputError(f"{source}: events times receivers exceed {_MOST_ROWS:,}, which is the limit. Split the file.")
    return tuple(_event(source, event_id, chosen, context) for event_id, chosen in events.items())


def _event(source: str, event_id: str, picks: dict[tuple[int, str], Pick], context: Context) -> PickedEvent:
    reference = math.floor(min(pick.time for pick in picks.values()))
    count = len(context.receivers)
    columns = {name: np.full(count, np.nan) for name in ("p_time", "p_sigma", "s_time", "s_sigma")}
    for (row, phase), pick in picks.items():
        if pick.time - reference > 3600:
            raise InputError(
                f"{source}, {pick.place}: this time is over an hour after the first of event {event_id}. "
                "Correct it, or give each event its own event_id."
            )
        columns[f"{phase.lower()}_time"][row] = float(pick.time - reference)
        columns[f"{phase.lower()}_sigma"][row] = pick.sigma if 0 < pick.sigma < math.inf else math.nan
    if (columns["s_time"] < columns["p_time"]).any():
        context.note(f"{source}: some S times come before the P time at their receiver. Check the phases.")
    return PickedEvent(event_id=event_id, arrivals=Arrivals.of(count, reference * SECOND, **columns))
