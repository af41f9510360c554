"""What the workbench's scripts ask for. Each answer has a `state`, and a `result` or an `error`, as a job has."""

import functools
from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError as FormError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST
from pydantic import TypeAdapter, ValidationError

from hypobeam.errors import InputError
from hypobeam_ui.figures.looks import SHAPES
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.common.inputs import InstantField
from hypobeam_web.common.submissions import sentence, whole_number
from hypobeam_web.common.templatetags.units import METRES_IN
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.runs import requests, review_queue, workbench
from hypobeam_web.runs.event_arrays import located_events
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import PickEdit
from hypobeam_web.runs.views.catalog import Selection
from hypobeam_web.runs.views.pages import scenery_of
from hypobeam_web.studies.cache import ask_for, settled

_MOST_EVENTS = 3000
"""On the maps, behind the one under review."""
_QUEUE_PAGE = 100


def _as_json(view: Callable[[HttpRequest, UUID], Any]) -> Callable[..., HttpResponse]:
    @login_required
    @functools.wraps(view)
    def answer(request: HttpRequest, run_id: UUID) -> HttpResponse:
        try:
            found = view(request, run_id)
        except InputError as error:
            found = Job(state=State.FAILED, error=str(error))
        job = found if isinstance(found, Job) else Job(state=State.DONE, result=found)
        return JsonResponse({"id": job.pk, "state": job.state, "error": sentence(job.error), "result": job.result})

    return answer


def catalogued(request: HttpRequest, run_id: UUID, action: Action = "view") -> Run:
    return permitted(Run, request.user, action, pk=run_id, catalog_revision__gt=0)


def time_asked(request: HttpRequest) -> int:
    """Where a missed event is to be picked, in nanoseconds."""
    try:
        time_ns: int | None = InstantField().clean(request.GET.get("at"))
    except FormError:
        time_ns = None
    if time_ns is None:
        raise InputError("Give the event's time, as in ?at=2024-03-01 12:00:00.250.")
    return time_ns


def _which(request: HttpRequest) -> dict[str, int]:
    number = whole_number(request.GET.get("number"))
    return {"number": number} if number else {"reference_ns": time_asked(request)}


def _study(request: HttpRequest, run: Run, kind: str, **arguments: Any) -> Job:
    which, stamp = _which(request), str(run.inputs_revision)
    if "number" in which:
        stamp += requests.event_stamp(permitted(EventRow, request.user, run=run, number=which["number"]))
    return ask_for(request, run.project, kind, stamp, run=str(run.pk), **which, **arguments)


@_as_json
def site(request: HttpRequest, run_id: UUID) -> Any:
    """What all of the run's events share."""
    run = catalogued(request, run_id)
    scenery, summary, places = scenery_of(run), run.summary(), located_events(run).position
    remarks = {each.receiver: "; ".join(each.remarks) for each in summary.health}
    return {
        "unit": run.project.unit,
        "metres": METRES_IN[run.project.unit],
        "shapes": SHAPES,
        "receivers": [
            {"name": each.name, "position": each.position, "axis": each.axis, "remark": remarks.get(each.name, "")}
            for each in scenery.receivers
        ],
        "wells": [well.path.round(1).tolist() for well in scenery.wells],
        "shots": [shot.position for shot in scenery.shots],
        "events": places[:: len(places) // _MOST_EVENTS + 1].round(1).tolist(),
    }


@_as_json
def solution(request: HttpRequest, run_id: UUID) -> Job:
    return _study(request, catalogued(request, run_id), "solution")


@_as_json
def waveforms(request: HttpRequest, run_id: UUID) -> Job:
    """As the picker saw them, unless the address gives a `filter`."""
    run, chosen = catalogued(request, run_id), request.GET.get("filter")
    try:
        corners = workbench.Butterworth.model_validate_json(chosen).model_dump() if chosen else None
    except ValidationError:
        raise InputError("A filter's corners must be frequencies of 0.01 Hz or more.") from None
    return _study(request, run, "waveforms", filter=corners, first=whole_number(request.GET.get("first")))


@require_POST
@_as_json
def trial(request: HttpRequest, run_id: UUID) -> Job:
    run = catalogued(request, run_id, "change")
    try:
        edits = TypeAdapter(list[PickEdit]).validate_json(request.body)
    except ValidationError:
        raise InputError("The picks did not arrive whole.") from None
    return settled(workbench.start_trial(run, edits, **_which(request)))


@_as_json
def queue(request: HttpRequest, run_id: UUID) -> Any:
    """The head of the review queue: a page more than the events that the analyst has `skipped`."""
    rows = review_queue.waiting(Selection.of(request, catalogued(request, run_id)).rows)
    head = rows[: whole_number(request.GET.get("skipped")) + _QUEUE_PAGE]
    return {
        "count": rows.count(),
        "events": list(head.values(*review_queue.SHOWN)),
    }


@login_required
def start_review(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = catalogued(request, run_id)
    selection = Selection.of(request, run)
    if (first := review_queue.waiting(selection.rows).first()) is None:
        messages.info(request, "No event awaits review.")
        return redirect(run.get_absolute_url() + selection.query)
    return redirect(
        f"{reverse('runs:event', args=[run.pk, first.number])}?queue=1{selection.query.replace('?', '&', 1)}"
    )
