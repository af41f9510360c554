"""The fit at every depth of a layered volume.

Interfaces bend and break the valley of good fits, and a head wave from one depth can mimic a direct wave from another.
Where the picks hold the source loosely, the curvature at the best fit says little about either.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.descent import Fit, descend, prior_precision
from hypobeam.inversion.posterior import RIVAL_WEIGHT, Posterior, posterior
from hypobeam.inversion.site import Site, per_site
from hypobeam.inversion.solve import array_frame, has_interfaces, penalised_cost, with_starts
from hypobeam.inversion.weights import invert
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.velocity import LayeredModel

_DOWN = np.array([0.0, 0.0, 1.0])
_CONTRAST = 0.05
"""The smallest change in velocity that counts, as a share."""
_BEND = 100.0
"""Metres within which a change of gradient has to make that difference."""
_MOST_INTERFACES = 12
_SLABS = 24
_NEARBY = 0.1
"""Slabs are thinnest within this share of the distance to the receivers from the best fit, and thicken beyond."""
_LOOSE = 0.008
"""The longest standard error as a share of that distance: the bound of grade A."""
_PROMISING = 20.0
"""Nats behind the best fit. A narrow valley may lie well off the middle of its slab."""
_NEGLIGIBLE = 6.0
"""Nats behind the best fit at which a slab has no weight to speak of."""
_TAIL, _ELSEWHERE = 9.0, 36.0
"""Squared standard errors from the nearest peak."""


@dataclass(frozen=True)
class _Slab:
    fit: Fit
    """The best one at its middle depth."""
    thickness: float
    cost: float

    def covariance(self, inflation: float) -> Floats:
        """Along the valley, as far as the slab reaches."""
        precision = self.fit.normal_equations()[0] / inflation + prior_precision(self.fit.observations)
        precision[2, 2] += 2 * np.pi / self.thickness**2
        return invert(precision)[:3, :3]


def through_layers(fits: list[Fit]) -> Posterior:
    """The posterior of these fits, with whatever other depths explain the event too."""
    mixture = posterior(fits)
    site = mixture.best.observations.site
    cuts = _cuts(site)
    if not cuts.size or "ring" in mixture.flags or not _is_loose(mixture):
        return mixture
    slabs = _sweep(fits[0], cuts, mixture.inflation)
    more = with_starts(fits, _valleys(slabs, fits[0]))
    if len(more) != len(fits) or more[0] is not fits[0]:
        mixture = posterior(more)
    if (more[0].excess != fits[0].excess).any():
        slabs = _sweep(more[0], cuts, mixture.inflation)
    return _with_slabs(mixture, more[0], slabs)


@per_site
def _cuts(site: Site) -> Floats:
    """The depths of the volume's ends and of the sharpest changes in it; none where the model has no sharp one."""
    top, bottom = site.volume.depth
    depths, changes = velocity_changes(site)
    # One that lies just outside the volume still carries head waves.
    sharp = (changes > _CONTRAST) & (depths > 2 * top - bottom) & (depths < 2 * bottom - top)
    if not sharp.any():
        return np.empty(0)
    inside = np.flatnonzero(sharp & (depths > top) & (depths < bottom))
    return np.unique([top, *depths[inside[np.argsort(-changes[inside])[:_MOST_INTERFACES]]], bottom])


@per_site
def velocity_changes(site: Site) -> tuple[Floats, Floats]:
    """Depths at the volume's centre, and the share by which the velocity jumps there or leaves its gradient."""
    model, (east, north, _) = site.model, (site.volume.lower + site.volume.upper) / 2
    if isinstance(model, LayeredModel):
        depths = np.unique(model.depth)
        reach = _BEND if model.between_rows == "linear" else 1e-3
    else:
        depths, reach = model.origin[2] + model.spacing[2] * np.arange(model.vp.shape[2]), _BEND
    points = np.stack(np.broadcast_arrays(east, north, depths + reach * np.array([[-1], [0], [1]])), axis=-1)
    above, here, below = np.log([site.tracer.velocity(points, phase).reshape(3, -1) for phase in PHASES]).swapaxes(0, 1)
    return depths, np.abs(above - 2 * here + below).max(axis=0)


def _distance(fit: Fit) -> float:
    return max(float(np.linalg.norm(fit.observations.site.positions - fit.position, axis=1).mean()), 1.0)


def _is_loose(mixture: Posterior) -> bool:
    longest = np.linalg.eigvalsh(mixture.covariance_about(mixture.best.position))[-1]
    return bool(longest > (_LOOSE * _distance(mixture.best)) ** 2)


def _sweep(best: Fit, cuts: Floats, inflation: float) -> list[_Slab]:
    """From the top down, each by the kind of ray that suits it better. Slabs that cannot matter may be missing."""
    centre, scale = best.position[2], _NEARBY * _distance(best)
    top, bottom = np.arcsinh((cuts[[0, -1]] - centre) / scale)
    edges = np.union1d(centre + scale * np.sinh(np.linspace(top, bottom, _SLABS + 1)[1:-1]), cuts)
    middles, thickness = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    cutoff = best.cost + max(_PROMISING, _NEGLIGIBLE * inflation)
    slabs: dict[int, _Slab] = {}
    for side in (np.flatnonzero(middles >= centre), np.flatnonzero(middles < centre)[::-1]):
        for head_waves in (False, True)[: 1 + has_interfaces(best.observations.site.model)]:
            for step, fit in _follow(best, middles[side], np.searchsorted(cuts, middles[side]), head_waves, cutoff):
                index, cost = int(side[step]), penalised_cost(fit)
                if index not in slabs or cost < slabs[index].cost:
                    slabs[index] = _Slab(fit, thickness[index], cost)
    return [slabs[index] for index in sorted(slabs)]


def _follow(
    best: Fit, depths: Floats, layers: NDArray[np.intp], head_waves: bool, cutoff: float
) -> Iterator[tuple[int, Fit]]:
    """Fits at depths that lead away from the best one. A layer is left once their costs rise beyond the cutoff."""
    observations, last, left = best.observations, best, -1
    held = partial(descend, observations, head_waves=head_waves, like=best, hold=_DOWN, cutoff=cutoff)
    for step, (depth, layer) in enumerate(zip(depths.tolist(), layers.tolist(), strict=True)):
        if layer == left:
            continue
        fit = held(np.append(last.position[:2], depth))
        if head_waves and fit.cost > cutoff and not all(observations.counts[:2]):
            # One phase does not give the distance, and head waves come first only from far away.
            centre = array_frame(observations)[0][:2]
            far = np.append(centre + 3 * (best.position[:2] - centre), depth)
            fit = min(fit, held(far), key=penalised_cost)
        if fit.cost > cutoff and fit.normal_equations()[1][2] * (depth - best.position[2]) < 0:
            left = layer
        last = fit
        yield step, fit


def _valleys(slabs: list[_Slab], best: Fit) -> list[Fit]:
    costs = np.array([np.inf, *(slab.cost for slab in slabs), np.inf])
    lowest = (costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:])
    return [slabs[index].fit for index in np.flatnonzero(lowest & (costs[1:-1] < penalised_cost(best) + _PROMISING))]


def _with_slabs(mixture: Posterior, best: Fit, slabs: list[_Slab]) -> Posterior:
    """Adds the slabs that the mixture's own peaks do not cover, if together they matter."""
    own = min(slabs, key=lambda slab: abs(slab.fit.position[2] - best.position[2]))
    behind = np.maximum(np.array([slab.cost for slab in slabs]) - penalised_cost(best), 0) / mixture.inflation
    slabs = [slab for slab, nats in zip(slabs, behind, strict=True) if nats < _NEGLIGIBLE]
    if not slabs:
        return mixture
    means = np.array([slab.fit.position for slab in slabs])
    covariances = np.array([slab.covariance(mixture.inflation) for slab in slabs])
    masses = np.exp(-behind[behind < _NEGLIGIBLE]) * np.sqrt(2 * np.pi * covariances[:, 2, 2])
    offsets = means[:, None] - mixture.means
    apart = np.einsum("ski,kij,skj->sk", offsets, np.linalg.inv(mixture.covariances), offsets)
    # A grazing ray does not change with depth, so a peak's curvature can claim far more room than the slabs bear out.
    peak = min(
        np.sqrt(2 * np.pi * mixture.covariances[0, 2, 2]), max(masses[apart[:, 0] <= _TAIL].sum(), own.thickness)
    )
    weights = (apart.min(axis=1) > _TAIL) * mixture.weights[0] * masses / peak
    if weights.sum() < RIVAL_WEIGHT:
        return mixture
    elsewhere = weights[apart.min(axis=1) > _ELSEWHERE].sum() > RIVAL_WEIGHT
    return replace(
        mixture,
        weights=np.r_[mixture.weights, weights] / (1 + weights.sum()),
        means=np.r_[mixture.means, means],
        covariances=np.r_[mixture.covariances, covariances],
        flags=mixture.flags or ("two-peaks",) * bool(elsewhere),
    )
