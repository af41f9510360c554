"""Asks whether an event's own picks reject the velocity model."""

import numpy as np

from hypobeam.inversion.descent import Fit, prior_precision
from hypobeam.inversion.observations import P_SLOWNESS
from hypobeam.inversion.weights import invert
from hypobeam.survey.values import Floats

_PLAUSIBLE_ERROR = 0.1
_SIGNIFICANT = 16.0
"""χ² with two degrees of freedom; chance exceeds it once in 3,000 events."""


def preferred_velocities(fit: Fit) -> Floats | None:
    """The fractions by which the picks would change Vp and Vs; None if they fit."""
    matrix, right = fit.normal_equations()
    # The other unknowns are at their best already, or held by the volume's edge.
    right[:P_SLOWNESS] = 0.0
    step = invert(matrix + prior_precision(fit.observations, _PLAUSIBLE_ERROR)) @ right
    if step @ right < _SIGNIFICANT:
        return None
    return 1 / (1 + np.maximum(step[P_SLOWNESS:], -0.5)) - 1
