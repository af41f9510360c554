"""An event's measurements as rows of five kinds, and their residuals and derivatives at a trial source."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import PHASES, Floats
from hypobeam.traveltime.tracer import Rays

KINDS = ("p_time", "s_time", "azimuth", "dip", "s_direction")
P_TIME, S_TIME, AZIMUTH, DIP, S_DIRECTION = range(5)

ORIGIN, S_OFFSET, P_SLOWNESS, S_SLOWNESS = 3, 4, 5, 6
UNKNOWNS = 7
"""Position (m), origin time and the shift that all S picks share (s), and the P and S slowness errors (fractions)."""

_NUDGE = 0.05
_NUDGES = np.vstack([np.zeros(3), _NUDGE * np.eye(3)])
_VP_VS = 1.75
_LOCAL = 0.3
"""The share of the usual scatter's variance that arises under the receiver, however near the source is."""
_FARTHEST = 10.0
"""Multiple of the usual travel time beyond which a pick's weight falls no further."""
_FINEST_TIME = 1e-9
_FINEST_ANGLE = 1e-4
_VAGUEST_ANGLE = np.radians(30.0)


@dataclass(frozen=True)
class Observations:
    site: Site
    times: Floats
    """Picks less their station terms, shape (2, receivers)."""
    directions: Floats
    """Motion of P and S, shape (2, receivers, 3)."""
    variance: Floats
    """From noise and orientation, in s² or rad², shape (kinds, receivers). NaN where there is no such measurement."""
    noise: Floats
    """The same without the orientation."""
    growth: Floats
    """Each measurement's share in the scatter of its kind, as a factor on the variance."""
    sp_sigma: float
    unweighted: bool
    """Some picks came without an error, which the residuals must then supply."""
    period: float | None = None
    direct: NDArray[np.bool_] | None = None
    """The picks, shape (2, receivers), that are of direct waves even in a fit with head waves."""

    @classmethod
    def of(cls, arrivals: Arrivals, site: Site) -> "Observations":
        times = np.array([arrivals.p_time - site.station_terms("P"), arrivals.s_time - site.station_terms("S")])
        sigmas = np.array([arrivals.p_sigma, arrivals.s_sigma])
        directions = np.array([arrivals.p_direction, arrivals.s_direction])
        noise = np.maximum([arrivals.p_direction_sigma, arrivals.s_direction_sigma], _FINEST_ANGLE) ** 2
        noise[np.isnan(directions[..., 0]) | (noise > _VAGUEST_ANGLE**2)] = np.nan
        off_axis = 1 - np.einsum("prc,rc->pr", directions, site.tool_axes) ** 2
        with_roll = noise + arrivals.roll_sigma**2 * off_axis
        variance = np.array([*np.fmax(sigmas, _FINEST_TIME) ** 2, with_roll[0], noise[0], with_roll[1]])
        variance[:2][np.isnan(times)] = np.nan
        # Noise can only tilt motion away from the axis, so without an azimuth a steep dip would be biased.
        variance[DIP, np.isnan(with_roll[0]) & (off_axis[0] < 9 * noise[0])] = np.nan
        unweighted = bool((np.isnan(sigmas) > np.isnan(times)).any())
        noise = np.array([*variance[:2], noise[0], *noise])
        return cls(
            site, times, directions, variance, noise, _growth(times), arrivals.sp_sigma, unweighted, arrivals.period
        )

    def total_variance(self, excess: Floats) -> Floats:
        """With the variance `excess` of each kind added."""
        return self.variance + excess[:, None] * self.growth

    def from_origin(self, origin: float) -> "Observations":
        """With the growth that this origin time (s) gives, for picks of one phase."""
        return replace(self, growth=_growth(self.times, origin))

    def without(self, *kinds: int) -> "Observations":
        variance = self.variance.copy()
        variance[list(kinds)] = np.nan
        return replace(self, variance=variance)

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return np.isfinite(self.variance)

    @cached_property
    def counts(self) -> list[int]:
        """Measurements of each kind."""
        return [int(row.sum()) for row in self.present]

    def linearise(self, unknowns: Floats, head_waves: bool) -> tuple[Floats, Floats]:
        """Residuals (kinds, receivers), and derivatives of the predictions (kinds, receivers, unknowns)."""
        residual = np.zeros(self.variance.shape)
        design = np.zeros((*self.variance.shape, UNKNOWNS))
        used = self.counts
        for phase, angles in enumerate((used[DIP] or used[AZIMUTH], used[S_DIRECTION])):
            if used[phase] or angles:
                sources = unknowns[:3] + _NUDGES[: 4 if angles else 1]
                rays = self.site.tracer.rays(sources, PHASES[phase], head_waves=head_waves)
                if head_waves and self.direct is not None:
                    rays = _merged(self.site.tracer.rays(sources, PHASES[phase]), rays, self.direct[phase])
                _time_rows(phase, self.times[phase], rays.time[0], rays.gradient[0], unknowns, residual, design)
                if angles:
                    axes, motion = self.site.tool_axes, self.directions[phase]
                    _angle_rows(phase, motion, axes, self.variance, rays.direction, rays.length[0], residual, design)
        return residual, design


def _merged(chosen: Rays, others: Rays, receivers: NDArray[np.bool_]) -> Rays:
    for these, those in zip(chosen, others, strict=True):
        those[:, receivers] = these[:, receivers]
    return others


def _growth(times: Floats, origin: float | None = None) -> Floats:
    """The model's error grows with the travel time. So does the time over which scattering spreads S, and faster.

    S − P gives the `origin` time without a source, so that all fits weigh the picks alike.
    """
    growth, delays = np.ones((len(KINDS), times.shape[1])), times[1] - times[0]
    if origin is None and (both := delays > 0).sum() >= 2:
        origin = float(np.median(times[0, both] - delays[both] / (_VP_VS - 1)))
    if origin is not None:
        travel = (times - origin) / [[1.0], [_VP_VS]]
        usual = max(float(np.median(travel[np.isfinite(travel)])), _FINEST_TIME)
        ratio = np.nan_to_num(travel / usual, nan=1.0).clip(0, _FARTHEST)
        growth[:2] = _LOCAL + (1 - _LOCAL) * ratio ** np.array([[2], [4]])
    return growth


def predict(
    observations: Observations, unknowns: Floats, covariance: Floats, head_waves: bool
) -> tuple[Floats, Floats]:
    """Arrival times at every receiver and their standard errors, in seconds, each of shape (2, receivers)."""
    site = observations.site
    terms = np.array([site.station_terms(phase) for phase in PHASES])
    variance = np.full(observations.variance.shape, np.nan)
    variance[:2] = 1.0
    blank = Observations(site, -terms, observations.directions, variance, variance, variance, 0.0, False)
    residual, design = blank.linearise(unknowns, head_waves)
    return -residual[:2], np.sqrt(((design[:2] @ covariance) * design[:2]).sum(axis=-1).clip(0))


@compiled()
def _time_rows(
    phase: int, picks: Floats, times: Floats, gradient: Floats, unknowns: Floats, residual: Floats, design: Floats
) -> None:
    scale = 1 + unknowns[P_SLOWNESS + phase]
    for receiver in range(picks.size):
        predicted = unknowns[ORIGIN] + phase * unknowns[S_OFFSET] + scale * times[receiver]
        residual[phase, receiver] = picks[receiver] - predicted
        row = design[phase, receiver]
        for axis in range(3):
            row[axis] = scale * gradient[receiver, axis]
        row[ORIGIN], row[S_OFFSET], row[P_SLOWNESS + phase] = 1.0, phase, times[receiver]


@compiled()
def _dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled()
def _angle_rows(
    phase: int,
    motions: Floats,
    axes: Floats,
    variance: Floats,
    rays: Floats,
    lengths: Floats,
    residual: Floats,
    design: Floats,
) -> None:
    """Azimuth and dip are taken about each tool's own axis, since that is what an unknown roll leaves intact."""
    tilt, turn = np.empty(3), np.empty(3)
    for receiver in range(len(motions)):
        motion, axis, ray = motions[receiver], axes[receiver], rays[0, receiver]
        along = _dot(motion, ray)
        if phase == 1:
            residual[S_DIRECTION, receiver] = -np.arcsin(min(1.0, max(-1.0, along)))
            _angle_derivative(motion, 1.0, rays[:, receiver], lengths[receiver], design[S_DIRECTION, receiver])
            continue
        steepness = _dot(ray, axis)
        spread = np.sqrt(max(1 - steepness**2, 1e-12))
        for c in range(3):
            tilt[c] = (steepness * ray[c] - axis[c]) / spread
            turn[c] = (axis[c - 2] * ray[c - 1] - axis[c - 1] * ray[c - 2]) / spread
        if np.isfinite(variance[AZIMUTH, receiver]):
            sign = 1.0 if along >= 0 else -1.0
            residual[AZIMUTH, receiver] = np.arcsin(min(1.0, max(-1.0, sign * _dot(motion, turn))))
            residual[DIP, receiver] = np.arctan2(sign * _dot(motion, tilt), abs(along))
            # Motion that the ground has turned towards the axis swings less with the source than the ray does.
            swing = min(1.0, np.sqrt(abs(1 - _dot(motion, axis) ** 2) + 2 * variance[AZIMUTH, receiver]) / spread)
            _angle_derivative(turn, swing, rays[:, receiver], lengths[receiver], design[AZIMUTH, receiver])
            side = 1.0
        else:
            residual[DIP, receiver] = np.arccos(min(1.0, abs(_dot(motion, axis)))) - np.arccos(min(1.0, abs(steepness)))
            side = 1.0 if steepness >= 0 else -1.0
        _angle_derivative(tilt, side, rays[:, receiver], lengths[receiver], design[DIP, receiver])


@compiled()
def _angle_derivative(towards: Floats, factor: float, rays: Floats, length: float, row: Floats) -> None:
    # A nudge across an interface switches branch: no ray turns that much faster than a straight one.
    limit = 10 / max(length, 1.0)
    for axis in range(3):
        change = factor * (_dot(rays[axis + 1], towards) - _dot(rays[0], towards)) / _NUDGE
        row[axis] = change if abs(change) < limit else 0.0
