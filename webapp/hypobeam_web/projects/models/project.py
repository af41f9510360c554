import uuid
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from hypobeam.survey.frame import Frame
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.settings import Processing
from hypobeam.survey.volume import Volume
from hypobeam_web.common.access import ROLES, Action, RestrictedQuerySet, Role
from hypobeam_web.common.fields import ValueField
from hypobeam_web.common.revisions import Revised
from hypobeam_web.common.storage import lock_project, project_folder


class Project(Revised):
    class Unit(models.TextChoices):
        METRE = "m", "metres"
        FOOT = "ft", "feet"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)
    description = models.TextField(blank=True)
    unit = models.CharField(max_length=2, choices=Unit, default=Unit.METRE, help_text="For display only.")
    synthetic = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=timezone.now)

    frame: ValueField[Frame] = ValueField("frame", default="{}")
    frame_was_chosen = models.BooleanField(default=False, help_text="By Hypobeam, for latitudes and longitudes.")
    time_zone = models.CharField(max_length=64, blank=True, default="", help_text="Of times that state no zone.")
    volume: ValueField[Volume | None] = ValueField("volume", null=True, blank=True)
    """None: a box around the receivers."""
    processing: ValueField[Processing] = ValueField("processing", default="{}")
    """What a run uses unless told otherwise."""
    waveform_mapping: ValueField[WaveformSource] = ValueField("waveform_source", default="{}")
    """How traces map to receivers. Its paths are empty: those are the project's `waveforms`."""

    # Of the parts that a project may have several of, the ones that a run uses unless told otherwise.
    geometry = models.ForeignKey("Geometry", models.SET_NULL, null=True, blank=True, related_name="+")
    velocity = models.ForeignKey("VelocityModel", models.SET_NULL, null=True, blank=True, related_name="+")
    calibration = models.ForeignKey("Calibration", models.SET_NULL, null=True, blank=True, related_name="+")
    picks = models.ForeignKey("PickSet", models.SET_NULL, null=True, blank=True, related_name="+")

    objects = RestrictedQuerySet.as_manager()
    project_path = "pk"

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("projects:detail", args=[self.pk])

    @property
    def folder(self) -> Path:
        return project_folder(self.pk)

    def lock(self) -> None:
        """Makes the enclosing transaction the project's only writer. Call it first, so that locks have one order."""
        lock_project(self.pk)

    def role_of(self, user: Any) -> str | None:
        return self.memberships.filter(user_id=user.pk).values_list("role", flat=True).first()

    def allows(self, user: Any, action: Action) -> bool:
        """For showing or hiding a control. Views check with `permitted` or `restrict`."""
        return self.role_of(user) in ROLES[action]


class Membership(Revised):
    project = models.ForeignKey(Project, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    role = models.CharField(max_length=10, choices=Role)
    created_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["project", "user"], name="one_role_a_project")]

    def __str__(self) -> str:
        return f"{self.user} ({self.role})"
