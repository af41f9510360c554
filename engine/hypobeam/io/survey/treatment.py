"""Pump data."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from hypobeam.io.formats.spreadsheet import Cell, to_csv
from hypobeam.io.formats.text import listing
from hypobeam.io.options import AlongWellOptions, Context
from hypobeam.io.stage_marks import marks_of
from hypobeam.io.tables.headers import Meaning, Vocabulary
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.times import to_ns
from hypobeam.io.tables.vocabularies import CATALOG, SHOTS
from hypobeam.survey.clock import SECOND, format_time
from hypobeam.survey.treatment import CURVES, PumpLog
from hypobeam.survey.values import Floats

_CLOCK_PARTS = ("date", "year", "month", "day", "hour", "minute", "second", "time_zone", "am_pm", "well", "unit")
TREATMENT = Vocabulary(
    "time, pressure, slurry_rate, proppant_concentration",
    {
        "time": Meaning("time", "datetime timeutc utctime utc timestamp | jobtime acqtime clocktime", "clock"),
        "stage": Meaning(None, "fracstage stageno stagenumber stagename stg"),
        "pressure": Meaning(
            "pressure",
            "treatingpressure treatmentpressure treatpress treatingpress trpress stp | surfacepressure "
            "wellheadpressure whp press",
        ),
        "slurry_rate": Meaning("flow", "slurrate slurryflowrate | pumprate injectionrate flowrate rate"),
        "clean_rate": Meaning("flow", "cleanfluidrate cleanflowrate cfldrate clnrate | fluidrate"),
        "proppant_concentration": Meaning(
            "concentration",
            "proppantconc propconc propcon sandconcentration sandconc surfacepropconc slurrypropconc "
            "slurryproppantconc | proppant sand concentration | bhpropcon bhpropconc bhproppantconc",
        ),
        **{name: SHOTS.meanings[name] for name in _CLOCK_PARTS},
    },
)
_BELIEVABLE = {"pressure": (1e5, 3e8, "psi"), "flow": (0.0, 2.0, "bbl/min"), "concentration": (25.0, 3000.0, "lb/gal")}
"""Of a curve's high values in SI: the least and the most, and the unit that it is otherwise likely to be in."""


class TreatmentOptions(AlongWellOptions):
    stage: str | None = Field(default=None, description="The stage of every row. Without it, the file's name may say.")


def sign(header: Sequence[str]) -> int:
    found = TREATMENT.meanings_in(header)
    is_placed = {"easting", "latitude"} & CATALOG.meanings_in(header)
    return 9 * bool(found & {"time", "date"} and found & set(CURVES) and not is_placed)


def read_treatment(path: Path, context: Context, options: TreatmentOptions | None = None) -> tuple[PumpLog, ...]:
    """A log for each stage that the file names, in order of time."""
    options = options or TreatmentOptions()
    with open_table(path, TREATMENT, options, context) as table:
        stamps = table.times()
        if not any(name in table for name in CURVES):
            raise table.missing("pressure, slurry_rate or clean_rate")
        curves = {name: _curve(table, name) for name in CURVES}
        stages = [options.stage] * len(table) if options.stage else table.text("stage")
        wells = [options.well] * len(table) if options.well else table.text("well")
        if not any(stages) and (stage := marks_of(path.stem).stage):
            stages = [stage] * len(table)
            table.note(f"by its name it is of stage {stage}")
        if untimed := [table.rows[row].line for row, stamp in enumerate(stamps) if stamp is None]:
            table.note(f"left out for want of a time: line {listing(untimed)}")
        if len(untimed) == len(table):
            raise table.error(0, "time is empty in every row. Fill it in")
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(stages, wells, strict=True)):
        if stamps[row] is not None:
            rows.setdefault(key, []).append(row)
    times, logs = np.array([to_ns(stamp) if stamp else 0 for stamp in stamps], dtype=np.int64), []
    for (stage, well), members in rows.items():
        ordered = np.array(members)[np.argsort(times[members], kind="stable")]
        start, known = int(times[ordered[0]]), context.well(well)
        own = {name: values[ordered] for name, values in curves.items()}
        named, seconds = known.name if known else well or None, (times[ordered] - start) / SECOND
        logs.append(PumpLog(start_ns=start, seconds=seconds, stage=stage, well=named, **own))
    return tuple(logs)


def _curve(table: Table, name: str) -> Floats:
    values = table.numbers(name, required=False)
    if (values > 0).any():
        least, most, likely = _BELIEVABLE[TREATMENT.meanings[name].dimension or ""]
        high = np.quantile(values[values > 0], 0.95, method="lower")
        row = int(np.argmax(values == high))
        if table.unit(name) is None and not least <= high <= most:
            table.ask_unit(name, row, f"{name} {table.text(name)[row]} is unlikely to be in SI units", likely)
        elif high > most:
            raise table.error(row, f"{name} {table.text(name)[row]} is more than any pumps give. Check its unit")
    return values


def describe_treatment(logs: Sequence[PumpLog]) -> str:
    first, last = min(log.start_ns for log in logs), max(int(log.time_ns[-1]) for log in logs)
    stages = f" of stage {listing(names)}" if (names := [log.stage for log in logs if log.stage]) else ""
    return f"{sum(log.seconds.size for log in logs):,} samples{stages}, {format_time(first)} to {format_time(last)}"


def treatment_csv(logs: Sequence[PumpLog], _frame: object = None) -> str:
    """In Pa, m³/s and kg/m³. A column for the well follows where there are several."""
    has_wells = len({log.well for log in logs if log.stage}) > 1

    def rows(log: PumpLog) -> Iterator[list[Cell]]:
        for time, *values in zip(log.time_ns.tolist(), *(getattr(log, name).tolist() for name in CURVES), strict=True):
            yield [log.stage, format_time(time), *values, *[log.well] * has_wells]

    return to_csv(("stage", "time", *CURVES, *["well"] * has_wells), (row for log in logs for row in rows(log)))
