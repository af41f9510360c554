"""Units that a table states outside its headers: in a column of their own, a cell's format, a title or a footer."""

from typing import TYPE_CHECKING

from hypobeam.io.tables.columns import UNIT_WORD
from hypobeam.io.tables.headers import plain
from hypobeam.io.tables.statements import Statements
from hypobeam.io.tables.units import EXAMPLES, Dimension, size_of

if TYPE_CHECKING:
    from hypobeam.io.tables.table import Table

_PLAN_WORDS = ("xy", "horiz", "coord", "map", "plan")


def row_units(table: "Table", meaning: str, dimension: Dimension) -> list[str]:
    """Each row's unit for a column whose header has none; or nothing."""
    column = table.column(meaning)
    shown = [row.units.get(column, "") if row.units else "" for row in table.rows]
    if any(shown) and size_of(next(filter(None, shown)), dimension):
        return shown
    fitting = [
        other
        for other in table.columns("unit")
        if any(size_of(row[other], dimension) for row in table.rows[:200] if row[other])
    ]
    named = {other: UNIT_WORD.sub("", table.header(other)).strip(" _-.()") for other in fitting}
    own = [other for other, name in named.items() if name and _names(table, name, meaning)]
    # Several that name no column each belong to the columns before them.
    general = [other for other, name in named.items() if plain(name) in ("", "length", "distance") or name.isdecimal()]
    for other in own or [each for each in general if each > column or len(general) == 1]:
        table.used.add(other)
        return [row[other] for row in table.rows]
    return []


def _names(table: "Table", name: str, meaning: str) -> bool:
    family, meanings = table.vocabulary.meanings[meaning].family, table.vocabulary.meanings
    if found := table.vocabulary.understand(name):
        if found.meaning == meaning:
            return True
        return found.meaning not in table and family in ("vertical", "measured") and found.meaning in ("depth", "z")
    if plain(name).startswith(_PLAN_WORDS):
        return family == "plan"
    if plain(name).startswith(("vert", "depth")):
        return family in ("vertical", "measured")
    return plain(name).startswith(("vel", "speed")) and meanings[meaning].dimension == "speed"


def query_bare_unit(table: "Table", meaning: str, dimension: Dimension) -> None:
    """A column without a unit is SI, unless the rest of the file casts doubt on that."""
    is_spatial = dimension in ("length", "speed")
    said = table.statements.first(f"unit {dimension}") if is_spatial or dimension in ("time", "angle") else None
    if said := (is_spatial and Statements(table.layout.titles).first("feet")) or said:
        is_feet = is_spatial and size_of(said.value, "length") != 1000
        other, usual = EXAMPLES[dimension][2] if is_feet else said.value, EXAMPLES[dimension][0]
        if size_of(other, dimension):
            cure = f'State the unit, as in units = {{ {dimension} = "{other}" }} or "{usual}"'
        else:
            cure = f'Convert it to {usual} if need be, and say so, as in units = {{ {dimension} = "{usual}" }}'
        problem = f"speaks of {'feet' if is_feet else said.value}, but {meaning} states no unit"
        table.ask(f"unit {dimension}", f"{table.name}, {table.row_word} {said.line} {problem}. {cure}.")
    elif is_spatial and any(size_of(each.unit or "m", "length") not in (None, 1) for each in table.headings.values()):
        table.note(f"{meaning} states no unit, unlike other columns, and was read as SI")
