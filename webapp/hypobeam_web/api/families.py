"""A run's families of similar events, and its Vp/Vs."""

from uuid import UUID

from django.http import Http404, HttpRequest
from ninja import Query, Router

from hypobeam_web.api.studies import JobOut
from hypobeam_web.common.access import permitted
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.family_studies import Family, ask, families_of
from hypobeam_web.runs.models import Run

router = Router(tags=["Studies"])


@router.get("/runs/{uuid:run_id}/families", response=list[Family])
def run_families(request: HttpRequest, run_id: UUID) -> list[Family]:
    """Empty until the run has been through the step families or relocate."""
    return families_of(permitted(Run, request.user, pk=run_id))


@router.get("/runs/{uuid:run_id}/similarity", response=JobOut)
def run_similarity(request: HttpRequest, run_id: UUID, family: int = Query(0, ge=0), receiver: str = "") -> Job:
    """The matrix of up to 80 events of all families, or of 30 of one family with their aligned waveforms."""
    run = permitted(Run, request.user, pk=run_id)
    if receiver and receiver not in run.summary().receivers:
        raise Http404
    return ask(request, run, "likeness", family=family, receiver=receiver)


@router.get("/runs/{uuid:run_id}/vp-vs", response=JobOut)
def run_vp_vs(request: HttpRequest, run_id: UUID) -> Job:
    """The Wadati fit to the picks of up to 2,000 events, beside the model's ratio."""
    return ask(request, permitted(Run, request.user, pk=run_id), "vp-vs")
