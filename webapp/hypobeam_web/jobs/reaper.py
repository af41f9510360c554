"""Brings back the jobs of workers that died."""

import logging
import os
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import F, QuerySet
from django.utils import timezone

from hypobeam_web.jobs.models import Job, State, Worker
from hypobeam_web.jobs.runner import set_back

logger = logging.getLogger(__name__)

DIED = "the worker process died, perhaps for lack of memory"


def _running() -> QuerySet[Job]:
    return Job.objects.filter(state=State.RUNNING)


def _silent_since() -> datetime:
    return timezone.now() - timedelta(seconds=settings.JOB_STALE_SECONDS)


def live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(seen_at__gte=_silent_since())


def reap(own_worker: str = "") -> None:
    """A job with no heartbeat is dead. So is one of this machine's worker whose process has gone, which is quicker."""
    dead = list(_running().filter(heartbeat_at__lt=_silent_since()))
    if own_worker:
        dead += [job for job in _running().filter(worker=own_worker) if not _exists(job.pid)]
    for job in dead:
        if set_back(job, DIED):
            logger.warning("Job %s lost its worker", job, extra={"job": job.pk, "attempt": job.attempts})


def hand_back(worker: str) -> None:
    """For a worker that was stopped on purpose, which is no fault of its jobs."""
    _running().filter(worker=worker).update(state=State.QUEUED, claim=None, attempts=F("attempts") - 1)
    Worker.objects.filter(pk=worker).delete()


def recover_all() -> None:
    """For a start at which no other worker can exist."""
    for job in _running():
        set_back(job, DIED)
    Worker.objects.all().delete()


def _exists(pid: int | None) -> bool:
    try:
        os.kill(pid or 0, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True
