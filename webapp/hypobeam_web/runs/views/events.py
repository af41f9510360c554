"""One event: its waveforms and picks, what the methods make of it, and an analyst's changes."""

from collections.abc import Callable
from typing import Any, get_args
from uuid import UUID

import numpy as np
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh
from pydantic import TypeAdapter, ValidationError

from hypobeam.errors import InputError
from hypobeam.survey.catalog import Event, Location
from hypobeam_ui.columns import fact
from hypobeam_ui.figures import event as figures
from hypobeam_ui.figures.waves import Waves, overlays
from hypobeam_web.common.access import Action, needed, permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import refusals_as_messages, seen_revision, whole_number
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs import filters, requests, review
from hypobeam_web.runs.models import EventRow
from hypobeam_web.runs.polarities import Reading, start_correction
from hypobeam_web.runs.views.catalog import Selection
from hypobeam_web.runs.views.mechanisms import given_readings, mechanism_card
from hypobeam_web.runs.views.pages import run_page, scenery_of
from hypobeam_web.studies.cache import find, settled, when_done
from hypobeam_web.studies.sections import pages_of


def _row(request: HttpRequest, run_id: UUID, number: int, action: Action = "view") -> EventRow:
    return permitted(EventRow, request.user, action, run=run_id, number=number, run__catalog_revision__gt=0)


@login_required
def event_detail(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number)
    run, event = row.run, row.event()
    selection, summary = Selection.of(request, run), run.summary()
    location, arrivals = event.location, event.arrivals
    card = mechanism_card(event, summary.receivers, run.project.unit)
    return run_page(
        request,
        run,
        "runs/event.html",
        row=row,
        event=event,
        selection=selection,
        previous=filters.neighbour(selection.rows, selection.sort, row, backwards=True),
        next=filters.neighbour(selection.rows, selection.sort, row),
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
        has_waveforms=arrivals and arrivals.period,
        clearest=_clearest(event, summary.receivers),
        residuals=figures.residuals(event, summary.receivers),
        compared=find(run.project, "methods", requests.event_stamp(row), run=str(run.pk), number=row.number),
        changes=row.changes.defer("event")[:100],
    )


def _clearest(event: Event, names: tuple[str, ...]) -> str:
    """The receiver to show first."""
    if event.arrivals is None:
        return ""
    return names[int(np.argmax(np.nan_to_num(event.arrivals.p_snr) + np.isfinite(event.arrivals.s_time)))]


@login_required
def record(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row, order = _row(request, run_id, number), "table" if request.GET.get("order") == "table" else "arrival"
    if "modelled" in request.GET:
        return _modelled(request, row)
    job = requests.of_event(request, row, "record", order=order, first=whole_number(request.GET.get("first")))

    def show(section: Any) -> HttpResponse:
        return run_page(
            request, row.run, "runs/record.html", row=row, section=section, order=order, pages=pages_of(section)
        )

    return when_done(request, job, "Reading the waveforms", show)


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


def _modelled(request: HttpRequest, row: EventRow) -> HttpResponse:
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
        edits = TypeAdapter(list[review.PickEdit]).validate_json(request.POST.get("edits") or "[]")
        return review.start_relocation(row, request.user, edits, request.POST.get("method"), seen_revision(request))

    return _change(request, row, "relocate", "Locating", start)


@login_required
def polarities(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = _row(request, run_id, number, needed(request))

    def start() -> Job:
        saved = zip(row.run.summary().receivers, given_readings(row.event()), strict=False)
        sent = ((name, old, request.POST.get(f"polarity-{at}", old)) for at, (name, old) in enumerate(saved))
        readings = TypeAdapter(dict[str, Reading]).validate_python({name: new for name, old, new in sent if new != old})
        return start_correction(row, request.user, readings, seen_revision(request))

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


@login_required
@require_POST
def judge(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    """A verdict leads on to the next event of the list that the analyst is working through."""
    row = _row(request, run_id, number, "change")
    verdict: Any = request.POST.get("verdict")
    selection, reason = (
        Selection.of(request, row.run),
        " ".join(request.POST.get("reason", "").replace("\0", "").split()),
    )
    following = filters.neighbour(selection.rows, selection.sort, row) if verdict != "restore" else None
    with refusals_as_messages(request):
        if verdict not in get_args(review.Verdict):
            raise InputError("Choose to accept, reject or restore the event.")
        review.judge(row, request.user, verdict, seen=seen_revision(request), reason=reason[:200])
        messages.success(request, f"{row} is {verdict.removesuffix('e')}ed.")
        number = following.number if following else number
    return redirect(reverse("runs:event", args=[run_id, number]) + selection.query)
