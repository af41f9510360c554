"""Makes and deletes projects."""

import shutil
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import transaction

from hypobeam_web.common.access import Role
from hypobeam_web.projects.models import Project, record

DELETED = ".deleted"
"""Marks a project's folder, so that a deletion that is cut short can be finished."""


def create_project(user: Any, name: str, **fields: Any) -> Project:
    with transaction.atomic():
        project = Project.objects.create(name=name, **fields)
        project.memberships.create(user=user, role=Role.OWNER)
        record(project, user, "project.create", f"Created the project {name}")
    return project


def delete_project(project: Project) -> None:
    """Removes its rows and its files. Jobs that are running stop at their next heartbeat."""
    folder = project.folder
    if folder.exists():
        (folder / DELETED).touch()
    with transaction.atomic():
        project.lock()
        project.delete()
        transaction.on_commit(lambda: _remove(folder))


def finish_deletions() -> None:
    for mark in Path(settings.MEDIA_ROOT).glob(f"projects/*/{DELETED}"):
        if not Project.objects.filter(pk=mark.parent.name).exists():
            _remove(mark.parent)


def _remove(folder: Path) -> None:
    # The mark goes last.
    for part in folder.glob("*/"):
        shutil.rmtree(part, ignore_errors=True)
    shutil.rmtree(folder, ignore_errors=True)
