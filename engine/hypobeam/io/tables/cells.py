"""From a file to rows of cells, in each of the ways that it could be split."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.limits import MAX_TABLE_ROWS, MAX_TEXT_BYTES, read_whole
from hypobeam.io.options import TableOptions
from hypobeam.io.tables.headers import Vocabulary
from hypobeam.io.tables.units import is_unit

_MAX_COLUMNS = 500
_TOKEN = re.compile(r'"([^"]*)"|([\[(][^\])]*[\])]|[^ \t]*[\[(][^\])]*[\])]|\d[\d/.-]{7,9} \d\d?:\d\d[^ \t]*|[^ \t]+)')
_GUARDED = re.compile(r"'(?='*[=+\-@#])")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]
    """Without the empty cells at the end."""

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


def _row(line: int, cells: list[str]) -> Row:
    cells = [cell.replace("\u00a0", " ").strip().strip("\u200b") for cell in cells[:_MAX_COLUMNS]]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def unguard(cell: str) -> str:
    """The text itself, without the marks that keep a spreadsheet from computing it."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if _GUARDED.match(cell) else cell


def _delimited(name: str, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    line = 1
    try:
        for cells in reader:
            yield _row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}, line {line}: a cell never ends. Close its quotation mark.") from None


def _aligned(text: str) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text), 1):
        yield _row(number, re.split(r"\s{2,}|\t", line.strip()))


def _spaced(text: str, vocabulary: Vocabulary) -> Iterator[Row]:
    for number, line in enumerate(io.StringIO(text), 1):
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(line[:5000].rstrip("\n"))]
        if tokens and not any(token.lstrip("+-.")[:1].isdigit() for token in tokens):
            tokens = _join_headers(tokens[:_MAX_COLUMNS], vocabulary)
        yield _row(number, tokens)


def _join_headers(tokens: list[str], vocabulary: Vocabulary) -> list[str]:
    """Put headers such as 'Measured Depth (ft)' together again."""
    if all(is_unit(token) for token in tokens):
        return tokens
    if tokens[0] == "#" and len(tokens) > 1:
        tokens = ["#" + tokens[1], *tokens[2:]]
    joined: list[str] = []
    while tokens:
        known = (count for count in (3, 2) if vocabulary.understand(" ".join(tokens[:count])))
        count = next(known, 1)
        word, tokens = " ".join(tokens[:count]), tokens[count:]
        if joined and word[:1] in ("[", "("):
            joined[-1] += " " + word
        else:
            joined.append(word)
    return joined


def _sheets(path: Path, wanted: str | None) -> list[Splitting]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = _read_workbook(path)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{path.name} is not an xlsx workbook that can be read. Save it again, or as CSV.") from None
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path.name} has no sheet {wanted!r}. Choose one of {listing(sheets)}.")
    return [Splitting("sheet", rows.__iter__, name) for name, rows in sheets.items() if wanted in (None, name)]


def _read_workbook(path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    content = io.BytesIO(read_whole(path))
    if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > 5 * MAX_TEXT_BYTES:
        raise InputError(f"{path.name} unpacks to more than {5 * MAX_TEXT_BYTES / 1e6:,.0f} MB. Save it as CSV.")
    sheets: dict[str, list[Row]] = {}
    book = load_workbook(content, read_only=True, data_only=True)
    # openpyxl would round times to milliseconds, which is metres in a pick. Unknown to it, they stay numbers.
    book._date_formats = book._timedelta_formats = set()  # type: ignore[attr-defined]
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for line, cells in enumerate(sheet.iter_rows(), 1):
            if line > MAX_TABLE_ROWS:
                raise InputError(f"{path.name} has more than {MAX_TABLE_ROWS:,} rows, which is the limit. Split it.")
            rows.append(_row(line, [_cell_text(cell, book.epoch) for cell in cells[:_MAX_COLUMNS]]))
    return sheets


def _cell_text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if type(value) in (int, float) and cell.is_date and 0 <= value < 200_000:
        moment = epoch + timedelta(days=value)
        value = moment.time() if value < 1 else moment if value % 1 else moment.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # The last zero shows that the point is a decimal mark, whatever the sheet's text cells use.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return "" if value is None else str(value)
