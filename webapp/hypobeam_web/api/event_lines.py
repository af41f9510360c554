"""An event as the API lists it: each of the engine's columns, and the state of its review."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from ninja import Field, Schema
from pydantic import create_model

from hypobeam.survey.clock import format_time
from hypobeam.survey.columns import COLUMNS, Column
from hypobeam_web.runs import tags
from hypobeam_web.runs.filters import Rows
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.models.events import FURTHER, STORED


class _Reviewed(Schema):
    number: int = Field(description="Its place in the catalogue, by which calls name it.")
    review: str = Field(description="Empty, accepted or rejected.")
    edited: bool
    revision: int


class _Tagged(_Reviewed):
    tags: list[str]


def _field(column: Column) -> Any:
    kind = {"number": float, "integer": int}.get(column.kind, str)
    is_always_given = kind is str and column.name not in FURTHER
    description = f"{column.title}, in {column.unit}. {column.meaning}" if column.unit else column.meaning
    return kind if is_always_given else kind | None, Field(description=description)


if TYPE_CHECKING:
    EventLine = _Tagged
else:
    EventLine = create_model("EventLine", __base__=_Tagged, **{name: _field(each) for name, each in COLUMNS.items()})


def lines(run: Run, rows: Iterable[EventRow]) -> list[dict[str, Any]]:
    rows = list(rows)
    degrees = np.full((len(rows), 2), np.nan)
    if rows and (frame := run.summary().frame).crs:
        plan = np.array([(row.easting, row.northing) for row in rows], dtype=float)
        degrees = np.where(np.isnan(plan), np.nan, np.column_stack(frame.to_geographic(*plan.T)))
    tagged = tags.of_rows(rows)
    return [_line(row, place) | {"tags": tagged[row.pk]} for row, place in zip(rows, degrees.tolist(), strict=True)]


def _line(row: EventRow, degrees: Sequence[float]) -> dict[str, Any]:
    line = {name: getattr(row, name) for name in _Reviewed.model_fields}
    for name, column in STORED.items():
        value = row.value(name)
        line[name] = format_time(value) if column.kind == "time" and value is not None else value
    latitude, longitude = (value if np.isfinite(value) else None for value in degrees)
    return line | {"latitude": latitude, "longitude": longitude}


@dataclass(frozen=True)
class Lines:
    """Rows to page through. Only those of a page are ever read."""

    run: Run
    rows: Rows

    def __len__(self) -> int:
        return self.rows.count()

    def __getitem__(self, page: slice) -> list[dict[str, Any]]:
        return lines(self.run, self.rows[page])
