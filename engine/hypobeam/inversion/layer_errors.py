"""How far the source would move if each layer's velocity were off by the model's stated uncertainty.

The fit itself allows only for an error that all layers share. Errors that differ by layer bend the rays, and mostly
move a source farther.
"""

from dataclasses import replace

import numpy as np

from hypobeam.inversion.descent import Fit, prior_precision
from hypobeam.inversion.site import Site, per_site
from hypobeam.inversion.weights import invert
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel

_MOST_BANDS = 8
_NUDGE = 1e-3


def layer_covariance(fit: Fit) -> Floats:
    """In m², to add to that of the position."""
    observations, site = fit.observations, fit.observations.site
    nudged = _nudged(site)
    if not nudged:
        return np.zeros((3, 3))
    variance = observations.variance + fit.excess[:, None]
    residual, design = observations.linearise(fit.unknowns, fit.head_waves)
    # As in the fit, a pick that it cast out has next to no pull.
    weights = np.nan_to_num(1 / np.maximum(variance, residual**2 / 9))
    changes = [
        replace(observations, site=other).linearise(fit.unknowns, fit.head_waves)[0] - residual for other in nudged
    ]
    design = np.nan_to_num(design)
    pulls = np.einsum("bkr,kru->bu", np.nan_to_num(changes) * weights, design)
    # From these very weights and rays. With the fit's own covariance, a delay that all picks share would not cancel.
    covariance = invert(np.einsum("kr,kru,krv->uv", weights, design, design) + prior_precision(observations))
    shifts = pulls @ covariance[:, :3] * (site.model.uncertainty / _NUDGE)
    return shifts.T @ shifts


@per_site
def _nudged(site: Site) -> list[Site]:
    """The site with each band of rows a little faster. Among many rows, neighbours are taken to err together."""
    model = site.model
    if not isinstance(model, LayeredModel) or not model.uncertainty or len(model.depth) == 1:
        return []
    depths = np.array(model.depth)
    reached = np.r_[site.positions[:, 2], site.volume.depth]
    first, last = np.searchsorted(depths, [reached.min(), reached.max()], "right")
    bands = np.arange(depths.size).clip(first - 1, last)
    if np.ptp(bands) > _MOST_BANDS + 1:
        bands = np.searchsorted(np.linspace(reached.min(), reached.max(), _MOST_BANDS + 1)[1:-1], depths)
    factors = 1 + _NUDGE * (bands == np.unique(bands)[:, None])
    return [site.with_model(model.replace(vp=tuple(model.vp * one), vs=tuple(model.vs * one))) for one in factors]
