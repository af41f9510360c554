"""The errors of relocated events: against their cluster, and on the map."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.relocation import rows
from hypobeam.analysis.relocation.solver import Solution
from hypobeam.analysis.relocation.system import System, sum_by
from hypobeam.analysis.similarity.neighbours import distances_to_receivers, location_of, own_covariance
from hypobeam.inversion.model_errors import DEFAULT_UNCERTAINTY, velocity_uncertainty
from hypobeam.inversion.site import Site
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import Floats

_BATCHES, _DRAWS = 3, 32
_FEW_DRAWS = 1.05
"""By which a covariance from 96 draws must grow for its ellipsoid to hold 90% (Hotelling's T²)."""
_SAME_PICKS = 1.5
"""The noise of a first location is drawn apart from that of its links, though both rest on the same waves. This factor
restores the sum where the location has a third of the weight, which is where that matters most."""
_AMBIGUOUS = {"ring", "two-peaks"}


def covariances(
    events: Sequence[Event], site: Site, solution: Solution, clusters: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """Each event's against the middle of its cluster, and its whole one, in m².

    Links share their events' noise, so the inverse of the normal matrix would be far too small. The noise that the
    residuals show is drawn afresh for each event and receiver instead, and taken through the same equations.
    """
    locations = [location_of(event) for event in events]
    own = _not_negative(np.array([own_covariance(location) for location in locations]))
    moves = _moves(solution, np.array([event.quantities.get("family", 0) for event in events], int))
    # A vague event must not blur the middle that the others are measured from.
    weights = 1 / (moves**2).sum(axis=(1, 2)).clip(1e-12)
    weights = np.minimum(weights, np.median(weights))

    def middle(values: Floats, weights: Floats = weights) -> Floats:
        shaped = weights.reshape(-1, *[1] * (values.ndim - 1))
        return (sum_by(clusters, values * shaped, len(events)) / sum_by(clusters, shaped, len(events)).clip(1e-300))[
            clusters
        ]

    def spread(draws: Floats) -> Floats:
        return _FEW_DRAWS * draws @ draws.swapaxes(1, 2) / draws.shape[-1]

    # All neighbours may be on the same wrong side of a ring, so that error does not average out.
    unsure = np.array([bool(_AMBIGUOUS & set(one.flags)) or one.relative_covariance is None for one in locations])
    whole = np.array([location.covariance for location in locations])
    shared = _not_negative(whole - own * ~unsure[:, None, None])
    shared[unsure] = middle(shared, 1 / np.trace(shared, axis1=1, axis2=2).clip(1e-6) ** 2)[unsure]
    offsets = solution.state.positions - middle(solution.state.positions)
    distortion = _distortion(site, offsets, shared, distances_to_receivers(events, site.positions))
    relative = spread(moves - middle(moves)) + distortion + 1e-8 * np.eye(3)
    return relative, relative + spread(middle(moves)) + shared


def _moves(solution: Solution, families: NDArray[np.int64]) -> Floats:
    """How far the events would move with other noise, shape (events, 3, draws)."""
    system = System(solution.links.pairs, solution.blocks, solution.anchors)
    count, channels = solution.state.predicted.shape
    roots = np.linalg.cholesky((solution.anchors + solution.anchors.swapaxes(1, 2)) / 2)
    kin = np.where(families > 0, count + np.unique(families, return_inverse=True)[1], np.arange(count))
    rng, moves = np.random.default_rng(0), []
    for _ in range(_BATCHES):
        shapes = (count, channels), (channels, 3), (count, 2), (2 * count, 2), (count, 3)
        noise, bends, shifts, inherited, first = (rng.standard_normal((*shape, _DRAWS), np.float32) for shape in shapes)
        # What a waveform's shape does to its times, it does to its whole family's.
        right = rows.simulate(solution.links, solution.state, solution.scatter, noise, bends, shifts + inherited[kin])
        moves.append(system.solve(right + _SAME_PICKS * roots @ first))
    return np.concatenate(moves, axis=-1)


def _distortion(site: Site, offsets: Floats, shared: Floats, distances: Floats) -> Floats:
    """Wrong velocities at the sources stretch and shear a cluster, and a wrong place turns it. No residual shows it."""
    # Shots calibrate whole paths, and say little about the rock between two events.
    uncertainty = velocity_uncertainty(site) or (not site.model.exact) * (site.model.uncertainty or DEFAULT_UNCERTAINTY)
    squared = (offsets**2).sum(axis=1)[:, None, None]
    stretch = offsets[:, :, None] * offsets[:, None] + squared * np.eye(3) / 3
    return uncertainty**2 * stretch / 2 + squared / distances[:, None, None].clip(1) ** 2 * shared / 3


def _not_negative(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values.clip(0)[:, None]) @ vectors.swapaxes(1, 2)
