"""The table of target zones."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.io.formats.spreadsheet import Cell, to_csv
from hypobeam.io.options import Context, TableOptions
from hypobeam.io.survey.places import along_hole, wells_of
from hypobeam.io.survey.positions import as_vector, has_plan, read_positions
from hypobeam.io.tables.headers import Meaning, Vocabulary
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.vocabularies import SHOTS
from hypobeam.survey.frame import Frame
from hypobeam.survey.zones import Zone, points_along

_PLANE = ("strike", "dip", "length", "width")
_NUMBERS = ("radius", *_PLANE, "alert_probability", "alert_magnitude")
ZONES = Vocabulary(
    "name, easting, northing, depth, radius",
    {
        **SHOTS.meanings,
        "name": Meaning(None, "zone zonename target targetzone label"),
        "radius": Meaning("length", "within buffer"),
        "top_md": Meaning("length", "mdtop frommd mdfrom"),
        "bottom_md": Meaning("length", "mdbottom basemd tomd mdto"),
        "strike": Meaning("angle"),
        "dip": Meaning("angle"),
        "length": Meaning("length"),
        "width": Meaning("length"),
        "alert": Meaning(None, "light"),
        "alert_probability": Meaning(None),
        "alert_magnitude": Meaning(None),
    },
)


def read_zones(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Zone, ...]:
    """Further rows of one name continue a line, and need only their positions."""
    with open_table(path, ZONES, options or TableOptions(), context) as table:
        return _zones(table)


def _zones(table: Table) -> tuple[Zone, ...]:
    numbers = {name: table.numbers(name, required=False) for name in (*_NUMBERS, "top_md", "bottom_md", "md")}
    alerts, chance = [word.lower() for word in table.text("alert")], numbers["alert_probability"]
    for name in ("radius", "length", "width"):
        table.refuse(numbers[name] <= 0, name, "must be above 0")
    table.refuse((numbers["dip"] < 0) | (numbers["dip"] > 90), "dip", "is not within 0° to 90°")
    table.refuse((chance <= 0) | (chance > 1), "alert_probability", "must be above 0 and at most 1")
    table.refuse(~np.isin(alerts, ["", "amber", "red"]), "alert", "must be amber, red or empty")
    table.refuse(numbers["bottom_md"] < numbers["top_md"], "bottom_md", "is less than top_md")
    places = read_positions(table, required=False) if has_plan(table) else np.full((len(table), 3), np.nan)
    zones: dict[str, Zone] = {}
    for row, name in enumerate(table.text("name", required=True)):
        fields: dict[str, Any] = {key: numbers[key][row] for key in _NUMBERS if np.isfinite(numbers[key][row])}
        fields |= {"alert": alerts[row]} if alerts[row] else {}
        placed = np.isfinite(places[row]).all()
        if first := zones.get(name):
            if not placed or first.well or first.length or any(getattr(first, key) != fields[key] for key in fields):
                raise table.error(row, f"zone {name} is listed twice. Rename it; only a line's points share a name")
            zones[name] = first.replace(points=(*first.points, as_vector(places[row])))
            continue
        fields |= {"points": [as_vector(places[row])]} if placed else _along_well(table, row, numbers)
        if "radius" not in fields:
            raise table.error(row, f"zone {name} has no radius. Say how far it reaches from its point, well or plane")
        if fields.keys() & _PLANE and not (fields.keys() >= {*_PLANE} and len(fields["points"]) == 1):
            raise table.error(row, f"a plane needs one point for its middle, and all of {', '.join(_PLANE)}")
        zones[name] = Zone(name=name, **fields)
    return tuple(zones.values())


def _along_well(table: Table, row: int, numbers: dict[str, Any]) -> dict[str, Any]:
    if not table.text("well")[row]:
        raise table.error(row, "the position is incomplete. Fill it in, or name a well")
    well = wells_of(table, np.arange(len(table)) == row)[row]
    assert well is not None
    top, bottom = (
        float(next(depth for depth in (numbers[name][row], numbers["md"][row], end) if np.isfinite(depth)))
        for name, end in (("top_md", well.measured_depths[0]), ("bottom_md", well.measured_depths[-1]))
    )
    for depth in (top, bottom):
        along_hole(table, row, well, depth)
    top, bottom = sorted((top, bottom))
    return {"well": well.name, "measured_depths": (top, bottom), "points": points_along(well, top, bottom)}


def zones_csv(zones: Sequence[Zone], frame: Frame | None = None) -> str:
    axes = [f"{axis} [m]" if frame and frame.unit != 1 else axis for axis in ("easting", "northing", "depth")]
    rows: list[list[Cell]] = []
    for zone in zones:
        rest: list[Cell] = [*(getattr(zone, name) for name in _NUMBERS), zone.alert]
        if zone.well and zone.measured_depths:
            rows.append([zone.name, None, None, None, zone.well, *zone.measured_depths, *rest])
        else:
            rows += [[zone.name, *point, None, None, None, *rest] for point in zone.points]
    return to_csv(["name", *axes, "well", "top_md", "bottom_md", *_NUMBERS, "alert"], rows)
