"""Does jobs, and decides what becomes of an attempt that goes wrong."""

import logging
import shutil
import time
from datetime import timedelta
from typing import Any

from django.db import Error as DatabaseError
from django.db import InterfaceError, OperationalError, close_old_connections, connection, transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from hypobeam.errors import InputError
from hypobeam_web.common.errors import DISK_FULL, TryAgainError, is_disk_full
from hypobeam_web.common.storage import lock_project, project_folder, project_row
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.kinds import KINDS, Kind
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.jobs.queue import wake_workers

logger = logging.getLogger(__name__)

DATABASE_PATIENCE = 20
"""Seconds that a worker waits to record a failed attempt, before it leaves that to the housekeeping."""


def drain(worker: str = "") -> None:
    """Does jobs until none is ready."""
    try:
        if not connection.in_atomic_block:
            close_old_connections()
        while claim := Claim.next(worker):
            wake_workers()
            attempt(claim)
    except (OperationalError, InterfaceError) as error:
        logger.warning("The database is not answering, so jobs wait: %s", error)
        connection.close()


def attempt(claim: Claim) -> None:
    job, started = claim.job, time.perf_counter()
    facts: dict[str, Any] = {"job": job.pk, "kind": job.kind, "project": job.project_id, "attempt": job.attempts}
    try:
        with claim.beating():
            result = import_string(f"hypobeam_web.{KINDS[job.kind].handler}")(claim)
            if not claim.finished:
                with claim.finishing(result):
                    pass
        logger.info("Job %s is done", job, extra=facts | {"seconds": round(time.perf_counter() - started, 3)})
    except ClaimLostError:
        logger.info("Job %s was taken away", job, extra=facts)
    except TryAgainError as error:
        is_news = str(error) != job.error
        if _record_setback(job, str(error), False) and is_news:
            logger.warning("Job %s has to wait: %s", job, error, extra=facts)
    except Exception as error:
        reason, final = _explain(error)
        if _record_setback(job, reason, final) and not isinstance(error, InputError):
            is_ours = not (is_disk_full(error) or isinstance(error, OperationalError | InterfaceError))
            logger.error("Job %s went wrong: %s", job, reason, exc_info=is_ours, extra=facts)
    if not claim.finished and not project_row(job.project_id).exists():
        # The attempt may have written files after the project's were removed.
        shutil.rmtree(project_folder(job.project_id), ignore_errors=True)


def _explain(error: Exception) -> tuple[str, bool]:
    """The message for the user, and whether another attempt would be pointless."""
    if isinstance(error, InputError):
        return str(error), True
    if is_disk_full(error):
        return DISK_FULL, True
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Use a coarser grid or a smaller volume.", True
    if isinstance(error, OperationalError | InterfaceError):
        return "the database stopped answering", False
    return f"Hypobeam met an error of its own ({type(error).__name__}), which the server's log describes", False


def _record_setback(job: Job, reason: str, final: bool) -> bool:
    deadline = time.monotonic() + DATABASE_PATIENCE
    while True:
        try:
            return set_back(job, reason, final=final)
        except DatabaseError:
            if time.monotonic() > deadline:
                raise
            connection.close()
            time.sleep(0.5)


def set_back(job: Job, reason: str, *, final: bool = False) -> bool:
    """Ends the attempt that `job` describes: queues the job again, or fails it. False if it had ended already."""
    with transaction.atomic():
        lock_project(job.project_id)
        row = Job.objects.filter(pk=job.pk, claim=job.claim, state=State.RUNNING)
        kind = KINDS.get(job.kind, Kind(""))
        if not final and job.attempts < kind.attempts:
            later = timezone.now() + timedelta(seconds=kind.pause)
            return bool(row.update(state=State.QUEUED, claim=None, error=reason, not_before=later))
        job.error = reason if final else f"Stopped after {job.attempts} attempts: {reason}."
        job.error = job.error.replace("\0", "").encode(errors="replace").decode()
        if not row.update(state=State.FAILED, claim=None, error=job.error, finished_at=timezone.now()):
            return False
        if kind.on_failure:
            import_string(f"hypobeam_web.{kind.on_failure}")(job)
    return True
