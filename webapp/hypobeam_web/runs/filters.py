"""Which of a run's events to list, and in what order."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from django.db.models import F, Q, QuerySet
from django.db.models.lookups import GreaterThanOrEqual, LessThanOrEqual
from pydantic import BaseModel, Field, FiniteFloat

from hypobeam.survey.clock import from_datetime
from hypobeam_web.runs.models import EventRow

Rows = QuerySet[EventRow]
Bound = FiniteFloat | None
SORTS = (
    "number",
    "status",
    "time_ns",
    "easting",
    "northing",
    "depth",
    "error",
    "magnitude",
    "snr",
    "rms_residual",
    "n_receivers",
    "quality",
)
Sort = Annotated[str, Field(pattern=f"^-?({'|'.join(SORTS)})$")]
"""A column, after a minus sign for falling order."""
_LOOKUPS = {
    "event_id": "event_id",
    "status": "status",
    "quality": "quality__range",
    "start": "time_ns__gte",
    "end": "time_ns__lte",
}
_LATEST_NS = 2**63 - 1


class EventFilter(BaseModel):
    """Lengths are metres. A bound leaves out the events that lack its quantity."""

    event_id: str | None = Field(default=None, pattern=r"^[^\x00]*$")
    status: Literal["located", "rejected", "shot"] | None = None
    review: Literal["accepted", "rejected", "unreviewed", "edited"] | None = None
    quality: Literal["A", "B", "C", "D"] | None = Field(default=None, description="This grade or a better one.")
    start: datetime | None = None
    end: datetime | None = None
    min_easting: Bound = None
    max_easting: Bound = None
    min_northing: Bound = None
    max_northing: Bound = None
    min_depth: Bound = None
    max_depth: Bound = None
    min_magnitude: Bound = None
    max_magnitude: Bound = None
    max_error: Bound = None
    min_snr: Bound = None

    def apply(self, rows: Rows) -> Rows:
        for name in EventFilter.model_fields:
            if (value := getattr(self, name)) is not None:
                rows = rows.filter(_condition(name, value))
        return rows


def instant_ns(moment: datetime) -> int:
    """UTC where it names no zone, and within what a database holds."""
    return max(-_LATEST_NS, min(from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=UTC)), _LATEST_NS))


def _condition(name: str, value: object) -> Q:
    if name == "review":
        return Q(edited=True) if value == "edited" else Q(review="" if value == "unreviewed" else value)
    if name == "quality":
        value = ("A", value)
    if isinstance(value, datetime):
        value = instant_ns(value)
    if name in _LOOKUPS:
        return Q((_LOOKUPS[name], value))
    # The sum keeps the database off the column's index, through which a wide range takes four times as long.
    return Q((GreaterThanOrEqual if name.startswith("min") else LessThanOrEqual)(F(name[4:]) + 0.0, value))


def ordered(rows: Rows, sort: str, *, backwards: bool = False) -> Rows:
    """Events that lack the quantity come last either way, and ties go by number."""
    column, falling = F(sort.lstrip("-")), sort.startswith("-") != backwards
    blanks = {"nulls_first" if backwards else "nulls_last": True} if _may_lack(sort) else {}
    return rows.order_by(column.desc(**blanks), "-number") if falling else rows.order_by(column.asc(**blanks), "number")


def neighbour(rows: Rows, sort: str, row: EventRow, *, backwards: bool = False) -> EventRow | None:
    """The event after `row` in this order, or the one before it. `row` need not be among the rows."""
    column, beyond = sort.lstrip("-"), "lt" if sort.startswith("-") != backwards else "gt"
    value, blank = getattr(row, column), Q((f"{column}__isnull", True))
    later_tie = Q((f"number__{beyond}", row.number))
    if value is None:
        further = (blank & later_tie) | ~blank if backwards else blank & later_tie
    else:
        further = Q((f"{column}__{beyond}", value)) | (Q((column, value)) & later_tie)
        further = further if backwards else further | blank
    return ordered(rows.filter(further), sort, backwards=backwards).first()


def _may_lack(sort: str) -> bool:
    return bool(EventRow._meta.get_field(sort.lstrip("-")).null)
