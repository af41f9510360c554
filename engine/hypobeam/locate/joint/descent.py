"""Refinement off the grid: reweighted Gauss-Newton steps, with the scatter estimated anew at each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypobeam.locate.joint.observations import ORIGIN, P_SLOWNESS, S_OFFSET, UNKNOWNS, Observations
from hypobeam.locate.joint.weights import excess_variance, normal_equations, spare_freedom
from hypobeam.survey.values import Floats

_MOST_STEPS = 40
_SETTLED = 0.01
"""Squared length of a step, in standard errors."""
_FASTEST_SHRINK = 0.03
"""Of a kind's excess variance in one step. Any faster, and a few picks are fitted exactly and the rest cast out."""
_VP_VS_CORRELATION = 0.75
_ANGLE_RANGES = np.array([2.5, 2.5, 2.0])
"""Radians over which a direction that says nothing would be spread."""
OVERSHOOT = 0.5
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
    spare: Floats
    cost: float
    """Negative log-likelihood. Directions count against knowing nothing, so fits that use different ones compare."""

    @property
    def position(self) -> Floats:
        return self.unknowns[:3]

    def is_near(self, position: Floats, sigmas: float) -> bool:
        offset = position - self.position
        return bool(offset @ np.linalg.solve(self.covariance[:3, :3], offset) < sigmas**2)


def prior_precision(observations: Observations, velocity_error: float = 0.0) -> Floats:
    """Of the unknowns. The volume's size bounds what the data leave open."""
    site = observations.site
    precision = np.zeros((UNKNOWNS, UNKNOWNS))
    precision[:3, :3] = (
        np.eye(3) * 4 / max(np.sum((site.volume.upper - site.volume.lower) ** 2), site.volume.spacing**2)
    )
    precision[ORIGIN, ORIGIN] = 1e-6
    precision[S_OFFSET, S_OFFSET] = max(observations.sp_sigma, 1e-12) ** -2
    coupling = np.array([[1, -_VP_VS_CORRELATION], [-_VP_VS_CORRELATION, 1]]) / (1 - _VP_VS_CORRELATION**2)
    precision[P_SLOWNESS:, P_SLOWNESS:] = coupling / max(site.model.uncertainty, velocity_error, 1e-12) ** 2
    return precision


def invert(matrix: Floats) -> Floats:
    """Inverse of a normal matrix whose unknowns differ in scale by many orders."""
    scale = np.sqrt(np.diag(matrix))
    scales = np.outer(scale, scale)
    return np.linalg.inv(matrix / scales + 1e-14 * np.eye(len(matrix))) / scales


def descend(
    observations: Observations,
    start: Floats,
    *,
    head_waves: bool = False,
    known: Sequence[Fit] = (),
    like: Fit | None = None,
    hold: Floats | None = None,
) -> Fit:
    """The nearest best fit to `start`. It returns one of `known` as soon as it is headed there.

    `like` fixes the scatter to that of another fit, and `hold` is a unit vector along which the source may not move.
    """
    volume = observations.site.volume
    size = volume.upper - volume.lower + volume.spacing
    lowest, highest = volume.lower - OVERSHOOT * size, volume.upper + OVERSHOOT * size
    prior = prior_precision(observations)
    held = prior.copy()
    if hold is not None:
        held[:3, :3] += 1e6 * np.outer(hold, hold)
    unknowns = np.concatenate([start, np.zeros(UNKNOWNS - 3) if like is None else like.unknowns[3:]])
    spare, excess = observations.present.astype(float), np.zeros(len(observations.variance))
    reach, previous = float(np.linalg.norm(size)) / 4, np.zeros(3)
    for count in range(_MOST_STEPS if like is None else 4):
        residual, design = observations.linearise(unknowns, head_waves)
        if count == 0:
            leading = 1 if observations.present[0].sum() > 2 else 2
            shift = np.median(residual[:leading][observations.present[:leading]])
            unknowns[ORIGIN] += shift
            residual[:2] -= shift
        found = excess_variance(residual, observations.variance, spare) if like is None else like.excess
        floor = _FASTEST_SHRINK * excess
        floor[floor < 0.1 * np.nan_to_num(np.fmin.reduce(observations.variance, axis=1))] = 0.0
        excess = np.maximum(found, floor)
        variance = observations.variance + excess[:, None]
        matrix, right, costs = normal_equations(residual, design, variance)
        pull = prior[S_OFFSET:, S_OFFSET:] @ unknowns[S_OFFSET:]
        right[S_OFFSET:] -= pull
        covariance = invert(matrix + held)
        spare = spare_freedom(design, variance, covariance)
        step = covariance @ right
        cost = costs.sum() + pull @ unknowns[S_OFFSET:] / 2
        length = float(np.linalg.norm(step[:3]))
        if step[:3] @ previous < -0.5 * previous @ previous:
            reach = float(np.linalg.norm(previous)) / 2
        if length > reach:
            matrix[:3, :3] += np.eye(3) * (length / reach - 1) * (step @ right) / length**2
            step = invert(matrix + held) @ right
            step *= min(1.0, reach / max(float(np.linalg.norm(step[:3])), 1e-12))
        step[:3] = previous = np.clip(unknowns[:3] + step[:3], lowest, highest) - unknowns[:3]
        unknowns += step
        for other in known:
            if other.is_near(unknowns[:3], 3.0) and (excess[:2] >= 0.25 * other.excess[:2]).all():
                return other
        if count and step @ right < _SETTLED and (found >= floor).all():
            break
    cost -= observations.present[2:].sum(axis=1) @ np.log(_ANGLE_RANGES)
    return Fit(observations, head_waves, unknowns, covariance, residual - design @ step, design, excess, spare, cost)
