"""Read one file on its own, and show what was understood of it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.catalogs import read_catalog
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.options import Context, TableOptions, VelocityOptions, WellOptions
from hypobeam.io.recognise import ANY_TABLE, VOCABULARIES, Kind, recognise, refusal
from hypobeam.io.survey import summary
from hypobeam.io.survey.file import read_calibration
from hypobeam.io.survey.picks import read_picks
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.io.survey.settings import first_problem
from hypobeam.io.survey.velocity import read_velocity
from hypobeam.io.survey.wells import read_shots, read_stages, read_well
from hypobeam.io.tables.cells import splittings
from hypobeam.io.tables.layout import find_layout
from hypobeam.io.tables.table import Table
from hypobeam.io.tables.units import EXAMPLES
from hypobeam.io.waveforms import scan_waveforms
from hypobeam.survey.clock import format_time, seconds_between
from hypobeam.survey.values import Value

_ROWS_SHOWN = 8
_READERS = {"receivers": read_receivers, "shots": read_shots, "stages": read_stages, "picks": read_picks}
_SETTINGS_OF_KIND = {
    "receivers": ("north", "depth"),
    "well": ("head", "head_unit", "north", "depth"),
    "velocity": ("between_rows", "vp_vs", "uncertainty"),
    **dict.fromkeys(("shots", "stages", "picks", "catalog"), ("date_order",)),
}
_ORDER = ("trace_order", "trace_grouping", "receiver_field", "component_field", "components", "sample_rate", "start_ns")
_SETTINGS_OF_FORMAT = {
    "LAS": ("layer_thickness", "well", "log_zero_depth", "vp_vs", "uncertainty"),
    **dict.fromkeys(("nd", "npz", "NonLinLoc layers", "NonLinLoc grid"), ("vp_vs", "uncertainty")),
    **dict.fromkeys(("SEG-Y", "SEG-2"), _ORDER),
    **dict.fromkeys(("miniSEED", "SAC", "RG16"), ("file_names", "components")),
}


class Column(Value):
    header: str
    meaning: str | None = None
    unit: str | None = None
    """As the file or the user states it."""


class Preview(Value):
    kind: Kind
    format: str
    problem: str | None = None
    """What has to be settled before the file can be used."""
    summary: str = ""
    notes: tuple[str, ...] = ()
    columns: tuple[Column, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    """The first rows of a table, as they are written."""
    sheets: tuple[str, ...] = ()
    meanings: dict[str, tuple[str, ...]] = {}
    """What a column of this kind of table can mean, with the units to offer for it."""
    settings: tuple[str, ...] = ()
    """The options that apply to this file."""
    fields: dict[str, str] = {}
    """The first trace's header fields, in SEG-Y and SEG-2."""


def read_file(
    path: Path | str, kind: str, context: Context, options: Mapping[str, Any] | None = None, *, name: str | None = None
) -> Any:
    """What a file of this kind holds. `options` are the fields of the kind's options, and `name` is a well's."""
    path = Path(path)
    chosen = _options(path, kind, options)
    if isinstance(chosen, WellOptions):
        return read_well(path, name or path.stem, context, chosen)
    if isinstance(chosen, VelocityOptions):
        return read_velocity(path, context, chosen)
    if kind in _READERS:
        return _READERS[kind](path, context, chosen)
    if kind == "catalog":
        return read_catalog(path, context, chosen)
    if kind == "calibration":
        return read_calibration(path, context)
    if kind == "table":
        raise InputError(f"{path.name} is a table whose headers do not say what it holds. Choose its kind and columns.")
    raise InputError(refusal(path)) if kind == "unknown" else refuse(path, "a table, log or model")


def preview(
    path: Path | str, context: Context, kind: Kind | None = None, options: Mapping[str, Any] | None = None
) -> Preview:
    """Bad input becomes the preview's `problem`. The context is left as it is."""
    path, trial = Path(path), replace(context, notes=[])
    kind = kind or recognise(path)
    shown: dict[str, Any] = {"kind": kind, "format": "unknown"}
    try:
        shown["format"] = file_format(path)
        shown["settings"] = _SETTINGS_OF_FORMAT.get(shown["format"], ())
        if kind == "waveforms":
            return Preview(**shown, **_waveforms(path))
        if kind in ("survey", "archive", "part"):
            return Preview(**shown)
        if shown["format"] in ("text", "xlsx") and kind != "unknown":
            _show_table(path, kind, options, shown)
        shown["summary"] = _summary(kind, read_file(path, kind, trial, options))
    except InputError as error:
        shown["problem"] = str(error)
    return Preview(**shown, notes=tuple(trial.notes))


def _options(path: Path, kind: str, options: Mapping[str, Any] | None) -> TableOptions:
    model = WellOptions if kind == "well" else VelocityOptions if kind == "velocity" else TableOptions
    try:
        return model.model_validate(dict(options or {}))
    except ValidationError as error:
        raise InputError(f"{path.name}: {error.errors()[0]['loc'][0]}: {first_problem(error)}.") from None


def _show_table(path: Path, kind: Kind, options: Mapping[str, Any] | None, shown: dict[str, Any]) -> None:
    """Fills in `shown` step by step, so that the form can be drawn however far reading gets."""
    vocabulary = VOCABULARIES.get(kind, ANY_TABLE)
    form = ("sheet",) if shown["format"] == "xlsx" else ("encoding", "decimal")
    shown["settings"] = ("columns", "units", *form, *_SETTINGS_OF_KIND.get(kind, ()))
    if kind in VOCABULARIES:
        meanings = vocabulary.meanings.items()
        shown["meanings"] = {name: EXAMPLES[each.dimension] if each.dimension else () for name, each in meanings}
    chosen = _options(path, kind, options)
    ways = splittings(path, vocabulary, chosen.replace(sheet=None), [])
    shown["sheets"] = [way.sheet for way in ways if way.sheet]
    layout = find_layout(
        path.name, [way for way in ways if chosen.sheet in (None, way.sheet)] or ways, vocabulary, chosen
    )
    rows = layout.body[:_ROWS_SHOWN]
    headers = layout.header.cells if layout.header else []
    width = max([len(headers), *(len(row.cells) for row in rows)])
    shown["rows"] = [[row[column][:200] for column in range(width)] for row in rows]
    shown["columns"] = [Column(header=layout.header[column] if layout.header else "") for column in range(width)]
    if kind in VOCABULARIES:
        table = Table(path.name, layout, vocabulary, chosen, Context())
        for column, heading in table.headings.items():
            if table.column(heading.meaning) == column:
                unit = table.unit(heading.meaning)
                shown["columns"][column] = Column(header=table.header(column), meaning=heading.meaning, unit=unit)


def _waveforms(path: Path) -> dict[str, Any]:
    scan = scan_waveforms(path)
    count = len(scan.channels) or scan.n_traces
    plural = "s" * (count != 1)
    traces = f"{count} channel{plural}" if scan.channels else f"{count} trace{plural} without names"
    seconds = seconds_between(scan.start_ns, scan.end_ns)
    text = f"{traces} at {scan.sample_rate:.9g} Hz, {seconds:,.6g} s from {format_time(scan.start_ns)}"
    return {"summary": text, "notes": scan.notes, "fields": scan.fields}


def _summary(kind: Kind, value: Any) -> str:
    match kind:
        case "receivers":
            return f"Receivers: {summary.describe_receivers(value)}"
        case "well":
            return summary.describe_well(value)
        case "velocity":
            return f"Velocity: {summary.describe_velocity(value)}"
        case "picks":
            return summary.describe_picks(value)
        case "calibration":
            return f"Orientations: {len(value.orientations)}; station terms: {len(value.station_terms)}"
        case "catalog":
            label, value, places = "Events", value.events, [event.location.position for event in value.located]
        case "stages":
            label, places = "Stages", [place for stage in value for place in stage.perforations]
        case _:
            label, places = "Shots", [shot.position for shot in value]
    return f"{label}: {len(value):,}" + (f"; {summary.describe_extent(np.array(places))}" if places else "")
