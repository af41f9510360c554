"""Positions from tables and settings, in the survey's frame and in metres."""

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.survey import references
from hypobeam.io.survey.depths import read_depths
from hypobeam.io.tables.table import Table
from hypobeam.io.tables.units import FOOT, SURVEY_FOOT
from hypobeam.survey.frame import Frame, centred_crs, crs_name, parse_crs
from hypobeam.survey.values import Floats, Vector

IN_KM = 'as in units = { easting = "km", northing = "km" } or "m"'


def as_vector(values: Floats) -> Vector:
    east, north, down = (float(value) + 0.0 for value in values)
    return east, north, down


def has_plan(table: Table) -> bool:
    return ("easting" in table and "northing" in table) or ("latitude" in table and "longitude" in table)


def is_geographic(table: Table) -> bool:
    """Latitudes are used where there are no eastings, or no crs to give the eastings a place on the globe."""
    if "latitude" not in table or "longitude" not in table or not table.is_filled("latitude"):
        return False
    return "easting" not in table or "northing" not in table or table.context.frame_was_chosen


def read_positions(table: Table, *, required: bool = True) -> Floats:
    """Shape (rows, 3). NaN where a row that is not required gives none."""
    return np.column_stack([*read_plan(table, required=required), read_depths(table, required=required)])


def read_plan(table: Table, *, required: bool = True, prefix: str = "") -> tuple[Floats, Floats]:
    if not prefix and is_geographic(table):
        return project(table.name, *references.read_degrees(table, required=required), table.context)
    if not prefix and not has_plan(table):
        absent = "northing" if "easting" in table else "easting"
        raise table.missing(f"{absent} (or latitude and longitude)")
    axes = (f"{prefix}easting", f"{prefix}northing")
    x, y = (table.raw(axis, required=required) for axis in axes)
    if not required and np.isfinite(y).any() and np.nanmedian(np.abs(y)) > 1e5:
        x[(x == 0) & (y == 0)] = np.nan
    if not np.isfinite(x + y).any():
        return x, y
    sizes: tuple[float | None, float | None] = (None, None)
    if any(map(table.unit, axes)):
        sizes = (table.scale(axes[0]), table.scale(axes[1]))
    else:
        table.scale(axes[0])
        _query_degrees(table, x, y, axes[0])
    own, context = references.own_crs(table), table.context
    if own is None and not prefix:
        references.check_map(table, context.frame)
    if own is None or (context.frame.crs and parse_crs(own) == parse_crs(context.frame.crs)):
        return in_frame(table.name, x, y, sizes, context)
    if not parse_crs(own).is_projected:
        raise InputError(f"{table.name}: the crs {own} has no eastings. Name the columns longitude and latitude.")
    theirs = Context(Frame(crs=own), notes=context.notes)
    return project(table.name, *theirs.frame.to_geographic(*in_frame(table.name, x, y, sizes, theirs)), context)


def _query_degrees(table: Table, x: Floats, y: Floats, meaning: str) -> None:
    spread = max(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
    finely_given = np.nanmax(np.abs(x - np.round(x, 3))) > 1e-6
    if max(np.nanmax(np.abs(x)), np.nanmax(np.abs(y))) <= 180 and spread < 1 and (finely_given or spread > 0):
        problem = f"easting {x[0]:g} and northing {y[0]:g}, with all rows within {spread:.2g} of each other, look like"
        cure = f"Name the columns longitude and latitude, or state their unit, {IN_KM}"
        table.ask(f"unit {meaning}", table.at(0, f"{problem} degrees or km. {cure}"))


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
        context.note(f"No crs is set, so eastings and northings count from the middle of {source}: {crs_name(crs)}.")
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
            "easting [usft] or easting [m] in a table, or in survey.toml as the volume's unit or the well's head_unit."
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
