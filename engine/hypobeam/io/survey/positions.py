"""Positions from tables and settings, in the survey's frame and in metres."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import Context
from hypobeam.io.tables.table import Table
from hypobeam.io.tables.units import FOOT, SURVEY_FOOT
from hypobeam.survey.frame import Frame, centred_crs, parse_crs
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.wells import Well

_VERTICALS = ("depth", "subsea_depth", "elevation")


def as_vector(values: Floats) -> Vector:
    east, north, down = (float(value) + 0.0 for value in values)
    return east, north, down


def has_plan(table: Table) -> bool:
    return ("easting" in table and "northing" in table) or ("latitude" in table and "longitude" in table)


def is_geographic(table: Table) -> bool:
    """Latitudes are used where there are no eastings, or no crs to give the eastings a place on the globe."""
    if "latitude" not in table or "longitude" not in table or not any(table.text("latitude")):
        return False
    return "easting" not in table or "northing" not in table or table.context.frame_was_chosen


def read_positions(table: Table, *, required: bool = True) -> Floats:
    """Shape (rows, 3). NaN where a row that is not required gives none."""
    return np.column_stack([*read_plan(table, required=required), read_depths(table, required=required)])


def read_plan(table: Table, *, required: bool = True) -> tuple[Floats, Floats]:
    if is_geographic(table):
        latitude, longitude = (table.numbers(axis, required=required) for axis in ("latitude", "longitude"))
        table.refuse(np.abs(latitude) > 90, "latitude", "is beyond ±90°. Are latitude and longitude swapped?")
        table.refuse(np.abs(longitude) > 360, "longitude", "is beyond ±360°. Give decimal degrees")
        return project(table.name, latitude, longitude, table.context)
    if not has_plan(table):
        absent = "northing" if "easting" in table else "easting"
        raise table.missing(f"{absent} (or latitude and longitude)")
    x, y = (table.raw(axis, required=required) for axis in ("easting", "northing"))
    if not np.isfinite(x + y).any():
        return x, y
    if table.unit("easting") is None and table.unit("northing") is None:
        table.query_bare_unit("easting", "length")
        _query_degrees(table, x, y)
        return in_frame(table.name, x, y, (None, None), table.context)
    return in_frame(table.name, x, y, (table.scale("easting"), table.scale("northing")), table.context)


def _query_degrees(table: Table, x: Floats, y: Floats) -> None:
    spread = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    finely_given = np.nanmax(np.abs(x - np.round(x, 3))) > 1e-6
    if max(np.nanmax(np.abs(x)), np.nanmax(np.abs(y))) <= 180 and spread < 1 and (finely_given or spread > 0):
        raise table.error(
            0,
            f"easting {x[0]:g} and northing {y[0]:g}, with all rows within {spread:.2g} of each other, look like "
            "degrees or km. Name the columns longitude and latitude, or state their unit, as in easting [m]",
        )


def read_depths(table: Table, *, required: bool = True, prefix: str = "") -> Floats:
    meaning = next((prefix + name for name in _VERTICALS if any(table.text(prefix + name))), None)
    if meaning is None:
        if table.options.depth is not None:
            return np.full(len(table), table.options.depth)
        if "z" in table:
            raise InputError(
                f"{table.name}, column {table.column('z') + 1}: {table.header(table.column('z'))!r} could count up or "
                f"down. Call it depth or elevation, as in columns = {{ depth = {table.column('z') + 1} }}."
            )
        if required:
            raise InputError(f"{table.missing('depth or elevation')} If it has none, set one for all, as in depth = 0.")
        return np.full(len(table), np.nan)
    values = table.numbers(meaning, required=required)
    datum = table.context.frame.datum_elevation
    if meaning == "depth" and any(table.text("elevation")):
        return _depth_with_elevation(table, values, datum)
    if table.unit(meaning) is None and np.nanmax(np.abs(values), initial=0) < 9 and _has_millimetres(values):
        raise table.error(
            0, f"{meaning} {values[0]:g} and the rest look like km. State the unit, as in {meaning} [km] or [m]"
        )
    if meaning.endswith("subsea_depth"):
        if np.nanmax(values, initial=-1) < 0 and np.nanmin(values, initial=0) < -500:
            raise table.error(0, "sub-sea depths are all negative, like elevations. Name the column elevation or depth")
        return values + datum
    return datum - values if meaning == "elevation" else values


def _has_millimetres(values: Floats) -> bool:
    return bool(np.nanmax(np.abs(values - np.round(values, 2)), initial=0) > 1e-6)


def _depth_with_elevation(table: Table, depths: Floats, datum: float) -> Floats:
    """The two may say the same thing, or give the ground and the burial below it."""
    from_elevation = datum - table.numbers("elevation", required=False)
    table.refuse(
        np.abs(from_elevation - depths) > 0.5,
        "depth",
        f"is not the datum elevation ({datum:g} m) less the row's elevation, so it is unclear which places the "
        "sensor. Keep one of the two columns: the sensor's own depth below the datum, or its own elevation",
    )
    return np.where(np.isnan(depths), from_elevation, depths)


def project(source: str, latitude: Floats, longitude: Floats, context: Context) -> tuple[Floats, Floats]:
    """Easting and northing of WGS 84 coordinates. Chooses the frame if the survey has none."""
    known = np.isfinite(latitude + longitude)
    if not known.any():
        return np.full_like(latitude, np.nan), np.full_like(latitude, np.nan)
    if context.frame.crs is None:
        if context.has_local_positions:
            raise _mixed_frames(source)
        centre = np.degrees(np.angle(np.exp(1j * np.radians(longitude[known])).mean()))
        crs = centred_crs(float(latitude[known].mean()), float(centre))
        context.frame, context.frame_was_chosen = context.frame.replace(crs=crs), True
        context.note(f"No crs is set, so eastings and northings are metres from the middle of {source}: {crs}.")
    easting, northing = context.frame.from_geographic(latitude, longitude)
    if not _is_covered(context.frame, easting[known], northing[known], 6.0):
        raise InputError(
            f"{source}: latitude {latitude[known][0]:g}, longitude {longitude[known][0]:g} or a later row lies far "
            f"outside the area of {context.frame.crs}. Check the crs, the signs, and the order of the two."
        )
    _check_distortion(source, context.frame, easting[known][0], northing[known][0])
    return np.where(known, easting, np.nan), np.where(known, northing, np.nan)


def in_frame(
    source: str, x: Floats, y: Floats, sizes: tuple[float | None, float | None], context: Context
) -> tuple[Floats, Floats]:
    """Metres from map coordinates whose units, in metres, are `sizes`: None where the user stated none."""
    frame, known = context.frame, np.isfinite(x + y)
    context.has_local_positions = True
    if frame.crs is None or context.frame_was_chosen:
        if context.frame_was_chosen and max(np.abs(x[known]).max(), np.abs(y[known]).max()) > 1e5:
            raise _mixed_frames(source)
        return x * (sizes[0] or 1.0), y * (sizes[1] or 1.0)
    # At map coordinates the two feet differ by metres, and 'ft' means the frame's own.
    own_foot = frame.unit if np.isclose(frame.unit, SURVEY_FOOT, rtol=1e-4) else FOOT
    east, north = (own_foot if size == FOOT else size for size in sizes)
    if east is None or north is None:
        east = north = _unstated_unit(source, x[known], y[known], context)
    if not _is_covered(frame, x[known] * east, y[known] * north, 6.0):
        raise InputError(
            f"{source}: easting {x[known][0]:.10g}, northing {y[known][0]:.10g} or a later row lies far outside the "
            f"area of {frame.crs}. Check the crs, the units and the order of the two; a local frame has no crs."
        )
    if not _is_covered(frame, x[known] * east, y[known] * north, 1.0):
        context.note(f"{source}: positions lie outside the area that {frame.crs} is meant for. Check the crs.")
    _check_distortion(source, frame, x[known][0] * east, y[known][0] * north)
    return x * east, y * north


def _unstated_unit(source: str, x: Floats, y: Floats, context: Context) -> float:
    """In a frame that counts in feet, bare numbers may be its feet or our metres. Usually only one fits its area."""
    frame = context.frame
    if frame.unit == 1:
        return 1.0
    fitting = [size for size in (frame.unit, 1.0) if _is_covered(frame, x * size, y * size, 0.2)]
    if len(fitting) != 1 and context.receivers:
        east, north, _ = context.receivers[0].position
        fitting = [size for size in (frame.unit, 1.0) if np.hypot(x * size - east, y * size - north).min() < 20_000]
    name = parse_crs(frame.crs or "").axis_info[0].unit_name
    if len(fitting) != 1:
        raise InputError(
            f"{source}: {frame.crs} counts in {name}, and easting {x[0]:.10g} states no unit. State it, as in "
            'easting [usft] or easting [m] in a table, or unit = "usft" in survey.toml.'
        )
    unit = "metres" if fitting[0] == 1 else name
    context.note(f"{source}: eastings and northings fit {frame.crs} only in {unit}. Bare depths are still metres.")
    return fitting[0]


def _is_covered(frame: Frame, easting: Floats, northing: Floats, margin: float) -> bool:
    """Whether positions lie within `margin` degrees of the area that the frame is meant for."""
    latitude, longitude = frame.to_geographic(easting, northing)
    if not np.isfinite(latitude + longitude).all():
        return False
    area = parse_crs(frame.crs or "").area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    reach = margin / np.maximum(np.cos(np.radians(latitude)), 0.02)
    across = (longitude - area.west + reach) % 360 <= width + 2 * reach
    return bool((across & (latitude >= area.south - margin) & (latitude <= area.north + margin)).all())


def _check_distortion(source: str, frame: Frame, easting: float, northing: float) -> None:
    """Travel times take the map's metres for the ground's."""
    from pyproj import Geod

    latitude, longitude = frame.to_geographic(easting + np.array([0, 100, 0]), northing + np.array([0, 0, 100]))
    azimuths, _, lengths = Geod(ellps="WGS84").inv([longitude[0]] * 2, [latitude[0]] * 2, longitude[1:], latitude[1:])
    if not np.abs(np.asarray(lengths) / 100 - 1).max() < 0.04 or (azimuths[0] - azimuths[1]) % 360 > 180:
        raise InputError(
            f"{source}: {frame.crs} stretches or mirrors the ground here (100 m on the map are {lengths[0]:.0f} m). "
            "Use a frame that is true to scale, such as the site's UTM zone."
        )


def _mixed_frames(source: str) -> InputError:
    return InputError(
        f"{source}: the survey mixes latitudes and longitudes with eastings and northings, and has no crs to join "
        'them. Name the frame of the eastings, as in crs = "EPSG:26911".'
    )


def wells_of(table: Table, needed: NDArray[np.bool_]) -> list[Well | None]:
    """Each row's well. Where `needed`, it must be one of the survey's; a survey's only well need not be named."""
    wells = table.context.wells
    only = wells[0] if len(wells) == 1 else None
    found = [
        table.context.well(name) if name else (only if need else None)
        for name, need in zip(table.text("well"), needed, strict=True)
    ]
    for row in np.flatnonzero(needed).tolist():
        if found[row] is None:
            known = f"Choose one of {listing(well.name for well in wells)}" if wells else "Add it under [[wells]]"
            raise table.error(row, f"the well {table.text('well')[row]!r} is not in the survey. {known}")
    return found


def along_hole(table: Table, row: int, well: Well, measured_depth: float) -> tuple[Floats, Floats]:
    """Position and direction down the hole."""
    top, bottom = well.measured_depths[[0, -1]]
    if not top - 0.5 <= measured_depth <= bottom + 0.5:
        raise table.error(
            row,
            f"md {measured_depth:.1f} m lies outside well {well.name}, which is surveyed from {top:.1f} to "
            f"{bottom:.1f} m. Check the units of both, or extend the well's survey",
        )
    return well.at(measured_depth)


def read_places(table: Table) -> tuple[Floats, list[Well | None], Floats]:
    """Each row's position, from its coordinates or else its well and measured depth; and that well and depth."""
    measured = table.numbers("md", required=False)
    by_hole = np.isfinite(measured).any()
    if by_hole and not has_plan(table):
        measured, positions = table.numbers("md"), np.full((len(table), 3), np.nan)
    else:
        positions = read_positions(table, required=not by_hole and not ("depth" in table and "elevation" in table))
    unplaced = np.isnan(positions).any(axis=1)
    if (lost := unplaced & np.isnan(measured)).any():
        raise table.error(int(np.argmax(lost)), "the position is incomplete. Fill it in, or give a well and md")
    wells = wells_of(table, unplaced)
    for row, well in enumerate(wells):
        if unplaced[row] and well:
            positions[row] = along_hole(table, row, well, measured[row])[0]
    return positions, wells, measured
