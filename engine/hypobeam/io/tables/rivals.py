"""Which of several columns gives a meaning. What they mean decides, or the user; never their order."""

from typing import TYPE_CHECKING

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.tables import zones
from hypobeam.io.tables.headers import CHOSEN
from hypobeam.io.tables.numbers import MISSING, is_number
from hypobeam.io.tables.units import size_of
from hypobeam.survey.values import Floats

if TYPE_CHECKING:
    from hypobeam.io.tables.table import Table

_ROUNDING = {"length": 1.0, "speed": 10.0, "time": 1.0, "angle": 1e-3}
"""In SI, by how much two columns of one quantity may differ."""


def settle(table: "Table", meaning: str, claims: list[int]) -> int:
    headings = table.headings
    claims = [column for column in claims if headings[column].rank == CHOSEN] or claims
    filled = [column for column in claims if any(row[column].casefold() not in MISSING for row in table.rows)]
    claims = filled or claims[:1]
    if table.vocabulary.meanings[meaning].dimension == "length":
        claims = [column for column in claims if any(is_number(row[column]) for row in table.rows)] or claims
    if table.vocabulary.meanings[meaning].family == "clock":
        claims = [column for column in claims if zones.zone_of(headings[column].tags.get("zone", ""))] or claims
    best = min(headings[column].rank for column in claims)
    first, *others = sorted(
        (column for column in claims if headings[column].rank == best), key=lambda column: _merit(table, column)
    )
    for other in others:
        if not _agree(table, meaning, first, other):
            low, high = sorted((first, other))
            table.ask(
                meaning,
                f"{table.name}: columns {low + 1} and {high + 1} both give {meaning} ({table.header(low)!r} and "
                f"{table.header(high)!r}), and they differ. Choose one, as in columns = {{ {meaning} = {first + 1} }}.",
            )
            table.disputed |= {first, other}
    return first


def _merit(table: "Table", column: int) -> tuple[bool, bool, int, str]:
    """Among columns that agree: a stated unit, an SI one, and more digits."""
    heading = table.headings[column]
    dimension = table.vocabulary.meanings[heading.meaning].dimension
    is_si = bool(heading.unit and dimension and size_of(heading.unit, dimension) == 1)
    digits = sum(len(row[column].lstrip("-")) for row in table.rows[:200])
    return heading.unit is None, not is_si, -digits, table.header(column)


def _agree(table: "Table", meaning: str, first: int, other: int) -> bool:
    one, two = table.headings[first], table.headings[other]
    dimension = table.vocabulary.meanings[meaning].dimension
    if dimension is None or (one.word, one.unit, one.tags) == (two.word, two.unit, two.tags):
        return all(row[first] == row[other] for row in table.rows)
    if meaning.endswith("azimuth") and {one.tags.get("north"), two.tags.get("north")} == {"true", "grid"}:
        return True
    try:
        ours, theirs = (_values(table.using(meaning, column), meaning) for column in (first, other))
    except InputError:
        return False
    if meaning == "subsea_depth" and "md" in table:
        # Along a hole the sign shows, whichever way a column counts.
        ours, theirs = np.abs(ours), np.abs(theirs)
    return not (
        np.abs(ours - theirs) > _ROUNDING.get(dimension, 0.0) + 3e-6 * np.abs(ours) * (dimension != "time")
    ).any()


def _values(table: "Table", meaning: str) -> Floats:
    if table.vocabulary.meanings[meaning].family == "clock":
        return np.array([np.nan if time is None else float(time) for time in table.times(meaning)])
    return table.numbers(meaning, required=False)
