"""One attempt at one job."""

import contextlib
import os
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection, transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from hypobeam_web.common.storage import lock_project
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.jobs.queue import ready

REPORT_SECONDS = 0.4


class ClaimLostError(BaseException):
    """The job was cancelled, deleted or given to another worker. No ``except Exception`` stops it."""


class Claim:
    """The right to do a job and store its results. Of all attempts at a job, at most one ever finishes."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.finished = False
        self._lost = False
        self._progress = (0.0, "")

    @classmethod
    def next(cls, worker: str) -> "Claim | None":
        while candidates := list(ready().values_list("pk", flat=True)[:8]):
            for candidate in candidates:
                token = uuid.uuid4()
                won = Job.objects.filter(pk=candidate, state=State.QUEUED).update(
                    state=State.RUNNING,
                    claim=token,
                    worker=worker,
                    pid=os.getpid(),
                    attempts=F("attempts") + 1,
                    started_at=timezone.now(),
                    heartbeat_at=timezone.now(),
                )
                if won and (job := Job.objects.filter(pk=candidate, claim=token).first()):
                    return cls(job)
        return None

    @classmethod
    def here(cls, kind: str, project: Any, lane: str) -> "Claim":
        """A job that the caller does itself, so that the workers learn if it dies."""
        held = {"claim": uuid.uuid4(), "pid": os.getpid(), "attempts": 1, "heartbeat_at": timezone.now()}
        return cls(Job.objects.create(kind=kind, project=project, lane=lane, state=State.RUNNING, **held))

    @property
    def row(self) -> QuerySet[Job]:
        """The job's row for as long as this claim holds, and after that nothing."""
        return Job.objects.filter(pk=self.job.pk, claim=self.job.claim, state=State.RUNNING)

    def report(self, fraction: float, message: str = "") -> None:
        """Fits the engine's `progress` argument. It is cheap, and ends the attempt if the claim is lost."""
        if self._lost:
            raise ClaimLostError
        self._progress = (float(fraction), message)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """A transaction that is entered only while the claim holds. Keep it short: it locks the project."""
        with transaction.atomic():
            lock_project(self.job.project_id)
            if not self.row.update(heartbeat_at=timezone.now()):
                raise ClaimLostError
            yield

    @contextlib.contextmanager
    def finishing(self, result: Any = None) -> Iterator[None]:
        """The transaction that stores the results and marks the job done, both or neither."""
        with self.writing():
            self.row.update(state=State.DONE, progress=1.0, result=result, error="", finished_at=timezone.now())
            yield
        self.finished = True

    @contextlib.contextmanager
    def beating(self) -> Iterator[None]:
        """Shows the housekeeping that this attempt is alive."""
        stop = threading.Event()
        # Inside a caller's transaction, another thread's connection could not see the job.
        if not connection.in_atomic_block:
            threading.Thread(target=self._beat, args=(stop,), daemon=True).start()
        try:
            yield
        finally:
            stop.set()

    def _beat(self, stop: threading.Event) -> None:
        stored, stored_at = self._progress, time.monotonic()
        while not self._lost and not stop.wait(REPORT_SECONDS):
            fraction, message = progress = self._progress
            if progress == stored and time.monotonic() - stored_at < settings.JOB_STALE_SECONDS / 10:
                continue
            try:
                self._lost = not self.row.update(heartbeat_at=timezone.now(), progress=fraction, message=message)
                stored, stored_at = progress, time.monotonic()
            except DatabaseError:
                connection.close()
        connection.close()
