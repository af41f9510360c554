"""The live dashboard: on the Monitoring page, on a wall screen, and behind a client's link."""

import hashlib
from functools import lru_cache
from typing import Any
from uuid import UUID

import numpy as np
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe
from django_htmx.http import HttpResponseClientRefresh

from hypobeam.survey import pumping
from hypobeam.survey.stage_names import stage_labels
from hypobeam_ui.figures.live import LiveJob
from hypobeam_ui.report.canvas import HALF
from hypobeam_ui.wording import UNKNOWN, Unit, clock, counted, number
from hypobeam_web.common.access import permitted
from hypobeam_web.monitoring import receivers
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.projects import ground
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import sharing
from hypobeam_web.reports.models import Letterhead
from hypobeam_web.reports.views.reading import ask_for_password
from hypobeam_web.runs.event_arrays import located_events
from hypobeam_web.runs.sites import site_of

Tile = tuple[str, str, str]
"""A title, a value and a remark."""


def wall_address(project: Project) -> str:
    return reverse("monitoring:wall", args=[project.pk])


def board(monitor: Monitor, address: str, seen: str = "") -> dict[str, Any]:
    """What the templates show. `seen` is the state whose figures the page has already."""
    project, run, state, drawn = monitor.project, monitor.run, "", {}
    if run and run.has_catalog:
        inputs = run.pk, run.catalog_revision, monitor.revision, project.unit, project.time_zone, ground.stamp(project)
        state = hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
        drawn = _drawn(project.pk, state)
    found = receivers.with_decibels(receivers.statuses(monitor)) if monitor.active else []
    return drawn | {
        "monitor": monitor,
        "light": monitor.light.label if monitor.active or monitor.light else "off",
        "statuses": sorted(found, key=lambda pair: not pair[0].is_silent),
        "address": f"{address}?seen={state}",
        "is_new": state != seen,
    }


@lru_cache(maxsize=16)
def _drawn(project_id: UUID, _state: str) -> dict[str, Any]:
    """Once for all the screens that show this state."""
    monitor = Monitor.of(Project.objects.get(pk=project_id))
    project, run, known = monitor.project, monitor.run, monitor.known
    if run is None or not run.has_catalog:
        return {}
    recorded = (known[0][0], known[-1][1]) if known else None
    job = LiveJob(site_of(run), located_events(run), recorded, Unit(project.unit), project.time_zone or "UTC")
    thresholds = {"Amber": monitor.amber, "Red": monitor.red}
    return {
        "tiles": [_stage(job), *_events(job), _pumps(job)],
        "views": job.views(),
        "timeline": job.timeline(thresholds),
        "narrow_timeline": job.timeline(thresholds, HALF),
        "has_pumps": job.log is not None,
        "is_relative": job.events.magnitude_type == "relative",
    }


def _time(job: LiveJob, time_ns: int) -> str:
    """With its date, unless that is the day of the newest data."""
    today = clock(job.span[1], job.zone)[:11] if job.span else ""
    return clock(time_ns, job.zone).removeprefix(today)


def _stage(job: LiveJob) -> Tile:
    if job.stage is None or job.stage_index is None:
        return "Current stage", UNKNOWN, "None has begun" if job.site.stages else "No stages are listed"
    since = f" since {_time(job, job.stage.start_ns)}" if job.stage.start_ns else ""
    return "Current stage", stage_labels(job.site.stages)[job.stage_index], counted(job.n_in_stage, "event") + since


def _events(job: LiveJob) -> list[Tile]:
    events, scale = job.events, job.events.magnitude_type.replace("relative", "") or "M"
    largest = int(np.nanargmax(events.magnitude)) if np.isfinite(events.magnitude).any() else None

    def tile(title: str, row: int | None) -> Tile:
        if row is None:
            return title, UNKNOWN, ""
        remark = f"{_time(job, events.time_ns[row])}, {job.unit.length(events.position[row, 2])} deep"
        return title, f"{scale} {number(events.magnitude[row], 2)}", remark + ", doubtful" * bool(events.flagged[row])

    until = f"up to {clock(job.recorded[1], job.zone)}" if job.recorded else "No recording has come"
    return [("Events", f"{len(events):,}", until), tile("Last event", job.newest), tile("Largest event", largest)]


def _pumps(job: LiveJob) -> Tile:
    if (log := job.log) is None:
        return "Pumps", UNKNOWN, "No recent pump data"
    readings = {"rate": pumping.rate_of(log)[-1], "pressure": log.pressure[-1]}
    rate, pressure = (f"{job.unit.amount(value, kind)} {job.unit.of(kind)}" for kind, value in readings.items())
    return "Pumps", rate, f"{pressure}, at {_time(job, log.time_ns[-1])}"


def _screen(request: HttpRequest, project: Project, **context: Any) -> HttpResponse:
    shown = {"board": board(Monitor.of(project), request.path, request.GET.get("seen", ""))}
    if "HX-Request" in request.headers:
        return render(request, "monitoring/update.html", shown)
    context |= {"name": project.name, "synthetic": project.synthetic, "company": Letterhead.of(project).company}
    return render(request, "monitoring/wall.html", shown | context)


@never_cache
@login_required
@require_safe
def wall(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    return _screen(request, project, back=reverse("monitoring:page", args=[project.pk]))


@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def shared(request: HttpRequest, token: str) -> HttpResponse:
    try:
        link = sharing.opened(request, token, live=True)
    except (Http404, PermissionDenied) as refusal:
        if "HX-Request" in request.headers:
            # An open page must not go on showing what it has.
            return HttpResponseClientRefresh()
        if isinstance(refusal, Http404):
            return render(request, "reports/gone.html", status=404)
        return ask_for_password(request, sharing.find(token, live=True))
    if request.method == "GET" and "HX-Request" not in request.headers:
        sharing.count_view(link, request.user)
    return _screen(request, link.project)
