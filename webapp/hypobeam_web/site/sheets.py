"""Parts of a survey as cells to edit. They are read back like a file, so they meet the same checks."""

import csv
import io
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from django.conf import settings

from hypobeam.errors import InputError
from hypobeam.io.formats.spreadsheet import to_csv
from hypobeam.io.kinds import KINDS
from hypobeam.io.options import Context, stated_uncertainty
from hypobeam.io.tables.cells import unguard
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.velocity import GridModel
from hypobeam.survey.wells import Well, minimum_curvature
from hypobeam_web.common.inputs import plain_number
from hypobeam_web.common.templatetags.units import METRES_IN

_FROM_THE_HOLE = ("easting", "northing", "depth", "hole_inclination", "hole_azimuth")
_SAME = 1e-3
"""Metres, or parts of a unit vector."""


@dataclass
class Sheet:
    columns: list[str]
    """Headers, as a file would have them."""
    rows: list[list[str]]
    options: dict[str, Any] = field(default_factory=dict)
    """The reader's."""

    @property
    def is_empty(self) -> bool:
        return not any(cell.strip() for row in self.rows for cell in row)


def meanings(kind: str) -> Mapping[str, Any]:
    """What the columns of a table of this kind can mean."""
    vocabulary = KINDS[kind].vocabulary
    return vocabulary.meanings if vocabulary else {}


def header(kind: str, meaning: str, unit: str) -> str:
    dimension = meanings(kind)[meaning].dimension
    stated = {"length": unit, "speed": f"{unit}/s", "angle": "deg", "frequency": "Hz"}.get(dimension or "")
    return f"{meaning} [{stated}]" if stated else meaning


def sheet_of(kind: str, value: Any, wells: Sequence[Well], unit: str) -> Sheet:
    """`value` is None for a new part. Whatever follows from other cells is left empty, so that it follows an edit."""
    rows, options = ([], {}) if value is None else _cells(kind, value, wells, unit)
    shown = list(
        dict.fromkeys([*KINDS[kind].usual_columns, *(name for row in rows for name, cell in row.items() if cell)])
    )
    return Sheet(
        [header(kind, meaning, unit) for meaning in shown],
        [[_shown(kind, meaning, row.get(meaning, ""), unit) for meaning in shown] for row in rows],
        options,
    )


def follows(receiver: Receiver, well: Well) -> bool:
    """Whether the receiver lies just where its measured depth in this well puts it."""
    if receiver.well != well.name or receiver.measured_depth is None:
        return False
    place, down = well.at(receiver.measured_depth)
    return bool(np.abs([place - receiver.position, down + receiver.axis]).max() < _SAME)


def _cells(kind: str, value: Any, wells: Sequence[Well], unit: str) -> tuple[list[dict[str, str]], dict[str, Any]]:
    if isinstance(value, GridModel):
        return [], {"uncertainty": stated_uncertainty(value)}
    write: Any = KINDS[kind].to_csv
    text = write(value, None)
    rows, options = list(csv.DictReader(io.StringIO(text))), {}
    if kind == "velocity":
        options = {"between_rows": value.between_rows, "uncertainty": stated_uncertainty(value)}
    elif kind == "well" and _is_surveyed_by_angles(value):
        options = {"head": (value.path[0] / METRES_IN[unit]).tolist()}
        rows = [{name: row[name] for name in KINDS[kind].usual_columns} for row in rows]
    elif kind == "receivers":
        for row, receiver in zip(rows, value, strict=True):
            row |= dict.fromkeys(_FROM_THE_HOLE if any(follows(receiver, well) for well in wells) else (), "")
    return rows, options


def _is_surveyed_by_angles(well: Well) -> bool:
    if well.tangents is None or well.measured_depths[0] != 0:
        return False
    computed = minimum_curvature(well.name, well.measured_depths, well.tangents, well.path[0])
    return bool(np.abs(computed.path - well.path).max() < _SAME)


def _shown(kind: str, meaning: str, cell: str, unit: str) -> str:
    dimension = meanings(kind)[meaning].dimension
    if cell and dimension in ("length", "speed"):
        return plain_number(float(cell) / METRES_IN[unit])
    return plain_number(float(cell), 6) if cell and dimension == "angle" else unguard(cell)


def read_sheet(kind: str, sheet: Sheet, name: str, context: Context) -> Any:
    """Messages count lines as the editor does, with the headers on line 1."""
    from hypobeam.io.preview import read_file

    if sheet.is_empty:
        raise InputError("The table is empty. Fill in a row, or paste some from a spreadsheet.")
    if any(len(row) != len(sheet.columns) for row in sheet.rows):
        raise InputError(f"Every row needs {len(sheet.columns)} cells, one for each column.")
    filled = [column for column in range(len(sheet.columns)) if any(row[column].strip() for row in sheet.rows)]
    rows = ([row[column].strip() for column in filled] for row in sheet.rows)
    # The editor's columns count as their names say, and it has no field to answer a question about that.
    headers = [sheet.columns[column].casefold() for column in filled]
    ways = {way for way, word in (("down", "depth"), ("up", "elevation")) for each in headers if each.startswith(word)}
    way = ways.pop() if len(ways) == 1 else None
    with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as folder:
        path = Path(folder) / "The table"
        path.write_bytes(to_csv([sheet.columns[column] for column in filled], rows).encode(errors="replace"))
        return read_file(path, kind, context, {"positive": way} | sheet.options, name=name)
