"""Which of a run's events to list, and in what order. Each of the engine's columns can filter and sort."""

from datetime import UTC, datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal

from django.db.models import Q, QuerySet, TextField, Value
from django.db.models.functions import Concat
from django.db.models.lookups import Contains, Exact, GreaterThanOrEqual, IContains, LessThanOrEqual
from pydantic import BaseModel, Field, FiniteFloat, create_model

from hypobeam.survey.clock import from_datetime
from hypobeam.survey.columns import Column
from hypobeam_web.runs.models import EventRow, EventTag, Run
from hypobeam_web.runs.models.events import FURTHER, STORED
from hypobeam_web.runs.points import points_of
from hypobeam_web.runs.ranges import Among, Ranges, expand

Rows = QuerySet[EventRow]
SORTS = ("number", "time_ns", *STORED)
Sort = Annotated[str, Field(pattern=f"^-?({'|'.join(SORTS)})$")]
"""A column, after a minus sign for falling order."""
_Words = Annotated[str, Field(pattern=r"^[^\x00]*$", max_length=500)]
_LATEST_NS = 2**63 - 1


class _Filter(BaseModel):
    """The conditions that mean more than their columns' declarations say."""

    review: Literal["accepted", "rejected", "unreviewed", "edited"] | None = None
    quality: Literal["A", "B", "C", "D"] | None = Field(default=None, description="This grade or a better one.")
    flags: _Words | None = Field(default=None, description="Any of these flags, with spaces or commas between them.")
    flagged: bool | None = Field(default=None, description="With any flag, or with none.")
    reason: _Words | None = Field(default=None, description="A part of the reason.")
    start: datetime | None = None
    end: datetime | None = None
    stages: list[_Words] = Field(default=[], description="Any of these, by name or by well and name; none means all.")
    families: Ranges | None = Field(default=None, description="Any of these, as in 1-5,9.")
    tags: _Words | None = Field(default=None, description="Any of these tags, with commas between them.")
    numbers: Ranges | None = Field(default=None, description="The events with these numbers, as in 1-5,9.")

    def rows_of(self, run: Run) -> Rows:
        rows = run.events.all()
        if self.stages:
            rows = rows.filter(Among("number", points_of(run).in_stages(self.stages)))
        for name in EventFilter.model_fields:
            if name != "stages" and (value := getattr(self, name)) is not None:
                rows = rows.filter(_condition(name, value))
        return rows


def conditions_on(column: Column) -> dict[str, Any]:
    """The type of each condition that follows from a column's declaration, by its name."""
    if column.name in ("origin_time", *_Filter.model_fields):
        return {}
    if column.kind == "text":
        return {column.name: Literal[column.choices] if column.choices else _Words}
    bound = datetime if column.kind == "time" else FiniteFloat
    exact = {column.name: Annotated[int, Field(ge=-_LATEST_NS, le=_LATEST_NS)]} if column.kind == "integer" else {}
    return exact | {f"min_{column.name}": bound, f"max_{column.name}": bound}


if TYPE_CHECKING:

    class EventFilter(_Filter):
        status: str | None = None

else:
    EventFilter = create_model(
        "EventFilter",
        __base__=_Filter,
        __doc__="Values are in their columns' units. A bound leaves out the events that lack its quantity.",
        **{
            name: (kind | None, Field(default=None, description=f"{column.title} ({column.unit})".removesuffix(" ()")))
            for column in STORED.values()
            for name, kind in conditions_on(column).items()
        },
    )


def instant_ns(moment: datetime) -> int:
    """UTC where it names no zone, and within what a database holds."""
    return max(-_LATEST_NS, min(from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=UTC)), _LATEST_NS))


def _condition(name: str, value: Any) -> Any:
    value = instant_ns(value) if isinstance(value, datetime) else value
    match name:
        case "review":
            return Q(edited=True) if value == "edited" else Q(review="" if value == "unreviewed" else value)
        case "quality":
            return Q(quality__range=("A", value))
        case "flagged":
            return ~Q(flags="") if value else Q(flags="")
        case "flags":
            spaced = Concat(Value(" "), "flags", Value(" "), output_field=TextField())
            return reduce(or_, (Q(Contains(spaced, f" {flag} ")) for flag in value.replace(",", " ").split()), Q())
        case "families" | "numbers":
            return Among(EventRow.column("family" if name == "families" else "number"), expand(value))
        case "tags":
            return Q(pk__in=EventTag.objects.filter(name__in=map(str.strip, value.split(","))).values("row"))
        case "start" | "end":
            return Q(time_ns__gte=value) if name == "start" else Q(time_ns__lte=value)
    if name in STORED:
        return (IContains if name == "reason" else Exact)(EventRow.column(name), value)
    # The sum keeps the database off the column's index, through which a wide range takes four times as long.
    column = EventRow.column(name[4:]) + (0.0 if isinstance(value, float) else 0)
    return (GreaterThanOrEqual if name.startswith("min") else LessThanOrEqual)(column, value)


def ordered(rows: Rows, sort: str, *, backwards: bool = False) -> Rows:
    """Events that lack the quantity come last either way, and ties go by number."""
    column, falling = EventRow.column(sort.lstrip("-")), sort.startswith("-") != backwards
    blanks = {"nulls_first" if backwards else "nulls_last": True} if _may_lack(sort.lstrip("-")) else {}
    return rows.order_by(column.desc(**blanks), "-number") if falling else rows.order_by(column.asc(**blanks), "number")


def neighbour(rows: Rows, sort: str, row: EventRow, *, backwards: bool = False) -> EventRow | None:
    """The event after `row` in this order, or the one before it. `row` need not be among the rows."""
    column, beyond = EventRow.column(sort.lstrip("-")), "lt" if sort.startswith("-") != backwards else "gt"
    # As the database reads it, which may differ in the last bit from what Python makes of the same JSON.
    value, blank = EventRow.objects.values_list(column, flat=True).get(pk=row.pk), Q(key__isnull=True)
    later_tie = Q((f"number__{beyond}", row.number))
    if value is None:
        further = (blank & later_tie) | ~blank if backwards else blank & later_tie
    else:
        further = Q((f"key__{beyond}", value)) | (Q(key=value) & later_tie)
        further = further if backwards else further | blank
    return ordered(rows.alias(key=column).filter(further), sort, backwards=backwards).first()


def _may_lack(name: str) -> bool:
    return name in FURTHER or (name != "origin_time" and bool(EventRow._meta.get_field(name).null))
