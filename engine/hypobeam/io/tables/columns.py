"""Give each column its meaning: from the user's choice, its header, or what its cells hold."""

import re
from dataclasses import replace

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import TableOptions
from hypobeam.io.tables.headers import CHOSEN, Heading, Vocabulary, beside_name, plain
from hypobeam.io.tables.layout import Layout
from hypobeam.io.tables.numbers import MISSING
from hypobeam.io.tables.units import is_unit
from hypobeam.io.tables.zones import ZONE

UNIT_WORD = re.compile(r"unit[sée]*|uom|einheit(?:en)?|unidad(?:es)?", re.IGNORECASE)
_HEMISPHERE_WORD = re.compile(r"hem|dir|^(?:lat|lon|long)?(?:ns|ew|we)$")
_ZONE_WORD = re.compile(r"zone|fuseau|\btz|offset\W*(?:h|hours?|utc|gmt)\b", re.IGNORECASE)
_ZONE_CELL = rf"{ZONE}|[+-](?:0?\d|1[0-4])(?::?\d\d|\.\d+)?"
_ROWS_SAMPLED = 200


def width_of(layout: Layout) -> int:
    return len(layout.header.cells) if layout.header else max(len(row.cells) for row in layout.body)


def headings_of(name: str, layout: Layout, vocabulary: Vocabulary, options: TableOptions) -> dict[int, Heading]:
    """By column, counted from 0. Those that mean nothing are absent."""
    chosen, headings = _chosen(name, layout, options), {}
    for column in range(width_of(layout)):
        header = layout.header[column] if layout.header else ""
        if layout.units and (below := layout.units[column].lstrip("# ").strip("[]() ")).casefold() not in MISSING:
            header = f"{header} [{below}]"
        found = vocabulary.understand(header)
        if chosen.get(column):
            headings[column] = _as_chosen(name, vocabulary, chosen[column], header, found)
        elif column not in chosen and (found := _by_content(layout, column, header, vocabulary, headings) or found):
            headings[column] = found
    for column, heading in headings.items():
        # A stated unit may say more, as 'deg W' does.
        if (unit := options.units.get(heading.meaning)) and vocabulary.meanings[heading.meaning].dimension:
            unit, tags = vocabulary.qualify(heading.meaning, [unit])
            headings[column] = replace(heading, unit=unit, tags=heading.tags | tags)
    return headings


def _as_chosen(name: str, vocabulary: Vocabulary, choice: str, header: str, found: Heading | None) -> Heading:
    """The user says what it is. Its header still says in which unit, zone and so on."""
    if choice in vocabulary.meanings:
        wanted = Heading(choice, None, CHOSEN)
    elif (wanted := vocabulary.understand(choice)) is None:  # type: ignore[assignment]
        raise InputError(f"{name}: columns names {choice!r}. Choose from {listing(vocabulary.meanings, 60)}.")
    if found and found.meaning == wanted.meaning:
        return Heading(wanted.meaning, wanted.unit or found.unit, CHOSEN, found.word, found.tags | wanted.tags)
    unit, tags = vocabulary.qualify(wanted.meaning, beside_name(header))
    unit = found.unit if found and found.unit and not beside_name(header) else unit
    tags = {topic: value for topic, value in tags.items() if topic not in ("level", "along", "positive", "axis")}
    return Heading(wanted.meaning, wanted.unit or unit, CHOSEN, wanted.word, tags | wanted.tags)


def _by_content(
    layout: Layout, column: int, header: str, vocabulary: Vocabulary, earlier: dict[int, Heading]
) -> Heading | None:
    """A column that qualifies others: their unit, zone, hemisphere or half of the day."""
    cells = {row[column].casefold() for row in layout.body[:_ROWS_SAMPLED]} - MISSING
    before = earlier[column - 1].meaning if column - 1 in earlier else ""
    if not cells:
        return None
    is_nameless_unit = not header and all(len(cell) > 1 and is_unit(cell) for cell in cells)
    if is_nameless_unit or (UNIT_WORD.search(header) and any(map(is_unit, cells))):
        meaning = "unit"
    elif _ZONE_WORD.search(header) and all(re.fullmatch(_ZONE_CELL, cell, re.IGNORECASE) for cell in cells):
        meaning = "time_zone"
    elif cells <= {"am", "pm"}:
        meaning = "am_pm"
    elif {cell[0] for cell in cells} <= set("nsew") and cells <= {*"nsew", "north", "south", "east", "west"}:
        is_named = before.startswith(("latitude", "longitude")) or _HEMISPHERE_WORD.search(plain(header))
        is_other = re.search("comp|chan|phase|wave|orient|name|sta|type", header, re.IGNORECASE)
        meaning = "hemisphere" if is_named and not is_other else ""
    else:
        return None
    return Heading(meaning, None, 0) if meaning in vocabulary.meanings else None


def _chosen(name: str, layout: Layout, options: TableOptions) -> dict[int, str]:
    """The meanings that the user gave, by column. An empty one leaves its column out."""
    columns, width = options.columns, width_of(layout)
    headers = layout.header.cells if layout.header else []
    if not isinstance(columns, dict):
        if len(columns) > width:
            raise InputError(f"{name} has {width} columns, but {len(columns)} are named. Name fewer.")
        names = [each.strip("- ") for each in columns]
        return dict(enumerate(names + [""] * (width - len(names)))) if names else {}
    chosen = {}
    for meaning, wanted in columns.items():
        if isinstance(wanted, int):
            matches = [wanted - 1] if wanted <= width else []
        else:
            matches = [column for column, header in enumerate(headers) if plain(header) == plain(wanted)]
            matches = [column for column in matches if headers[column] == wanted] or matches
        if len(matches) != 1:
            found = f"Its headers are {listing(headers, 20)}" if headers else "It has no header"
            problem = "several columns" if matches else "no column"
            raise InputError(f"{name}: {problem} for {meaning} = {wanted!r}. {found}. Give the column's number.")
        chosen[matches[0]] = meaning
    return chosen
