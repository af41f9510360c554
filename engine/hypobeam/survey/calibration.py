"""What is learnt about the receivers and the ground before events are located."""

from typing import Literal

from hypobeam.survey.values import Value, Vector
from hypobeam.survey.velocity import VelocityModel


class ReceiverHealth(Value):
    receiver: str
    fidelity: tuple[float | None, float | None, float | None]
    """Percent, in channel order; None for a channel that was not recorded."""
    status: Literal["ok", "suspect"]
    remarks: tuple[str, ...] = ()


class Orientation(Value):
    receiver: str
    channel_axes: tuple[Vector, Vector, Vector]
    h1_azimuth: float
    """Map azimuth of the first channel, in degrees."""
    sigma: float
    """Standard error of the roll, in degrees."""
    n_sources: int
    shared_sigma: float = 0.0
    """A further error, in degrees, that is the same for all tools of the calibration."""


class StationTerm(Value):
    """Seconds added to the model's times at one receiver."""

    receiver: str
    p: float = 0.0
    s: float = 0.0


class Calibration(Value):
    format_version: Literal[1] = 1
    orientations: tuple[Orientation, ...] = ()
    relative: bool = False
    """The orientations came from events, so they agree with each other but share an unknown turn."""
    velocity: VelocityModel | None = None
    """Replaces the survey's model."""
    station_terms: tuple[StationTerm, ...] = ()
    notes: tuple[str, ...] = ()
