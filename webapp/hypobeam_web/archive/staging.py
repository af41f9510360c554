"""Where an archive's rows gather, a short transaction at a time, since SQLite lets only one writer in.

They belong to a project without members, which nobody can see, until the import's last transaction hands them over.
"""

import contextlib
import time
import uuid
from collections.abc import Iterator

from django.db import OperationalError, connection

from hypobeam_web.archive.tables import GATHERED
from hypobeam_web.common.errors import TryAgainError
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.kinds import SOON
from hypobeam_web.jobs.models import ACTIVE, Job
from hypobeam_web.projects import services, uploads
from hypobeam_web.projects.models import Project

TIDY = "archive-tidy"
_BATCH = 500


class Staging:
    def __init__(self, claim: Claim, project_id: uuid.UUID) -> None:
        self.claim, self.project_id = claim, project_id
        self._next_turn = 0.0

    @classmethod
    def begin(cls, claim: Claim, target: Project) -> "Staging":
        """Its tidying is queued now, behind the import, and so happens however the import ends."""
        staging = cls(claim, uuid.uuid5(target.pk, "staging"))
        with claim.writing():
            project, is_new = Project.objects.get_or_create(pk=staging.project_id, name="Rows of an import")
            if is_new:
                queue.enqueue(TIDY, project, priority=SOON, lane=uploads.import_lane(target))
        staging.clear()
        return staging

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """SQLite's other writers do not queue but look now and then, so the lock is left free half of the time."""
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            time.sleep(max(self._next_turn - time.monotonic(), 0))
        with self.claim.writing():
            started = time.monotonic()
            yield
        self._next_turn = 2 * time.monotonic() - started

    def clear(self) -> None:
        owned = [table.rows(self.project_id) for table in reversed(GATHERED)]
        owned.append(Job.objects.filter(project=self.project_id).exclude(state__in=ACTIVE))
        for rows in owned:
            keys = list(rows.values_list("pk", flat=True))
            for first in range(0, len(keys), _BATCH):
                with self.turn():
                    rows.model._default_manager.filter(pk__in=keys[first : first + _BATCH]).only("pk").delete()

    def hand_over(self, target: Project) -> None:
        """Events follow their runs, so this is quick. Call it in the import's last transaction."""
        for table in GATHERED:
            if table.project_path == "project":
                table.rows(self.project_id).update(project=target)
        self.remove()

    def remove(self) -> None:
        Project.objects.filter(pk=self.project_id).delete()


def tidy(claim: Claim) -> None:
    """The job that removes a project without members: an import's staging, or what a user has deleted."""
    staging = Staging(claim, claim.job.project_id)
    try:
        staging.clear()
        with claim.finishing():
            staging.remove()
        services.finish_deletions()
    except OperationalError as error:
        # Even for a full disk, which fails other jobs for good: nobody could ask for this one again.
        raise TryAgainError(f"the database refused: {error}") from None
