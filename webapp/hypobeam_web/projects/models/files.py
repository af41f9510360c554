"""What users upload, and what was made of it."""

import uuid
from pathlib import Path

from django.conf import settings
from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.revisions import Revised
from hypobeam_web.common.storage import project_folder
from hypobeam_web.projects.models.project import Project


class Incoming(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=500, help_text="As the user named it; it may start with folders.")
    size = models.BigIntegerField(help_text="Bytes.")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    project_id: uuid.UUID

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        abstract = True
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    @property
    def folder(self) -> Path:
        """Holds the file and whatever was unpacked from it."""
        return project_folder(self.project_id) / "files" / str(self.pk)

    @property
    def path(self) -> Path:
        return self.folder / "original" / self.name


class Upload(Incoming):
    """A file on its way, piece by piece. When whole it becomes the `DataFile` of the same id."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="uploads")
    fingerprint = models.CharField(max_length=200, blank=True, help_text="The sender's own mark, to resume by.")
    offset = models.BigIntegerField(default=0, help_text="Bytes that are safely stored.")
    updated_at = models.DateTimeField(default=timezone.now)


class DataFile(Incoming, Revised):
    class State(models.TextChoices):
        QUEUED = "queued", "Waiting"
        IMPORTING = "importing", "Importing"
        IMPORTED = "imported", "Imported"
        NEEDS_INPUT = "needs-input", "Needs an answer"
        DUPLICATE = "duplicate", "Already here"
        FAILED = "failed", "Failed"

    project = models.ForeignKey(Project, models.CASCADE, related_name="files")
    sha256 = models.CharField(max_length=64, blank=True)
    stored_size = models.BigIntegerField(default=0, help_text="Bytes on disk, with what was unpacked.")
    state = models.CharField(max_length=12, choices=State, default=State.QUEUED)
    kind = models.CharField(max_length=30, blank=True, help_text="What it was recognised as.")
    message = models.TextField(blank=True, help_text="What was understood, or why not.")
    notes = models.JSONField(default=list, help_text="What was assumed or left out, a sentence each.")
    options = models.JSONField(default=dict, help_text="The user's answers: kind, units, columns and so on.")
    removed = models.BooleanField(default=False, help_text="Gone from the project, but kept for runs that read it.")

    class Meta(Incoming.Meta):
        indexes = [models.Index(fields=["project", "sha256"]), models.Index(fields=["project", "state"])]

    @property
    def is_pending(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.IMPORTING)


class WaveformFile(models.Model):
    """One file of traces: an upload, or a member of an uploaded archive."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="waveforms")
    source = models.ForeignKey(DataFile, models.CASCADE, related_name="waveforms")
    relative_path = models.TextField(help_text="From the project's folder, so that the data folder can move.")
    start_ns = models.BigIntegerField()
    end_ns = models.BigIntegerField()

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return Path(self.relative_path).name

    @property
    def path(self) -> Path:
        return project_folder(self.project_id) / self.relative_path
