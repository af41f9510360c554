"""Where a project keeps each kind of input that the engine declares. A new kind of list needs no line here."""

from dataclasses import dataclass
from typing import Any

from hypobeam.io import kinds
from hypobeam_web.projects.models import (
    Calibration,
    Geometry,
    ListItem,
    PickSet,
    Project,
    Shot,
    Stage,
    VelocityModel,
    Well,
)


@dataclass(frozen=True)
class PartKind:
    model: Any
    noun: str
    table: str
    """Its name in `hypobeam.io.kinds`."""
    default: str = ""
    """The project's field that names the one that runs use."""

    @property
    def declared(self) -> kinds.InputKind:
        return kinds.KINDS[self.table]

    @property
    def is_editable(self) -> bool:
        return bool(self.declared.usual_columns and self.declared.to_csv)

    def _keys(self, project: Project) -> dict[str, Any]:
        return {"project": project} | ({"kind": self.table} if self.model is ListItem else {})

    def rows(self, project: Project) -> Any:
        return self.model.objects.filter(**self._keys(project))

    def values(self, project: Project) -> tuple[Any, ...]:
        return tuple(row.value for row in self.rows(project))

    def new(self, project: Project, **fields: Any) -> Any:
        """A row that is not saved yet."""
        return self.model(**self._keys(project), **fields)

    def put(self, project: Project, name: str, **fields: Any) -> Any:
        """Adds the part, or replaces the one of this name."""
        row, created = self.model.objects.get_or_create(**self._keys(project), name=name[:200], defaults=fields)
        if not created:
            for field, value in fields.items():
                setattr(row, field, value)
            row.save_revision(None)
        return row


PARTS = {
    "geometries": PartKind(Geometry, "receiver geometry", "receivers", "geometry"),
    "velocity-models": PartKind(VelocityModel, "velocity model", "velocity", "velocity"),
    "wells": PartKind(Well, "well", "well"),
    "calibrations": PartKind(Calibration, "calibration", "calibration", "calibration"),
    "pick-sets": PartKind(PickSet, "set of picks", "picks", "picks"),
}
"""Those of which a project may have several, by their names in addresses."""
EDITABLE = tuple(slug for slug, kind in PARTS.items() if kind.is_editable)
LISTS = {
    kind.name: PartKind({"shots": Shot, "stages": Stage}.get(kind.name, ListItem), kind.title.lower(), kind.name)
    for kind in kinds.LISTS
}
"""Those of which it has one, with a row for each item."""
BY_TABLE = {kind.table: kind for kind in (*PARTS.values(), *LISTS.values())}


def item_name(value: Any) -> str:
    """What tells an item from the others of its list, or nothing. Two wells may each have a stage 1."""
    return " ".join(str(word) for field in ("well", "name") if (word := getattr(value, field, None)))
