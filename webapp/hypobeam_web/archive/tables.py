"""An archive holds manifest.json, a file of JSON lines for each table under rows/, and the files under folder/."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models

from hypobeam_web.jobs.models import Job
from hypobeam_web.monitoring.models import Alert, Monitor
from hypobeam_web.projects import models as projects
from hypobeam_web.reports.models import Letterhead, Report, Share, Version
from hypobeam_web.runs import models as runs
from hypobeam_web.teams.models import Invitation

FORMAT, FORMAT_VERSION = "hypobeam-project", 1
MANIFEST, FOLDER = "manifest.json", "folder"


@dataclass(frozen=True)
class Table:
    name: str
    model: Any
    project_path: str = "project"
    is_recent: bool = False
    """Archives of 0.1.0 and 0.2.0 lack it."""

    @property
    def member(self) -> str:
        return f"rows/{self.name}.jsonl"

    @cached_property
    def fields(self) -> list[Any]:
        """Accounts belong to a server, so links to them are dropped. Names that were written down stay."""
        return [
            field
            for field in self.model._meta.concrete_fields
            if not (field.is_relation and field.related_model._meta.label == settings.AUTH_USER_MODEL)
        ]

    @property
    def has_uuid(self) -> bool:
        return isinstance(self.model._meta.pk, models.UUIDField)

    def rows(self, project_id: uuid.UUID) -> Any:
        return self.model._default_manager.filter(**{self.project_path: project_id}).order_by("pk")


PROJECT = Table("project", projects.Project, "pk")
TABLES = (
    Table("files", projects.DataFile),
    Table("waveforms", projects.WaveformFile),
    Table("wells", projects.Well),
    Table("stages", projects.Stage),
    Table("shots", projects.Shot),
    Table("list_items", projects.ListItem, is_recent=True),
    Table("geometries", projects.Geometry),
    Table("velocity_models", projects.VelocityModel),
    Table("calibrations", projects.Calibration),
    Table("pick_sets", projects.PickSet),
    Table("runs", runs.Run),
    Table("run_files", runs.Run.files.through, "run__project"),
    Table("snapshots", runs.Snapshot, "run__project"),
    Table("chunks", runs.Chunk, "run__project"),
    Table("step_inputs", runs.StepInput, "run__project", is_recent=True),
    Table("step_parts", runs.StepPart, "run__project", is_recent=True),
    Table("log_lines", runs.LogLine, "run__project"),
    Table("events", runs.EventRow, "run__project"),
    Table("event_values", runs.EventValues, "row__run__project"),
    Table("event_tags", runs.EventTag, "row__run__project", is_recent=True),
    Table("event_changes", runs.EventChange, "row__run__project"),
    Table("monitor", Monitor),
    Table("alerts", Alert),
    Table("letterhead", Letterhead),
    Table("reports", Report),
    Table("versions", Version, "report__project"),
    Table("audit", projects.AuditEntry),
    PROJECT,
)
"""Each after those that it points to. The project comes last, since it points to its default parts."""

SINGLE = tuple(table for table in TABLES if table.name in ("monitor", "letterhead", "project"))
"""A project has one row of each, which the archive's replaces."""
GATHERED = tuple(table for table in TABLES if table not in SINGLE)

LEFT_OUT = (projects.Membership, Invitation, Share, projects.Upload, Job)
"""Who may get in is decided anew where the archive lands, and work in hand stays with its server."""
