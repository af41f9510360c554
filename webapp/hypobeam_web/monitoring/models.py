from django.conf import settings
from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.revisions import Revised
from hypobeam_web.projects.models import Project
from hypobeam_web.runs.models import Run


class Level(models.IntegerChoices):
    GREEN = 0, "green"
    AMBER = 1, "amber"
    RED = 2, "red"


class Monitor(Revised):
    project = models.OneToOneField(Project, models.CASCADE, primary_key=True, related_name="monitor")
    amber = models.FloatField(null=True, blank=True, help_text="The magnitude from which the light is amber.")
    red = models.FloatField(null=True, blank=True, help_text="The magnitude from which the light is red.")
    recipients = models.JSONField(default=list, help_text="Addresses told of alerts, besides owners and analysts.")

    run = models.OneToOneField(Run, models.SET_NULL, null=True, related_name="monitor")
    arrived = models.JSONField(default=list, help_text="Spans of time (ns) of the files imported since the last look.")
    fresh = models.JSONField(default=list, help_text="Spans around new data that are still to be processed.")
    backlog = models.JSONField(default=list, help_text="The same for data that were there when monitoring began.")
    wants_backlog = models.BooleanField(default=True)
    known = models.JSONField(default=list, help_text="The spans that the recording had at the last look.")
    layouts = models.JSONField(default=list, help_text="The receivers' channels when the run's plan was made.")
    stopping = models.BooleanField(default=False)
    data_at = models.DateTimeField(null=True, help_text="When the last file came.")

    objects = RestrictedQuerySet.as_manager()

    def __str__(self) -> str:
        return f"Monitoring of {self.project}"

    @classmethod
    def of(cls, project: Project) -> "Monitor":
        """Unsaved, if the project has never been monitored."""
        return cls.objects.select_related("run").filter(project=project).first() or cls(project=project)

    @property
    def active(self) -> bool:
        return self.run is not None and self.run.is_active

    def level_of(self, magnitude: float | None) -> Level:
        for level, threshold in ((Level.RED, self.red), (Level.AMBER, self.amber)):
            if magnitude is not None and threshold is not None and magnitude >= threshold:
                return level
        return Level.GREEN

    def worst_alert(self) -> "Alert | None":
        """Of those that nobody has acknowledged."""
        return self.project.alerts.filter(acknowledged_at=None).order_by("-level", "-id").first()


class Alert(models.Model):
    """An event past a threshold, or monitoring that has broken down. It outlasts its run."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="alerts")
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="alerts")
    event_number = models.PositiveIntegerField(null=True)
    level = models.PositiveSmallIntegerField(choices=Level)
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)
    mailed_at = models.DateTimeField(null=True)
    mail_error = models.TextField(blank=True)
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text
