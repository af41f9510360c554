"""What was measured of one event: the one thing a locator is given about it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hypobeam.survey.clock import after
from hypobeam.survey.values import Array, Floats, Phase, Value

_COLUMNS = {"p_direction": (3,), "s_direction": (3,), "p_window": (2,)}


@dataclass(frozen=True)
class Motion:
    """Band-passed ground motion around an event."""

    start: float
    """Time of the first sample, in seconds after the arrivals' reference."""
    sample_rate: float
    samples: NDArray[np.float32]
    """Shape (receivers, 3, samples), along easting, northing and depth; 0 where nothing was recorded. An unoriented
    tool's motion is turned about its axis by an unknown angle."""


class Arrivals(Value):
    """A row for each receiver of the survey, NaN where it measured nothing. Times: seconds after `reference_ns`."""

    reference_ns: int
    p_time: Array
    p_sigma: Array
    s_time: Array
    s_sigma: Array
    p_direction: Array
    """Unit vector of the P motion, of either sign, shape (n, 3). Its azimuth means nothing without `roll_sigma`."""
    p_direction_sigma: Array
    """Standard error from noise, in radians, in each of the two directions square to the motion. NaN beside a
    direction means that the receiver is suspect, and the direction serves only to diagnose it."""
    s_direction: Array
    s_direction_sigma: Array
    roll_sigma: Array
    """Standard error of the tool's orientation about its axis, in radians; NaN for an unoriented tool."""
    p_window: Array
    """Start and end of the window around P, shape (n, 2)."""
    p_energy: Array
    """Sum of the squared samples of all components in that window."""
    p_snr: Array
    """Rms of the arrival over the rms of the noise on one component."""
    s_snr: Array
    sp_sigma: float = 0.0
    """Standard error, in seconds, that all S picks share against the P picks: where on each wavelet the onset lies."""
    strength: float | None = None
    """The detection's evidence as a multiple of what an event must reach; None for picks from elsewhere."""
    unlikeness: float | None = None
    """The share of a clear waveform that the array's stack usually leaves unexplained; None where few are clear."""
    period: float | None = None
    """Dominant period of P, in seconds; None without waveforms."""
    p_polarity: Array | None = None
    """P first motions that an analyst gave: 1 for compression, -1 for dilatation, 0 for unreadable, NaN for none."""
    motion: Motion | None = Field(default=None, exclude=True, repr=False)
    """Never stored: the pipeline reads it again from the recording."""

    @classmethod
    def of(cls, n_receivers: int, reference_ns: int = 0, **measured: Any) -> Self:
        """Arrivals with the given fields, and all others unknown."""
        unknown: dict[str, Any] = {
            name: np.full((n_receivers, *_COLUMNS.get(name, ())), np.nan)
            for name, field in cls.model_fields.items()
            if field.is_required() and name != "reference_ns"
        }
        return cls(reference_ns=reference_ns, **(unknown | measured))

    @property
    def has_direction(self) -> NDArray[np.bool_]:
        """Receivers whose P direction points somewhere on the map."""
        return np.isfinite(self.p_direction[:, 0]) & np.isfinite(self.roll_sigma)

    @property
    def span(self) -> tuple[int, int] | None:
        """Times of the first and the last pick, in nanoseconds; None without any."""
        times = np.concatenate([self.p_time, self.s_time])
        if np.isnan(times).all():
            return None
        return after(self.reference_ns, np.nanmin(times)), after(self.reference_ns, np.nanmax(times))

    def with_polarity(self, row: int, sign: float) -> Self:
        """A copy with one receiver's `p_polarity` set."""
        signs = np.full(len(self.p_time), np.nan) if self.p_polarity is None else self.p_polarity.copy()
        signs[row] = sign
        return self.replace(p_polarity=None if np.isnan(signs).all() else signs)

    def times(self, phase: Phase) -> tuple[Floats, Floats]:
        """Picks and their standard errors. An error may be NaN where a user's pick gave none."""
        return (self.p_time, self.p_sigma) if phase == "P" else (self.s_time, self.s_sigma)
