"""Where the source may be, as a mixture of Gaussians: one peak as a rule, else two, or beads along a ring."""

from dataclasses import dataclass

import numpy as np

from hypobeam.inversion.descent import Fit, descend, prior_precision
from hypobeam.inversion.observations import AZIMUTH
from hypobeam.inversion.site import Site, per_site
from hypobeam.inversion.solve import array_frame, penalised_cost
from hypobeam.inversion.weights import EFFICIENCY, invert
from hypobeam.survey.values import Floats

RIVAL_WEIGHT = 0.02
_BEADS = 36
_CURVED = 0.1
"""Radians of standard error about a string, above which an ellipsoid no longer follows the arc."""
_RING = np.radians(30.0)
_MOST_DRIFT = 5e-4
"""Share of the travel time, of the order that a Q of 100 leaves once the picks follow the pulse."""
_MOST_PICKS = 0.9
"""The share of picks that must fit. A few strays among many say nothing against the rest."""
_UNSTATED_PICK_ERROR = 0.003
"""Share of the travel time. It stands for one residual where picks came without errors, so four exact picks, which
leave no residual, do not claim an exact source."""


@dataclass(frozen=True)
class Posterior:
    best: Fit
    weights: Floats
    means: Floats
    covariances: Floats
    inflation: float
    """By how much the costs overstate the evidence, since they take the errors as independent."""
    flags: tuple[str, ...]

    def covariance_about(self, position: Floats) -> Floats:
        offsets = self.means - position
        return np.einsum("k,kij->ij", self.weights, self.covariances + offsets[:, :, None] * offsets[:, None, :])


def posterior(fits: list[Fit]) -> Posterior:
    best = fits[0]
    covariance, inflation = _position_covariance(best)
    if (orbit := _orbit(best)) is not None:
        _, outward, sideways = orbit
        turning = sideways @ covariance @ sideways / (outward @ outward) ** 2
        if turning > _CURVED**2:
            return _around_string(best, orbit, float(np.sqrt(turning)), inflation)
        # Even a short arc bends out of an ellipsoid that the times make very thin.
        covariance = covariance + 0.75 * turning**2 * np.outer(outward, outward)
    rivals = [fit for fit in fits[1:] if _apart(fit.position - best.position, covariance)]
    weights = np.exp([(penalised_cost(best) - penalised_cost(fit)) / inflation for fit in (best, *rivals)])
    kept = [fit for fit, weight in zip(rivals, weights[1:], strict=True) if weight > RIVAL_WEIGHT]
    weights = weights[weights > RIVAL_WEIGHT]
    covariances = np.array([covariance, *(_position_covariance(fit)[0] for fit in kept)])
    means = np.array([fit.position for fit in (best, *kept)])
    return Posterior(best, weights / weights.sum(), means, covariances, inflation, ("two-peaks",) if kept else ())


def _apart(offset: Floats, covariance: Floats) -> bool:
    return bool(offset @ np.linalg.solve(covariance, offset) > 9)


def _position_covariance(fit: Fit) -> tuple[Floats, float]:
    """The position's covariance, and by how much treating the errors as independent overstates the evidence."""
    observations = fit.observations
    excess = fit.excess.copy()
    freedom = fit.freedom.sum(axis=1)
    # A handful of S picks cannot show that the model serves S any better than it serves P.
    excess[1] = max(excess[1], excess[0] * 4 / (4 + freedom[1]))
    widened = excess * (1 + 3 / np.maximum(freedom, 1.0))
    travel = max(float(np.median(fit.design[:2, :, -2:].sum(axis=-1)[observations.present[:2]])), 1e-9)
    if observations.unweighted:
        widened[:2] += (_UNSTATED_PICK_ERROR * travel) ** 2 / (1 + freedom[:2].sum()) ** 2
    for kind in np.flatnonzero(excess):
        widened[kind] *= _shared_error_factor(fit, int(kind))
    nominal = observations.total_variance(excess)
    variance = observations.total_variance(widened)
    weights = np.nan_to_num(np.minimum(1, 9 * nominal / np.maximum(fit.residual**2, 1e-300)) / variance)
    design = fit.design.reshape(weights.size, -1)
    # Where many picks are cast out, the rest may agree only because they were chosen for it.
    fitting = np.mean((fit.residual**2 < 9 * nominal)[:2][observations.present[:2]])
    kept = np.clip(fitting / _MOST_PICKS, 0.5, 1.0)
    information = kept**2 * EFFICIENCY * (np.nan_to_num(design).T * weights.ravel()) @ np.nan_to_num(design)
    # A pulse that differs between P and S changes with distance too, and its picks drift as if the velocity were off.
    drift = min(observations.sp_sigma / travel, _MOST_DRIFT)
    covariance = invert(information + prior_precision(observations, drift))[:3, :3]
    return (covariance + covariance.T) / 2, float(np.nanmean(variance[:2] / nominal[:2]).clip(1, 20))


def _shared_error_factor(fit: Fit, kind: int) -> float:
    """How many receivers share one error of the model, judged by how alike the residuals of neighbours are."""
    used = fit.observations.present[kind]
    if used.sum() < 5:
        return 1.0
    site = fit.observations.site
    distances = _receiver_distances(site)
    values = np.clip(fit.residual[kind, used] / np.sqrt(fit.variance[kind, used]), -2, 2)
    likeness = values @ values[distances[np.ix_(used, used)].argmin(axis=1)] / max(values @ values, 1e-12)
    likeness = np.clip(likeness - 0.5 / np.sqrt(values.size), 0.0, 0.95)
    return float(min((1 + likeness) / (1 - likeness), values.size))


@per_site
def _receiver_distances(site: Site) -> Floats:
    positions = site.positions
    centred = positions - positions.mean(axis=0)
    squares = (centred**2).sum(axis=1)
    return squares[:, None] + squares - 2 * centred @ centred.T + np.diag(np.full(len(positions), np.inf))


def _orbit(fit: Fit) -> tuple[Floats, Floats, Floats] | None:
    """For a nearly straight array: the source's foot on its axis, the radius from there, and that turned by 90°."""
    centre, axes, extents = array_frame(fit.observations)
    foot = centre + axes[0] * (axes[0] @ (fit.position - centre))
    outward = fit.position - foot
    if extents[1] > 0.2 * extents[0] or np.linalg.norm(outward) < 1e-6:
        return None
    return foot, outward, np.cross(axes[0], outward)


def _around_string(best: Fit, orbit: tuple[Floats, Floats, Floats], sigma: float, inflation: float) -> Posterior:
    """Follows the valley about a string, along which the source's azimuth has a standard error of `sigma` radians."""
    foot, outward, sideways = orbit
    radius = float(np.linalg.norm(outward))
    span = min(np.pi, 5 * sigma) if best.observations.present[AZIMUTH].any() else np.pi
    angles = np.linspace(-span, span, _BEADS, endpoint=False)
    tangents = (np.outer(np.cos(angles), sideways) - np.outer(np.sin(angles), outward)) / radius
    starts = foot + np.outer(np.cos(angles), outward) + np.outer(np.sin(angles), sideways)
    beads = [
        descend(best.observations, start, head_waves=best.head_waves, like=best, hold=tangent)
        for start, tangent in zip(starts, tangents, strict=True)
    ]
    means = np.array([bead.position for bead in beads])
    volume = best.observations.site.volume
    inside = ((means >= volume.lower) & (means <= volume.upper)).all(axis=1)
    costs = np.array([bead.cost for bead in beads]) / inflation + np.where(inside, 0.0, 6.0)
    weights = np.exp(costs.min() - costs)
    weights /= weights.sum()
    along = (radius * (angles[1] - angles[0]) / 2) ** 2 * tangents[:, :, None] * tangents[:, None, :]
    covariances = inflation * np.array([bead.covariance[:3, :3] for bead in beads]) + along
    # The bead nearest the centre of mass is the least wrong on average.
    likely = np.flatnonzero(weights > 0.5 * weights.max())
    middle = likely[np.argmin(np.linalg.norm(means[likely] - weights @ means, axis=1))]
    turned = np.angle(np.exp(1j * (angles - angles[middle])))
    is_ring = weights @ turned**2 > _RING**2 or not best.observations.present[AZIMUTH].any()
    flags = ("ring",) if is_ring else ()
    return Posterior(beads[middle] if is_ring else best, weights, means, covariances, inflation, flags)
