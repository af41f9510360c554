"""Treatment stages and calibration shots."""

import re
from pathlib import Path

import numpy as np

from hypobeam.io.options import Context, TableOptions
from hypobeam.io.survey.depths import doubt_height, read_depths
from hypobeam.io.survey.places import along_hole, mentioned_well, read_places, usual_well, wells_of
from hypobeam.io.survey.positions import as_vector, has_plan, read_plan
from hypobeam.io.tables.numbers import is_number
from hypobeam.io.tables.table import Table, open_table
from hypobeam.io.tables.times import to_ns
from hypobeam.io.tables.vocabularies import SHOTS, STAGES
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Shot, Stage, Well

_ALONG_HOLE = {"": ("perforation", "depth"), "top_": ("top", "top_depth"), "bottom_": ("bottom", "bottom_depth")}
_ON_THE_WELL, _MOST_TRIED = 10.0, 200
"""Metres from its path, and rows."""
_FEET = re.compile(r"[\[(](ft|feet)[\])]", re.IGNORECASE)


def read_shots(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Shot, ...]:
    with open_table(path, SHOTS, options or TableOptions(), context) as table:
        times, positions = table.times(), read_places(table)[0]
        doubt_height(table, positions[:, 2], "shots")
        names = table.text("name")
    shots = []
    for row, (name, position, time) in enumerate(zip(names, positions, times, strict=True)):
        if time is None:
            raise table.error(row, "time is empty. Give the firing time to within 0.5 s, or remove the row")
        shots.append(Shot(name=name or f"shot {row + 1}", position=as_vector(position), time_ns=to_ns(time)))
    return tuple(shots)


def read_stages(path: Path, context: Context, options: TableOptions | None = None) -> tuple[Stage, ...]:
    """A row gives one perforation, or the top and bottom of an interval. Rows with one name and well are a stage."""
    with open_table(path, STAGES, options or TableOptions(), context) as table:
        return _stages(table)


def _stages(table: Table) -> tuple[Stage, ...]:
    starts, stops = (table.times(edge) if edge in table else [None] * len(table) for edge in ("start", "end"))
    names, wells = _carried_down(table.text("name")), table.text("well")
    if not names[0]:
        table.text("name", required=True)
    for row, cell in enumerate(table.text("name")):
        wells[row] = wells[row] or ("" if cell else wells[row - 1])
    _find_measured_depths(table)
    ends = [end for prefix in ("", "top_", "bottom_") if (end := _stage_places(table, prefix, wells)) is not None]
    if not ends and "start" not in table:
        raise table.missing("md, top_md and bottom_md, or easting, northing and depth")
    if ends:
        doubt_height(table, np.concatenate(ends)[:, 2], "perforations")
    rows: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(names, wells, strict=True)):
        rows.setdefault(key, []).append(row)
    stages, only = [], _only_well(table) or _well_in_title(table, ends)
    for (name, well), members in rows.items():
        places = [as_vector(each[row]) for row in members for each in ends if np.isfinite(each[row]).all()]
        begun, ended = ([to_ns(time) for row in members if (time := edge[row]) is not None] for edge in (starts, stops))
        if begun and ended and max(ended) < min(begun):
            raise table.error(members[0], f"stage {name} ends before it starts. Correct its times")
        known = table.context.well(well) if well else only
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


def _carried_down(cells: list[str]) -> list[str]:
    """Operators write a stage's number on its first row alone."""
    above = ""
    return [above := cell or above for cell in cells]


def _only_well(table: Table) -> Well | None:
    """The well of stages that are placed along one without naming it."""
    by_md = any(f"{prefix}md" in table and f"{prefix}easting" not in table for prefix in ("", "top_"))
    return usual_well(table) if by_md else None


def _well_in_title(table: Table, ends: list[Floats]) -> Well | None:
    """The well that the table's name or title mentions, if its perforations lie along that well."""
    places = [place for each in ends for place in each[:_MOST_TRIED] if np.isfinite(place).all()]
    if "well" in table or not places or (well := mentioned_well(table)) is None:
        return None
    offsets = [np.linalg.norm(well.at(well.nearest(place))[0] - place) for place in places]
    return well if np.median(offsets) < _ON_THE_WELL else None


def _find_measured_depths(table: Table) -> None:
    """Without coordinates beside it, a perforation's depth is along the hole, unless it is called vertical."""
    has_places = has_plan(table) or any(
        f"{prefix}{name}" in table for prefix in _ALONG_HOLE for name in ("md", "easting")
    )
    for prefix, meanings in () if has_places else _ALONG_HOLE.items():
        for meaning in (meaning for meaning in meanings if meaning in table and f"{prefix}md" not in table):
            column, heading = table.column(meaning), table.heading(meaning)
            is_vertical = "vd" in heading.word or "vertical" in heading.word or "along" in heading.tags
            if is_vertical or not any(is_number(row[column]) for row in table.rows):
                continue
            if table.context.wells or "start" not in table:
                table.reread(column, f"{prefix}md")
                table.note(f"{table.header(column) or meaning} was read as a measured depth")
            else:
                table.note("its perforations have no places, since the survey has no well")


def _stage_places(table: Table, prefix: str, wells: list[str]) -> Floats | None:
    if not prefix and has_plan(table):
        return np.column_stack([*read_plan(table, required=False), read_depths(table, required=False)])
    if f"{prefix}easting" in table and f"{prefix}northing" in table:
        return np.column_stack([*read_plan(table, prefix=prefix), read_depths(table, prefix=prefix)])
    if f"{prefix}md" not in table:
        return None
    depths = table.numbers(f"{prefix}md", required=False)
    if table.unit(f"{prefix}md") is None and any(_FEET.search(table.header(at)) for at in range(table.width)):
        table.ask_unit(
            f"{prefix}md", 0, f"{prefix}md states no unit, and other columns are in feet", "ft", key="length"
        )
    places = np.full((len(table), 3), np.nan)
    for row, well in enumerate(wells_of(table, np.isfinite(depths), wells)):
        if well and np.isfinite(depths[row]):
            places[row] = along_hole(table, row, well, depths[row])[0]
    return places
