"""For an API call that answers only when its job is over."""

import time

from django.conf import settings
from django.db import transaction

from hypobeam_web.common.errors import UnavailableError
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.jobs.reaper import live_workers


def until_ended(job: Job) -> Job:
    """Without any worker the job is withdrawn, so that it does not happen long after its caller was told otherwise."""
    row, worker_seen = Job.objects.filter(pk=job.pk), time.monotonic()
    while job.is_active:
        pause()
        if live_workers().exists():
            worker_seen = time.monotonic()
        elif time.monotonic() - worker_seen > settings.JOB_STALE_SECONDS:
            with transaction.atomic():
                job.project.lock()
                queue.cancel(row)
            if row.filter(state=State.CANCELLED).exists():
                raise UnavailableError("No worker is running, so nothing was done. Try again when one is.")
        job = row.first() or Job(state=State.CANCELLED)
    return job


def pause() -> None:
    time.sleep(0.1)
