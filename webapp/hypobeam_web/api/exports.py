from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from ninja import Field, Query, Router, Schema

from hypobeam_web.common.access import permitted
from hypobeam_web.common.downloads import attachment
from hypobeam_web.reports.downloads import offers
from hypobeam_web.reports.freezing import check_ready
from hypobeam_web.runs import sites
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import Run

router = Router(tags=["Exports"])

FormatName = Literal["csv", "xlsx", "quakeml", "geojson", "vtk"]
Unit = Literal["m", "ft"] | None
_WITH_PICKS = ("xlsx", "quakeml")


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
) -> HttpResponse:
    """The events as they stand after edits: all of them, or those that pass the filter.

    They have their stage, formation and 90% errors. With a `unit`, a table is in that system and its headers say so.
    """
    from hypobeam.analysis.results import annotated, stage_rows
    from hypobeam.io import exports
    from hypobeam.io.exports.deliverables import deliverable

    run, chosen = _run(request, run_id), exports.FORMATS[format_name]
    catalog = run.catalog(filters.apply(run.events.all()), arrivals=format_name in _WITH_PICKS)
    name = f"{run.project} {run}{' (filtered)' if filters != EventFilter() else ''}{chosen.suffix}"
    stages = stage_rows(sites.job_of(run)) if format_name == "xlsx" else []
    content = deliverable(annotated(catalog, sites.site_of(run)), format_name, stages, unit)
    return attachment(content, name, chosen.media_type)


@router.get("/runs/{uuid:run_id}/stages.csv")
def stages_csv(request: HttpRequest, run_id: UUID, unit: Unit = None) -> HttpResponse:
    """A row of results for each stage, each with the ends of its 90% range. Headers name the units."""
    from hypobeam.analysis.results import stage_rows
    from hypobeam.io.exports import deliverables

    run = _run(request, run_id)
    content = deliverables.stages_csv(stage_rows(sites.job_of(run)), unit)
    return attachment(content, f"{run.project} {run} stages.csv", "text/csv; charset=utf-8")
