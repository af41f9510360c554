"""An xlsx workbook with the events, picks, receiver health and notes of a run."""

import io
import math
from collections.abc import Iterable, Sequence
from itertools import count, islice
from typing import Any

from hypobeam.io import polarities, results
from hypobeam.io.exports.text import xml_safe
from hypobeam.io.exports.units import StageRows, event_cells, stage_cells
from hypobeam.io.survey.summary import describe_frame
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.columns import COLUMNS, Cell

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_ROWS_IN_A_SHEET = 1_000_000
_IN_METRES = COLUMNS["easting"].meaning
_WIDE = {"origin_time": 28, "time": 31, "reason": 30, "remarks": 50, "value": 110, "meaning": 110}


def write(catalog: Catalog, stages: StageRows = (), unit: str | None = None) -> bytes:
    from openpyxl import Workbook

    book, events = Workbook(write_only=True), event_cells(catalog, unit)
    _add(book, "Events", list(events), zip(*events.values(), strict=True))
    if cells := stage_cells(stages, unit):
        _add(book, "Stages", list(cells), zip(*cells.values(), strict=True))
    _add(book, "Picks", results.PICK_COLUMNS, results.pick_rows(catalog))
    _add(book, "Receivers", results.FIDELITY_COLUMNS, results.fidelity_rows(catalog))
    if any(event.mechanism for event in catalog.events):
        _add(book, "Polarities", polarities.COLUMNS, polarities.polarity_rows(catalog))
    about = [
        ("survey", catalog.name),
        ("frame", describe_frame(catalog.frame)),
        ("units", "see the sheet Columns; seconds (sigma), percent (fidelity_); times are UTC"),
        ("method", catalog.method),
        ("software", f"Hypobeam {catalog.software_version}"),
        *(("note", note) for note in catalog.notes),
        *(("warning", warning) for warning in catalog.warnings),
    ]
    _add(book, "About", ("item", "value"), about)
    headers = (header.removesuffix("]").partition(" [") for header in events)
    meanings = (
        (name, shown or COLUMNS[name].unit, COLUMNS[name].meaning.replace(_IN_METRES, "" if unit else _IN_METRES))
        for name, _, shown in headers
    )
    _add(book, "Columns", ("column", "unit", "meaning"), meanings)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add(book: Any, title: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    """Times stay text, since a spreadsheet's own keep only milliseconds."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Cell) -> Any:
        if not isinstance(value, str):
            return value if value is not None and math.isfinite(value) else None
        text = WriteOnlyCell(sheet, xml_safe(value) or None)
        # openpyxl takes text that starts with = for a formula, and #N/A for an error.
        text.data_type = "s"
        return text

    remaining = iter(rows)
    for number in count(1):
        batch = list(islice(remaining, _ROWS_IN_A_SHEET))
        if number > 1 and not batch:
            return
        sheet = book.create_sheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes = "A2"
        header = [cell(column) for column in columns]
        for index, column in enumerate(columns):
            sheet.column_dimensions[get_column_letter(index + 1)].width = _WIDE.get(column, 15)
            header[index].font = Font(bold=True)
        sheet.append(header)
        for row in batch:
            sheet.append([cell(value) for value in row])
