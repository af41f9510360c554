"""One event: its waveforms and picks, what the methods make of it, and an analyst's changes."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

import numpy as np
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh
from pydantic import TypeAdapter, ValidationError

from hypobeam.errors import InputError
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.clock import format_time
from hypobeam_ui.columns import fact
from hypobeam_ui.figures import event as figures
from hypobeam_ui.figures.waves import Waves, overlays
from hypobeam_web.common.access import Action, needed, permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import seen_revision, whole_number
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs import filters, requests, review, review_queue, workbench
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import Reading, readings
from hypobeam_web.runs.polarities import start_correction
from hypobeam_web.runs.subject import unpicked
from hypobeam_web.runs.views.catalog import Selection
from hypobeam_web.runs.views.detections import others_near, recording_address
from hypobeam_web.runs.views.mechanisms import mechanism_card
from hypobeam_web.runs.views.pages import run_page, scenery_of
from hypobeam_web.runs.views.workbench import catalogued, time_asked
from hypobeam_web.studies.cache import find, settled, when_done


def _row(request: HttpRequest, run_id: UUID, number: int, action: Action = "view") -> EventRow:
    return permitted(EventRow, request.user, action, run=run_id, number=number, run__catalog_revision__gt=0)


@login_required
def event_detail(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number)
    run, event = row.run, row.event()
    selection, summary = Selection.of(request, run), run.summary()
    location, arrivals = event.location, event.arrivals
    previous, following = (
        filters.neighbour(selection.rows, selection.sort, row, backwards=way) for way in (True, False)
    )
    identity = {
        "name": str(row),
        "number": row.number,
        "revision": row.revision,
        "previous": previous and previous.number,
        "next": following and following.number,
        "entry": {name: getattr(row, name) for name in review_queue.SHOWN},
    }
    card = mechanism_card(event, summary.receivers, run.project.unit)
    return run_page(
        request,
        run,
        "runs/event.html",
        row=row,
        event=event,
        selection=selection,
        sigmas=[float(s) if np.isfinite(s) else None for s in np.sqrt(np.diag(location.covariance))]
        if location
        else None,
        geographic=[float(x) for x in summary.frame.to_geographic(*location.position[:2])]
        if location and summary.frame.crs
        else None,
        counts=[int(np.isfinite(arrivals.times(phase)[0]).sum()) for phase in ("P", "S")] if arrivals else None,
        quantities=[
            (column, fact(column, value, run.project.unit))
            for column in run.further_columns
            if (value := row.value(column.name)) is not None and not (card and column.step == "mechanisms")
        ],
        mechanism=card,
        **_workbench(run, event, row.stored.automatic, **identity),
        compared=find(run.project, "methods", requests.event_stamp(row), run=str(run.pk), number=row.number),
        changes=row.changes.defer("event")[:100],
    )


@login_required
def new_event(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The workbench at a time where the run found nothing."""
    run = catalogued(request, run_id, "change")
    event = unpicked(run, time_asked(request))
    return run_page(request, run, "runs/event.html", event=event, **_workbench(run, event, event, name="New event"))


def _workbench(run: Run, event: Event, automatic: Event, **identity: Any) -> dict[str, Any]:
    """What the page needs of any event, and the `state` that its scripts start from."""
    was_recorded = (event.arrivals and event.arrivals.period) or (event.location and event.location.source)
    band = tuning.band if was_recorded and (tuning := run.plan().tuning) else None
    state = {
        "picks": workbench.picks_of(event, automatic),
        "solution": workbench.solution_of(event),
        "reference": format_time(event.arrivals.reference_ns if event.arrivals else event.time_ns),
        "others": others_near(run, event),
        "band": band if event.arrivals else None,
    }
    recording = state["band"] and recording_address(run, event)
    return {"state": state | identity, "band": band, "recording": recording}


@login_required
def receiver(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row, name = _row(request, run_id, number), request.GET.get("name", "")
    if name not in row.run.summary().receivers:
        raise Http404

    def show(result: Any) -> HttpResponse:
        detail = figures.ReceiverDetail(**result)
        phases = sorted(detail.windows) if detail.three_component else []
        hodograms = {phase: figures.hodograms(detail, phase) for phase in phases}
        curves = figures.trigger_curves(detail)
        return run_page(request, row.run, "runs/receiver.html", detail=detail, curves=curves, hodograms=hodograms)

    return when_done(request, requests.of_event(request, row, "receiver", receiver=name), f"Looking at {name}", show)


@login_required
def slices(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row, quantity = _row(request, run_id, number), request.GET.get("quantity")
    job = requests.of_event(request, row, "slices", quantity="probability" if quantity == "probability" else "energy")

    def show(result: Any) -> HttpResponse:
        found, location = figures.Slices(**result), row.event().location
        drawn = figures.slice_views(found, location, scenery_of(row.run), row.run.project.unit) if location else []
        return run_page(request, row.run, "runs/slices.html", found=found, figures=drawn)

    return when_done(request, job, "Computing the volume", show)


@login_required
def waves(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number)

    def show(result: Any) -> HttpResponse:
        found = Waves(**result)
        return run_page(request, row.run, "runs/waves.html", waves=found, figures=overlays(found))

    return when_done(request, requests.of_event(request, row, "waves"), "Modelling the waves", show)


@login_required
def methods(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number)

    def show(answers: Any) -> HttpResponse:
        current = row.event().location
        found = {at: Location(**each["location"]) for at, each in enumerate(answers, 1) if each["location"]}
        rows = [answer | _against(found.get(at), current) for at, answer in enumerate(answers, 1)]
        drawn = figures.method_views(found, current, scenery_of(row.run), row.run.project.unit) if found else {}
        return run_page(request, row.run, "runs/answers.html", row=row, answers=rows, figures=drawn)

    return when_done(request, requests.of_event(request, row, "methods"), "Locating with every method", show)


def _against(location: Location | None, current: Location | None) -> dict[str, Any]:
    if location is None:
        return {}
    apart = float(np.linalg.norm(np.subtract(location.position, current.position))) if current else None
    error = float(np.sqrt(abs(np.trace(location.covariance))))
    return {"distance": apart, "error": error if np.isfinite(error) else None}


@login_required
def relocate(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number, needed(request))

    def start() -> Job:
        return review.start_relocation(row, request.user, [], request.POST.get("method"), seen_revision(request))

    return _change(request, row, "relocate", "Locating", start)


@login_required
def polarities(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number, needed(request))

    def start() -> Job:
        arrivals = row.event().arrivals
        saved = zip(row.run.summary().receivers, readings(arrivals) if arrivals else [], strict=False)
        sent = ((name, old, request.POST.get(f"polarity-{at}", old)) for at, (name, old) in enumerate(saved))
        changed = TypeAdapter(dict[str, Reading]).validate_python({name: new for name, old, new in sent if new != old})
        return start_correction(row, request.user, changed, seen_revision(request))

    return _change(request, row, "polarities", "Finding the mechanism", start)


def _change(request: HttpRequest, row: EventRow, kind: str, doing: str, start: Callable[[], Job]) -> HttpResponse:
    """Answers beside the form, so that a refusal leaves the analyst's changes where they are."""
    if request.method == "POST":
        try:
            job = start()
        except (InputError, ConflictError, ValidationError) as error:
            problem = "The picks did not arrive whole." if isinstance(error, ValidationError) else error
            return render(request, "components/problem.html", {"problem": problem})
    elif found := row.run.project.jobs.filter(kind=kind, pk=whole_number(request.GET.get("job"))).first():
        job = found
    else:
        raise Http404
    if (job := settled(job)).error and not job.is_active:
        return render(request, "components/problem.html", {"problem": job.error})

    def show(result: Any) -> HttpResponse:
        messages.success(request, f"{result['summary']}.")
        return HttpResponseClientRefresh()

    return when_done(request, job, doing, show)
