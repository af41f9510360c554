"""`joint`: arrival times and directions of motion fitted together, each weighted by its own measured error."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.depths import through_layers
from hypobeam.inversion.model_check import preferred_velocities
from hypobeam.inversion.model_errors import shared_covariance
from hypobeam.inversion.observations import KINDS, ORIGIN, P_TIME, Observations
from hypobeam.inversion.posterior import Posterior
from hypobeam.inversion.relative_error import relative_covariance, robust_weights
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import solve
from hypobeam.inversion.weights import excess_variance
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.volume import Volume

_PROBABILITY_NODES = 48
_SCATTER_UNITS = np.array([1, 1, *[180 / np.pi] * 3])


def locate(arrivals: Arrivals, site: Site) -> Location:
    observations = Observations.of(arrivals, site)
    mixture = through_layers(solve(observations))
    best = mixture.best
    position = np.clip(best.position, site.volume.lower, site.volume.upper)
    residual = np.where(observations.present[:2], best.residual[:2], np.nan)
    easting, northing, depth = position
    change, weights = preferred_velocities(best), robust_weights(best)
    covariance = mixture.covariance_about(position)
    cautions = {"edge": _on_edge(position, site.volume), "s-only": not observations.present[P_TIME].any()}
    return Location(
        method="joint",
        position=(easting, northing, depth),
        origin_time_ns=after(arrivals.reference_ns, best.unknowns[ORIGIN]),
        covariance=covariance + shared_covariance(best, covariance),
        # A ring or a second peak leaves an event's place among its neighbours as open as its place on the map.
        relative_covariance=covariance if len(mixture.weights) > 1 else relative_covariance(best),
        n_receivers=int(best.observations.present.any(axis=0).sum()),
        p_residual=residual[0],
        s_residual=residual[1],
        p_weight=weights[0].round(2),
        s_weight=weights[1].round(2),
        rms_residual=float(np.sqrt(np.nanmean(residual**2))),
        flags=(*mixture.flags, *(flag for flag, raised in cautions.items() if raised)),
        velocity_change=None if change is None else (change[0], change[1]),
        scatter=_scatter(observations, mixture),
    )


def probability(arrivals: Arrivals, site: Site, location: Location) -> tuple[Volume, NDArray[np.float32]]:
    """The probability density of the source by `joint`, with peak 1, in a box that also holds `location`."""
    # The scatter that the location assumed, which a site built apart from its run does not know.
    scatter = [location.scatter.get(kind, 0.0) for kind in KINDS] / _SCATTER_UNITS
    site = site.with_prior(site.prior.replace(scatter=scatter))
    mixture = through_layers(solve(Observations.of(arrivals, site)))
    likely = mixture.weights > 1e-3 * mixture.weights.max()
    shared = shared_covariance(mixture.best, mixture.covariance_about(mixture.best.position))
    return density(
        mixture.weights[likely], mixture.means[likely], mixture.covariances[likely] + shared, location.position
    )


def density(
    weights: Floats, means: Floats, covariances: Floats, position: Vector
) -> tuple[Volume, NDArray[np.float32]]:
    """Of a sum of Gaussians, with peak 1, in a box that also holds a position."""
    reach = 3.5 * np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    reach = np.maximum(reach, 0.4 * reach.max(axis=1, keepdims=True))
    corners = np.vstack([means - reach, means + reach, position])
    spacing = float(np.ptp(corners, axis=0).max()) / _PROBABILITY_NODES
    easting, northing, depth = zip(corners.min(axis=0) - spacing, corners.max(axis=0) + 2 * spacing, strict=True)
    box = Volume(easting=easting, northing=northing, depth=depth, spacing=spacing)
    nodes = box.nodes()
    values = np.zeros(len(nodes))
    for weight, mean, covariance in zip(weights, means, covariances, strict=True):
        # A peak thinner than a cell would fall between the nodes.
        root = np.linalg.cholesky(covariance + np.eye(3) * (spacing / 2) ** 2)
        whitened = (nodes - mean) @ np.linalg.inv(root).T
        values += weight * np.exp(-(whitened**2).sum(axis=1) / 2) / np.diag(root).prod()
    return box, (values / values.max()).reshape(box.shape).astype(np.float32)


def _on_edge(position: Floats, volume: Volume) -> bool:
    return bool(((position == volume.lower) | (position == volume.upper)).any())


def _scatter(observations: Observations, mixture: Posterior) -> dict[str, float]:
    """Of every kind that was measured, those that lost their weight included."""
    best, excess = mixture.best, mixture.best.excess
    used = best.observations.present.any(axis=1)
    measured = np.any(observations.present, axis=1)
    if (measured > used).any():
        residual, _ = observations.linearise(best.unknowns, best.head_waves)
        excess = np.where(used, excess, excess_variance(residual, observations.variance, observations.present * 1.0))
    sizes = np.sqrt(excess) * _SCATTER_UNITS
    return {kind: float(size) for kind, size, present in zip(KINDS, sizes, measured, strict=True) if present}
