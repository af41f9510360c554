"""The coordinate system, hemisphere and north that a table states for itself."""

import re

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import North
from hypobeam.io.tables.headers import plain
from hypobeam.io.tables.qualifiers import CRS, GEODETIC_DATUMS, qualifiers
from hypobeam.io.tables.table import Table
from hypobeam.survey.frame import Frame, parse_crs
from hypobeam.survey.values import Floats

_WGS84 = 4326
_LOCAL_DATUMS = set(GEODETIC_DATUMS.values()) - {4326, 4269, 4258, 4283, 7844, 4167, 4674, 4490}
"""Tens to hundreds of metres from WGS 84. The others lie within two."""
_HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "W")}


def own_crs(table: Table) -> str | None:
    """The option `crs`, as pyproj takes it."""
    name = (table.options.crs or "").strip()
    code = GEODETIC_DATUMS.get(plain(name)) or (name if name.isdecimal() else None)
    try:
        parse_crs(name := f"EPSG:{code}" if code else name) if name else None
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    return name or None


def read_degrees(table: Table, *, required: bool) -> tuple[Floats, Floats]:
    """WGS 84 latitudes and longitudes."""
    latitude, longitude = (_signed(table, axis, _with_minutes(table, axis, required)) for axis in _HEMISPHERES)
    table.refuse(np.abs(latitude) > 90, "latitude", "is beyond ±90°. Are latitude and longitude swapped?")
    table.refuse(np.abs(longitude) > 360, "longitude", "is beyond ±360°. Give decimal degrees")
    if not required:
        latitude[(latitude == 0) & (longitude == 0)] = np.nan
    system = _datum(table)
    if system is None or system in {*GEODETIC_DATUMS.values()} - _LOCAL_DATUMS:
        return latitude, longitude
    from pyproj import Transformer

    frame, source = table.context.frame, parse_crs(f"EPSG:{system}")
    table.read_as |= dict.fromkeys(_HEMISPHERES, source.name)
    table.note(f"latitudes and longitudes were converted from {source.name}")
    # Straight into the survey's frame, so that one on the same datum takes no shift at all.
    to_frame = Transformer.from_crs(source, parse_crs(frame.crs or f"EPSG:{_WGS84}"), always_xy=True)
    x, y = (np.array(values) for values in to_frame.transform(longitude.tolist(), latitude.tolist()))
    return frame.to_geographic(x * frame.unit, y * frame.unit) if frame.crs else (y, x)


def _with_minutes(table: Table, axis: str, required: bool) -> Floats:
    degrees = table.numbers(axis, required=required)
    parts = {name: size for name, size in ((f"{axis}_minutes", 60), (f"{axis}_seconds", 3600)) if name in table}
    if not parts or (degrees % 1 > 0).any():
        return degrees
    fraction = np.zeros(len(table))
    for name, size in parts.items():
        values = np.abs(np.nan_to_num(table.raw(name, required=False)))
        table.refuse(values > 60, name, "is over 60. Correct it")
        fraction += values / size
    return degrees + np.copysign(fraction, degrees)


def _signed(table: Table, axis: str, degrees: Floats) -> Floats:
    positive, negative = _HEMISPHERES[axis]
    for column in table.columns("hemisphere"):
        letters = np.array([row[column][:1].upper() for row in table.rows])
        if np.isin(letters, (positive, negative)).any():
            table.used.add(column)
            table.refuse((letters == positive) & (degrees < 0), axis, f"is negative, but marked {positive}. Correct it")
            return np.where(letters == negative, -np.abs(degrees), degrees)
    said = table.statements.first(axis)
    if table.heading(axis).tags.get("hemisphere", said.value.upper() if said else "") != negative:
        return degrees
    table.read_as[axis] = {"S": "south", "W": "west"}[negative]
    # Numbers that all carry their sign already are only labelled.
    return -degrees if (degrees > 0).any() else degrees


def _named_systems(table: Table, axes: tuple[str, str], *, with_titles: bool) -> list[str]:
    """As the headers name them, or else a column, or else the titles."""
    if tagged := [name for axis in axes if (name := table.heading(axis).tags.get("crs"))]:
        return tagged
    cells = [f"EPSG:{cell}" if re.fullmatch(r"\d{4,5}", cell) else cell for cell in table.distinct("geodetic_datum")]
    if listed := [found[0] for cell in cells[:20] if (found := re.search(CRS, cell, re.IGNORECASE))]:
        table.used.update(table.columns("geodetic_datum"))
        return listed
    return [said.value for said in table.statements.every("crs")] if with_titles else []


def _code(name: str) -> int | None:
    return GEODETIC_DATUMS.get(plain(name)) or (int(plain(name)[4:]) if plain(name).startswith("epsg") else None)


def _geodetic(crs: str) -> int | None:
    try:
        system = parse_crs(crs).geodetic_crs
    except InputError:
        return None
    return system.to_epsg() if system else None


def _datum(table: Table) -> int | None:
    """The EPSG code of the latitudes and longitudes, if the table states one."""
    if own := own_crs(table):
        if (code := _geodetic(own)) is None:
            raise InputError(f"{table.name}: the crs {own[:80]!r} has no known datum. Give an EPSG code.")
        return code
    names = _named_systems(table, ("latitude", "longitude"), with_titles=True)
    codes = {code for name in names if (code := _code(name))}
    datums = {_geodetic(f"EPSG:{code}") for code in codes} - {None}
    if not datums & _LOCAL_DATUMS:
        return None
    # Beside a map on an old datum, latitudes are as often from a GPS receiver.
    if len(datums) > 1 or not datums <= codes:
        table.ask(
            "crs",
            f"{table.name} names {listing(dict.fromkeys(names))}, so the datum of its latitudes is unclear. State it, "
            f'as in crs = "EPSG:{min(code for code in datums & _LOCAL_DATUMS if code)}" or "EPSG:{_WGS84}".',
        )
    return datums.pop()


def check_map(table: Table, frame: Frame) -> None:
    """Asks where a table says that its eastings are in another system than the survey's."""
    if frame.crs is None or table.context.frame_was_chosen:
        return
    names = _named_systems(table, ("easting", "northing"), with_titles="latitude" not in table)
    ours, datum = parse_crs(frame.crs), _geodetic(frame.crs)

    def differs(code: int) -> bool:
        if (theirs := _geodetic(f"EPSG:{code}")) is None:
            return False
        if theirs != datum and {theirs, datum} & _LOCAL_DATUMS:
            return True
        other = parse_crs(f"EPSG:{code}")
        return other.is_projected and other.coordinate_operation != ours.coordinate_operation

    codes = [code for name in names if (code := _code(name))]
    zones = [*(name for name in names if not _code(name)), *table.distinct("utm_zone")]
    zones = zones or [said.value for said in table.statements.every("utm")]
    numbers = {int(found[0]) for zone in zones if (found := re.search(r"\d\d?", zone))}
    table.used.update(table.columns("utm_zone") if ours.utm_zone else ())
    other_zones = numbers - {int(ours.utm_zone[:-1])} if ours.utm_zone else set()
    if other_zones or (codes and all(map(differs, codes))):
        named = f"UTM zone {listing(sorted(other_zones))}" if other_zones else listing(dict.fromkeys(names))
        table.ask(
            "crs",
            f"{table.name} names {named}, but the survey's frame is {frame.crs} ({ours.name}). State the system that "
            f'its eastings are in by its EPSG code, as in crs = "{frame.crs}".',
        )


def stated_north(table: Table, meaning: str | None = None, *, of_survey: bool = True) -> str | None:
    """Grid, true or magnetic: as a column's header says, or the user of this table, or its titles, or the survey."""
    if meaning and meaning in table and (tagged := table.heading(meaning).tags.get("north")):
        return tagged
    if table.options.declination is not None or table.options.north:
        return "magnetic" if table.options.declination is not None else table.options.north
    said = {qualifiers(cell, "azimuth", None).tags.get("north") for cell in table.distinct("north_reference")[:20]}
    table.used.update(table.columns("north_reference") if any(said) else ())
    said = said - {None} or {statement.value.lower() for statement in table.statements.every("north")}
    if len(said) > 1:
        named = " and ".join(sorted(filter(None, said)))
        table.ask(
            "north", f'{table.name} names {named} north. Say which azimuths count from, as in north = "grid" or "true".'
        )
    return said.pop() if said else table.context.north if of_survey else None


def turn_to_grid(
    table: Table, meaning: str | None, true_north: Floats, usual: North, *, of_survey: bool = True
) -> Floats:
    """Degrees to add to a column's azimuths. `true_north` is its grid azimuth."""
    north = stated_north(table, meaning, of_survey=of_survey) or usual
    if meaning:
        table.read_as[meaning] = f"from {north} north"
    if north == "magnetic" and table.options.declination is None:
        table.ask(
            "north",
            f"{table.name}: its azimuths count from magnetic north. Give the site's declination in degrees east, as in "
            "declination = 14.2.",
        )
    return true_north * (north != "grid") + (table.options.declination or 0.0) * (north == "magnetic")
