"""Single picks, from any format, gathered into events at a survey's receivers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import ReceiverNames, loose, propose_pairs
from hypobeam.io.options import Context
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import SECOND
from hypobeam.survey.survey import PickedEvent

_PHASES = {name: name[0] for name in ("P", "PG", "PN", "PB", "P1", "S", "SG", "SN", "SB", "S1", "SH", "SV")}
_PHASES |= {f"{name}{gap}WAVE": name for name in "PS" for gap in ("", "-", " ", "_")}
_MOST_ROWS = 20_000_000
"""Events times receivers: each event has a row for every receiver."""
_MOST_PAIRS = 200
_ONE_EVENT = 60
"""Seconds within which picks under two spellings of an id are taken for one event's."""
Codes = tuple[str, str, str]
"""Station, network and location."""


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
    polarity: float = math.nan
    """As in `Arrivals.p_polarity`."""


def _receiver_rows(picks: Sequence[Pick], context: Context, aliases: dict[str, str]) -> dict[Codes, list[int]]:
    names = ReceiverNames(context.receivers)
    if unknown := [name for name in aliases.values() if len(names.rows(name)) != 1]:
        raise InputError(f"names gives {listing(unknown)}, which the receiver table lacks. Use its names.")
    keys = dict.fromkeys((pick.station, pick.network, pick.location) for pick in picks)
    return {key: names.rows(aliases[key[0]]) if key[0] in aliases else names.rows(*key) for key in keys}


def unknown_names(source: str, picks: Sequence[Pick], context: Context, aliases: dict[str, str]) -> str | None:
    """Proposes receivers for the names that match none, in the context. Gives the question, if no name matches."""
    found = _receiver_rows(picks, context, aliases)
    strangers = list(dict.fromkeys(key[0] for key, rows in found.items() if not rows))
    matched = {rows[0] for rows in found.values() if len(rows) == 1}
    spare = [receiver.name for row, receiver in enumerate(context.receivers) if row not in matched]
    context.pairs = propose_pairs(strangers, spare)
    if matched or not strangers:
        return None
    pairs = [f'"{theirs}" = "{ours}"' for theirs, ours in (context.pairs or {strangers[0]: spare[0]}).items()]
    return (
        f"{source} has no P or S time at any of the receivers ({listing(spare, 4)}). It names {listing(strangers, 4)}. "
        f"Pair the names, as in names = {{ {', '.join(pairs[:_MOST_PAIRS])} }}."
    )


def gather(
    source: str, picks: Sequence[Pick], context: Context, aliases: dict[str, str], *, repeats_allowed: bool
) -> tuple[PickedEvent, ...]:
    """`repeats_allowed` is for formats that list a phase once for each channel; the first is then kept."""
    if question := unknown_names(source, picks, context, aliases):
        raise InputError(question)
    found = _receiver_rows(picks, context, aliases)
    events: dict[str, dict[tuple[int, str], Pick]] = {}
    strangers: dict[str, None] = {}
    other_phases: dict[str, None] = {}
    for pick in picks:
        rows = found[pick.station, pick.network, pick.location]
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
        raise InputError(f"{source} has no P or S time at any one of the receivers. Check its names and phases.")
    events = _joined(source, events, context)
    if len(events) * len(context.receivers) > _MOST_ROWS:
        raise InputError(f"{source}: events times receivers exceed {_MOST_ROWS:,}, which is the limit. Split the file.")
    return tuple(_event(source, event_id, chosen, context) for event_id, chosen in events.items())


def _joined(
    source: str, events: dict[str, dict[tuple[int, str], Pick]], context: Context
) -> dict[str, dict[tuple[int, str], Pick]]:
    """Ids such as EV1 and ev01 are one event, unless their picks lie far apart or give a phase twice."""
    joined: dict[str, dict[tuple[int, str], Pick]] = {}
    first_of: dict[str, str] = {}
    same, apart = [], []
    for event_id, picks in events.items():
        first = first_of.setdefault(loose(event_id.removesuffix(".0")) or event_id, event_id)
        others = joined.get(first, {})
        times = [pick.time for pick in (*picks.values(), *others.values())]
        if others and not picks.keys() & others.keys() and max(times) - min(times) < _ONE_EVENT:
            others |= picks
            same.append(f"{first} = {event_id}")
        else:
            joined[event_id] = picks
            apart += [f"{first} and {event_id}"] if others else []
    if same:
        context.note(f"{source}: ids that differ only in spelling were taken as one event: {listing(same, 5)}.")
    if apart:
        context.note(f"{source}: ids that differ only in spelling are separate events: {listing(apart, 5)}.")
    return joined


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
        if phase == "P" and not math.isnan(pick.polarity):
            columns.setdefault("p_polarity", np.full(count, np.nan))[row] = pick.polarity
    if (columns["s_time"] < columns["p_time"]).any():
        context.note(f"{source}: some S times come before the P time at their receiver. Check the phases.")
    return PickedEvent(event_id=event_id, arrivals=Arrivals.of(count, reference * SECOND, **columns))
