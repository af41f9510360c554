from typing import Any
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Query, Router, Schema
from ninja.pagination import paginate

from hypobeam.analysis.zones import LEAST
from hypobeam_web.api.base import Name
from hypobeam_web.common.access import permitted
from hypobeam_web.runs import zones
from hypobeam_web.runs.models import Run

router = Router(tags=["Target zones"])


class ZoneOut(Schema):
    name: str
    expected: float = Field(description="The sum of the located events' probabilities of lying inside.")
    n_likely: int = Field(description="Events with a probability of at least 0.5.")
    n_very_likely: int = Field(description="Events with a probability of at least 0.9.")
    n_unknown: int = Field(description="Events without errors, and so without a probability.")


class Asked(Schema):
    zone: Name | None = Field(default=None, description="Without it, all located events are listed.")
    min_probability: float = Field(default=LEAST, ge=0, le=1, description="In any of the runs.")
    other: list[UUID] = Field(default=[], max_length=zones.MOST_RUNS, description="Runs to compare with.")


class InRunOut(Schema):
    number: int
    probability: float | None


class InZoneOut(Schema):
    number: int
    time_ns: int
    runs: list[InRunOut | None] = Field(description="In this run and then the others; null where one lacks it.")
    spread: float | None = Field(description="Between its two places that are farthest apart.")
    overlap: bool | None = Field(description="Whether every two of its 90% ellipsoids overlap.")


@router.get("/runs/{uuid:run_id}/zones", response=list[ZoneOut])
def list_zones(request: HttpRequest, run_id: UUID) -> Any:
    """The project's target zones as they now stand, with this run's events in each."""
    return [each | {"name": each["zone"].name} for each in zones.summaries(permitted(Run, request.user, pk=run_id))]


@router.get("/runs/{uuid:run_id}/zones/events", response=list[InZoneOut])
@paginate
def list_in_zone(request: HttpRequest, run_id: UUID, asked: Query[Asked]) -> Any:
    """The events in a zone, the likeliest first, and whether other runs agree on them."""
    run = permitted(Run, request.user, pk=run_id)
    others = [permitted(Run, request.user, pk=other, project=run.project_id) for other in asked.other]
    return zones.listing(run, asked.zone, others, asked.min_probability)
