import uuid

from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet


class State(models.TextChoices):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (State.QUEUED, State.RUNNING)


class Job(models.Model):
    project = models.ForeignKey("projects.Project", models.CASCADE, related_name="jobs")
    kind = models.CharField(max_length=30)
    subject = models.CharField(max_length=64, blank=True, db_index=True, help_text="Id of the row that it is about.")
    arguments = models.JSONField(default=dict)
    priority = models.IntegerField(default=0, help_text="The lowest goes first, then the oldest.")
    lane = models.CharField(max_length=80, blank=True, help_text="Jobs of one lane run one at a time, in order.")

    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    claim = models.UUIDField(null=True, help_text="Names the one attempt that may still write results.")
    worker = models.CharField(max_length=100, blank=True)
    pid = models.IntegerField(null=True)
    progress = models.FloatField(default=0.0)
    message = models.TextField(blank=True)
    result = models.JSONField(null=True)
    error = models.TextField(blank=True)

    created_at = models.DateTimeField(default=timezone.now)
    not_before = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, help_text="Of its latest attempt.")
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["state", "priority", "id"]), models.Index(fields=["lane", "state", "id"])]

    def __str__(self) -> str:
        return f"{self.kind} {self.pk}"

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE


class Worker(models.Model):
    """A running Celery worker, as its supervisor last reported it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    host = models.CharField(max_length=255)
    processes = models.PositiveSmallIntegerField()
    started_at = models.DateTimeField(default=timezone.now)
    seen_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.host
