"""Regular arrays, to try out before any is laid."""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from hypobeam.errors import InputError
from hypobeam.io.limits import MAX_RECEIVERS
from hypobeam.survey.receivers import Receiver
from hypobeam_web.projects.models import Geometry, Project
from hypobeam_web.projects.parts import PARTS
from hypobeam_web.site import editing


class Proposal(BaseModel):
    """Metres."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    shape: Literal["well", "vertical", "grid"] = Field(description="A string in a well, an upright one, or a square.")
    count: int = Field(ge=1, le=MAX_RECEIVERS, description="Receivers in a string, or along one side of a grid.")
    spacing: float = Field(gt=0, le=1e5)
    depth: float = Field(0.0, description="Of a grid, or of a string's top. In a well, the top's measured depth.")
    easting: float = Field(0.0, description="Of a vertical string, or of a grid's centre.")
    northing: float = 0.0
    well: str | None = None


def propose(project: Project, user: Any, name: str, proposal: Proposal) -> Geometry:
    saved: Geometry = editing.save_part(project, user, PARTS["geometries"], None, name, _laid(project, proposal), None)
    return saved


def _laid(project: Project, asked: Proposal) -> tuple[Receiver, ...]:
    steps = asked.spacing * np.arange(asked.count)
    if asked.shape == "well":
        placed = _in_well(project, asked.well, (asked.depth + steps).tolist())
    elif asked.shape == "vertical":
        placed = [{"position": (asked.easting, asked.northing, asked.depth + step)} for step in steps]
    elif asked.count**2 > MAX_RECEIVERS:
        raise InputError(f"That grid has {asked.count**2:,} receivers, and the limit is {MAX_RECEIVERS:,}.")
    else:
        offsets = steps - steps.mean()
        placed = [{"position": (asked.easting + x, asked.northing + y, asked.depth)} for y in offsets for x in offsets]
    digits = len(str(len(placed)))
    return tuple(Receiver(name=f"R{number:0{digits}}", **fields) for number, fields in enumerate(placed, 1))


def _in_well(project: Project, name: str | None, depths: list[float]) -> list[dict[str, Any]]:
    if (row := project.wells.filter(name=name).first()) is None:
        raise InputError("Choose one of the project's wells.")
    if depths[0] < row.value.measured_depths[0] or depths[-1] > row.value.measured_depths[-1]:
        raise InputError(f"The string does not fit between the ends of {row}. Move it, or shorten it.")
    return [
        {"position": tuple(place), "axis": tuple(-down), "well": row.value.name, "measured_depth": depth}
        for depth in depths
        for place, down in [row.value.at(depth)]
    ]
