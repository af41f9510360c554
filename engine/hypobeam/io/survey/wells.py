"""Well paths, treatment stages and calibration shots."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.options import Context, TableOptions, WellOptions
from hypobeam.io.survey.positions import (
    along_hole,
    as_vector,
    has_plan,
    in_frame,
    is_geographic,
    read_depths,
    read_places,
    read_plan,
    wells_of,
)
from hypobeam.io.tables.table import Table, read_table
from hypobeam.io.tables.times import to_ns
from hypobeam.io.tables.units import length_unit
from hypobeam.io.tables.vocabularies import SHOTS, STAGES, WELL
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Shot, Stage, Well, hole_direction, minimum_curvature

_AZIMUTHS = ("grid_azimuth", "true_azimuth", "azimuth")
_GIVE_HEAD = "Give the well head, as in head = [easting, northing, depth]."


def read_well(path: Path, context: Context, options: WellOptions | None = None) -> Well:
    """By minimum curvature from the head. Without a head, or without angles, from the positions in the file."""
    options = options or WellOptions()
    name = options.name or path.stem
    table = read_table(path, WELL, options, context)
    head = _head(name, options, context)
    has_angles = "inclination" in table and any(meaning in table for meaning in _AZIMUTHS)
    if has_angles and head is not None:
        return _from_angles(table, name, head)
    if has_angles and not has_plan(table):
        raise InputError(f"{table.name} does not say where well {name} is. {_GIVE_HEAD}")
    if not has_plan(table) and not ("east_offset" in table and "north_offset" in table):
        raise table.missing("inclination and azimuth (or easting and northing)")
    return _from_positions(table, name, head, has_angles)


def _head(name: str, options: WellOptions, context: Context) -> Floats | None:
    if options.head is None:
        return None
    size = length_unit(options.head_unit, f"Well {name}: head_unit")
    x, y, depth = np.array(options.head)[:, None]
    return np.concatenate([*in_frame(f"The head of well {name}", x, y, (size, size), context), depth * (size or 1.0)])


def _measured_depths(table: Table) -> Floats:
    # Beside angles, a plain 'depth' is along the hole.
    meaning = "depth" if "md" not in table and "depth" in table else "md"
    depths = table.numbers(meaning)
    table.refuse(np.diff(depths, prepend=-np.inf) < 0, meaning, "is less than the row before. Sort the rows by it")
    table.refuse((depths < 0) | (depths > 20_000), meaning, "is not within 0 to 20 km. Check it and its unit")
    if table.unit(meaning) is None and depths[-1] < 10:
        raise table.error(len(table) - 1, f"the well ends at {meaning} {depths[-1]:g}. State the unit, as in md [km]")
    return depths


def _tangents(table: Table, place: Floats) -> Floats:
    meaning = next(meaning for meaning in _AZIMUTHS if meaning in table)
    inclination, azimuth = table.numbers("inclination"), table.numbers(meaning, required=False)
    table.refuse((inclination < 0) | (inclination > 180), "inclination", "is not within 0° to 180°. Check the column")
    table.refuse(np.isnan(azimuth) & (inclination > 0), meaning, "is empty where the hole is not vertical. Fill it in")
    table.refuse(np.abs(azimuth) > 360, meaning, "is beyond ±360°. Check the column")
    if meaning == "true_azimuth" or (meaning == "azimuth" and table.options.north == "true"):
        azimuth = azimuth + table.context.frame.true_north(place[0], place[1])
    tangents = hole_direction(inclination, np.nan_to_num(azimuth))
    reverses = np.sum(tangents[1:] * tangents[:-1], axis=1) < -0.5
    table.refuse(np.concatenate([[False], reverses]), "inclination", "turns the hole back on itself. Check the row")
    return tangents


def _from_angles(table: Table, name: str, head: Floats) -> Well:
    depths, tangents = _measured_depths(table), _tangents(table, head)
    kept = np.diff(depths, prepend=-1) > 0
    start = int(depths[0] > 0)
    if start and tangents[0, 2] < np.cos(np.radians(10)):
        table.context.note(
            f"{table.name} starts inclined at md {depths[0]:g} m; above that it is an arc from vertical."
        )
    all_depths = np.concatenate([np.zeros(start), depths[kept]])
    if len(all_depths) < 2 or (start and tangents[0, 2] < -0.5):
        raise table.error(0, "a well needs a station below its head, reached from above. Add the missing stations")
    well = minimum_curvature(name, all_depths, np.vstack([np.tile([0, 0, 1.0], (start, 1)), tangents[kept]]), head)
    _compare_tvd(table, well.path[start:, 2], kept)
    return well


def _compare_tvd(table: Table, computed: Floats, kept: NDArray[np.bool_]) -> None:
    """The file's own vertical depths expose a wrong unit or column."""
    try:
        stated = table.numbers("tvd", required=False)[kept]
    except InputError:
        return  # The column is not needed, so its faults do not stop the well.
    known = np.isfinite(stated)
    if known.sum() < 2:
        return
    ours, theirs = float(np.ptp(computed[known])), float(np.ptp(stated[known]))
    shares_unit = "md" in table and table.unit("tvd") is None
    readings = (theirs, theirs * (table.scale("md") if shares_unit else 1))
    if all(abs(ours - reading) > 5 + 0.02 * ours for reading in readings):
        raise InputError(
            f"{table.name}: md and inclination descend {ours:.0f} m, but the column tvd {theirs:.0f} m. State the "
            "unit of each, as in md [ft], and check that inclination is 0° for a hole going straight down."
        )


def _from_positions(table: Table, name: str, head: Floats | None, has_angles: bool) -> Well:
    if has_plan(table):
        first = (
            np.zeros(2) if is_geographic(table) else np.array([table.raw(axis)[0] for axis in ("easting", "northing")])
        )
        # Plan coordinates that start at about 0 are offsets from the head.
        offsets = head is not None and not is_geographic(table) and np.abs(first).max() < 10
        columns = ("easting", "northing")
    else:
        offsets, columns = True, ("east_offset", "north_offset")
    if not offsets:
        plan = np.column_stack(read_plan(table))
    elif head is None:
        raise InputError(f"{table.name} gives offsets from the head. {_GIVE_HEAD}")
    else:
        plan = head[:2] + np.column_stack([table.numbers(column) for column in columns])
    path = np.column_stack([plan, _path_depths(table, name, head)])
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    depths = _measured_depths(table) if "md" in table else np.concatenate([[0], np.cumsum(steps)])
    kept = (np.diff(depths, prepend=-1) > 0) & (has_angles | np.concatenate([[True], steps > 0]))
    if kept.sum() < 2:
        raise table.error(0, "a well needs two stations. Add the missing rows")
    if not 0.7 < steps.sum() / np.ptp(depths) < 1.1:
        raise InputError(
            f"{table.name}: the path is {steps.sum():.0f} m long, but md spans {np.ptp(depths):.0f} m. State the unit "
            "of each column, as in md [ft]."
        )
    tangents = _tangents(table, path[0])[kept] if has_angles else None
    return Well(name=name, measured_depths=depths[kept], path=path[kept], tangents=tangents)


def _path_depths(table: Table, name: str, head: Floats | None) -> Floats:
    if "tvd" in table and (head is not None or not any(column in table for column in ("subsea_depth", "elevation"))):
        if head is None:
            table.context.note(f"Well {name} has no head, so its tvd is counted from depth 0.")
        return table.numbers("tvd") + (0.0 if head is None else head[2])
    return read_depths(table)


def read_shots(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Shot, ...]:
    table = read_table(path, SHOTS, options or TableOptions(), context)
    shots = []
    for row, (name, position, time) in enumerate(
        zip(table.text("name"), read_places(table)[0], table.times(), strict=True)
    ):
        if time is None:
            raise table.error(row, "time is empty. Give the firing time to within 0.5 s, or remove the row")
        shots.append(Shot(name=name or f"shot {row + 1}", position=as_vector(position), time_ns=to_ns(time)))
    return tuple(shots)


def read_stages(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Stage, ...]:
    """A row gives one perforation, or the top and bottom of an interval. Rows with one name and well are a stage."""
    table = read_table(path, STAGES, options or TableOptions(), context)
    names = table.text("name", required=True)
    ends = [end for prefix in ("", "top_", "bottom_") if (end := _stage_places(table, prefix)) is not None]
    if not ends and "start" not in table:
        raise table.missing("md, top_md and bottom_md, or easting, northing and depth")
    starts, stops = (table.times(edge) if edge in table else [None] * len(table) for edge in ("start", "end"))
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(names, table.text("well"), strict=True)):
        rows.setdefault(key, []).append(row)
    stages = []
    for (name, well), members in rows.items():
        places = [as_vector(each[row]) for row in members for each in ends if np.isfinite(each[row]).all()]
        begun, ended = ([to_ns(time) for row in members if (time := edge[row]) is not None] for edge in (starts, stops))
        if begun and ended and max(ended) < min(begun):
            raise table.error(members[0], f"stage {name} ends before it starts. Correct its times")
        known = context.well(well) if well else _only_well(table)
        stages.append(
            Stage(
                name=name,
                well=known.name if known else well or None,
                perforations=tuple(dict.fromkeys(places)),
                start_ns=min(begun, default=None),
                end_ns=max(ended, default=None),
            )
        )
    return tuple(stages)


def _only_well(table: Table) -> Well | None:
    """The survey's one well, where the stages are placed along it."""
    by_md = any(f"{prefix}md" in table and f"{prefix}easting" not in table for prefix in ("", "top_"))
    return table.context.wells[0] if by_md and len(table.context.wells) == 1 else None


def _stage_places(table: Table, prefix: str) -> Floats | None:
    axes = (f"{prefix}easting", f"{prefix}northing")
    if not prefix and has_plan(table):
        return np.column_stack([*read_plan(table, required=False), read_depths(table, required=False)])
    if all(axis in table for axis in axes):
        x, y = (table.raw(axis) for axis in axes)
        east, north = (table.scale(axis) if table.unit(axis) else None for axis in axes)
        plan = in_frame(table.name, x, y, (east, north), table.context)
        return np.column_stack([*plan, read_depths(table, prefix=prefix)])
    if f"{prefix}md" not in table:
        return None
    depths = table.numbers(f"{prefix}md", required=False)
    places = np.full((len(table), 3), np.nan)
    for row, well in enumerate(wells_of(table, np.isfinite(depths))):
        if well and np.isfinite(depths[row]):
            places[row] = along_hole(table, row, well, depths[row])[0]
    return places
