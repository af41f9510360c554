"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.survey.columns import Cell

_ACTIVE = re.compile(r"\s*'*[=+\-@#]|[\t\r]")
# A spreadsheet that splits on semicolons starts a cell after each, whatever our quotation marks say.
_ACTIVE_INSIDE = re.compile(r"""(?<=[;\t\r\n])(?=[\s"']{0,200}[=+\-@])""")
GUARDED_INSIDE = re.compile(r"""(?<=[;\t\r\n])'(?=[\s"']{0,200}[=+\-@])""")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def guard(text: str) -> str:
    """An apostrophe stops a spreadsheet from computing a cell. Our own readers take it off again."""
    is_active = not text[:1].isalnum() and _ACTIVE.match(text) and not _NUMBER.fullmatch(text)
    text = _ACTIVE_INSIDE.sub("'", text)
    return f"'{text}" if is_active else text


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        return guard(cell)
    if isinstance(cell, float):
        return repr(float(cell) + 0.0) if math.isfinite(cell) else ""
    return "" if cell is None else str(cell)


def to_csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guard, header))
    writer.writerows([_written(cell) for cell in row] for row in rows)
    return text.getvalue()


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Whole or not at all, so that a failure never leaves half a result in place of an earlier one."""
    partial = path.with_name(f".{path.name}.partial")
    make_folder(path.parent)
    try:
        try:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from None
