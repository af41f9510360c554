"""Find a table's header and body among its titles, units, blank rows and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import TableOptions
from hypobeam.io.tables.cells import Row, Splitting
from hypobeam.io.tables.headers import Vocabulary, plain
from hypobeam.io.tables.numbers import is_number
from hypobeam.io.tables.units import is_unit
from hypobeam.io.tables.zones import ZONE

_ROWS_SEARCHED = 250
_RULE = re.compile(r"[-=_*+|:~ ]*")
_COMMENT = re.compile(r"#(?!N/A|NAME\?|[A-Z/0]+!|#+$)|//|%")
"""A spreadsheet's #DIV/0! or #### is a damaged value, not a comment."""
_STAMP = re.compile(r"(?:\d[\w./-]{5,11}[T :])?\d\d?:\d\d[\w:.,+ -]{0,40}")
_AGGREGATE = re.compile(
    r"(?i:(grand |sub)?totals?|sum|summe|gesamt|mean|average|count)( (values?|of .*|\(.*))?\W*"
    r"|(Min|Max)(imum)?\W*|(Median|Avg|Std)\W*"
)
"""The label of a row that sums the others up. 'Total depth' and 'End of build' label stations."""
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|mean|average|count|end|eof|page|rows?|records?)\b(?![-_]\w)", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    separator: str
    sheet: str | None
    titles: list[Row]
    header: Row | None
    units: Row | None
    body: list[Row]
    left_out: list[Row]
    """Footers, and rows of data that are commented out."""
    remarks: list[Row]
    """Footers and comments, which may say something about the columns."""


def find_layout(name: str, splittings: list[Splitting], vocabulary: Vocabulary, options: TableOptions) -> Layout:
    scored = [(*_score(splitting, vocabulary, options), splitting) for splitting in splittings]
    if not scored:
        raise InputError(f"{name} has no sheets. Save it again.")
    score, header_index, splitting = max(scored, key=lambda entry: entry[0])
    rivals = [other.sheet for points, _, other in scored if other.sheet and points.headers == score.headers > 0]
    if len(rivals) > 1:
        raise InputError(f'{name}: the sheets {listing(rivals)} all fit. Choose one, as in sheet = "{rivals[0]}".')
    most = vocabulary.most_rows
    # Room is left for titles and repeated headers.
    rows = list(islice(filter(_has_content, splitting.rows()), 2 * most))
    if len(rows) == 2 * most:
        raise InputError(f"{name} has over {most:,} {vocabulary.rows_are}, which is the limit. Use fewer.")
    if header_index is None:
        first = _first_data_row(rows)
        header = rows[first - 1] if first and len(rows[first - 1].cells) == _usual_width(rows[first:]) else None
        titles, rest = rows[: first - bool(header)], rows[first:]
    else:
        titles, header, rest = rows[:header_index], rows[header_index], rows[header_index + 1 :]
    units = rest.pop(0) if header and rest and _is_units(rest[0]) else None
    repeated = [row.cells for row in (header, units) if row]
    body, left_out = _split_body([row for row in rest if row.cells not in repeated])
    kept = {row.line for row in body}
    remarks = [row for row in rest if row.line not in kept and row.cells not in repeated]
    return Layout(splitting.separator, splitting.sheet, titles, header, units, body, left_out, remarks)


def peek(splittings: list[Splitting], vocabulary: Vocabulary) -> tuple[list[str], bool]:
    """The header's cells, if it has any that are understood, and whether there are numbers, from the first rows."""
    scored = [(*_score(splitting, vocabulary, TableOptions()), splitting) for splitting in splittings]
    if not scored:
        return [], False
    fit, index, splitting = max(scored, key=lambda entry: entry[0])
    rows = list(islice(filter(_has_content, splitting.rows()), index or 0, (index or 0) + _ROWS_SEARCHED))
    if index is None or 2 * _usual_width(rows[1:]) < len(rows[0].cells) * (len(rows) > 1):
        # Prose has numbers too, but is mostly words.
        return [], fit.numbers > 1 and 3 * sum(map(_count_numbers, rows)) > sum(len(row.cells) for row in rows)
    return rows[0].cells, True


class _Fit(NamedTuple):
    """How well a way of splitting suits a file, most telling first."""

    lines_up: bool
    """A separator parts the rows as it parts the header. Spaces would also find headers in 'Depth unit'."""
    headers: int
    delimited: bool
    """A separator parts the numbers cleanly. Splitting at spaces would also cut a name such as 'Level 1'."""
    numbers: int


def _score(splitting: Splitting, vocabulary: Vocabulary, options: TableOptions) -> tuple[_Fit, int | None]:
    """The fit, and the index of the header among the rows with content."""
    try:
        rows = list(islice(filter(_has_content, splitting.rows()), _ROWS_SEARCHED))
    except InputError:
        return _Fit(False, -1, False, 0), None
    named = options.columns.values() if isinstance(options.columns, dict) else ()
    chosen = {plain(header) for header in named if isinstance(header, str)}
    counts = [_count_numbers(row) for row in rows]
    best, header_index = 1, None
    for index, row in enumerate(rows):
        if 2 * counts[index] >= len(row.cells) or _is_title(row):
            continue
        known = sum(
            plain(cell) in chosen or (not is_number(cell) and vocabulary.understand(cell) is not None)
            for cell in row.cells
        )
        if known > best and _heads(row, rows[index + 1 : index + 30], splitting):
            best, header_index = known, index
    width = _usual_width(rows)
    numbers = sum(count for count, row in zip(counts, rows, strict=True) if len(row.cells) == width)
    clean = sum(count > 0 and not any(map(_holds_numbers, row.cells)) for count, row in zip(counts, rows, strict=True))
    delimited = splitting.separator != "spaces" and width > 1 and 2 * clean > sum(map(_has_digits, rows))
    lines_up = splitting.sheet is None and splitting.separator != "spaces" and _lines_up(rows, header_index)
    return _Fit(lines_up, 0 if header_index is None else best, delimited, numbers), header_index


def _is_title(row: Row) -> bool:
    """A title such as 'North Reference:,,Grid North' can pass for headers, and so can its words."""
    filled = [cell for cell in row.cells if cell]
    is_labelled = len(filled) > 1 and filled[0].endswith(":") and not filled[1].endswith(":")
    return is_labelled or any(",," in cell or ";;" in cell for cell in filled)


def _lines_up(rows: list[Row], header_index: int | None) -> bool:
    if header_index is None:
        return False
    width, below = len(rows[header_index].cells), rows[header_index + 1 : header_index + 30]
    fitting = [width - 1 <= len(row.cells) <= width and not any(map(_holds_numbers, row.cells)) for row in below]
    return width > 2 and 2 * sum(fitting) >= len(below) > 0


def _holds_numbers(cell: str) -> bool:
    return not is_number(cell) and sum(map(is_number, cell.split()[:20])) > 1


def _has_digits(row: Row) -> bool:
    return any(character.isdigit() for cell in row.cells for character in cell[:20])


def _heads(header: Row, below: list[Row], splitting: Splitting) -> bool:
    if splitting.separator != "spaces":
        return True
    return _usual_width(below) in (0, len(header.cells))


def _has_content(row: Row) -> bool:
    return not all(_RULE.fullmatch(cell) for cell in row.cells)


def _is_figure(cell: str) -> bool:
    """Times count too, since a table of picks may have no other figures."""
    return is_number(cell) or bool(_STAMP.fullmatch(cell))


def _count_numbers(row: Row) -> int:
    return sum(map(_is_figure, row.cells))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows[:_ROWS_SEARCHED] if _count_numbers(row) and not _is_comment(row))
    return widths.most_common(1)[0][0] if widths else 0


def _first_data_row(rows: list[Row]) -> int:
    counts = [0 if _is_comment(row) else _count_numbers(row) for row in rows[:_ROWS_SEARCHED]]
    usual = Counter(filter(None, counts)).most_common(1)
    return next((index for index, count in enumerate(counts) if usual and 2 * count > usual[0][0]), 0)


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row[0]))


def _is_units(row: Row) -> bool:
    cells = [cell.lstrip("# ") for cell in row.cells if cell]
    if _count_numbers(row):
        return False
    words = (cell.strip("[]() ") for cell in cells)
    is_qualifier = (
        is_unit(word.partition(" ")[0]) or is_unit(word) or re.fullmatch(ZONE, word, re.I) for word in words
    )
    # A name followed by empty cells is a row of data.
    return (any(is_qualifier) and (not _has_digits(Row(0, row.cells[:1])))) or all(cell[:1] in "[(" for cell in cells)


def _split_body(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    width = _usual_width(rows)
    if not width and all(_is_comment(row) and _count_numbers(row) for row in rows):
        return rows, []  # The names are #1, #2 and so on.
    commented = [row for row in rows if _is_comment(row) and len(row.cells) == width and _count_numbers(row)]
    body = [row for row in rows if not _is_comment(row)]
    end = len(body)
    while end > 1 and _is_footer(body[end - 1], body[0], width):
        end -= 1
    return body[:end], commented + body[end:]


def _is_footer(row: Row, first: Row, width: int) -> bool:
    """A damaged last row must not pass for a footer, so a row that starts like the first is data."""
    filled = [cell for cell in row.cells if cell]
    if _AGGREGATE.fullmatch(filled[0]) and not _SUMMARY.match(first[0]):
        return True
    if _has_same_shape(row, first):
        return False
    if _SUMMARY.match(filled[0]) and not _SUMMARY.match(first[0]):
        return True
    if len(filled) < width and re.search("[ :=]", row[0]) and not re.search("[ :=]", first[0]):
        return True
    if len(filled) == 1:
        return " " in filled[0] or not _has_digits(row)
    if is_number(row[0]) == is_number(first[0]) and is_number(row[1]) == is_number(first[1]):
        return False
    return len(filled) != width or (not _count_numbers(row) and " " in row[0]) or _is_prose(row, first)


def _has_same_shape(row: Row, first: Row) -> bool:
    """Whether most cells are filled, with figures where the first row has them and text elsewhere."""
    pairs = [
        (_is_figure(ours), _is_figure(theirs))
        for ours, theirs in zip(row.cells, first.cells, strict=False)
        if ours and theirs
    ]
    figures = [ours for ours, theirs in pairs if theirs]
    is_alike = len(figures) > 1 or all(ours == theirs for ours, theirs in pairs)
    return bool(figures) and all(figures) and is_alike and 2 * len(pairs) > len(first.cells)


def _is_prose(row: Row, first: Row) -> bool:
    """Words split at their spaces can be as many as the columns."""
    return all(cell.rstrip(".:,").isalpha() and len(cell) > 1 for cell in row.cells[:2]) and is_number(first[1])
