"""Stores the engine's typed values in the database."""

from functools import cache
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from django.db import models
from django.utils.module_loading import import_string
from pydantic import TypeAdapter

Stored = TypeVar("Stored")

# Migrations name a kind rather than a class, so that the engine's modules are free to move.
KINDS = {
    "calibration": "calibration.Calibration",
    "catalog": "catalog.Catalog",
    "event": "catalog.Event",
    "frame": "frame.Frame",
    "picked_event": "survey.PickedEvent",
    "plan": "plan.Plan",
    "processing": "settings.Processing",
    "receiver": "receivers.Receiver",
    "shot": "wells.Shot",
    "stage": "wells.Stage",
    "survey": "survey.Survey",
    "velocity": "velocity.VelocityModel",
    "volume": "volume.Volume",
    "waveform_source": "recording.WaveformSource",
    "well": "wells.Well",
}


@cache
def _adapter(kind: str, many: bool) -> TypeAdapter[Any]:
    value_type = import_string(f"hypobeam.survey.{KINDS[kind]}")
    return TypeAdapter(tuple[value_type, ...] if many else value_type)  # type: ignore[valid-type]


if TYPE_CHECKING:

    class _Field(models.Field[Stored, Stored]): ...
else:

    class _Field(models.Field, Generic[Stored]): ...


class ValueField(_Field[Stored]):
    """A value of one kind, or with `many` a tuple of them, kept as JSON text."""

    empty_strings_allowed = False

    def __init__(self, kind: str, *, many: bool = False, **options: Any) -> None:
        self.kind, self.many = kind, many
        super().__init__(**options)

    def deconstruct(self) -> Any:
        name, path, _, options = super().deconstruct()
        return name, path, [self.kind], {**options, **({"many": True} if self.many else {})}

    def get_internal_type(self) -> str:
        return "TextField"

    def get_default(self) -> Any:
        """A default is given as JSON text, which a migration can hold."""
        return self.to_python(super().get_default())

    def from_db_value(self, text: str | None, *_: Any) -> Any:
        return self.to_python(text)

    def to_python(self, value: Any) -> Any:
        return _adapter(self.kind, self.many).validate_json(value) if isinstance(value, str) else value

    def get_prep_value(self, value: Any) -> str | None:
        if value is None or isinstance(value, str):
            return value
        return _adapter(self.kind, self.many).dump_json(tuple(value) if self.many else value).decode()

    def value_to_string(self, obj: models.Model) -> Any:
        return self.get_prep_value(self.value_from_object(obj))
