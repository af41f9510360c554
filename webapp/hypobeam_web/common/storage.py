"""A project's folder and its lock, by its id alone, for the layers that lie below its model."""

import uuid
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db.models import QuerySet


def project_folder(project_id: uuid.UUID) -> Path:
    """Holds every file of a project, and goes when the project does."""
    return Path(settings.MEDIA_ROOT) / "projects" / str(project_id)


def project_row(project_id: uuid.UUID) -> QuerySet:
    return apps.get_model("projects.Project").objects.filter(pk=project_id)


def lock_project(project_id: uuid.UUID) -> None:
    list(project_row(project_id).select_for_update(no_key=True).values_list("pk"))
