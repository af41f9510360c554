from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Query, Router, Schema

from hypobeam_web.common.access import permitted
from hypobeam_web.reports import exporting
from hypobeam_web.reports.downloads import offers
from hypobeam_web.reports.freezing import check_ready
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import Run

router = Router(tags=["Exports"])

FormatName = Literal["csv", "xlsx", "quakeml", "geojson", "vtk"]
Unit = Literal["m", "ft"] | None


class OfferOut(Schema):
    format: FormatName
    title: str
    suffix: str
    objection: str | None = Field(description="Why this run cannot be had so, and the cure.")


def _run(request: HttpRequest, run_id: UUID) -> Run:
    run = permitted(Run, request.user, pk=run_id)
    check_ready(run)
    return run


@router.get("/runs/{uuid:run_id}/exports", response=list[OfferOut])
def list_exports(request: HttpRequest, run_id: UUID) -> Any:
    return offers(_run(request, run_id).summary().frame)


@router.get("/runs/{uuid:run_id}/exports/{format_name}")
def export_run(
    request: HttpRequest, run_id: UUID, format_name: FormatName, filters: Query[EventFilter], unit: Unit = None
) -> Any:
    """The events as they stand after edits: all of them, or those that pass the filter.

    They have their stage, formation and 90% errors. With a `unit`, a table is in that system and its headers say so.
    """
    return exporting.of_run(request, _run(request, run_id), format_name, filters, unit)


@router.get("/runs/{uuid:run_id}/stages.csv")
def stages_csv(request: HttpRequest, run_id: UUID, unit: Unit = None) -> Any:
    """A row of results for each stage, each with the ends of its 90% range. Headers name the units."""
    return exporting.of_run(request, _run(request, run_id), "stages", unit=unit)
