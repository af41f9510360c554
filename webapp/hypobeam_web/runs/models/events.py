"""Events: a narrow row to sort and filter by, the whole values beside it, and a history of edits."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, Self

import numpy as np
from django.conf import settings
from django.db import models, transaction
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.utils import timezone

from hypobeam.io.formats.text import listing
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import to_datetime
from hypobeam.survey.columns import COLUMNS, COVARIANCES, GeographicColumn
from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.fields import ValueField
from hypobeam_web.common.revisions import Revised
from hypobeam_web.projects.models import record
from hypobeam_web.runs.models.run import Run


class _Quantity(Cast):
    """One of a row's `quantities`, as its column's type."""

    def __init__(self, name: str) -> None:
        kinds = {"number": models.FloatField, "text": models.TextField}
        super().__init__(KT(f"quantities__{name}"), kinds.get(COLUMNS[name].kind, models.BigIntegerField)())
        self.path = f"$.{name}"

    def as_sqlite(self, compiler: Any, connection: Any, **_: Any) -> Any:
        """Django's own SQL reads the JSON twice, to tell true and null from text."""
        key: Any = self.get_source_expressions()[0]
        field, parameters = compiler.compile(key.lhs)
        return f"JSON_EXTRACT({field}, %s)", (*parameters, self.path)


class EventRow(Revised):
    """The columns always describe the event as it stands. Metres, m² and seconds."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="events", db_index=False)
    number = models.PositiveIntegerField(help_text="Its place in the catalogue, from 1.")
    event_id = models.TextField()
    status = models.CharField(max_length=10, help_text="located, rejected or shot.")
    reason = models.TextField(blank=True)
    time_ns = models.BigIntegerField()
    easting = models.FloatField(null=True)
    northing = models.FloatField(null=True)
    depth = models.FloatField(null=True)
    cov_ee = models.FloatField(null=True)
    cov_en = models.FloatField(null=True)
    cov_ed = models.FloatField(null=True)
    cov_nn = models.FloatField(null=True)
    cov_nd = models.FloatField(null=True)
    cov_dd = models.FloatField(null=True)
    relative_covariance = models.BinaryField(default=b"", help_text="The same six, as little-endian doubles; or none.")
    error = models.FloatField(null=True, help_text="Root of the covariance's trace.")
    rms_residual = models.FloatField(null=True)
    n_receivers = models.PositiveIntegerField(null=True)
    method = models.CharField(max_length=50, blank=True)
    flags = models.TextField(blank=True, help_text="Separated by spaces.")
    snr = models.FloatField(null=True)
    magnitude = models.FloatField(null=True)
    magnitude_type = models.CharField(max_length=10, blank=True)
    quality = models.CharField(max_length=1, blank=True)
    quantities = models.JSONField(default=dict, help_text="By name, the columns that have no field here.")
    edited = models.BooleanField(default=False)
    review = models.CharField(max_length=10, blank=True, help_text="An analyst's verdict: accepted or rejected.")

    objects = RestrictedQuerySet.as_manager()
    project_path = "run__project"

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["run", "number"], name="event_number_once_a_run")]
        indexes = [
            models.Index(fields=["run", column, "number"])
            for column in ("status", "time_ns", "depth", "magnitude", "error", "snr", "quality")
        ]

    def __str__(self) -> str:
        return f"Event {self.event_id}"

    @property
    def time(self) -> datetime:
        return to_datetime(self.time_ns)

    @classmethod
    def column(cls, name: str) -> Any:
        """The expression that selects, filters or sorts by one of the engine's columns, or by `number`."""
        if name not in FURTHER:
            return models.F("time_ns" if name == "origin_time" else name)
        return _Quantity(name)

    def value(self, name: str) -> Any:
        """Of one of the engine's columns, other than latitude and longitude."""
        if name in FURTHER:
            return self.quantities.get(name)
        return getattr(self, "time_ns" if name == "origin_time" else name)

    @classmethod
    def add(cls, run: Run, events: Iterable[Event], first_number: int = 1) -> list[Self]:
        """Stores automatic events. Call `run.catalog_changed()` after the last batch."""
        events = list(events)
        rows = [cls(run=run, number=number, **_columns(event)) for number, event in enumerate(events, first_number)]
        with transaction.atomic():
            cls._default_manager.bulk_create(rows, batch_size=1000)
            stored = (EventValues(row=row, automatic=event) for row, event in zip(rows, events, strict=True))
            EventValues.objects.bulk_create(stored, batch_size=200)
            run.note_columns({name for row in rows for name in row.quantities})
        return rows

    def event(self) -> Event:
        """The whole event as it stands."""
        return self.stored.edited or self.stored.automatic

    def outline(self) -> Event:
        """The event as far as the columns tell it."""
        fields = {name: getattr(self, name) for name in ("event_id", "status", "time_ns", "reason", "snr", "magnitude")}
        fields |= {"magnitude_type": self.magnitude_type or None, "quality": self.quality or None}
        fields["quantities"] = self.quantities
        if self.easting is not None:
            ee, en, ed, nn, nd, dd = (getattr(self, name) for name in COVARIANCES)
            relative = np.frombuffer(self.relative_covariance, "<f8")
            fields["location"] = {
                "method": self.method,
                "position": (self.easting, self.northing, self.depth),
                "origin_time_ns": self.time_ns,
                "covariance": [[ee, en, ed], [en, nn, nd], [ed, nd, dd]],
                "relative_covariance": relative[[[0, 1, 2], [1, 3, 4], [2, 4, 5]],] if relative.size else None,
                "n_receivers": self.n_receivers,
                "rms_residual": self.rms_residual,
                "flags": self.flags.split(),
            }
        return Event.model_validate(fields)

    def redo(self, automatic: Event) -> None:
        """Replaces the automatic result, as a live run does when more data come. An analyst's edit stays in force."""
        self.stored.automatic = automatic
        self.stored.save(update_fields=["automatic"])
        self._describe(self.event())
        self.save_revision(None)

    def _describe(self, event: Event) -> None:
        for column, value in _columns(event).items():
            setattr(self, column, value)
        self.run.note_columns(self.quantities)

    def revise(self, edited: Event | None, user: Any, summary: str, *, seen: int | None, review: str = "") -> None:
        """Replaces the event that everyone sees, or with None restores the automatic one.

        Raises `ConflictError` if the row has moved on from the revision that the user had `seen`.
        """
        with transaction.atomic():
            self.run.project.lock()
            self._describe(edited or self.stored.automatic)
            self.edited, self.review = edited is not None, review
            self.save_revision(seen)
            self.stored.edited = edited
            self.stored.save(update_fields=["edited"])
            entry = record(self.run.project, user, "event.edit", f"{self} of {self.run}: {summary}")
            self.changes.create(user=user, username=entry.username, summary=summary, event=edited)
            self.run.catalog_changed()

    @classmethod
    def revise_all(cls, run: Run, edits: Mapping[Self, Event | None], user: Any, summary: str, review: str) -> None:
        """As `revise`, in a few statements. The rows must have been read since the project was locked."""
        names = listing([row.event_id for row in edits], 12)
        entry = record(run.project, user, "event.edit", f"Event{'s' * (len(edits) > 1)} {names} of {run}: {summary}")
        for row, edited in edits.items():
            row._describe(edited or row.stored.automatic)
            row.edited, row.review, row.revision, row.stored.edited = (
                edited is not None,
                review,
                row.revision + 1,
                edited,
            )
        # An upsert, since bulk_update builds a CASE for each cell and takes many times as long.
        fields = [field.name for field in cls._meta.concrete_fields if not field.primary_key]
        cls._default_manager.bulk_create(edits, update_conflicts=True, unique_fields=["id"], update_fields=fields)
        stored = [row.stored for row in edits]
        EventValues.objects.bulk_create(stored, update_conflicts=True, unique_fields=["row"], update_fields=["edited"])
        change = {"user": user, "username": entry.username, "summary": summary}
        EventChange.objects.bulk_create(EventChange(row=row, event=edited, **change) for row, edited in edits.items())
        run.catalog_changed()


_FIELDS = {field.name: field for field in EventRow._meta.concrete_fields if field.name in COLUMNS}
STORED = {name: column for name, column in COLUMNS.items() if not isinstance(column, GeographicColumn)}
"""The columns that a row holds. Latitude and longitude are worked out when asked for."""
FURTHER = [name for name in STORED if name not in _FIELDS and name != "origin_time"]
"""Those in a row's `quantities`, where a new column goes without a migration."""


def _columns(event: Event) -> dict[str, Any]:
    values = {name: column.value(event) for name, column in STORED.items()}
    own: dict[str, Any] = {name: values[name] if field.null else values[name] or "" for name, field in _FIELDS.items()}
    further = {name: values[name] for name in FURTHER if values[name] is not None}
    relative = event.location.relative_covariance if event.location else None
    own["relative_covariance"] = b"" if relative is None else relative[np.triu_indices(3)].astype("<f8").tobytes()
    return own | {"time_ns": event.time_ns, "quantities": event.quantities | further}


class EventValues(models.Model):
    row = models.OneToOneField(EventRow, models.CASCADE, primary_key=True, related_name="stored")
    automatic: ValueField[Event] = ValueField("event")
    edited: ValueField[Event | None] = ValueField("event", null=True)

    def __str__(self) -> str:
        return str(self.row)


class EventTag(models.Model):
    row = models.ForeignKey(EventRow, models.CASCADE, related_name="tags", db_index=False)
    name = models.CharField(max_length=40)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["row", "name"], name="tag_once_an_event")]

    def __str__(self) -> str:
        return self.name


class EventChange(models.Model):
    row = models.ForeignKey(EventRow, models.CASCADE, related_name="changes")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    username = models.CharField(max_length=150, blank=True)
    summary = models.TextField()
    event: ValueField[Event | None] = ValueField("event", null=True)
    """What the change left; None where it restored the automatic result."""
    created_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()
    project_path = "row__run__project"

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.summary
