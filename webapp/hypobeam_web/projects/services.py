"""Makes and deletes projects."""

import shutil
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import transaction
from django.db.models import Sum

from hypobeam_web.common.access import Role
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import SOON
from hypobeam_web.projects.models import Project, record

DELETED = ".deleted"
"""Marks a project's folder, so that a deletion that is cut short can be finished."""
BEING_DELETED = "Being deleted"
MOST_ROWS_AT_ONCE, MOST_BYTES_AT_ONCE = 1000, 10**9
"""What a request deletes by itself, in about a tenth of a second."""


def create_project(user: Any, name: str, **fields: Any) -> Project:
    with transaction.atomic():
        project = Project.objects.create(name=name, **fields)
        project.memberships.create(user=user, role=Role.OWNER)
        record(project, user, "project.create", f"Created the project {name}")
    return project


def delete_project(project: Project) -> None:
    """Removes its rows and its files. Jobs that are running stop at their next heartbeat.

    A large project is only put out of everyone's reach here, and a worker removes it.
    """
    folder = project.folder
    if folder.exists():
        (folder / DELETED).touch()
    with transaction.atomic():
        project.lock()
        if not _is_large(project):
            project.delete()
            transaction.on_commit(lambda: _remove(folder))
            return
        queue.cancel(project.jobs.all())
        project.memberships.all().delete()
        for model in ("teams.Invitation", "monitoring.Monitor", "reports.Report"):
            apps.get_model(model).objects.filter(project=project).delete()
        Project.objects.filter(pk=project.pk).update(name=BEING_DELETED)
        purge(project)


def _is_large(project: Project) -> bool:
    rows = project.waveforms.count() + project.jobs.count() + (project.runs.aggregate(n=Sum("n_events"))["n"] or 0)
    return rows > MOST_ROWS_AT_ONCE or (project.files.aggregate(n=Sum("stored_size"))["n"] or 0) > MOST_BYTES_AT_ONCE


def purge(project: Project) -> None:
    """Has a worker remove a project that has no members, in short transactions."""
    queue.enqueue("purge", project, priority=SOON, lane="purge")


def finish_deletions() -> None:
    for mark in Path(settings.MEDIA_ROOT).glob(f"projects/*/{DELETED}"):
        if not Project.objects.filter(pk=mark.parent.name).exists():
            _remove(mark.parent)


def _remove(folder: Path) -> None:
    # The mark goes last.
    for part in folder.glob("*/"):
        shutil.rmtree(part, ignore_errors=True)
    shutil.rmtree(folder, ignore_errors=True)
