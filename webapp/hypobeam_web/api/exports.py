from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from ninja import Field, Query, Router, Schema

from hypobeam_web.common.access import permitted
from hypobeam_web.common.downloads import attachment
from hypobeam_web.reports.downloads import offers
from hypobeam_web.reports.freezing import check_ready
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import Run

router = Router(tags=["Exports"])

FormatName = Literal["csv", "xlsx", "quakeml", "geojson", "vtk"]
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
    request: HttpRequest, run_id: UUID, format_name: FormatName, filters: Query[EventFilter]
) -> HttpResponse:
    """The events as they stand after edits: all of them, or those that pass the filter."""
    from hypobeam.io import exports

    run, chosen = _run(request, run_id), exports.FORMATS[format_name]
    catalog = run.catalog(filters.apply(run.events.all()), arrivals=format_name in _WITH_PICKS)
    name = f"{run.project} {run}{' (filtered)' if filters != EventFilter() else ''}{chosen.suffix}"
    return attachment(exports.export(catalog, format_name), name, chosen.media_type)
