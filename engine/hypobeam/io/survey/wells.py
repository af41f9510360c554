"""Well paths, from a deviation survey or from positions."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import loose
from hypobeam.io.options import Context, WellOptions
from hypobeam.io.survey.depths import ASK_DIRECTION, below_datum, downwards, is_direction_stated, read_depths, zero_of
from hypobeam.io.survey.positions import has_plan, in_frame, is_geographic, read_plan
from hypobeam.io.survey.references import turn_to_grid
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.units import length_unit, size_of
from hypobeam.io.tables.vocabularies import WELL
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well, hole_direction, minimum_curvature

_AZIMUTHS = ("grid_azimuth", "true_azimuth", "azimuth")
_AXES, _OFFSETS = ("easting", "northing"), ("east_offset", "north_offset")
_GIVE_HEAD = "Give the well head, as in head = [easting, northing, depth]."
_LONGEST_UNSTATED, _DEEPEST_UNSTATED = 10_000.0, 7_000.0
"""Metres. Few wells are longer or deeper, and most are in feet."""
_AT_HEAD = 10.0
"""Metres in plan within which a first station is at the head."""
_CLIMB = 100.0
"""Metres by which a well may end above its start without a question."""


def read_well(path: Path, context: Context, options: WellOptions | None = None) -> Well:
    """By minimum curvature from the head. Without a head, or without angles, from the positions in the file."""
    options = options or WellOptions()
    name = options.name or path.stem
    head = _head(name, options, context)
    with open_table(path, WELL, options, context) as table:
        _keep_own_rows(table, name)
        _prefer_map_coordinates(table)
        has_angles = "inclination" in table and any(meaning in table for meaning in _AZIMUTHS)
        # Beside angles or a vertical depth, a plain 'depth' is along the hole.
        is_measured = "tvd" in table or (has_angles and (head is not None or "subsea_depth" in table))
        if "md" not in table and "depth" in table and is_measured:
            table.reread(table.column("depth"), "md")
        if has_angles and head is not None:
            return _from_angles(table, name, head)
        if has_angles and not has_plan(table):
            with suppress(InputError):
                _measured_depths(table), _tangents(table, None)
            raise QuestionsError(f"{table.name} does not say where well {name} is. {_GIVE_HEAD}")
        if not has_plan(table) and not all(offset in table for offset in _OFFSETS):
            raise table.missing("inclination and azimuth (or easting and northing)")
        return _from_positions(table, name, head, has_angles)


def _keep_own_rows(table: Table, name: str) -> None:
    """A file may list several wells."""
    if len(listed := table.distinct("well")) < 2:
        return
    own = [each for each in listed if each == name] or [each for each in listed if loose(each) == loose(name)]
    if len(own) != 1:
        cure = f'Name the well as one of them, as in name = "{listed[0]}"'
        raise QuestionsError(f"{table.name} lists the wells {listing(listed)}, and this one is {name}. {cure}.")
    current, rows = "", []
    for row, cell in enumerate(table.text("well")):
        if (current := cell or current) == own[0] or f"{current}.0" == own[0]:
            rows.append(row)
    table.keep(rows)
    table.note(f"of its {len(listed)} wells, the rows of {own[0]} were used")


def _head(name: str, options: WellOptions, context: Context) -> Floats | None:
    if options.head is None:
        return None
    size = length_unit(options.head_unit, f"Well {name}: head_unit")
    x, y, depth = np.array(options.head)[:, None]
    return np.concatenate([*in_frame(f"The head of well {name}", x, y, (size, size), context), depth * (size or 1.0)])


def _measured_depths(table: Table) -> Floats:
    depths = table.numbers("md")
    table.refuse(np.diff(depths, prepend=-np.inf) < 0, "md", "is less than the row before. Sort the rows by it")
    if table.unit("md") is None:
        last, head_unit = len(table) - 1, getattr(table.options, "head_unit", None)
        if depths[-1] < 10:
            table.ask_unit("md", last, f"the well ends at md {depths[-1]:g}", "km", key="length")
        elif depths[-1] > _LONGEST_UNSTATED:
            table.ask_unit("md", last, f"the well would be {depths[-1] / 1000:.1f} km long", "ft", key="length")
        elif size_of(head_unit or "m", "length") != 1:
            table.note(f"md states no unit, and was read as metres, though the head is in {head_unit}")
    table.refuse((depths < 0) | (depths > 20_000), "md", "is not within 0 to 20 km. Check it and its unit")
    return depths


def _tangents(table: Table, place: Floats | None) -> Floats:
    meaning = next(meaning for meaning in _AZIMUTHS if meaning in table)
    inclination, azimuth = table.numbers("inclination"), table.numbers(meaning, required=False)
    table.refuse((inclination < 0) | (inclination > 180), "inclination", "is not within 0° to 180°. Check the column")
    table.refuse(np.isnan(azimuth) & (inclination > 0), meaning, "is empty where the hole is not vertical. Fill it in")
    table.refuse(np.abs(azimuth) > 360, meaning, "is beyond ±360°. Check the column")
    if table.unit("inclination") is None and _look_like_radians(inclination, azimuth):
        table.ask_unit("inclination", len(table) - 1, "the angles are all below 2π, like radians", "rad", key="angle")
    true_north = np.zeros(()) if place is None else table.context.frame.true_north(place[0], place[1])
    if meaning != "grid_azimuth":
        azimuth = azimuth + (
            true_north if meaning == "true_azimuth" else turn_to_grid(table, meaning, true_north, "grid")
        )
    tangents = hole_direction(inclination, np.nan_to_num(azimuth))
    reverses = np.sum(tangents[1:] * tangents[:-1], axis=1) < -0.5
    table.refuse(np.concatenate([[False], reverses]), "inclination", "turns the hole back on itself. Check the row")
    return tangents


def _look_like_radians(inclination: Floats, azimuth: Floats) -> bool:
    """A hole that is nearly vertical wanders through all azimuths."""
    bearings = np.abs(np.nan_to_num(azimuth))
    return bool(0 < inclination.max() < np.pi and bearings.max() < 6.3 and (bearings % 1).any())


def _from_angles(table: Table, name: str, head: Floats) -> Well:
    depths, tangents = _measured_depths(table), _tangents(table, head)
    kept = np.diff(depths, prepend=-1) > 0
    start = int(depths[0] > 0)
    all_depths = np.concatenate([np.zeros(start), depths[kept]])
    if len(all_depths) < 2 or (start and tangents[0, 2] < -0.5):
        raise table.error(0, "a well needs a station below its head, reached from above. Add the missing stations")
    well = minimum_curvature(name, all_depths, np.vstack([np.tile([0, 0, 1.0], (start, 1)), tangents[kept]]), head)
    _compare_tvd(table, well.path[start:, 2], kept)
    if table.unit("md") is None and (descent := np.ptp(well.path[:, 2])) > _DEEPEST_UNSTATED:
        table.ask_unit("md", len(table) - 1, f"the well would be {descent / 1000:.1f} km deep", "ft", key="length")
    if not start and tangents[0, 2] < np.cos(np.radians(80)):
        table.note("the hole starts about level. Inclination is 0° for a hole going straight down")
    if start and (shift := _tie_in(table, well.path[1:] - head, head, kept)).any():
        table.note(f"its first station, at md {depths[0]:g} m, was placed by the file's own offsets and tvd")
        return well.replace(path=np.vstack([head, well.path[1:] + shift]))
    if start and tangents[0, 2] < np.cos(np.radians(10)):
        table.context.note(
            f"{table.name} starts inclined at md {depths[0]:g} m; above that it is an arc from vertical."
        )
    return well


def _tie_in(table: Table, computed: Floats, head: Floats, kept: NDArray[np.bool_]) -> Floats:
    """A survey that starts down the hole says where, if its own positions move as the angles do. Gives the shift."""
    trial, shift = table.using("md", table.column("md")), np.zeros(3)
    readers = {(0, 1): lambda: _plan(trial, head) - head[:2], (2,): lambda: trial.numbers("tvd")[:, None]}
    for axes, read in readers.items():
        trial.used = set()
        with suppress(InputError):
            ours, theirs = computed[:, axes], read()[kept]
            for stated in (theirs, theirs * table.scale("md")):
                moves, is_scaled = stated - ours, table.scale("md") == 1 or np.ptp(ours, axis=0).max() > _AT_HEAD
                if np.ptp(moves, axis=0).max() < 1 + 0.02 * np.ptp(ours, axis=0).max():
                    if 1 < np.abs(moves[0]).max() < table.numbers("md")[0] and is_scaled:
                        shift[list(axes)] = moves[0]
                        table.used |= trial.used
                    break
    # A tvd may count from another level than the head, but then its hole is plumb above the tie-in.
    return shift if shift[:2].any() else np.zeros(3)


def _compare_tvd(table: Table, computed: Floats, kept: NDArray[np.bool_]) -> None:
    """The file's own vertical depths expose a wrong unit or column."""
    if "tvd" not in table:
        return
    try:
        stated = table.using("tvd", table.columns("tvd")[0]).numbers("tvd", required=False)[kept]
    except InputError:
        return  # The column is not needed, so its faults do not stop the well.
    known = np.isfinite(stated)
    if known.sum() < 2:
        return
    table.used.add(table.columns("tvd")[0])
    table.read_as["tvd"] = "as a check"
    ours, theirs = float(np.ptp(computed[known])), float(np.ptp(stated[known]))
    shares_unit = table.headings[table.columns("tvd")[0]].unit is None
    readings = (theirs, theirs * (table.scale("md") if shares_unit else 1))
    if all(abs(ours - reading) > 5 + 0.02 * ours for reading in readings):
        raise InputError(
            f"{table.name}: md and inclination descend {ours:.0f} m, but the column tvd {theirs:.0f} m. State the "
            "unit of each, as in md [ft], and check that inclination is 0° for a hole going straight down."
        )


def _from_positions(table: Table, name: str, head: Floats | None, has_angles: bool) -> Well:
    path = np.column_stack([_plan(table, head), _path_depths(table, name, head)])
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    if "md" in table:
        depths = _measured_depths(table)
    else:
        depths = np.concatenate([[0], np.cumsum(steps)]) + (0 if head is None else np.linalg.norm(path[0] - head))
        table.note(f"it has no md, which was measured along its positions from {depths[0]:.0f} m at the first row")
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


def _plan(table: Table, head: Floats | None) -> Floats:
    columns = _OFFSETS if not has_plan(table) else _AXES if _are_offsets(table, head) else None
    if columns is None:
        return np.column_stack(read_plan(table))
    if head is None:
        raise QuestionsError(f"{table.name} gives offsets from the head. {_GIVE_HEAD}")
    table.read_as |= dict.fromkeys(columns, "from the head")
    east, north = (_signed_offsets(table, *each) for each in zip(columns, "WS", strict=True))
    turn = np.radians(turn_to_grid(table, None, table.context.frame.true_north(*head[:2]), "grid", of_survey=False))
    return head[:2] + np.column_stack(
        [east * np.cos(turn) + north * np.sin(turn), north * np.cos(turn) - east * np.sin(turn)]
    )


def _signed_offsets(table: Table, meaning: str, negative: str) -> Floats:
    """Directional drillers write 215 S for a northing of -215."""
    offsets, beside = table.numbers(meaning), table.column(meaning) + 1
    if beside not in table.columns("hemisphere"):
        return offsets
    table.used.add(beside)
    return np.where([row[beside][:1].upper() == negative for row in table.rows], -np.abs(offsets), offsets)


def _are_offsets(table: Table, head: Floats | None) -> bool:
    """Whether eastings and northings count from the head. They do if only so the hole can reach its first station."""
    if head is None or is_geographic(table):
        return False
    first = np.array([table.numbers(axis)[0] for axis in _AXES])
    if np.abs(first).max() < _AT_HEAD:
        return True
    try:
        trial = table.using("easting", table.column("easting"))
        from_head = float(np.hypot(*(np.column_stack(read_plan(trial))[0] - head[:2])))
    except InputError:
        from_head = np.inf
    reach = _AT_HEAD + (table.numbers("md")[0] if "md" in table else _LONGEST_UNSTATED)
    fit_as_offsets, fit_as_places = np.hypot(*first) < reach, from_head < reach
    if from_head < _AT_HEAD or np.abs(head[:2]).max() < 1e-3 or fit_as_offsets != fit_as_places:
        return bool(fit_as_offsets and not fit_as_places)
    east, north = (table.column(axis) + 1 for axis in _AXES)
    if not fit_as_places and np.isfinite(from_head):
        raise table.error(
            0, f"the first station lies {from_head:,.0f} m from the head. Correct the head, or leave it out"
        )
    if fit_as_places and not table.is_chosen("easting"):
        table.ask(
            "offsets",
            f"{table.name}: its eastings and northings could be places, or offsets from the head. Say which, as in "
            f"columns = {{ easting = {east}, northing = {north} }} or "
            f"{{ east_offset = {east}, north_offset = {north} }}.",
        )
    return False


def _prefer_map_coordinates(table: Table) -> None:
    """Of X and Y beside East and North, the pair that starts at the head counts from it."""
    for axis, offset in zip(_AXES, _OFFSETS, strict=True):
        if len(claims := table.columns(axis)) == 2 and not table.is_chosen(axis):
            with suppress(InputError):
                starts = {abs(table.using(axis, column).raw(axis)[0]): column for column in claims}
                if max(starts) > max(10 * min(starts), _LONGEST_UNSTATED if min(starts) else 0):
                    table.reread(starts[min(starts)], offset)


def _path_depths(table: Table, name: str, head: Floats | None) -> Floats:
    absolute = next((meaning for meaning in ("depth", "subsea_depth", "elevation") if table.is_filled(meaning)), None)
    if "tvd" in table and (head is not None or absolute is None):
        meaning, zero = "tvd", zero_of(table, "tvd") if head is None else head[2]
        if head is None and not zero:
            table.context.note(f"Well {name} has no head, so its tvd is counted from depth 0.")
    elif absolute is None:
        return read_depths(table)
    else:
        meaning, zero = absolute, zero_of(table, absolute)
    values = downwards(table, meaning)
    if values[0] - values[-1] > _CLIMB and not is_direction_stated(table, meaning):
        if not _descends(table, meaning):
            problem = f"by {meaning}, the well ends {values[0] - values[-1]:,.0f} m above its start"
            table.ask("positive", f"{table.name}: {problem}. List it from the head down. {ASK_DIRECTION}.")
        table.note(f"{meaning} counts the other way than its name says, since the hole goes down")
        return zero - values
    if meaning in ("depth", "elevation") and table.unit(meaning) is None and np.abs(values).max() < 9:
        return below_datum(table, meaning)
    return zero + values


def _descends(table: Table, meaning: str) -> bool:
    """Whether another column shows that the hole goes down."""
    if "inclination" in table:
        return bool(np.cos(np.radians(table.numbers("inclination"))).mean() > 0)
    if meaning != "tvd" and "tvd" in table:
        return bool(np.diff(table.numbers("tvd")[[0, -1]])[0] > 0)
    return False
