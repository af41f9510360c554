"""Catalogues from elsewhere, for comparison, and a run's own catalog.json."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd, nonlinloc, quakeml
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.text import read_text
from hypobeam.io.limits import read_whole
from hypobeam.io.options import Context, TableOptions, first_problem
from hypobeam.io.stage_marks import Marks, marks_of
from hypobeam.io.survey.depths import doubt_height
from hypobeam.io.survey.positions import IN_KM, as_vector, is_geographic, read_positions
from hypobeam.io.survey.search_volume import check_nearby
from hypobeam.io.tables.table import Table, open_table, table_of
from hypobeam.io.tables.times import to_ns
from hypobeam.io.tables.vocabularies import CATALOG
from hypobeam.io.vendor_catalogs import are_shots, read_covariances, read_stages_of
from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.values import Floats

IMPORTED = "imported"
"""The method of a location that was made elsewhere."""
_UNMARKED = marks_of("")
_SHALLOWEST = 50.0
"""Metres. A catalogue whose events are mostly shallower is more likely in km."""


def read_catalog(path: Path, context: Context, options: TableOptions | None = None) -> Catalog:
    """From a table, QuakeML, NonLinLoc or HypoDD, into the context's frame. An unknown covariance is NaN."""
    match file_format(path):
        case "catalog.json":
            return read_own_catalog(path)
        case "QuakeML":
            table = table_of(
                path.name, quakeml.origin_rows(path, context), CATALOG, quakeml.ORIGIN_COLUMNS, context, "event"
            )
        case "NonLinLoc hypocenters":
            rows, columns = nonlinloc.hypocenter_rows(path.name, read_text(path), context)
            table = table_of(path.name, rows, CATALOG, columns, context)
        case "HypoDD phases" | "HypoDD relocations":
            rows = hypodd.origin_rows(path.name, read_text(path))
            table = table_of(path.name, rows, CATALOG, hypodd.ORIGIN_COLUMNS, context)
        case "text" | "xlsx":
            with open_table(path, CATALOG, options or TableOptions(), context) as table:
                found = _events(table, marks_of(path.stem))
        case _:
            raise refuse(path, "a catalogue")
    events = sorted(found if table.is_written_by_hand else _events(table), key=lambda event: event.time_ns)
    places = [event.location.position for event in events if event.location]
    if context.receivers and places:
        receivers = np.array([receiver.position for receiver in context.receivers])
        check_nearby(f"{path.name}: the middle of the events", np.median(places, axis=0, keepdims=True), receivers)
    return Catalog(
        name=path.stem,
        frame=context.frame,
        method=IMPORTED,
        receivers=(),
        events=tuple(events),
        notes=tuple(context.notes),
    )


def read_own_catalog(path: Path) -> Catalog:
    try:
        return Catalog.model_validate_json(read_whole(path, limit=4 * 10**9))
    except ValidationError as error:
        raise InputError(
            f"{path.name} is not a catalogue that a run wrote ({first_problem(error)}). Use the run's catalog.json."
        ) from None


def _query_depths(table: Table, positions: Floats) -> None:
    """Agencies give depths in km and do not say so."""
    meaning = next((name for name in ("depth", "subsea_depth") if set(table.columns(name)) & table.used), None)
    width = float(np.ptp(positions[:, :2], axis=0).max())
    if (
        not is_geographic(table)
        and table.unit("easting") is None
        and len(positions) > 2
        and "cov_dd" not in table
        and 0 < 20 * width < min(np.ptp(positions[:, 2]), 200)
    ):
        table.ask(
            "unit easting", f"{table.name}: the events lie within {width:.2g} m in plan. State the unit, {IN_KM}."
        )
    if meaning and table.unit(meaning) is None and "cov_dd" not in table:
        typical = float(np.nanmedian(np.abs(table.raw(meaning, required=False))))
        is_wide = is_geographic(table) or width > max(10 * typical, 2 * _SHALLOWEST)
        if 0 < typical < _SHALLOWEST and is_wide:
            table.ask_unit(meaning, 0, f"the events are only about {typical:g} m deep", "km")
    if table.context.receivers:
        doubt_height(table, positions[:, 2], "events")


def _events(table: Table, marks: Marks = _UNMARKED) -> list[Event]:
    times, positions = table.times(), read_positions(table, required=False)
    placed = np.isfinite(positions.sum(axis=1))
    if not placed.any() and "status" not in table:
        read_positions(table)
    if placed.any():
        _query_depths(table, positions[placed])
    covariances, stages, shots = read_covariances(table), read_stages_of(table, marks), are_shots(table, marks)
    offsets = np.nan_to_num(table.numbers("time_offset", required=False))
    distances, snrs = table.numbers("array_distance", required=False), table.raw("snr", required=False)
    magnitudes = table.raw("mw" if "mw" in table else "magnitude", required=False)
    counts = np.nan_to_num(table.raw("n_receivers", required=False))
    texts = (table.text(name) for name in ("event_id", "status", "reason", "method", "magnitude_type"))
    events: dict[str, Event] = {}
    for row, (time, name, status, reason, method, scale) in enumerate(zip(times, *texts, strict=True)):
        name = name or str(row + 1)
        if time is None:
            raise table.error(row, "the origin time is empty. Fill it in, or remove the row")
        time += Decimal(repr(offsets.item(row)))
        if name in events:
            table.context.note(f"{table.name}: events that share an id have their row's number added to it.")
            name = f"{name} ({row + 1})"
        values: dict[str, Any] = {"status": "rejected", "reason": reason or "the file gives no position"}
        if placed[row]:
            location = Location(
                method=method or IMPORTED,
                position=as_vector(positions[row]),
                origin_time_ns=to_ns(time),
                covariance=covariances[row],
                n_receivers=int(counts[row]),
            )
            status = status if status in ("rejected", "shot") else "shot" if shots[row] else "located"
            values = {"status": status, "reason": reason, "location": location}
        if np.isfinite(magnitudes[row]):
            is_moment = "mw" in table or scale.casefold().startswith("mw")
            other = (
                "ML"
                if (scale or table.heading("mw" if "mw" in table else "magnitude").word).casefold() == "ml"
                else "relative"
            )
            values |= {"magnitude": magnitudes[row], "magnitude_type": "Mw" if is_moment else other}
        stated = {"stage": stages[row], "array_distance": distances.item(row) if distances[row] > 0 else None}
        values["quantities"] = {column: value for column, value in stated.items() if value}
        events[name] = Event(event_id=name, time_ns=to_ns(time), snr=snrs[row] if snrs[row] > 0 else None, **values)
    return list(events.values())
