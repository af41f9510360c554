"""What the process that watches a worker does between glances at it."""

import logging
import math
import socket
import time
from datetime import timedelta

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import connection
from django.utils import timezone

from hypobeam_web.archive import packing
from hypobeam_web.jobs import queue, reaper
from hypobeam_web.jobs.models import Job, Worker
from hypobeam_web.monitoring import silence
from hypobeam_web.projects import services, uploads
from hypobeam_web.reports import exporting
from hypobeam_web.serving.children import Child

logger = logging.getLogger(__name__)

LISTEN_SECONDS = 5
SWEEP_SECONDS = 3600
KEPT_FOR = timedelta(days=7)


class Housekeeping:
    def __init__(self, worker: Child, worker_id: str, processes: int) -> None:
        self.worker, self.worker_id, self.processes = worker, worker_id, processes
        self.reported_at = self.listened_at = self.swept_at = -math.inf
        self.last_complaint = ""

    def __call__(self) -> None:
        """Never raises: whatever is wrong, the supervisor must live to see it mended."""
        try:
            self._report()
            reaper.reap(self.worker_id)
            queue.wake_workers()
            if time.monotonic() - self.listened_at > LISTEN_SECONDS:
                self.listened_at = time.monotonic()
                silence.raise_alerts()
            if time.monotonic() - self.swept_at > SWEEP_SECONDS:
                self.swept_at = time.monotonic()
                sweep()
            self.last_complaint = ""
        except Exception as error:
            if str(error) != self.last_complaint:
                logger.warning("Housekeeping has to wait: %s", error)
            self.last_complaint = str(error)
            connection.close()

    def _report(self) -> None:
        if self.worker.alive and time.monotonic() - self.reported_at > settings.JOB_STALE_SECONDS / 6:
            facts = {"host": socket.gethostname(), "processes": self.processes, "seen_at": timezone.now()}
            Worker.objects.update_or_create(pk=self.worker_id, defaults=facts)
            self.reported_at = time.monotonic()


def sweep() -> None:
    """Removes what nobody has come back for."""
    long_ago = timezone.now() - KEPT_FOR
    Job.objects.filter(finished_at__lt=long_ago).delete()
    Worker.objects.filter(seen_at__lt=long_ago).delete()
    Session.objects.filter(expire_date__lt=timezone.now()).delete()
    uploads.drop_abandoned(long_ago)
    packing.drop_abandoned(long_ago.timestamp())
    exporting.drop_old()
    services.finish_deletions()
