"""The state of the queue, the workers and the disk, for staff. It names no project: staff need not be members."""

import shutil
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.db import connection
from django.db.models import Count, Min, Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

import hypobeam
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.jobs.reaper import live_workers
from hypobeam_web.serving.health import checks
from hypobeam_web.viewer import limit


def server_status(user: Any) -> dict[str, Any]:
    if not user.is_staff:
        raise Http404
    now, disk = timezone.now(), shutil.disk_usage(settings.MEDIA_ROOT)
    recent = Job.objects.filter(Q(finished_at=None) | Q(finished_at__gte=now - timedelta(days=1)))
    counts = {state: Count("pk", filter=Q(state=state)) for state in State.values}
    oldest = Job.objects.filter(state=State.QUEUED).aggregate(since=Min("created_at"))["since"]
    running = Job.objects.filter(state=State.RUNNING)
    return {
        "version": hypobeam.__version__,
        "database": connection.display_name,
        "checks": checks(),
        "viewers": {"open": limit.count(), "limit": settings.MAX_VIEWERS},
        "disk": {"free": disk.free, "total": disk.total},
        "longest_wait": (now - oldest).total_seconds() if oldest else None,
        "jobs": list(recent.values("kind").annotate(**counts).order_by("kind")),
        "workers": [
            {
                "host": worker.host,
                "processes": worker.processes,
                "busy": running.filter(worker=str(worker.pk)).count(),
                "started_at": worker.started_at,
                "seen_at": worker.seen_at,
            }
            for worker in live_workers().order_by("started_at")
        ],
    }


@login_required
def status_page(request: HttpRequest) -> HttpResponse:
    return render(request, "status.html", server_status(request.user))
