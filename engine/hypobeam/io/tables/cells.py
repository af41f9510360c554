"""From a file to rows of cells, in each of the ways that it could be split."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats.spreadsheet import GUARDED_INSIDE
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.limits import MAX_TABLE_ROWS
from hypobeam.io.options import TableOptions
from hypobeam.io.tables.headers import Vocabulary, plain
from hypobeam.io.tables.units import is_unit
from hypobeam.io.tables.workbooks import MAX_COLUMNS, SheetRow, sheets_of

_TOKEN = re.compile(r'"([^"]*)"|([\[(][^\])]*[\])]|[^ \t]*[\[(][^\])]*[\])]|\d[\d/.-]{7,9} \d\d?:\d\d[^ \t]*|[^ \t]+)')
_NAMES_THEN_UNITS = re.compile(r"##!\S+ ([^#]+)#([^#]+)")
"""The first line of an .rdv file: its version, its columns, and their units."""
_GUARDED = re.compile(r"'(?='*[=+\-@#])")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]
    """Without the empty cells at the end."""
    units: dict[int, str] | None = None
    """By column, the units that a workbook's cell formats show."""

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Splitting:
    separator: str
    """A character, or 'spaces', or 'sheet'."""
    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None


def splittings(path: Path, vocabulary: Vocabulary, options: TableOptions, notes: list[str]) -> list[Splitting]:
    start = _first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        return _sheets(path, options.sheet)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or locked Excel workbook. Save it as .xlsx or CSV.")
    text = read_text(path, options.encoding, notes)
    if text.count("\n") > MAX_TABLE_ROWS:
        raise InputError(f"{path.name} has more than {MAX_TABLE_ROWS:,} lines, which is the limit. Split it.")
    found = [Splitting(mark, partial(_delimited, path.name, text, mark)) for mark in "\t;,|" if mark in text]
    return [
        *found,
        Splitting("spaces", partial(_spaced, text, vocabulary)),
        Splitting("spaces", partial(_aligned, text)),
    ]


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            return file.read(4)
    except OSError:
        return b""


def _row(line: int, cells: list[str], units: dict[int, str] | None = None) -> Row:
    cells = [cell.replace("\u00a0", " ").strip().strip("\u200b") for cell in cells[:MAX_COLUMNS]]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, units or None)


def unguard(cell: str) -> str:
    """The text itself, without the marks that keep a spreadsheet from computing it."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if "'" not in cell:
        return cell
    return GUARDED_INSIDE.sub("", cell[1:] if _GUARDED.match(cell) else cell)


def _lines(text: str) -> Iterator[str]:
    """One at a time, since most ways of splitting are dropped after the first few."""
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _delimited(name: str, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=separator != "\t")
    line = 1
    try:
        for cells in reader:
            yield _row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a cell never ends. Close its quotation mark.") from None


def _aligned(text: str) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        yield _row(number, re.split(r"\s{2,}|\t", line.strip()))


def _spaced(text: str, vocabulary: Vocabulary) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(line[:5000].rstrip("\n"))]
        if named := _NAMES_THEN_UNITS.fullmatch(line[:5000].strip()):
            names, units = named[1].split(), named[2].split()
            pairs = zip(names, units if len(units) == len(names) else ["NULL"] * len(names), strict=True)
            tokens = [name if unit == "NULL" else f"{name} [{unit}]" for name, unit in pairs]
        elif tokens and not any(token.lstrip("+-.")[:1].isdigit() for token in tokens):
            tokens = _join_headers(tokens[:MAX_COLUMNS], vocabulary)
        yield _row(number, tokens)


def _join_headers(tokens: list[str], vocabulary: Vocabulary) -> list[str]:
    """Put headers such as 'Measured Depth (ft)' together again."""
    if all(is_unit(token) for token in tokens):
        return tokens
    if tokens[0] == "#" and len(tokens) > 1:
        tokens = ["#" + tokens[1], *tokens[2:]]
    joined: list[str] = []
    while tokens:
        known = (count for count in (3, 2) if _are_one_header(tokens[:count], vocabulary))
        count = next(known, 1)
        word, tokens = " ".join(tokens[:count]), tokens[count:]
        if joined and word[:1] in ("[", "("):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _are_one_header(tokens: list[str], vocabulary: Vocabulary) -> bool:
    """'TVD MSL' is one header, but 'Depth TVD' may as well be two."""
    found = vocabulary.understand(" ".join(tokens))
    if found is None:
        return False
    is_whole = plain("".join(tokens)) in (found.word, plain(f"{found.word}{found.unit}"))
    return is_whole or sum(vocabulary.understand(token) is not None for token in tokens) < 2


def _sheets(path: Path, wanted: str | None) -> list[Splitting]:
    sheets = sheets_of(path)
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path.name} has no sheet {wanted!r}. Choose one of {listing(sheets)}.")
    chosen = {name: rows for name, rows in sheets.items() if wanted in (None, name)}
    return [Splitting("sheet", partial(_of_sheet, rows), name) for name, rows in chosen.items()]


def _of_sheet(rows: Callable[[], Iterator[SheetRow]]) -> Iterator[Row]:
    return (_row(*row) for row in rows())
