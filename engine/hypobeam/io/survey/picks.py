"""Arrival times from tables, NonLinLoc, HypoDD and QuakeML."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd, nonlinloc, quakeml
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.text import read_text
from hypobeam.io.options import Context, PickOptions
from hypobeam.io.polarities import read_signs
from hypobeam.io.survey.pick_lists import Pick, gather, unknown_names
from hypobeam.io.tables.numbers import is_number
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.units import size_of
from hypobeam.io.tables.vocabularies import PICKS
from hypobeam.survey.survey import PickedEvent
from hypobeam.survey.values import Floats

_LONGEST_RECORD = 10**6
"""Seconds. A larger time counts from 1970."""
_SLOWEST = 100.0
"""m/s, below any wave that crosses an array."""
_VAGUEST = 2.0
"""Seconds. Picks that are usually worse than this would locate nothing."""


def read_picks(path: Path, context: Context, options: PickOptions | None = None) -> tuple[PickedEvent, ...]:
    """The picks at the context's receivers, by event in the order of the file."""
    if not context.receivers:
        raise InputError(f"{path.name} holds picks, which need receivers. Add the receiver table first.")
    options, found = options or PickOptions(), file_format(path)
    picks: Iterable[Pick]
    match found:
        case "text" | "xlsx":
            with open_table(path, PICKS, options, context) as table:
                picks = list(_from_table(table))
                # Asked here, with the table's other questions.
                if question := unknown_names(path.name, picks, context, options.names):
                    table.ask("names", question)
        case "NonLinLoc picks" | "NonLinLoc hypocenters":
            picks = nonlinloc.picks(path.name, read_text(path), context)
        case "HypoDD phases":
            picks = hypodd.picks(path.name, read_text(path), context)
        case "QuakeML":
            picks = quakeml.picks(path, context)
        case _:
            raise refuse(path, "a list of picks")
    return gather(path.name, list(picks), context, options.names, repeats_allowed=found not in ("text", "xlsx"))


def _from_table(table: Table) -> Iterator[Pick]:
    """One pick a row, or a row with a P and an S time. Times count from record_start where there is one."""
    stations = table.text("receiver", required=True)
    events = table.text("event_id", required=True) if "event_id" in table else ["1"] * len(table)
    networks, locations = table.text("network"), table.text("location")
    signs = read_signs(table)
    columns = [(f"{wave}_time", f"{wave}_sigma", [wave] * len(table)) for wave in "ps" if f"{wave}_time" in table]
    if "phase" in table or not columns:
        columns = [("time", "sigma", table.text("phase", required=True))]
    times = {name: table.times(name, events) for name, _, _ in columns}
    # An S wave does not arrive before its P wave, at 0.
    if len(times) == 2:
        times["s_time"] = [None if s == 0 and p else s for p, s in zip(*times.values(), strict=True)]
    for name, _, phases in columns:
        _query_moveout(table, name, times[name], list(zip(events, phases, strict=True)))
    starts = _starts(table, times)
    for time_column, sigma_column, phases in columns:
        sigmas = _sigmas(table, sigma_column if sigma_column in table else "sigma", time_column)
        for row, time in enumerate(times[time_column]):
            if time is not None:
                time += (starts[row] or 0) if abs(time) < _LONGEST_RECORD else 0
                place, codes = f"{table.row_word} {table.rows[row].line}", (networks[row], locations[row])
                yield Pick(place, events[row], stations[row], phases[row], time, sigmas[row], *codes, signs[row])


def _query_moveout(table: Table, meaning: str, times: list[Decimal | None], waves: list[tuple[str, str]]) -> None:
    """Plain numbers are not seconds if most waves would take longer to cross the array than any does."""
    if meaning not in table or table.unit(meaning) or not is_number(table.rows[0][table.column(meaning)]):
        return
    arrivals: dict[tuple[str, str], list[Decimal]] = defaultdict(list)
    for wave, time in zip(waves, times, strict=True):
        arrivals[wave] += [time] if time is not None else []
    aperture = np.linalg.norm(np.ptp([receiver.position for receiver in table.context.receivers], axis=0))
    moveouts = [float(max(each) - min(each)) for each in arrivals.values() if len(each) > 1]
    is_one_list = "event_id" not in table and len(set(table.text("receiver"))) * 2 < len(table)
    if moveouts and not is_one_list and 2 + aperture / _SLOWEST < (usual := np.median(moveouts)) < 3600:
        problem = f"a wave would take {usual:,.0f} s to cross an array {aperture:,.0f} m wide"
        table.ask_unit(meaning, 0, problem, "ms", key="time")


def _starts(table: Table, times: dict[str, list[Decimal | None]]) -> list[Decimal | None]:
    if "record_start" in table:
        return table.times("record_start")
    are_short = all(abs(time) < _LONGEST_RECORD for column in times.values() for time in column if time)
    if (
        are_short
        and "time" not in times
        and "hour" in table
        and "minute" in table
        and "second" not in table
        and ("date" in table or "year" in table)
    ):
        table.note("P and S times were counted from the minute in their row")
        return table.times()
    return [None] * len(table)


def _sigmas(table: Table, meaning: str, time_column: str) -> Floats:
    sigmas = table.numbers(meaning, required=False)
    table.refuse(sigmas < 0, meaning, "is negative. Give a standard error in seconds, or leave it empty")
    if (sigmas > 0).any() and table.unit(meaning) is None:
        in_ms = time_column in table and size_of(table.unit(time_column) or "s", "time") == 1e-3
        if in_ms or np.median(sigmas[sigmas > 0]) >= _VAGUEST:
            row = int(np.argmax(sigmas > 0))
            table.ask_unit(meaning, row, f"{meaning} {sigmas[row]:g} states no unit, and may not be seconds", "ms")
    return sigmas
