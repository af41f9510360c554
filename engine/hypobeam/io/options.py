"""What a user can say about a file to settle what it leaves open. survey.toml and the import form carry the same."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field, FiniteFloat, PositiveInt, ValidationError

from hypobeam.io.names import loose
from hypobeam.io.tables.zones import checked_zone
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.values import Value, Vector
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.wells import Well

North = Literal["grid", "true"]
TimeZone = Annotated[str, Field(max_length=64), AfterValidator(checked_zone)]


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
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="How to read a date such as 01/02/24."
    )
    time_zone: TimeZone | None = Field(
        default=None,
        description="Of times that state none: a place, such as America/Denver, or an offset, such as UTC-07:00.",
    )
    repeated_hour: Literal["first", "second"] | None = Field(
        default=None, description="Which is meant, of the hour that comes twice when daylight saving ends."
    )
    crs: str | None = Field(
        default=None,
        max_length=500,
        description="The coordinate system of this table, where it is not the survey's, such as EPSG:4267.",
    )
    positive: Literal["down", "up"] | None = Field(
        default=None, description="Which way the numbers in the column of depths or elevations count."
    )
    zero_elevation: float | None = Field(
        default=None,
        ge=-12_000,
        le=9_000,
        description="Metres. The elevation of this table's depth 0, where it is not the survey's.",
    )
    declination: float | None = Field(
        default=None,
        ge=-180,
        le=180,
        description="Degrees east of true north. It turns magnetic azimuths into true ones.",
    )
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


class AlongWellOptions(TableOptions):
    well: str | None = Field(default=None, description="The well of rows that name none.")


class PickOptions(TableOptions):
    names: dict[str, str] = Field(default={}, description="The receivers that the file's names mean, such as PR01 = 1.")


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
        default=None, description="The well along which depths are measured. Without it, a log is taken as vertical."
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


class ColumnUse(Value):
    """What became of one column of a table."""

    number: int = 0
    """Counted from 1."""
    header: str
    meaning: str | None = None
    unit: str | None = None
    """As the file or the user states it."""
    read_as: str = ""
    """The zone, north or level that it was taken to count from."""
    is_used: bool = False
    is_empty: bool = False

    @property
    def label(self) -> str:
        return self.header[:60] or f"column {self.number}"


class Doubt(NamedTuple):
    """Positions that lie in the air, unless another part of the survey shows that the ground is so high."""

    depth: float
    question: str
    is_elevation: bool
    """They were given as elevations, which are high as a rule."""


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
    time_zone: str | None = None
    """The survey's, for times that state none."""
    north: North | None = None
    """The survey's, for azimuths that state none."""
    columns: dict[str, tuple[ColumnUse, ...]] = field(default_factory=dict)
    """Of each table that was read, by its name."""
    doubts: list[Doubt] = field(default_factory=list)
    pairs: dict[str, str] = field(default_factory=dict)
    """Names that were read and are no receiver's, each with the receiver that it probably means."""

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def well(self, name: str) -> Well | None:
        alike = [well for well in self.wells if well.name == name]
        alike = alike or [well for well in self.wells if well.name.casefold() == name.casefold()]
        alike = alike or [well for well in self.wells if loose(well.name) == loose(name)]
        return alike[0] if len(alike) == 1 else None
