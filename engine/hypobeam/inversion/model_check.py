"""Asks whether an event's own picks reject the velocity model."""

import numpy as np

from hypobeam.inversion.descent import Fit, prior_precision
from hypobeam.inversion.observations import P_SLOWNESS
from hypobeam.inversion.weights import excess_variance, invert, normal_equations
from hypobeam.survey.values import Floats

_PLAUSIBLE_ERROR = 0.1
_HIDDEN_BY_SCATTER = 4.0
"""The scatter is partly that very error's, and its variance may fall by this factor without it."""
_SIGNIFICANT = 16.0
"""χ² with two degrees of freedom; chance exceeds it once in 3,000 events."""


def preferred_velocities(fit: Fit) -> Floats | None:
    """The fractions by which the picks would change Vp and Vs; None if they fit."""
    observations, unknowns = fit.observations, fit.unknowns.copy()
    prior = prior_precision(observations, _PLAUSIBLE_ERROR)
    matrix, right = fit.normal_equations()
    # The other unknowns are at their best already, or held by the volume's edge.
    right[:P_SLOWNESS] = 0.0
    step = invert(matrix + prior) @ right
    if step @ right < _SIGNIFICANT / _HIDDEN_BY_SCATTER:
        return None
    for _ in range(3):
        unknowns += step
        residual, design = observations.linearise(unknowns, fit.head_waves)
        excess = excess_variance(
            residual / np.sqrt(observations.growth), observations.variance / observations.growth, fit.freedom
        )
        variance = observations.total_variance(np.maximum(excess, fit.excess / _HIDDEN_BY_SCATTER))
        matrix, right, _ = normal_equations(residual, design, variance)
        covariance = invert(matrix + prior)
        step = covariance @ (right - prior[:, P_SLOWNESS:] @ unknowns[P_SLOWNESS:])
    change = (unknowns + step)[P_SLOWNESS:]
    if change @ np.linalg.solve(covariance[P_SLOWNESS:, P_SLOWNESS:], change) < _SIGNIFICANT:
        return None
    return 1 / (1 + np.maximum(change, -0.5)) - 1
