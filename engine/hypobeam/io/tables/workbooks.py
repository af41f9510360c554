"""The sheets of an xlsx workbook as text, read a row at a time."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from hypobeam.errors import InputError
from hypobeam.io.limits import MAX_TABLE_ROWS, MAX_TEXT_BYTES, read_whole
from hypobeam.io.tables.units import is_unit

MAX_COLUMNS = 500
_MOST_GROWTH = 100
"""A real workbook unpacks to 5 to 20 times its size."""
_ALWAYS_UNPACKED = 2 * 10**6

SheetRow = tuple[int, list[str], dict[int, str]]
"""Its number, its cells, and by column the units that their formats show."""


def sheets_of(path: Path) -> dict[str, Callable[[], Iterator[SheetRow]]]:
    """For each sheet by name, what gives its rows that hold anything."""
    from openpyxl import load_workbook

    content = read_whole(path)
    with _reading(path):
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > (most := min(5 * MAX_TEXT_BYTES, max(_MOST_GROWTH * len(content), _ALWAYS_UNPACKED))):
            raise InputError(
                f"{path.name} unpacks to more than {most / 1e6:,.0f} MB. Delete its empty rows, or save it as CSV."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return {sheet.title: partial(_rows, path, sheet) for sheet in book.worksheets}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise.
        raise InputError(f"{path.name} is not an xlsx workbook that can be read. Save it again, or as CSV.") from None


def _rows(path: Path, sheet: Any) -> Iterator[SheetRow]:
    # openpyxl's public reader makes up every absent row and cell, and rounds times to milliseconds.
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    with _reading(path), sheet._get_source() as source:
        parser = WorkSheetParser(source, sheet._shared_strings, data_only=True)
        # What follows the cells, such as drop-down lists, only gives warnings.
        parser.parse_extensions = parser.parse_formatting = lambda _: None  # type: ignore[method-assign,assignment]
        for count, (line, found) in enumerate(parser.parse()):
            if count > MAX_TABLE_ROWS:
                raise InputError(f"{path.name} has more than {MAX_TABLE_ROWS:,} rows, which is the limit. Split it.")
            filled = {
                cell["column"] - 1: ReadOnlyCell(sheet, **cell)
                for cell in found
                if cell["value"] is not None and cell["column"] <= MAX_COLUMNS
            }
            if filled:
                texts = {column: _cell_text(cell, sheet.parent.epoch) for column, cell in filled.items()}
                units = {column: unit for column, cell in filled.items() if (unit := _unit_shown(cell.number_format))}
                yield line, [texts.get(column, "") for column in range(max(filled) + 1)], units


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    """Of a format such as 0.0 "ft"."""
    literal = "".join(a or b for a, b in re.findall(r'"([^"]*)"|\\(.)', number_format.partition(";")[0])).strip()
    return "ft" if literal == "'" else literal if is_unit(literal) else ""


def _cell_text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if type(value) in (int, float) and cell.is_date and 0 <= value < 200_000:
        moment = epoch + timedelta(days=value)
        shows_time = "h" in cell.number_format.lower()
        value = moment.time() if value < 1 else moment if value % 1 or shows_time else moment.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        # The last zero shows that the point is a decimal mark, whatever the sheet's text cells use.
        return str(int(value)) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return str(value)
