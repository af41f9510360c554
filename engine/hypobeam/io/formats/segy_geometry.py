"""Receivers from the group coordinates in a SEG-Y file's trace headers."""

import math
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.tables.cells import Row
from hypobeam.io.waveforms.segy_file import SegyFile


def segy_receiver_rows(path: Path, context: Context, x_axis: str | None) -> tuple[list[Row], tuple[str, ...]]:
    """Rows of a receiver table, and its columns. Each distinct place is a receiver, numbered from 1 as it appears."""
    places: dict[tuple[float, float, float], int] = {}
    units = set()
    try:
        file = SegyFile(path)
        for number, (_, _, header, _) in enumerate(file.headers(), 1):
            if not 4 <= header(29) <= 11:
                places.setdefault(file.place(header), number)
                units.add(header(89) or 1)
    except InputError as error:
        raise InputError(f"{path.name} {error}.") from None
    if not any(any(place) for place in places) or len(units) > 1 or not units <= {1, 2, 3, 4}:
        raise InputError(f"{path.name} has no usable coordinates in its trace headers. Give a receiver table.")
    unit = units.pop()
    rows = [
        Row(trace, [str(name), *(f"{value:.10f}" for value in (_plain(x, unit), _plain(y, unit), elevation))])
        for name, ((x, y, elevation), trace) in enumerate(places.items(), 1)
    ]
    length = {None: "", 1.0: " [m]"}.get(file.length_unit, " [ft]")
    plan = (f"easting{length}", f"northing{length}") if unit == 1 else ("longitude", "latitude")
    if x_axis is None and file.says_x_is_north():
        x_axis = "north"
        context.note(f'{path.name}: X was read as north, as its text header says. If it is not, set x_axis = "east".')
    return rows, ("name", *(plan[::-1] if x_axis == "north" else plan), "elevation [m]")


def _plain(value: float, unit: int) -> float:
    """A length, or degrees. The units are 1: length, 2: seconds of arc, 3: degrees, 4: DDDMMSS."""
    if unit == 4:
        size = abs(value)
        return math.copysign(size // 10000 + size // 100 % 100 / 60 + size % 100 / 3600, value)
    return value / 3600 if unit == 2 else value
