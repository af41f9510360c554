"""`four-receiver`: closed-form solutions from the P times of four receivers at a time (Bancroft and Han, 2010)."""

from contextlib import suppress

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.least_squares.measurements import Predictions, Rows, picks
from hypobeam.inversion.least_squares.solver import Estimate
from hypobeam.inversion.site import Site
from hypobeam.locate.crossings import cluster, nearest_to_lines
from hypobeam.locate.four_times import solve_four, solve_square, square_origin_time
from hypobeam.locate.outcome import conclude, require
from hypobeam.locate.traveltime import fit_times
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats

_SQUARE_TOLERANCE = 1e-6
"""Of the side. The square's closed form takes any departure from a square for the curvature of the wavefront."""
_LEAST_LINES = 4
_MOST_FOURS = 200


def locate(arrivals: Arrivals, site: Site) -> Location:
    times = picks(arrivals, ("P",))
    require(times.rows, 4, "a P pick", site)
    positions = site.positions[times.rows]
    roots = _roots(positions, times.values, site) if len(positions) == 4 else None
    best = fit_times(times, arrivals, site, roots)

    # In a model that is not constant, the times are reduced to straight rays at the mean velocity.
    modelled = times.predict(Predictions(site, best.position[None]))[0]
    distances = np.linalg.norm(positions - best.position, axis=1)
    velocity = float(distances.sum() / modelled.sum())
    reduced = times.values - modelled + distances / velocity

    centres, cloud = _squares(positions, reduced, velocity, best.position)
    if len(cloud) >= _LEAST_LINES:
        lines = (cloud - centres) / np.linalg.norm(cloud - centres, axis=1, keepdims=True)
        position = nearest_to_lines(centres, lines, 1 / np.sum((centres - best.position) ** 2, axis=1))
    elif len(positions) == 4 and len(cloud):
        position = cloud[0]
    else:
        cloud, weights = _fours(positions, reduced, velocity, best)
        position = cluster(cloud, weights)
    return conclude("four-receiver", position, best, times.rows, arrivals, site, cloud)


def find_squares(positions: Floats) -> list[Rows]:
    """Squares whose side is the distance from a corner to its nearest receiver, in the closed form's order."""
    squares = {}
    for corner, position in enumerate(positions):
        offsets = positions - position
        distances = np.linalg.norm(offsets, axis=1)
        side = distances[distances > 0].min()
        neighbours = np.flatnonzero(np.abs(distances - side) <= _SQUARE_TOLERANCE * side)
        for first, second in neighbours[np.transpose(np.triu_indices(neighbours.size, 1))]:
            misses = np.linalg.norm(offsets - offsets[first] - offsets[second], axis=1)
            if max(misses.min(), abs(offsets[first] @ offsets[second]) / side) <= _SQUARE_TOLERANCE * side:
                square = np.array([corner, first, second, misses.argmin()])
                squares[frozenset(square)] = square
    return list(squares.values())


def _roots(positions: Floats, times: Floats, site: Site) -> Floats:
    """Both solutions of a lone set of four, so that the choice between them is not left to a search."""
    for square in find_squares(positions):
        square_origin_time(times[square])  # Refuses a source on an axis of symmetry.
    velocity = float(site.tracer.velocity(positions, "P").mean())
    return np.reshape([solution.position for solution in solve_four(positions, times, velocity)], (-1, 3))


def _squares(positions: Floats, times: Floats, velocity: float, near: Floats) -> tuple[Floats, Floats]:
    """The centres of the squares that have a solution, and those solutions, on the same side as `near`."""
    centres, sources = [], []
    for square in find_squares(positions):
        corner, edges = positions[square[0]], positions[square[1:3]] - positions[square[0]]
        side = float(np.linalg.norm(edges[0]))
        normal = np.cross(*edges) / side**2
        axes = np.vstack([edges / side, normal if normal @ (near - corner) >= 0 else -normal])
        with suppress(NotLocatedError):
            sources.append(corner + solve_square(times[square], side, velocity).position @ axes)
            centres.append(positions[square].mean(axis=0))
    return np.reshape(centres, (-1, 3)), np.reshape(sources, (-1, 3))


def _fours(positions: Floats, times: Floats, velocity: float, best: Estimate) -> tuple[Floats, Floats]:
    """Solutions of sets of four receivers, each weighted by how little an error in its times would move it."""
    draws = np.random.default_rng(0).random((_MOST_FOURS, len(positions)))
    towards = best.position - positions
    slopes = np.column_stack([towards / np.linalg.norm(towards, axis=1, keepdims=True), np.ones(len(positions))])
    sources, weights = [], []
    for four in np.unique(np.sort(np.argsort(draws, axis=1)[:, :4]), axis=0):
        found = [solution.position for solution in solve_four(positions[four], times[four], velocity)]
        if found and np.linalg.cond(slopes[four]) < 1e12:
            sources.append(min(found, key=lambda source: float(np.linalg.norm(source - best.position))))
            weights.append(1 / np.sum((np.linalg.inv(slopes[four])[:3] * best.sigmas[0][four]) ** 2))
    if not sources:
        raise NotLocatedError(
            "no four of the P times have a solution: they are too inexact, or the source is on an axis "
            "of symmetry of the receivers"
        )
    return np.array(sources), np.array(weights)
