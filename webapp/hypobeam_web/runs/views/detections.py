"""A run's detections over the project's recordings."""

from typing import Any
from uuid import UUID

import numpy as np
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.values import PHASES
from hypobeam_web.common.access import permitted
from hypobeam_web.common.inputs import plain_time
from hypobeam_web.projects.models import Project
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.views.pages import run_page
from hypobeam_web.site.views.recordings import USUAL_SECONDS, WindowForm

_MOST_DRAWN = 200
_LONGEST_TRAVEL = 60.0
"""Seconds by which an origin may precede its last pick."""


def band_of(run: Run) -> str:
    """As the recordings' form takes it."""
    tuning = run.plan().tuning
    return ", ".join(f"{corner:.3g}" for corner in tuning.band) if tuning else ""


def recording_address(run: Run, event: Event, **window: Any) -> str:
    """The recordings around an event: in the run's band and long enough to hold it, unless `window` says otherwise."""
    first, last = (event.arrivals and event.arrivals.span) or (event.time_ns, event.time_ns)
    seconds = window.get("seconds") or max(USUAL_SECONDS, round(2 * seconds_between(first, last)))
    query = {"band": band_of(run)} | window | {"seconds": seconds, "start": plain_time(after(first, -seconds / 4))}
    return reverse("projects:recordings", args=[run.project_id], query=query | {"run": run.pk}, fragment="traces")


@login_required
def detections(request: HttpRequest, project_id: UUID) -> HttpResponse:
    """Those of the `run` in the window of traces; by default of the latest that was made from recordings."""
    project, form = permitted(Project, request.user, pk=project_id), WindowForm(request.GET)
    runs = list(project.runs.filter(catalog_revision__gt=0, snapshot__plan__isnull=False))
    candidates = sorted(runs, key=lambda each: str(each.pk) != request.GET.get("run"))
    run = next((each for each in candidates if each.plan().tuning), None)
    form.is_valid()
    if run is None or (start_ns := form.cleaned_data.get("start")) is None:
        return HttpResponse()
    seconds = form.cleaned_data.get("seconds") or USUAL_SECONDS
    end_ns, events = after(start_ns, seconds), run.events.select_related("stored")
    rows = heard_in(run, start_ns, end_ns)
    begun = [row.pk for row in rows if _span(row)[0] > start_ns]
    earlier = events.filter(time_ns__lt=start_ns).exclude(pk__in=begun).order_by("-time_ns").first()
    later = events.filter(time_ns__gt=end_ns).order_by("time_ns").first()
    names, window = run.summary().receivers, {name: request.GET.get(name, "") for name in ("band", "first")}
    return run_page(
        request,
        run,
        "runs/detections.html",
        runs=runs,
        band=band_of(run),
        kept=[(name, request.GET[name]) for name in ("start", "seconds", "band", "first") if name in request.GET],
        is_cut=len(rows) >= _MOST_DRAWN,
        detections=[drawn(row, names, start_ns) for row in rows],
        earlier=earlier and recording_address(run, earlier.event(), seconds=seconds, **window),
        later=later and recording_address(run, later.event(), seconds=seconds, **window),
    )


def others_near(run: Run, event: Event) -> list[dict[str, Any]]:
    """The events that are not rejected and whose picks may show among this one's, in its own seconds."""
    if (arrivals := event.arrivals) is None or arrivals.period is None:
        return []
    first, last = arrivals.span or (arrivals.reference_ns, after(arrivals.reference_ns, USUAL_SECONDS))
    spare = seconds_between(first, last) / 2 + 20 * arrivals.period
    rows, names = heard_in(run, after(first, -spare), after(last, spare)), run.summary().receivers
    others = [row for row in rows if row.status != "rejected" and row.event_id != event.event_id]
    return [drawn(row, names, arrivals.reference_ns) for row in others]


def heard_in(run: Run, start_ns: int, end_ns: int) -> list[EventRow]:
    """The first events whose origin is in a time range, after those whose waves reach into it from before."""
    events = run.events.select_related("stored")
    before = events.filter(time_ns__gte=after(start_ns, -_LONGEST_TRAVEL), time_ns__lt=start_ns).order_by("-time_ns")
    reaching = [row for row in before[:8] if _span(row)[1] > start_ns]
    return [*reaching[::-1], *events.filter(time_ns__range=(start_ns, end_ns)).order_by("time_ns")[:_MOST_DRAWN]]


def _span(row: EventRow) -> tuple[int, int]:
    arrivals = row.event().arrivals
    return (arrivals and arrivals.span) or (row.time_ns, row.time_ns)


def drawn(row: EventRow, names: tuple[str, ...], start_ns: int) -> dict[str, Any]:
    """Times are seconds after `start_ns`."""
    picks = {}
    if arrivals := row.event().arrivals:
        for phase in PHASES:
            times = arrivals.times(phase)[0] + seconds_between(start_ns, arrivals.reference_ns)
            picks[phase] = {names[index]: float(times[index]) for index in np.flatnonzero(np.isfinite(times))}
    return {
        "name": row.event_id,
        "status": row.status,
        "title": ", ".join(filter(None, [str(row), row.status, row.quality and f"grade {row.quality}", row.reason])),
        "address": reverse("runs:event", args=[row.run_id, row.number]),
        "time": seconds_between(start_ns, _span(row)[0]),
        "picks": picks,
    }
