"""What a user can say about a file to settle what it leaves open. survey.toml and the import form carry the same."""

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field, FiniteFloat, PositiveInt, ValidationError

from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.values import Value, Vector
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.wells import Well

North = Literal["grid", "true"]


class TableOptions(Value):
    columns: tuple[str, ...] | dict[str, PositiveInt | str] = Field(
        default=(),
        description="The meaning of every column in order ('' skips one), or of some: meaning = header or number.",
    )
    units: dict[str, str] = Field(
        default={},
        description="Units by meaning (depth = ft), or for all columns without one (length = ft, speed = ft/s).",
    )
    sheet: str | None = Field(default=None, description="The sheet of a workbook.")
    encoding: str | None = Field(default=None, description="The text's encoding, such as cp1251.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="How to read a date such as 01/02/2024.")
    north: North | None = Field(default=None, description="What azimuths, and channels named N, are counted from.")
    depth: FiniteFloat | None = Field(
        default=None, description="Metres. The depth of every row, where a table has none."
    )
    x_axis: Literal["east", "north"] | None = Field(default=None, description="Where X points in SEG-Y coordinates.")
    elevation_of: Literal["sensor", "ground"] | None = Field(
        default=None, description="What a buried channel's elevation is of, in station metadata."
    )


class WellOptions(TableOptions):
    name: str | None = Field(default=None, description="The well's name; without it, the file's.")
    head: Vector | None = Field(default=None, description="Easting, northing and depth at measured depth 0.")
    head_unit: str | None = Field(default=None, description="The unit of head.")


class VelocityOptions(TableOptions):
    between_rows: Literal["constant", "linear"] | None = Field(
        default=None, description="Whether each row is the top of a layer, or velocity changes linearly between rows."
    )
    vp_vs: float | None = Field(default=None, gt=1, le=20, description="Vp/Vs, where the file has no S velocity.")
    uncertainty: float | None = Field(
        default=None, ge=0, le=0.5, description="Standard error of the velocities, as a fraction. 0 means exact."
    )
    layer_thickness: float = Field(
        default=25.0, ge=0.1, le=1e5, description="Metres. Sonic logs are blocked this coarsely."
    )
    well: str | None = Field(
        default=None, description="The well in which a sonic log was run; without it, a vertical one."
    )
    log_zero_depth: FiniteFloat | None = Field(default=None, description="Metres. Depth at a vertical log's zero.")

    @property
    def accuracy(self) -> dict[str, Any]:
        """The fields in which a velocity model keeps `uncertainty`."""
        return {"uncertainty": self.uncertainty or 0.0, "exact": self.uncertainty == 0}


def stated_uncertainty(model: LayeredModel | GridModel) -> float | None:
    """The option `uncertainty` that gives this model's."""
    return model.uncertainty if model.uncertainty or model.exact else None


def first_problem(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")


@dataclass
class Context:
    """What a file is read against, and what reading it has to say."""

    frame: Frame = field(default_factory=Frame)
    """A frame without a crs is replaced when the first positions read are latitudes and longitudes."""
    wells: tuple[Well, ...] = ()
    receivers: tuple[Receiver, ...] = ()
    notes: list[str] = field(default_factory=list)
    has_local_positions: bool = False
    """Eastings and northings were read in the frame, so it can no longer be replaced."""
    frame_was_chosen: bool = False

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def well(self, name: str) -> Well | None:
        exact = (well for well in self.wells if well.name == name)
        return next(exact, next((well for well in self.wells if well.name.casefold() == name.casefold()), None))
