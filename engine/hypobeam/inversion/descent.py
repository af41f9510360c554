"""Refinement off the grid: reweighted Gauss-Newton steps, with the scatter estimated anew at each."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hypobeam.compiled import compiled
from hypobeam.inversion.observations import ORIGIN, P_SLOWNESS, S_OFFSET, S_SLOWNESS, UNKNOWNS, Observations
from hypobeam.inversion.site import Site, per_site
from hypobeam.inversion.weights import excess_variance, invert, normal_equations, residual_freedom
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

_IDENTITY = np.eye(UNKNOWNS)
_MOST_STEPS = 40
_SETTLED = 0.01
"""Squared length of a step, in standard errors."""
_FASTEST_SHRINK = 0.03
"""Of a kind's excess variance in one step. Any faster, and a few picks are fitted exactly and the rest cast out."""
VP_VS_CORRELATION = 0.75
_ANGLE_RANGES = np.log([2.5, 2.5, 2.0])
"""Logarithm of the radians over which a direction that says nothing would be spread."""
_PRUNING_MARGIN = 60.0
"""Nats behind the best fit."""
_OVERSHOOT = 0.5
"""A solution may leave the volume by this share of its size, so that we learn how far outside the source lies."""


@dataclass(frozen=True)
class Fit:
    observations: Observations
    head_waves: bool
    unknowns: Floats
    covariance: Floats
    """Of all unknowns, as if the errors were independent."""
    residual: Floats
    design: Floats
    excess: Floats
    """Variance added to each kind."""
    freedom: Floats
    cost: float
    """Negative log-likelihood. Directions count against knowing nothing, so fits that use different ones compare."""

    @property
    def position(self) -> Floats:
        return self.unknowns[:3]

    @cached_property
    def variance(self) -> Floats:
        """Of each measurement, with the excess."""
        return self.observations.total_variance(self.excess)

    @cached_property
    def _precision(self) -> Floats:
        return invert(self.covariance[:3, :3].copy())

    def normal_equations(self) -> tuple[Floats, Floats]:
        """The data's information on all unknowns, and the direction in which they pull them."""
        return normal_equations(self.residual, self.design, self.variance)[:2]

    @property
    def own_excess(self) -> Floats:
        """The part of the excess that the run's events do not usually have."""
        return np.maximum(self.excess - np.square(self.observations.site.prior.scatter), 0)

    @property
    def direction_cost(self) -> float:
        """The directions' part of the cost."""
        costs = normal_equations(self.residual, self.design, self.variance)[2]
        return float(costs[2:].sum() - self.observations.counts[2:] @ _ANGLE_RANGES)

    def is_near(self, position: Floats, sigmas: float) -> bool:
        offset = position - self.position
        return bool(offset @ self._precision @ offset < sigmas**2)


def prior_precision(observations: Observations, velocity_error: float = 0.0) -> Floats:
    """Of the unknowns. The volume's size bounds what the data leave open."""
    site = observations.site
    diagonal = max(math.hypot(*_size(site.volume)), site.volume.spacing)
    slowness = max(velocity_error, 1e-12) ** -2 / (1 - VP_VS_CORRELATION**2)
    precision = _IDENTITY * [*[4 / diagonal**2] * 3, 1e-6, max(observations.sp_sigma, 1e-12) ** -2, slowness, slowness]
    precision[P_SLOWNESS, S_SLOWNESS] = precision[S_SLOWNESS, P_SLOWNESS] = -VP_VS_CORRELATION * slowness
    return precision


def _size(volume: Volume) -> list[float]:
    return [high - low for low, high in (volume.easting, volume.northing, volume.depth)]


@per_site
def _limits(site: Site) -> tuple[Floats, float]:
    """The corners between which a source may move, and its longest step."""
    volume = site.volume
    size = np.add(_size(volume), volume.spacing)
    return np.array([volume.lower - _OVERSHOOT * size, volume.upper + _OVERSHOOT * size]), math.hypot(*size) / 4


def descend(
    observations: Observations,
    start: Floats,
    *,
    head_waves: bool = False,
    known: Sequence[Fit] = (),
    like: Fit | None = None,
    hold: Floats | None = None,
    cutoff: float = np.inf,
) -> Fit:
    """The nearest best fit to `start`; or one of `known`, best first, once it is headed there or cannot rival them.

    `like` fixes the scatter to that of another fit, and `hold` is a unit vector along which the source may not move.
    The descent ends early once its cost cannot be expected to come below `cutoff`.
    """
    prior = prior_precision(observations)
    if hold is not None:
        prior[:3, :3] += 1e6 * hold[:, None] * hold
    site, present = observations.site, observations.present
    stated, spread = observations.variance / observations.growth, np.sqrt(observations.growth)
    bounds, longest = _limits(site)
    unknowns = np.concatenate([start, np.zeros(UNKNOWNS - 3) if like is None else like.unknowns[3:]])
    freedom, excess = present.astype(float), np.zeros(len(stated)) if like is None else like.excess.copy()
    least = np.square(site.prior.scatter) * present.any(axis=1)
    stride, cost = np.array([0.0, 0.0, 0.0, longest]), np.inf
    null_cost = observations.counts[2:] @ _ANGLE_RANGES
    for count in range(_MOST_STEPS if like is None else 4):
        residual, design = observations.linearise(unknowns, head_waves)
        if count == 0:
            leading = 1 if observations.counts[0] > 2 else 2
            shift = statistics.median(residual[:leading][present[:leading]].tolist())
            unknowns[ORIGIN] += shift
            residual[:2] -= shift
        steady = like is not None or _renew_excess(residual / spread, stated, freedom, least, excess)
        before, variance = cost, observations.total_variance(excess)
        step, covariance, cost, gain = _step(residual, design, variance, prior, unknowns, bounds, stride)
        freedom, cost = residual_freedom(design, variance, covariance), cost - null_cost
        unknowns += step
        for other in known:
            if other.is_near(unknowns[:3], 3.0) and (excess[:2] >= 0.25 * other.excess[:2]).all():
                return other
        if known and count > 2 and steady and cost - known[0].cost > _PRUNING_MARGIN + 10 * abs(before - cost):
            return known[0]
        if (count and steady and gain < _SETTLED) or cost - 3 * gain > cutoff:
            break
    return Fit(observations, head_waves, unknowns, covariance, residual - design @ step, design, excess, freedom, cost)


@compiled()
def _renew_excess(residual: Floats, stated: Floats, freedom: Floats, least: Floats, excess: Floats) -> bool:
    """Returns whether every kind got the excess variance that its residuals, or the run's `least`, call for."""
    found, steady = excess_variance(residual, stated, freedom), True
    for kind in range(excess.size):
        found[kind] = max(found[kind], least[kind])
        floor, matters = _FASTEST_SHRINK * excess[kind], False
        for variance in stated[kind]:
            matters |= floor > 0.1 * variance
        excess[kind] = max(found[kind], floor * matters)
        steady &= excess[kind] == found[kind]
    return steady


@compiled()
def _step(
    residual: Floats, design: Floats, variance: Floats, prior: Floats, unknowns: Floats, bounds: Floats, stride: Floats
) -> tuple[Floats, Floats, float, float]:
    """The step, the covariance, the cost before the step, and the χ² that it should remove.

    `stride` holds the source's last move and how far it may go, which is halved whenever it turns back.
    """
    matrix, right, costs = normal_equations(residual, design, variance)
    cost = costs.sum()
    for i in range(UNKNOWNS):
        for j in range(UNKNOWNS):
            matrix[i, j] += prior[i, j]
            if min(i, j) >= S_OFFSET:
                right[i] -= prior[i, j] * unknowns[j]
                cost += unknowns[i] * prior[i, j] * unknowns[j] / 2
    covariance = invert(matrix)
    step = _times(covariance, right)
    length, last = np.sqrt(_dot(step, step, 3)), _dot(stride, stride, 3)
    if _dot(step, stride, 3) < -0.5 * last:
        stride[3] = np.sqrt(last) / 2
    share = 1.0
    if length > stride[3]:
        for i in range(3):
            matrix[i, i] += (length / stride[3] - 1) * _dot(step, right, UNKNOWNS) / length**2
        step = _times(invert(matrix), right)
        share = min(1.0, stride[3] / max(np.sqrt(_dot(step, step, 3)), 1e-12))
    for i in range(UNKNOWNS):
        step[i] *= share
        if i < 3:
            step[i] = stride[i] = min(max(unknowns[i] + step[i], bounds[0, i]), bounds[1, i]) - unknowns[i]
    return step, covariance, cost, _dot(step, right, UNKNOWNS)


@compiled()
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += a[index] * b[index]
    return total


@compiled()
def _times(matrix: Floats, vector: Floats) -> Floats:
    product = np.empty(len(matrix))
    for index in range(len(matrix)):
        product[index] = _dot(matrix[index], vector, vector.size)
    return product
