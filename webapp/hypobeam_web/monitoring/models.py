from datetime import datetime

from django.conf import settings
from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.revisions import Revised
from hypobeam_web.projects.models import Project
from hypobeam_web.runs.models import Run

SILENT_AFTER_FILES, SHORTEST_SILENCE, FIRST_SILENCE = 3, 300.0, 3600.0
"""A recorder is silent once it is this many files behind; after these seconds at least; and before its first file."""


class Level(models.IntegerChoices):
    GREEN = 0, "green"
    AMBER = 1, "amber"
    RED = 2, "red"


class Monitor(Revised):
    project = models.OneToOneField(Project, models.CASCADE, primary_key=True, related_name="monitor")
    amber = models.FloatField(null=True, blank=True, help_text="The magnitude from which the light is amber.")
    red = models.FloatField(null=True, blank=True, help_text="The magnitude from which the light is red.")
    recipients = models.JSONField(default=list, help_text="Addresses told of alerts, besides owners and analysts.")
    silence_minutes = models.FloatField(null=True, blank=True, help_text="None: by the files' rhythm. 0: never.")

    run = models.OneToOneField(Run, models.SET_NULL, null=True, related_name="monitor")
    arrived = models.JSONField(default=list, help_text="Spans of time (ns) of the files imported since the last look.")
    fresh = models.JSONField(default=list, help_text="Spans around new data that are still to be processed.")
    backlog = models.JSONField(default=list, help_text="The same for data that were there when monitoring began.")
    wants_backlog = models.BooleanField(default=True)
    known = models.JSONField(default=list, help_text="The spans that the recording had at the last look.")
    layouts = models.JSONField(default=list, help_text="The receivers' channels when the run's plan was made.")
    stopping = models.BooleanField(default=False)
    data_at = models.DateTimeField(null=True, help_text="When the last file came.")
    pauses = models.JSONField(default=list, help_text="The recent long pauses between files.")
    rhythm = models.FloatField(null=True, help_text="The usual seconds from one file to the next.")
    receivers = models.JSONField(default=list, help_text="The fields of each one's `receivers.Status`.")
    delivered_at = models.DateTimeField(null=True, help_text="When the run last met new samples of any receiver.")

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

    @property
    def silence_seconds(self) -> float:
        """How long no file may come before that is an alarm; 0 for ever."""
        if self.silence_minutes is not None:
            return 60 * self.silence_minutes
        return FIRST_SILENCE if self.rhythm is None else max(SHORTEST_SILENCE, SILENT_AFTER_FILES * self.rhythm)

    @property
    def silent_since(self) -> datetime | None:
        """From the clock, so that it shows even when no worker is left to say so."""
        if self.run is None or not self.active or self.stopping:
            return None
        since = max(self.data_at or self.run.created_at, self.run.created_at)
        return since if 0 < self.silence_seconds < (timezone.now() - since).total_seconds() else None

    @property
    def silence_text(self) -> str:
        since = self.silent_since
        return f"Nothing has arrived since {since:%Y-%m-%d %H:%M:%S} UTC, so events may go unseen." if since else ""

    @property
    def light(self) -> Level:
        alert = self.open_alerts().order_by("-level").first()
        return Level(max(alert.level if alert else Level.GREEN, Level.AMBER if self.silent_since else Level.GREEN))

    def level_of(self, magnitude: float | None) -> Level:
        for level, threshold in ((Level.RED, self.red), (Level.AMBER, self.amber)):
            if magnitude is not None and threshold is not None and magnitude >= threshold:
                return level
        return Level.GREEN

    def open_alerts(self) -> "models.QuerySet[Alert]":
        """Those that wait to be acknowledged. A silence does not: it shows for as long as it lasts."""
        return self.project.alerts.filter(acknowledged_at=None, silent_since=None)


class Alert(models.Model):
    """An event past a threshold, a silent recorder, or monitoring that has broken down. It outlasts its run."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="alerts")
    run = models.ForeignKey(Run, models.SET_NULL, null=True, related_name="alerts")
    event_number = models.PositiveIntegerField(null=True)
    level = models.PositiveSmallIntegerField(choices=Level)
    text = models.TextField()
    silent_since = models.DateTimeField(null=True, help_text="Only for a silence: when it began.")
    created_at = models.DateTimeField(default=timezone.now)
    mailed_at = models.DateTimeField(null=True)
    mailed_to = models.JSONField(default=list, help_text="Who has it already, while others are still to get it.")
    mail_error = models.TextField(blank=True)
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.text

    @property
    def heading(self) -> str:
        return "no data" if self.silent_since else self.get_level_display()
