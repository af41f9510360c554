"""The parts of a survey. Each row wraps one of the engine's values, in SI units and the project's frame."""

from typing import Any

from django.db import models
from django.utils import timezone

from hypobeam.survey import calibration, receivers, survey, velocity, wells
from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.common.fields import ValueField
from hypobeam_web.common.revisions import Revised
from hypobeam_web.projects.models.files import DataFile
from hypobeam_web.projects.models.project import Project


class Part(Revised):
    name = models.CharField(max_length=200)
    source = models.ForeignKey(DataFile, models.SET_NULL, null=True, blank=True, related_name="+")
    updated_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        abstract = True
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["project", "name"], name="%(class)s_name_once_a_project")]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **options: Any) -> None:
        self.updated_at = timezone.now()
        super().save(*args, **options)


class Well(Part):
    project = models.ForeignKey(Project, models.CASCADE, related_name="wells")
    value: ValueField[wells.Well] = ValueField("well")


class Stage(Part):
    project = models.ForeignKey(Project, models.CASCADE, related_name="stages")
    value: ValueField[wells.Stage] = ValueField("stage")


class Shot(Part):
    project = models.ForeignKey(Project, models.CASCADE, related_name="shots")
    value: ValueField[wells.Shot] = ValueField("shot")


class Geometry(Part):
    """One deployment of receivers."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="geometries")
    value: ValueField[tuple[receivers.Receiver, ...]] = ValueField("receiver", many=True)


class VelocityModel(Part):
    project = models.ForeignKey(Project, models.CASCADE, related_name="velocity_models")
    value: ValueField[velocity.LayeredModel | velocity.GridModel] = ValueField("velocity")


class Calibration(Part):
    """Saved for inspection. It is accepted when `Project.calibration` names it."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="calibrations")
    value: ValueField[calibration.Calibration] = ValueField("calibration")


class PickSet(Part):
    project = models.ForeignKey(Project, models.CASCADE, related_name="pick_sets")
    receivers = models.JSONField(help_text="Names, in the order of the rows of each event's arrivals.")
    value: ValueField[tuple[survey.PickedEvent, ...]] = ValueField("picked_event", many=True)


class ListItem(Part):
    """An item of a list in `hypobeam.io.kinds` that has no model of its own, so a new kind needs no migration."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="list_items")
    kind = models.CharField(max_length=30)
    text = models.TextField(help_text="The value, as JSON.")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["project", "kind", "name"], name="item_name_once_a_list")]

    @property
    def value(self) -> Any:
        from hypobeam.io.kinds import KINDS

        item: Any = KINDS[self.kind].item
        return item.model_validate_json(self.text)

    @value.setter
    def value(self, value: Any) -> None:
        self.text = value.model_dump_json()
