"""Where a table's rows lie: by their coordinates, or by a well and a measured depth."""

import re

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.survey.positions import has_plan, read_positions
from hypobeam.io.tables.questions import QuestionsError
from hypobeam.io.tables.table import Table
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well


def usual_well(table: Table) -> Well | None:
    """The well of rows that name none: the user's choice, the one in the title, or the survey's only one."""
    wells, said = table.context.wells, table.statements.every("well")
    if chosen := getattr(table.options, "well", None):
        if (well := table.context.well(chosen)) is None:
            raise InputError(f"{table.name}: the well {chosen!r} is not in the survey. Add it under [[wells]].")
        return well
    if len(said) > 1 and "well" not in table:
        names = listing(each.value for each in said)
        raise InputError(f"{table.name} has titles for the wells {names}. Give it a column well, or split it.")
    if said and (named := table.context.well(said[0].value)):
        return named
    if said and len(wells) == 1 and "well" not in table:
        table.note(f"its title names the well {said[0].value}, which was taken to be {wells[0].name}")
    if len(wells) > 1 and not said and "well" not in table and (mentioned := mentioned_well(table)):
        table.note(f"by its name or title it is of the well {mentioned.name}")
        return mentioned
    return wells[0] if len(wells) == 1 else None


def mentioned_well(table: Table) -> Well | None:
    """The one well that the table's name or title mentions."""
    title = " ".join([table.name, *(cell for row in table.layout.titles[:5] for cell in row.cells)])
    mentioned = [well for well in table.context.wells if _mentions(title, well.name)]
    return mentioned[0] if len(mentioned) == 1 else None


def _mentions(text: str, name: str) -> bool:
    """A single letter or a bare number may stand in a title by chance."""
    words = r"[\W_]*".join(map(re.escape, re.findall(r"[^\W_]+", name)))
    is_distinct = len(words) > 1 and not name.isdecimal()
    return is_distinct and bool(re.search(rf"(?<![^\W_]){words}(?![^\W_])", text, re.IGNORECASE))


def wells_of(table: Table, needed: NDArray[np.bool_], names: list[str] | None = None) -> list[Well | None]:
    """Each row's well. Where `needed`, it must be one of the survey's; a survey's only well need not be named."""
    wells, names = table.context.wells, names or table.text("well")
    only = usual_well(table) if needed.any() else None
    found = [
        table.context.well(name) if name else (only if need else None) for name, need in zip(names, needed, strict=True)
    ]
    for row in np.flatnonzero(needed).tolist():
        if found[row] is None:
            known = f"Choose one of {listing(well.name for well in wells)}" if wells else "Add it under [[wells]]"
            raise table.error(row, f"the well {names[row]!r} is not in the survey. {known}")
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
    if "well" in table and "depth" in table and "md" not in table and not has_plan(table):
        number = table.column("depth") + 1
        problem = "has wells and depths, but no easting and northing"
        cure = f"If the depths are along the hole, call them md, as in columns = {{ md = {number} }}"
        raise QuestionsError(f"{table.name} {problem}. {cure}.")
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
