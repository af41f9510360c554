"""Arrival times from tables, NonLinLoc, HypoDD and QuakeML."""

from collections.abc import Iterator
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd, nonlinloc, quakeml
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.text import read_text
from hypobeam.io.options import Context, TableOptions
from hypobeam.io.survey.pick_lists import Pick, gather
from hypobeam.io.tables.table import Table, read_table
from hypobeam.io.tables.vocabularies import PICKS
from hypobeam.survey.survey import PickedEvent


def read_picks(path: Path, context: Context, options: TableOptions | None = None) -> tuple[PickedEvent, ...]:
    """The picks at the context's receivers, by event in the order of the file."""
    if not context.receivers:
        raise InputError(f"{path.name} holds picks, which need receivers. Add the receiver table first.")
    match file_format(path):
        case "text" | "xlsx":
            table = read_table(path, PICKS, options or TableOptions(), context)
            return gather(path.name, _from_table(table), context, repeats_allowed=False)
        case "NonLinLoc picks" | "NonLinLoc hypocenters":
            return gather(
                path.name, nonlinloc.picks(path.name, read_text(path), context), context, repeats_allowed=True
            )
        case "HypoDD phases":
            return gather(path.name, hypodd.picks(path.name, read_text(path), context), context, repeats_allowed=True)
        case "QuakeML":
            return gather(path.name, quakeml.picks(path, context), context, repeats_allowed=True)
    raise refuse(path, "a list of picks")


def _from_table(table: Table) -> Iterator[Pick]:
    """One pick a row, or a row with a P and an S time. Times count from record_start where there is one."""
    stations = table.text("receiver", required=True)
    events = table.text("event_id", required=True) if "event_id" in table else ["1"] * len(table)
    starts = table.times("record_start") if "record_start" in table else [None] * len(table)
    columns = [(f"{wave}_time", f"{wave}_sigma", [wave] * len(table)) for wave in "ps" if f"{wave}_time" in table]
    if "phase" in table or not columns:
        columns = [("time", "sigma", table.text("phase", required=True))]
    for time_column, sigma_column, phases in columns:
        sigmas = table.numbers(sigma_column, required=False)
        table.refuse(sigmas < 0, sigma_column, "is negative. Give a standard error in seconds, or leave it empty")
        for row, time in enumerate(table.times(time_column)):
            if time is not None:
                time += (starts[row] or 0) if abs(time) < 10**6 else 0
                yield Pick(f"line {table.rows[row].line}", events[row], stations[row], phases[row], time, sigmas[row])
