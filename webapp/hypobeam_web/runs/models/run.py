import uuid
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.columns import COLUMNS, Column
from hypobeam.survey.plan import Plan
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.fields import ValueField
from hypobeam_web.common.storage import project_folder
from hypobeam_web.jobs import outlook
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects.models import DataFile, Project, WaveformFile

if TYPE_CHECKING:
    from hypobeam.pipeline import Processor
    from hypobeam_web.runs.models.events import EventRow


class Run(models.Model):
    class Kind(models.TextChoices):
        BATCH = "batch"
        LIVE = "live"
        IMPORTED = "imported"
        DERIVED = "derived"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    project = models.ForeignKey(Project, models.CASCADE, related_name="runs")
    number = models.PositiveIntegerField(help_text="Counts from 1 in each project.")
    name = models.CharField(max_length=200, blank=True)
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.BATCH)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    request = models.JSONField(default=dict, help_text="What was asked for, beyond the project's defaults.")

    processing: ValueField[Processing | None] = ValueField("processing", null=True)
    """The settings in force; None until the inputs are frozen."""
    method = models.CharField(max_length=30, blank=True)
    parent = models.ForeignKey("self", models.SET_NULL, null=True, related_name="derived")
    """Whose catalogue a derived run started from."""
    steps = models.JSONField(default=list, help_text="The further steps that this run itself takes, in order.")
    columns = models.JSONField(default=list, help_text="The names in its events' `quantities`.")
    files = models.ManyToManyField(DataFile, related_name="runs", help_text="The uploads behind its inputs.")
    software_version = models.CharField(max_length=40, blank=True)

    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    progress = models.FloatField(default=0.0, help_text="From 0 to 1.")
    message = models.TextField(blank=True, help_text="What it is doing.")
    error = models.TextField(blank=True)
    n_events = models.PositiveIntegerField(default=0)
    n_located = models.PositiveIntegerField(default=0)
    catalog_revision = models.PositiveIntegerField(default=0, help_text="Rises whenever its events change.")
    inputs_revision = models.PositiveIntegerField(default=0, help_text="Rises whenever its survey or plan changes.")

    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-created_at"]
        constraints = [models.UniqueConstraint(fields=["project", "number"], name="run_number_once_a_project")]

    def __str__(self) -> str:
        return self.name or f"Run {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("runs:detail", args=[self.pk])

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE

    @property
    def has_catalog(self) -> bool:
        """True once it is done, and all along for a live run."""
        return self.catalog_revision > 0

    @property
    def is_left_behind(self) -> bool:
        """An imported catalogue that was read in an earlier frame of the project, so its positions may be wrong."""
        return self.kind == self.Kind.IMPORTED and self.has_catalog and self.summary().frame != self.project.frame

    @property
    def activity(self) -> str:
        """What it is doing or, while no worker has any part of it, what it waits for."""
        if not self.is_active or self.kind == self.Kind.LIVE:
            return self.message
        job = Job.objects.filter(subject=str(self.pk), state__in=ACTIVE).order_by("-state", "id").first()
        if job is None or not (reason := outlook.waiting_for(job)):
            return self.message
        if self.state == State.QUEUED:
            return reason
        return f"{self.message}. {reason}" if reason != outlook.STARTING else self.message

    @property
    def seconds_left(self) -> float | None:
        """Of finding the events, or of the step in hand. Neither the preparation nor a later step can be foretold."""
        jobs = Job.objects.filter(subject=str(self.pk))
        if self.state != State.RUNNING or not (split := jobs.filter(kind__in=("prepare", "step-split")).last()):
            return None
        return outlook.seconds_left(jobs.filter(kind__in=("chunk", "step-part"), id__gt=split.pk))

    @property
    def steps_ahead(self) -> list[str]:
        """Those that it has not begun."""
        in_hand = self.step_inputs.exclude(summary=None).values_list("position", flat=True).first()
        return list(self.steps[0 if in_hand is None else in_hand + 1 :])

    def survey(self) -> Survey:
        """The frozen inputs."""
        return _survey(self.pk, self.project_id, self.inputs_revision)

    def plan(self) -> Plan:
        return _plan(self.pk, self.inputs_revision)

    def processor(self) -> "Processor":
        """Kept between calls. It runs parallel kernels, so it belongs in a job and never in a web thread."""
        return _processor(self.pk, self.project_id, self.inputs_revision)

    def summary(self) -> Catalog:
        """The catalogue without its events: frame, receivers' names and health, calibration, notes and warnings."""
        summary: Catalog = _frozen(self.pk, "summary")
        return summary

    def catalog(self, rows: "models.QuerySet[EventRow] | None" = None, *, arrivals: bool = True) -> Catalog:
        """The events as they stand after edits: all of them, or the given rows.

        Without `arrivals` they come from the table's columns alone, with no picks, residuals or clouds, which is
        many times quicker.
        """
        rows = self.events.all() if rows is None else rows
        if arrivals:
            events = tuple(row.event() for row in rows.select_related("stored").iterator(chunk_size=500))
        else:
            events = tuple(row.outline() for row in rows.iterator(chunk_size=2000))
        return self.summary().model_copy(update={"events": events})

    def note_columns(self, names: Iterable[str]) -> None:
        """Call it with the project locked."""
        if new := set(names) - set(self.columns):
            self.refresh_from_db(fields=["columns"])
            self.columns = sorted(new.union(self.columns))
            Run.objects.filter(pk=self.pk).update(columns=self.columns)

    @property
    def further_columns(self) -> list[Column]:
        """Those beyond the columns of every catalogue in which one of its events has a value, in the order of files."""
        return [column for name, column in COLUMNS.items() if name in self.columns and not column.detail]

    def log(self, text: str, level: str = "info") -> None:
        self.log_lines.create(text=text, level=level)

    def catalog_changed(self) -> None:
        """Counts the events again, and tells open tables and viewers to look."""
        Run.objects.filter(pk=self.pk).update(
            catalog_revision=models.F("catalog_revision") + 1,
            n_events=self.events.count(),
            n_located=self.events.filter(status="located").count(),
        )
        self.refresh_from_db(fields=["catalog_revision", "n_events", "n_located"])


class Snapshot(models.Model):
    """The bulky part of a run, apart so that lists of runs stay quick. Read it through the run's methods."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="snapshot")
    survey: ValueField[Survey | None] = ValueField("survey", null=True)
    """Its waveforms' paths start at the project's folder. While a live run grows it lists none, and has its files'."""
    plan: ValueField[Plan | None] = ValueField("plan", null=True)
    summary: ValueField[Catalog | None] = ValueField("catalog", null=True)

    def __str__(self) -> str:
        return f"Inputs of {self.run}"


class Chunk(models.Model):
    """What one chunk of the plan gave, kept until the catalogue is assembled so that a run can resume."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="chunks")
    index = models.PositiveIntegerField()
    events: ValueField[tuple[Event, ...]] = ValueField("event", many=True)

    class Meta:
        ordering = ["index"]
        constraints = [models.UniqueConstraint(fields=["run", "index"], name="chunk_once_a_run")]

    def __str__(self) -> str:
        return f"Chunk {self.index} of {self.run}"


class StepInput(models.Model):
    """A piece of the catalogue that a run's next step starts from, kept until that step is over so that it can resume.

    The piece with the `summary` is stored last, and shows that all are there.
    """

    run = models.ForeignKey(Run, models.CASCADE, related_name="step_inputs")
    position = models.PositiveSmallIntegerField(help_text="Of the step, in the run's `steps`.")
    events: ValueField[tuple[Event, ...]] = ValueField("event", many=True)
    summary: ValueField[Catalog | None] = ValueField("catalog", null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Input of step {self.position} of {self.run}"


class StepPart(models.Model):
    """One part of the step that a run is taking, and in time its result."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="step_parts")
    index = models.PositiveIntegerField()
    part = models.TextField(help_text="JSON.")
    result = models.TextField(blank=True, help_text="JSON; empty until it is done.")

    class Meta:
        ordering = ["index"]
        constraints = [models.UniqueConstraint(fields=["run", "index"], name="step_part_once_a_run")]

    def __str__(self) -> str:
        return f"Part {self.index} of a step of {self.run}"


class LogLine(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, related_name="log_lines")
    level = models.CharField(max_length=10, default="info", help_text="info, warning or error.")
    text = models.TextField()
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


def _frozen(run_id: uuid.UUID, part: str) -> Any:
    value = Snapshot.objects.filter(run_id=run_id).values_list(part, flat=True).first()
    if value is None:
        raise InputError(f"This run has no {'catalogue' if part == 'summary' else part} yet.")
    return value


@lru_cache(maxsize=8)
def _survey(run_id: uuid.UUID, project_id: uuid.UUID, _revision: int) -> Survey:
    survey: Survey = _frozen(run_id, "survey")
    folder, paths = project_folder(project_id), survey.waveforms.paths
    if not paths and not survey.picks:
        rows = WaveformFile.objects.filter(source__runs=run_id, source__runs__kind=Run.Kind.LIVE)
        paths = tuple(map(Path, rows.values_list("relative_path", flat=True)))
    waveforms = survey.waveforms.model_copy(update={"paths": tuple(folder / path for path in paths)})
    return survey.model_copy(update={"waveforms": waveforms})


@lru_cache(maxsize=8)
def _plan(run_id: uuid.UUID, _revision: int) -> Plan:
    plan: Plan = _frozen(run_id, "plan")
    return plan


@lru_cache(maxsize=2)
def _processor(run_id: uuid.UUID, project_id: uuid.UUID, revision: int) -> "Processor":
    from hypobeam.pipeline import Processor

    return Processor(_survey(run_id, project_id, revision))
