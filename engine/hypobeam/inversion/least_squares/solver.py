"""Robust least squares for a position: a coarse search, descents from several starts, and a covariance.

The published methods share it to learn how well their data can fix a position, and whether they fix only one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import ground_depth, mirror_images
from hypobeam.inversion.least_squares.measurements import Measurements, Predictions
from hypobeam.inversion.least_squares.misfit import Misfit
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import Floats

_OUTLIER = 3.0
_RIVAL_COST = 10.0
"""A second minimum counts unless its χ² is this much higher, which is odds of 150 to 1."""
_STEP_SHARES = np.array([0.0, 1.0, 0.4, 0.1, 0.01, 0.001])
_SHORT_VALLEY = 0.02
"""An error below this share of the distance to the receivers is too small for the misfit to bend over it."""
_VALLEY_STEPS = np.array([-4.5, -3, -2, -1.2, -0.6, -0.2, 0, 0.2, 0.6, 1.2, 2, 3, 4.5])


class Estimate(NamedTuple):
    position: Floats
    covariance: Floats
    sigmas: tuple[Floats, ...]
    """For each kind of observation, the errors that the residuals bear out: large for an outlier."""
    scatter: tuple[Floats, ...]
    """For each kind, what was added to the stated errors."""


def fit(
    kinds: Sequence[Measurements], site: Site, starts: Floats | None = None, tie_breaker: Measurements | None = None
) -> Estimate:
    """The one position that fits, or `NotLocatedError`. A `tie_breaker` only chooses between equal fits."""
    misfit = Misfit(kinds, site)
    if misfit.freedom < 0:
        raise NotLocatedError("there are fewer measurements than unknowns")
    receivers = site.positions[np.unique(np.hstack([kind.rows for kind in kinds]))]
    lower, upper = _bounds(site)
    points = _coarse_starts(misfit)
    points = np.clip(points if starts is None else np.vstack([points, starts]), lower, upper)
    points = _settle(misfit, points, lower, upper)
    images = np.clip(mirror_images(points[0], receivers), lower, upper)
    points = _settle(misfit, np.vstack([points, images]), lower, upper)
    alike = _choose(misfit, points, tie_breaker)
    best = alike[0]
    if np.any(np.abs(best - np.clip(best, site.volume.lower, site.volume.upper)) > _reach(site) - 1e-6):
        raise NotLocatedError("the best fit lies far outside the volume")

    # Scatter that was estimated from few residuals is itself uncertain (Student's t).
    scatter, freedom = tuple(misfit.scatter), max(misfit.freedom, 3)
    misfit.scatter = [extra * np.sqrt(freedom / (freedom - 2)) for extra in scatter]
    covariance = _invert(misfit.normal_equations(best[None])[0][0], site)
    residuals = misfit.residuals(Predictions(site, best[None]))
    sigmas = [
        sigma * np.hypot(1, (left[0] / _OUTLIER) ** 2) for sigma, left in zip(misfit.sigmas, residuals, strict=True)
    ]
    covariance = covariance + _beyond_linear(misfit, alike, covariance, lower, upper)
    return Estimate(best, covariance, tuple(sigmas), scatter)


def refit(kinds: Sequence[Measurements], site: Site, start: Floats) -> tuple[Floats, Floats]:
    """The minimum next to `start`, and its covariance. No other is looked for."""
    misfit = Misfit(kinds, site)
    misfit.rescale(start)
    points = _settle(misfit, start[None], *_bounds(site))
    return points[0], _invert(misfit.normal_equations(points)[0][0], site)


def _reach(site: Site) -> float:
    """Metres beyond the volume that a descent may go, so that an event just outside is not pinned to its edge."""
    return float((site.volume.upper - site.volume.lower).max())


def _bounds(site: Site) -> tuple[Floats, Floats]:
    lower = site.volume.lower - _reach(site)
    lower[2] = max(lower[2], ground_depth(site.survey))
    return lower, site.volume.upper + _reach(site)


def _invert(matrix: Floats, site: Site) -> Floats:
    """The covariance. Knowing that the event is somewhere near the volume keeps it finite."""
    sizes, axes = np.linalg.eigh(matrix)
    return axes / (np.maximum(sizes, 0) + 1 / np.sum((site.volume.upper - site.volume.lower) ** 2)) @ axes.T


def _beyond_linear(misfit: Misfit, alike: Floats, covariance: Floats, lower: Floats, upper: Floats) -> Floats:
    """What to add to the covariance for other minima nearby, and for a valley of good fits that bends or flattens."""
    best, least = alike[0], misfit.at(alike[:1])
    odds = np.exp(np.minimum(least - misfit.at(alike), 0) / 2)
    extra = (odds * (alike - best).T) @ (alike - best) / odds.sum()
    variances, axes = np.linalg.eigh(covariance)
    length, along = np.sqrt(variances[-1]), axes[:, -1]
    if length < _SHORT_VALLEY * np.linalg.norm(misfit.site.positions - best, axis=1).min():
        return extra
    floor = _descend(misfit, np.clip(best + np.outer(_VALLEY_STEPS, length * along), lower, upper), lower, upper, along)
    odds = np.gradient(_VALLEY_STEPS) * np.exp(np.minimum(least - misfit.at(floor), 0) / 2)
    ahead = (floor - best) @ along
    aside = floor - best - np.outer(ahead, along)
    longer = max(np.average(ahead**2, weights=odds) - length**2, 0)
    # The bend grows as the square of the step, so its errors have long tails.
    return extra + longer * np.outer(along, along) + 2 * (odds * aside.T) @ aside / odds.sum()


@per_site
def _coarse_grid(site: Site) -> tuple[NDArray[np.intp], Predictions]:
    volume, cells = site.volume, np.indices((12, 12, 10)).reshape(3, -1).T
    nodes = volume.lower + (cells + 0.5) / (cells.max(axis=0) + 1) * (volume.upper - volume.lower)
    return cells, Predictions(site, nodes)


def _coarse_starts(misfit: Misfit) -> Floats:
    """The best nodes of a coarse grid that are not each other's neighbours."""
    cells, trial = _coarse_grid(misfit.site)
    nodes = trial.points
    misfit.rescale(nodes[np.argmin(misfit.cost(trial))])
    cost, chosen = misfit.cost(trial), []
    for _ in range(4):
        chosen.append(np.argmin(cost))
        cost[np.abs(cells - cells[chosen[-1]]).max(axis=1) <= 2] = np.inf
    return nodes[chosen]


def _settle(misfit: Misfit, points: Floats, lower: Floats, upper: Floats) -> Floats:
    """Descend from every point, and adjust the errors to the best, until both hold still. Best first."""
    for _ in range(8):
        points = _descend(misfit, points, lower, upper)
        points = points[np.argsort(misfit.at(points))]
        points = points[np.sort(np.unique(points.round(1), axis=0, return_index=True)[1])]
        if not misfit.rescale(points[0]):
            break
    return points


def _descend(misfit: Misfit, points: Floats, lower: Floats, upper: Floats, held: Floats | None = None) -> Floats:
    """Reweighted Gauss-Newton steps, shortened where they overshoot, and never along the unit vector `held`."""
    across = np.eye(3) if held is None else np.eye(3) - np.outer(held, held)
    points, moving = points.copy(), np.arange(len(points))
    for _ in range(40):
        matrix, pull = misfit.normal_equations(points[moving])
        free = ~(((points[moving] <= lower) & (pull < 0)) | ((points[moving] >= upper) & (pull > 0)))
        inverse = np.linalg.pinv(across @ (matrix * free[:, None] * free[:, :, None]) @ across, 1e-13, hermitian=True)
        steps = np.einsum("sij,sj->si", inverse, pull)
        trials = np.clip(points[moving, None] + _STEP_SHARES[:, None] * steps[:, None], lower, upper)
        costs = misfit.at(trials.reshape(-1, 3)).reshape(moving.size, -1)
        points[moving] = trials[np.arange(moving.size), costs.argmin(axis=1)]
        # The share keeps exact data, whose cost falls to nothing, going to the end.
        moving = moving[costs[:, 0] - costs.min(axis=1) > np.minimum(1e-3, 0.01 * costs[:, 0] + 1e-16)]
        if not moving.size:
            break
    return points


def _choose(misfit: Misfit, points: Floats, tie_breaker: Measurements | None) -> Floats:
    """The minima that fit alike and that the volume and the tie-breaker leave, if they are close. Best first."""
    volume, costs = misfit.site.volume, misfit.at(points)
    inside = np.all((points >= volume.lower - volume.spacing) & (points <= volume.upper + volume.spacing), axis=1)
    possible = costs < costs.min() + _RIVAL_COST
    # An error that was only assumed may widen the ellipsoid, but must not unseat a fit that is far better.
    rivals = possible & (costs < _RIVAL_COST * costs.min() + 1e-6) if misfit.assumed else possible
    others = points[possible & ~rivals & inside]
    points = points[rivals & inside] if (rivals & inside).any() else points[rivals]
    apart = _apart(misfit, points)
    if apart.any() and tie_breaker is not None and tie_breaker.values.size:
        judge = Misfit([tie_breaker], misfit.site)
        for _ in range(2):
            judge.rescale(points[np.argmin(judge.at(points))])
        verdicts = judge.at(points)
        points = points[verdicts < verdicts.min() + _RIVAL_COST]
        apart = _apart(misfit, points)
    if apart.any():
        first, second = ("({:.0f}, {:.0f}, {:.0f})".format(*point) for point in (points[0], points[apart][0]))
        raise NotLocatedError(
            f"positions as far apart as {first} and {second} fit equally well; narrow the volume to the right one"
        )
    return np.vstack([points, others])


def _apart(misfit: Misfit, points: Floats) -> np.ndarray:
    """Which points lie well outside the first one's error ellipsoid."""
    offsets = points - points[0]
    spread = np.einsum("si,ij,sj->s", offsets, misfit.normal_equations(points[:1])[0][0], offsets)
    return (spread > 36) & (np.linalg.norm(offsets, axis=1) > misfit.site.volume.spacing)
