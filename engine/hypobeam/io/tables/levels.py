"""What a table's depths count from and where its X points, where a title or a column of its own says so."""

from dataclasses import replace
from typing import TYPE_CHECKING

from hypobeam.io.tables.qualifiers import Tags, qualifiers, refined

if TYPE_CHECKING:
    from hypobeam.io.tables.table import Table

_SAID: dict[str, Tags] = {
    "above sea": {"level": "above sea"},
    "sea": {"level": "sea"},
    "ground": {"level": "ground"},
    "hole": {"along": "hole"},
}


def apply_levels(table: "Table") -> None:
    """Rereads a plain depth or Z as the header would be read if it said so itself."""
    for column, heading in list(table.headings.items()):
        base = heading.meaning.rpartition("_")[2]
        if base not in ("depth", "tvd", "z") or "subsea" in heading.meaning or table.is_chosen(heading.meaning):
            continue
        # Beside angles, a plain depth is along the hole.
        if heading.tags or (base == "depth" and "inclination" in table):
            continue
        tags = _in_column(table, column) or _in_titles(table, column)
        if said := table.statements.first("positive"):
            tags["positive"] = said.value.lower()
        if table.options.positive and base == "z":
            tags["positive"] = table.options.positive
        table.headings[column] = replace(heading, tags=tags)
        meaning = refined(heading.meaning, tags)
        # With a column of that meaning beside it, the title speaks of that one.
        if meaning and meaning in table.vocabulary.meanings and meaning not in table:
            table.reread(column, meaning)
            table.note(f"{table.header(column)} was read as {meaning}")


def apply_axes(table: "Table") -> None:
    """Where a title says that X points north, plain X and Y change places."""
    plain = {column: found.meaning for column, found in table.headings.items() if found.word in ("x", "y")}
    if len(plain) == 2 and table.statements.first("x north") and not any(map(table.is_chosen, plain.values())):
        for column in plain:
            table.reread(column, "northing" if table.headings[column].word == "x" else "easting")
        table.note("X was read as northing, and Y as easting")


def _in_column(table: "Table", column: int) -> Tags:
    for meaning in ("vertical_datum", "geodetic_datum"):
        found = [qualifiers(cell, "vertical", None).tags for cell in table.distinct(meaning)[:20]]
        if any(found):
            table.used.update(table.columns(meaning))
            if any(tags != found[0] for tags in found):
                problem = f"its rows give {table.header(column)} from different levels"
                table.ask("level", f"{table.name}: {problem}. Count all from one.")
            return dict(found[0])
    return {}


def _in_titles(table: "Table", column: int) -> Tags:
    said = [topic for topic in _SAID if table.statements.first(topic)]
    said = [topic for topic in said if topic != "sea" or "above sea" not in said]
    if "sea" in said and len(said) > 1 and not ("subsea_depth" in table or "elevation" in table):
        table.ask(
            "level",
            f"{table.name}: its titles name several levels for {table.header(column)} to count from. Say what it is, "
            f"as in columns = {{ depth = {column + 1} }} or {{ subsea_depth = {column + 1} }}.",
        )
    if "subsea_depth" in table or "elevation" in table:
        said = [topic for topic in said if "sea" not in topic]
    return {topic: value for each in said for topic, value in _SAID[each].items()}
