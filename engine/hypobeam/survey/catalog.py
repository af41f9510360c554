"""The results of a run."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import FiniteFloat, StrictInt

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.frame import Frame
from hypobeam.survey.values import Array, Value, Vector


class Location(Value):
    """What every method returns."""

    method: str
    position: Vector
    origin_time_ns: int
    covariance: Array
    """Of the position, in m², shape (3, 3)."""
    n_receivers: int
    relative_covariance: Array | None = None
    """The same against neighbouring events, which share the errors of the model and the receivers."""
    p_residual: Array | None = None
    """Picked minus predicted time at each receiver of the survey, in seconds."""
    s_residual: Array | None = None
    """The same, less any shift that a method fitted to all S picks together."""
    rms_residual: float | None = None
    """Seconds."""
    flags: tuple[str, ...] = ()
    """Reasons for caution: `edge` (of the volume), `ring`, `two-peaks`, `s-only`, `faint`, `head-waves`."""
    scatter: dict[str, float] = {}
    """Scatter beyond the measured errors that a method found: `p_time` and `s_time` (s); `azimuth`, `dip` and
    `s_direction` (degrees)."""
    velocity_change: tuple[float, float] | None = None
    """Where the picks reject the model: the fractions by which they would change Vp and Vs."""
    cloud: Array | None = None
    """Crossings of rays or other partial solutions, shape (k, 3)."""


class Event(Value):
    event_id: str
    status: Literal["located", "rejected", "shot"]
    time_ns: int
    """Origin time, or the first arrival of an event without a location."""
    location: Location | None = None
    reason: str = ""
    arrivals: Arrivals | None = None
    """None only for an event imported from another catalogue."""
    snr: float | None = None
    magnitude: float | None = None
    magnitude_type: Literal["Mw", "relative"] | None = None
    quality: Literal["A", "B", "C", "D"] | None = None
    quantities: dict[str, StrictInt | FiniteFloat | str] = {}
    """Further numbers and words about it, by the names of their columns in `hypobeam.survey.columns`."""

    def with_quantities(self, **quantities: float | str | None) -> Self:
        """A copy with these quantities set. None or NaN removes one."""
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in quantities.items()}
        return self.replace(
            quantities={
                name: value
                for name, value in (self.quantities | plain).items()
                if isinstance(value, str) or (value is not None and math.isfinite(value))
            }
        )


class Catalog(Value):
    format_version: Literal[1] = 1
    name: str
    frame: Frame
    method: str
    receivers: tuple[str, ...]
    """Names, in the order of the rows of every event's arrivals."""
    events: tuple[Event, ...]
    health: tuple[ReceiverHealth, ...] = ()
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()
    """What the run chose: band, volume, calibration."""
    warnings: tuple[str, ...] = ()
    software_version: str = ""
    steps: tuple[str, ...] = ()
    """The further steps that it has been through, in order."""

    @property
    def located(self) -> tuple[Event, ...]:
        return tuple(event for event in self.events if event.status == "located")
