"""Adds jobs, cancels them, and wakes workers."""

import logging
from collections.abc import Iterable
from functools import cache
from typing import Any

import redis
from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone
from redis.backoff import NoBackoff
from redis.retry import Retry

from hypobeam_web.jobs.kinds import INTERACTIVE
from hypobeam_web.jobs.models import ACTIVE, Job, State

logger = logging.getLogger(__name__)

MOST_CALLS = 32
"""More wake-up calls than this never wait in the broker. Each woken worker calls others as it needs them."""


def enqueue(
    kind: str, project: Any, *, subject: Any = "", priority: int = INTERACTIVE, lane: str = "", **arguments: Any
) -> Job:
    """Call it in the transaction that creates the need: then both are stored, or neither."""
    job = Job(kind=kind, project=project, subject=str(subject), priority=priority, lane=lane, arguments=arguments)
    enqueue_all([job])
    return job


def enqueue_all(jobs: Iterable[Job]) -> None:
    Job.objects.bulk_create(jobs, batch_size=500)
    transaction.on_commit(wake_workers, robust=True)


def cancel(jobs: QuerySet[Job]) -> None:
    """A job that is running learns of it at its next heartbeat, and can store nothing more."""
    jobs.filter(state__in=ACTIVE).update(state=State.CANCELLED, claim=None, finished_at=timezone.now())


def finish_unclaimed(job: Job) -> bool:
    """For a job whose work the one ahead in its lane has done. False if it has been cancelled meanwhile."""
    waiting = Job.objects.filter(pk=job.pk, state=State.QUEUED)
    return bool(waiting.update(state=State.DONE, progress=1.0, finished_at=timezone.now()))


def ready() -> QuerySet[Job]:
    """The jobs that could start now, the next one first."""
    ahead = Job.objects.filter(lane=OuterRef("lane"), state__in=ACTIVE, id__lt=OuterRef("id")).exclude(lane="")
    queued = Job.objects.filter(state=State.QUEUED).exclude(attempts__gt=0, not_before__gt=timezone.now())
    return (queued.filter(lane="") | queued.filter(~Exists(ahead))).order_by("priority", "id")


@cache
def broker() -> redis.Redis:
    return redis.Redis.from_url(
        settings.REDIS_URL, socket_timeout=1, socket_connect_timeout=1, retry=Retry(NoBackoff(), 1)
    )


def wake_workers() -> None:
    """Leaves one call in the broker for each job that is ready. A lost call is made again by the housekeeping."""
    if not settings.REDIS_URL or not (wanted := ready()[:MOST_CALLS].count()):
        return
    from kombu.exceptions import OperationalError

    from hypobeam_web.jobs.celery import QUEUE, work

    try:
        waiting: Any = broker().llen(QUEUE)
        for _ in range(wanted - waiting):
            work.apply_async(retry=False)
    except (redis.RedisError, OperationalError, OSError) as error:
        logger.info("The broker is not answering, so jobs wait: %s", error)
