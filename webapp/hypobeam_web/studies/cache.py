"""Asks for a study, and answers for the page or the API call that waits for it."""

import hashlib
import json
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Count, Max, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

import hypobeam
from hypobeam_web.common.submissions import whole_number
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import INTERACTIVE, SOON
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects.models import Project

PREFIX = "study-"
MOST_KEPT = 80
"""Results in one project."""
_PATIENCE = 0.4
"""Seconds for which a request waits."""
_SLOW = ("export", "methods", "check", "error-map", "sensitivity")


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()


def project_stamp(project: Project) -> str:
    """Changes whenever anything that a run of the project would read does."""
    parts = (
        project.geometries,
        project.velocity_models,
        project.calibrations,
        project.wells,
        project.shots,
        project.stages,
        project.list_items,
    )
    edits = [rows.aggregate(Count("pk"), Max("pk"), Sum("revision")) for rows in parts]
    return digest(project.revision, edits, project.waveforms.aggregate(Count("pk"), Max("pk")))


def find(project: Project, kind: str, stamp: str, **arguments: Any) -> Job | None:
    """The study of these arguments that was made, or is being made, of inputs with this stamp."""
    return _alike(project, kind, arguments).filter(arguments__stamp=_versioned(stamp)).last()


def ask(project: Project, kind: str, stamp: str, *, again: bool = False, **arguments: Any) -> Job:
    """Finds the study or queues it. With `again`, one that failed is tried once more."""
    job = find(project, kind, stamp, **arguments)
    if job and not (again and job.state == State.FAILED):
        return job
    with transaction.atomic():
        project.lock()
        if (job := find(project, kind, stamp, **arguments)) and job.state != State.FAILED:
            return job
        ended = project.jobs.filter(kind__startswith=PREFIX).exclude(state__in=ACTIVE).order_by("-id")
        Job.objects.filter(pk__in=list(ended.values_list("pk", flat=True)[MOST_KEPT:])).delete()
        # One slow study at a time in a project leaves workers free for runs.
        priority, lane = (SOON, f"studies {project.pk}") if kind in _SLOW else (INTERACTIVE, "")
        subject = digest(kind, arguments)
        return queue.enqueue(
            PREFIX + kind, project, subject=subject, priority=priority, lane=lane, stamp=_versioned(stamp), **arguments
        )


def ask_for(request: HttpRequest, project: Project, kind: str, stamp: str, **arguments: Any) -> Job:
    """A request that names the job it waits for keeps to it, or a growing project would never be caught up with."""
    awaited = whole_number(request.GET.get("job"))
    job = _alike(project, kind, arguments).filter(pk=awaited).first() if awaited else None
    return settled(job or ask(project, kind, stamp, again="again" in request.GET, **arguments))


def settled(job: Job) -> Job:
    """Most studies take a moment, and an answer is quicker and calmer than a spinner."""
    deadline = time.monotonic() + _PATIENCE * bool(settings.REDIS_URL)
    while job.is_active and time.monotonic() < deadline:
        time.sleep(0.02)
        job = Job.objects.filter(pk=job.pk).first() or job
    return job


def _alike(project: Project, kind: str, arguments: dict[str, Any]) -> Any:
    return project.jobs.filter(subject=digest(kind, arguments)).exclude(state=State.CANCELLED).order_by("id")


def _versioned(stamp: str) -> str:
    return f"{hypobeam.__version__} {stamp}"


def when_done(request: HttpRequest, job: Job, doing: str, show: Callable[[Any], HttpResponse]) -> HttpResponse:
    """The fragment that `show` makes of the result; until there is one, a fragment that asks again."""
    if job.state == State.DONE:
        return show(job.result)
    return render(request, "components/waiting.html", {"job": job, "doing": doing})
