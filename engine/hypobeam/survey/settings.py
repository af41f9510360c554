"""The [processing] settings. Whatever is left unset is found from the data."""

from typing import Annotated, Literal

from pydantic import Field, FiniteFloat, NonNegativeFloat

from hypobeam.survey.steps import StepName
from hypobeam.survey.values import Value

MethodName = Literal[
    "joint",
    "beam",
    "beam-instant",
    "hodogram-2d",
    "hodogram-3d",
    "traveltime",
    "s-p",
    "semblance",
    "four-receiver",
    "waveform",
]
Band = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]
LocalScale = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat, Annotated[FiniteFloat, Field(ge=0)]]


class Processing(Value):
    """The settings of a run, as under [processing] in survey.toml. Whatever is left unset is found from the data."""

    method: MethodName = Field(default="joint", description="How events are located.")
    band: Band | None = Field(default=None, description="Corners of the Ormsby band-pass, in Hz.")
    window_periods: float = Field(default=3.0, ge=1, le=10, description="Length of the P window, in dominant periods.")
    detection_threshold: float = Field(
        default=1.0,
        ge=0.5,
        le=100,
        description="Multiplies the detection threshold; a higher value finds fewer events.",
    )
    min_receivers: int = Field(default=4, ge=1, description="Fewest receivers on which an event may be located.")
    fidelity_threshold: float = Field(
        default=60.0,
        ge=0,
        le=100,
        description="A receiver with a component below this fidelity (%) throughout the band gives no direction.",
    )
    beam_spreading: bool = Field(default=False, description="Beam methods: correct energies for geometrical spreading.")
    beam_times: Literal["auto", "always", "never"] = Field(
        default="auto", description="Beam methods: when arrival-time differences join the image."
    )
    semblance_search: Literal["coarse-to-fine", "full"] = Field(
        default="coarse-to-fine", description="Semblance: whether every node is stacked, or only promising ones."
    )
    waveform_fit: Literal["auto", "never"] = Field(
        default="auto",
        description="Whether joint also fits the waveforms, where the shots show that this locates better.",
    )
    calibrate_velocity: bool = Field(
        default=True, description="Fit velocities and station terms to the shots, where these clearly call for it."
    )
    receiver_uncertainty: float | None = Field(
        default=None, ge=0, le=10_000, description="Standard error of the array's position, in metres."
    )
    density: float = Field(default=2500.0, ge=500, le=6000, description="Of the rock, in kg/m³, for magnitudes.")
    q_p: float | None = Field(
        default=None,
        ge=5,
        le=1e6,
        description="Quality factor of P; fitted to the run if neither is given.",
    )
    q_s: float | None = Field(
        default=None, ge=5, le=1e6, description="Quality factor of S. If only one Q is given, it is used for both."
    )
    magnitude_scale: Literal["Mw", "ML"] = Field(
        default="Mw", description="Moment or local magnitude: the one that tables, reports and traffic lights use."
    )
    ml_scale: LocalScale = Field(
        default=(1.11, 0.00189, -2.09, 0.0, 0.0),
        description="a, b, c, d, e of ML = log A + a log R + b R + c + d exp(-e R), with A in nm and R in km.",
    )
    ground_elevation: FiniteFloat | None = Field(
        default=None, description="Of the ground, in metres above sea level: it tells buried receivers from the others."
    )
    family_similarity: float = Field(
        default=0.7, ge=0.3, le=1, description="The mean correlation coefficient at which events form a family."
    )
    templates: tuple[str, ...] = Field(
        default=(), description="Step match: ids of the events to use as templates, in place of its own choice."
    )
    most_templates: int = Field(
        default=30, ge=1, le=1000, description="Step match: the most templates that it may choose."
    )
    false_alarms: float = Field(
        default=0.25, ge=1e-4, le=100, description="Step match: the false events per hour that its threshold allows."
    )
    start_ns: int | None = Field(default=None, description="Leave out what was recorded before this time.")
    end_ns: int | None = Field(default=None, description="Leave out what was recorded after this time.")
    steps: tuple[StepName, ...] = Field(default=(), description="Further steps after location, in order.")
