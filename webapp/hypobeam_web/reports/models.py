import secrets
import uuid
from pathlib import Path

from django.db import models
from django.urls import reverse
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.revisions import Revised
from hypobeam_web.common.storage import project_folder
from hypobeam_web.projects.models import Project
from hypobeam_web.runs.models import Run


class Letterhead(Revised):
    """The company in whose name a project's reports are issued."""

    project = models.OneToOneField(Project, models.CASCADE, primary_key=True, related_name="letterhead")
    company = models.CharField(max_length=200, blank=True)
    logo = models.BinaryField(default=b"", help_text="A PNG of our own making, or nothing.")

    objects = RestrictedQuerySet.as_manager()

    def __str__(self) -> str:
        return self.company

    @classmethod
    def of(cls, project: Project) -> "Letterhead":
        """Unsaved, if nobody has set one."""
        return cls.objects.filter(project=project).first() or cls(project=project)


class Report(Revised):
    """The draft from which the next version will be published."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="reports")
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="reports")
    title = models.CharField(max_length=200)
    client = models.CharField(max_length=200, blank=True)
    summary = models.TextField(blank=True)
    selection = models.JSONField(default=dict, help_text="A `Selection`.")
    layout = models.JSONField(default=dict, help_text="A `Layout`.")
    created_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("reports:detail", args=[self.pk])

    @property
    def previews(self) -> Path:
        return project_folder(self.project_id) / "previews" / str(self.pk)


class Version(models.Model):
    """All that it shows is in its folder, so it outlasts any edit and even its run."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    report = models.ForeignKey(Report, models.CASCADE, related_name="versions")
    number = models.PositiveIntegerField()
    title = models.CharField(max_length=200)
    n_events = models.PositiveIntegerField()
    published_by = models.CharField(max_length=150, blank=True, help_text="For members' eyes only.")
    published_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()
    project_path = "report__project"

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["report", "number"], name="version_number_once_a_report")]

    def __str__(self) -> str:
        return f"version {self.number} of {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("reports:version", args=[self.pk])

    @property
    def folder(self) -> Path:
        return project_folder(self.report.project_id) / "reports" / str(self.pk)

    @property
    def is_superseded(self) -> bool:
        return self.report.versions.filter(number__gt=self.number).exists()


def new_token() -> str:
    return secrets.token_hex(20)


class Share(models.Model):
    """A link to one version, or without one to the project's live dashboard.

    Its token is kept as it is, so that analysts can copy the link again.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="shares")
    version = models.ForeignKey(Version, models.CASCADE, null=True, related_name="shares")
    token = models.CharField(max_length=40, unique=True, default=new_token)
    label = models.CharField(
        max_length=200, blank=True, help_text="Whom it was made for. Its reader does not see this."
    )
    password = models.CharField(max_length=128, blank=True, help_text="Hashed.")
    views = models.PositiveIntegerField(default=0)
    created_at = models.DateTimeField(default=timezone.now)
    viewed_at = models.DateTimeField(null=True)
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at"]

    def __str__(self) -> str:
        return (f"a link to {self.version}" if self.version else "a live link") + (
            f" for {self.label}" if self.label else ""
        )

    def get_absolute_url(self) -> str:
        return reverse("reports:shared" if self.version_id else "monitoring:shared", args=[self.token])

    @property
    def listed_at(self) -> str:
        """The address of the members' page that lists it."""
        if self.version:
            return self.version.report.get_absolute_url()
        return reverse("monitoring:page", args=[self.project_id])

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timezone.now() else "active"
