"""The least error that a source has: no event is placed better than the shots are, each by the others."""

import numpy as np

from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import Floats

_ANY_DIRECTION = 0.1
"""Share of the misses' variance that is spread over all directions, since a few shots show only some."""


def missed_covariance(site: Site, position: Floats) -> Floats:
    """Of the left-out shots' misses, in m², had they lain as far from the array as this position. 0 without any."""
    return _misses(site) * float(((site.positions.mean(axis=0) - position) ** 2).sum())


@per_site
def _misses(site: Site) -> Floats:
    """As shares of the distance. None counts for more than the median, since one may have found a second peak."""
    checks = [one for one in site.calibration.shot_checks if one.left_out and one.miss and not one.is_misplaced]
    if not checks or site.survey.velocity.exact:
        return np.zeros((3, 3))
    offsets = np.array([np.divide(one.offset or 0.0, max(one.distance, 1.0)) for one in checks])
    sizes = np.linalg.norm(offsets, axis=1, keepdims=True)
    offsets *= np.minimum(1, np.median(sizes) / sizes)
    moments = offsets.T @ offsets / len(offsets)
    return (1 - _ANY_DIRECTION) * moments + _ANY_DIRECTION * np.trace(moments) / 3 * np.eye(3)


def shortfall(covariance: Floats, least: Floats) -> Floats:
    """What must be added to a covariance for it to be nowhere narrower than `least`."""
    if not least.any():
        return least
    root = np.linalg.cholesky(least)
    inverse = np.linalg.inv(root)
    ratios, axes = np.linalg.eigh(inverse @ covariance @ inverse.T)
    return (root @ axes * (1 - ratios).clip(0, 1)) @ (root @ axes).T
