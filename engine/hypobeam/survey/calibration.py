"""What is learnt about the receivers and the ground before events are located."""

import math
from typing import Literal

from hypobeam.survey.values import Array, Value, Vector
from hypobeam.survey.velocity import VelocityModel
from hypobeam.survey.waveform import WaveformModel

BAD_MISS = 0.1
"""Share of a shot's distance. A model that was never calibrated seldom misses it by more."""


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


class ShotCheck(Value):
    """A shot located like an event, with a calibration made from the other shots alone."""

    shot: str
    n_p: int
    n_s: int
    """Picks of P and of S."""
    distance: float
    """Metres from the shot to the middle of the receivers that heard it."""
    offset: Vector | None = None
    """Metres from the listed position to where the shot was located; None where it could not be."""
    error: float | None = None
    """Standard error of that location along its worst direction, in metres."""
    uncalibrated_miss: float | None = None
    """Metres by which it is missed in the survey's own model."""
    distance_given: bool = False
    """It has no S and lies beyond the array's length, so its distance was given and only its direction is checked."""
    is_misplaced: bool = False
    """The other shots show its listed place to be wrong, so no calibration uses it."""
    left_out: bool = True
    """False for an only shot, which has no others and is located with its own calibration."""

    @property
    def miss(self) -> float | None:
        """Metres."""
        return None if self.offset is None else math.hypot(*self.offset)

    @property
    def is_bad(self) -> bool:
        return (self.miss or 0.0) > BAD_MISS * self.distance


class CalibrationErrors(Value):
    """Independent ways in which the calibrated times may be wrong, each of one standard error."""

    tops: tuple[float, ...]
    """Depths at which the second and later blocks of layers begin."""
    model: Array
    """A row for each mode: changes of ln Vp in each block, of ln Vs likewise, then of epsilon, delta and gamma."""
    receivers: tuple[str, ...]
    terms: Array
    """Changes of the P and S station terms in seconds, shape (modes, 2, receivers)."""


class Calibration(Value):
    format_version: Literal[1] = 1
    orientations: tuple[Orientation, ...] = ()
    relative: bool = False
    """The orientations came from events, so they agree with each other but share an unknown turn."""
    velocity: VelocityModel | None = None
    """Replaces the survey's model."""
    station_terms: tuple[StationTerm, ...] = ()
    errors: CalibrationErrors | None = None
    shot_checks: tuple[ShotCheck, ...] = ()
    waveform: WaveformModel | None = None
    """The layers and tools as the method `waveform` fitted them. Rays do not use it."""
    notes: tuple[str, ...] = ()
