"""Receivers from a table, station metadata, NonLinLoc's GTSRCE lines or SEG-Y headers."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd, nonlinloc
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.segy_geometry import segy_receiver_rows
from hypobeam.io.formats.stations import read_entries
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.limits import MAX_RECEIVERS
from hypobeam.io.options import Context, North, TableOptions
from hypobeam.io.survey.depths import doubt_height
from hypobeam.io.survey.places import along_hole, read_places
from hypobeam.io.survey.positions import IN_KM, as_vector, is_geographic
from hypobeam.io.survey.references import stated_north, turn_to_grid
from hypobeam.io.survey.stations import from_entries
from hypobeam.io.tables.table import Table, open_table, table_of
from hypobeam.io.tables.vocabularies import CHANNELS, RECEIVERS
from hypobeam.survey.receivers import UP, Receiver, Response, channel_axis
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.wells import Well, hole_direction

_NARROWEST = 10.0
"""Metres. An array that states no unit and is smaller than this is more likely in km than in a laboratory."""
_DEEPEST_UNSTATED = 7_000.0
"""Metres. Below this it is too hot for geophones, so a depth without a unit is probably in feet."""
_SWITCHES = dict.fromkeys(("", "1", "true", "yes", "y", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "n", "off"), False
)
_POLARITIES = dict.fromkeys(("", "1", "+1", "+", "normal"), 1.0) | dict.fromkeys(("-1", "-", "reversed"), -1.0)
_QUANTITIES = {"": "velocity"} | {name: name for name in ("velocity", "acceleration", "displacement")}


def read_receivers(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Receiver, ...]:
    options, found = options or TableOptions(), file_format(path)
    if found == "text" and not options.columns and (columns := hypodd.station_columns(path)):
        options = options.model_copy(update={"columns": columns, "depth": options.depth or _flat(columns, context)})
        context.note(f"{path.name} was read as HypoDD's stations: {', '.join(columns)}. If it is not, set its columns.")
    match "text" if found == "FDSN station text" and options.columns else found:
        case "text" | "xlsx":
            with open_table(path, RECEIVERS, options, context) as table:
                receivers = from_table(table)
        case "StationXML" | "FDSN station text" | "dataless SEED":
            receivers = from_entries(path.name, read_entries(path, found), context, options.elevation_of)
        case "RESP":
            raise InputError(
                f"{path.name} is RESP, which has no positions. Give a receiver table, and list it under responses."
            )
        case "NonLinLoc stations":
            rows, columns = nonlinloc.station_rows(path.name, read_text(path))
            receivers = from_table(table_of(path.name, rows, RECEIVERS, columns, context))
        case "SEG-Y":
            rows, columns = segy_receiver_rows(path, context, options.x_axis)
            receivers = from_table(table_of(path.name, rows, RECEIVERS, columns, context, "trace"))
        case _:
            raise refuse(path, "a list of receivers")
    check_count(path.name, len(receivers))
    _check_spread(path.name, receivers, context)
    return receivers


def _flat(columns: tuple[str, ...], context: Context) -> float | None:
    """The depth of HypoDD's stations where they have no elevation, which it then takes as 0."""
    return None if "elevation" in columns else context.frame.datum_elevation


def check_count(source: str, count: int) -> None:
    if count > MAX_RECEIVERS:
        raise InputError(f"{source} lists {count:,} receivers, and the limit is {MAX_RECEIVERS:,}. Split the survey.")


def from_table(table: Table) -> tuple[Receiver, ...]:
    check_count(table.name, len(table))
    names = _names(table)
    positions, wells, measured = read_places(table)
    true_north = table.context.frame.true_north(positions[:, 0], positions[:, 1])
    _query_shape(table, positions)
    usual = _usual_north(table, true_north)
    turn = turn_to_grid(table, None, true_north, usual)

    def azimuths(meaning: str) -> Floats:
        return _angles(table, meaning) + turn_to_grid(table, meaning, true_north, usual)

    own_north = table.numbers("north_azimuth", required=False)
    h1 = azimuths("h1_azimuth")
    h1 = np.where(np.isnan(h1), _angles(table, "h1_true_azimuth") + true_north, h1)
    columns: dict[str, list[Any]] = {
        "name": names,
        "position": [as_vector(position) for position in positions],
        "well": [well.name if well else name or None for well, name in zip(wells, table.text("well"), strict=True)],
        "measured_depth": _optional(measured),
        "axis": _tool_axes(table, positions, wells, measured),
        "h1_azimuth": _optional(h1),
        "channel_axes": _channel_axes(table, azimuths),
        "orientation_sigma": np.nan_to_num(np.abs(_angles(table, "orientation_sigma"))).tolist(),
        "north_azimuth": np.where(np.isnan(own_north), turn, own_north).tolist(),
        "gains": [as_vector(row) for row in np.column_stack([_gains(table, channel) for channel in CHANNELS])],
        "response": _responses(table),
        "enabled": _choices(table, "enabled", _SWITCHES),
        "code": [code or None for code in table.text("code")],
        "vertical_only": [cell.upper() in ("Z", "1", "1C", "V") for cell in table.text("components")],
    }
    receivers: dict[str, Receiver] = {}
    for row, name in enumerate(names):
        receiver = Receiver(**{field: values[row] for field, values in columns.items()})
        if name in receivers:
            if receivers[name] != receiver:
                earlier = table.rows[names.index(name)].line
                raise table.error(row, f"the name {name!r} is already on line {earlier}. Give each receiver its own")
            table.context.note(f"{table.name}: rows that repeat an earlier row were left out.")
        receivers[name] = receiver
    return tuple(receivers.values())


def _names(table: Table) -> list[str]:
    """Stations of one name are told apart by their location or network, as STA.01 or XX.STA."""
    names = table.text("name", required=True)
    for part, form in (("location", "{0}.{1}"), ("network", "{1}.{0}")):
        counts = Counter(names)
        if len(counts) < len(names) and part in table:
            codes = [code.strip("-") for code in table.text(part)]
            shared = {
                name for name, count in Counter(n for n, _ in set(zip(names, codes, strict=True))).items() if count > 1
            }
            names = [form.format(n, code) if code and n in shared else n for n, code in zip(names, codes, strict=True)]
    return names


def _query_shape(table: Table, positions: Floats) -> None:
    """Asks about an array that would be usual in another unit, or the other way up."""
    plan, depths = positions[:, :2], positions[:, 2]
    if table.is_written_by_hand and len(table.distinct("name")) > 1 and not np.ptp(positions, axis=0).any():
        raise InputError(
            f"{table.name}: all its receivers are at one point. Give each its position; check the columns."
        )
    is_bare = {
        meaning: table.unit(meaning) is None
        for meaning in ("easting", "depth")
        if set(table.columns(meaning)) & table.used
    }
    width = float(np.hypot(*np.ptp(plan, axis=0)))
    if is_bare.get("easting") and len(table) > 2 and 0 < width < _NARROWEST:
        # Down a hole, the plan position wanders steadily. Over hills, it jumps about from one elevation to the next.
        wander = np.linalg.norm(np.diff(plan[np.argsort(depths)], axis=0), axis=1).sum()
        if np.ptp(depths) < _NARROWEST or (width > 1 and wander > 2 * width):
            cure = f"State the unit, {IN_KM}"
            table.ask("unit easting", f"{table.name}: the array is only {width:.2g} m wide. {cure}.")
    if is_bare.get("depth") and depths.max() > _DEEPEST_UNSTATED:
        row = int(np.argmax(depths))
        table.ask_unit("depth", row, f"depth {depths[row]:,.0f} m is deeper than tools are run", "ft", key="length")
    if len(table) > 1 and _are_strings(positions):
        if is_bare.get("depth") and np.abs(depths).max() < 9 and np.ptp(depths) < 2 and (width == 0 or width > 50):
            table.ask_unit("depth", 0, f"the strings are only {np.ptp(depths):.2g} m long", "km")
        doubt_height(table, depths, "strings of receivers")


def _are_strings(positions: Floats) -> bool:
    """Whether most receivers have their nearest neighbour above or below them."""
    offsets = positions[:: len(positions) // 30 + 1, None] - positions
    distances = np.linalg.norm(offsets, axis=2)
    nearest = offsets[np.arange(len(offsets)), np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    return bool(np.mean(np.abs(nearest[:, 2]) > 1.5 * np.hypot(*nearest[:, :2].T)) > 0.5)


def _usual_north(table: Table, true_north: Floats) -> North:
    """Unless something says otherwise, azimuths go with the coordinates: true with latitudes, grid with eastings."""
    north: North = "true" if is_geographic(table) else "grid"
    if not stated_north(table) and "north_azimuth" not in table and abs(true_north.mean()) > 0.1:
        other = "grid" if north == "true" else "true"
        table.note(
            f"azimuths and channels named N are taken from {north} north. True north is at grid azimuth "
            f'{true_north.mean():+.2f}° here; set north = "{other}" if the sensors were aligned on {other} north'
        )
    return north


def _optional(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(value) for value in values]


def _angles(table: Table, meaning: str) -> Floats:
    angles = table.numbers(meaning, required=False)
    table.refuse(np.abs(angles) > 360, meaning, "is beyond ±360°. Give degrees, or leave it empty if unknown")
    return angles


def _choices(table: Table, meaning: str, choices: dict[str, Any]) -> list[Any]:
    cells = [cell.casefold() for cell in table.text(meaning)]
    table.refuse(~np.isin(cells, list(choices)), meaning, f"is not understood. Use {listing(filter(None, choices))}")
    return [choices[cell] for cell in cells]


def _tool_axes(table: Table, positions: Floats, wells: list[Well | None], measured: Floats) -> list[Vector]:
    stated = hole_direction(_angles(table, "hole_inclination"), np.nan_to_num(_angles(table, "hole_azimuth")))
    axes, astray = [], []
    for row, well in enumerate(wells):
        down = stated[row]
        if well and np.isnan(down).any():
            depth = well.nearest(positions[row]) if np.isnan(measured[row]) else measured[row]
            place, down = along_hole(table, row, well, depth)
            if np.linalg.norm(place - positions[row]) > 10:
                astray.append(table.rows[row].line)
        axes.append(UP if np.isnan(down).any() else as_vector(-down))
    if astray:
        table.context.note(f"{table.name}: receivers lie over 10 m from their well's path on line {listing(astray)}.")
    return axes


def _channel_axes(table: Table, azimuths: Callable[[str], Floats]) -> list[tuple[Vector, ...] | None]:
    axes = []
    for channel in CHANNELS:
        azimuth, dip = azimuths(f"azimuth_{channel}"), _angles(table, f"dip_{channel}")
        azimuth = np.nan_to_num(azimuth) if channel == "z" else azimuth
        axes.append(channel_axis(azimuth, np.nan_to_num(dip, nan=-90.0 if channel == "z" else 0.0)))
    found: list[tuple[Vector, ...] | None] = []
    for row, frame in enumerate(np.stack(axes, axis=1)):
        if np.isnan(frame).any():
            if np.isfinite(frame[:2, 0]).any():
                raise table.error(row, "only one of azimuth_1 and azimuth_2 is given. Give both, or use h1_azimuth")
            found.append(None)
        elif abs(np.linalg.det(frame)) < 0.9:
            raise table.error(row, "the channels' azimuths and dips are not at right angles. Correct them")
        else:
            found.append(tuple(as_vector(axis) for axis in frame))
    return found


def _gains(table: Table, channel: str) -> Floats:
    """A scale multiplies the samples; a gain is the recorder's, and divides them."""
    scale, gain = (np.nan_to_num(table.raw(f"{stem}_{channel}", required=False), nan=1.0) for stem in ("scale", "gain"))
    table.refuse(np.abs(gain) < 1e-30, f"gain_{channel}", f"cannot be undone. Use scale_{channel} = 0 to switch it off")
    return scale / gain * _choices(table, f"polarity_{channel}", _POLARITIES)


def _responses(table: Table) -> list[Response | None]:
    sensitivity, frequency, damping = (
        table.numbers(meaning, required=False) for meaning in ("sensitivity", "natural_frequency", "damping")
    )
    for meaning, values in (("sensitivity", sensitivity), ("natural_frequency", frequency), ("damping", damping)):
        table.refuse(values <= 0, meaning, "must be above 0. Leave it empty if unknown")
    rows = zip(
        _optional(sensitivity), _choices(table, "quantity", _QUANTITIES), _optional(frequency), damping, strict=True
    )
    return [
        Response(sensitivity=gain, quantity=quantity, natural_frequency=corner, damping=np.nan_to_num(h, nan=0.707))
        if gain
        else None
        for gain, quantity, corner, h in rows
    ]


def _check_spread(source: str, receivers: tuple[Receiver, ...], context: Context) -> None:
    positions = np.array([receiver.position for receiver in receivers])
    distances = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    farthest = receivers[int(np.argmax(distances))]
    if distances.max() > max(100_000, 20 * np.median(distances)):
        raise InputError(
            f"{source}: receiver {farthest.name} lies {distances.max() / 1000:,.0f} km from the others. Check its "
            "coordinates for a lost digit, sign or unit."
        )
    deepest = receivers[int(np.argmax(np.abs(positions[:, 2])))]
    if abs(deepest.position[2]) > 15_000:
        raise InputError(f"{source}: receiver {deepest.name} is at depth {deepest.position[2]:,.0f} m. Check the unit.")
    places: dict[Vector, list[str]] = {}
    for receiver in receivers:
        places.setdefault(receiver.position, []).append(receiver.name)
    if shared := [" = ".join(names[:3]) for names in places.values() if len(names) > 1]:
        context.note(f"{source}: some receivers share a position: {listing(shared, 5)}.")
