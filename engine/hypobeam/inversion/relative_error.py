"""A source's error against its neighbours, and the weight that each pick had."""

import numpy as np

from hypobeam.inversion.descent import Fit, prior_precision
from hypobeam.inversion.weights import EFFICIENCY, FREEDOM, invert
from hypobeam.survey.values import Floats


def robust_weights(fit: Fit) -> Floats:
    """Of each measurement, as a share of what a perfect fit would have, shape (kinds, receivers); NaN for none."""
    return FREEDOM / (FREEDOM + fit.residual**2 / fit.variance)


def relative_covariance(fit: Fit) -> Floats:
    """In m². It leaves out the tools' orientations, and the share of the scatter that repeats from event to event."""
    observations, used = fit.observations, fit.observations.present
    weights = (np.minimum(1, 2.5 * robust_weights(fit)) / fit.variance)[used]
    own = observations.noise + (fit.variance - observations.variance) * (1 - observations.site.prior.repeating)
    design, prior = fit.design[used], prior_precision(observations)
    inverse = invert((design.T * weights) @ design + prior)
    # What the data leave open stays open, but the shift of S against P is the neighbours' too.
    middle = (design.T * weights**2 * own[used]) @ design / EFFICIENCY
    middle[:3, :3] += prior[:3, :3]
    return (inverse @ middle @ inverse)[:3, :3]
