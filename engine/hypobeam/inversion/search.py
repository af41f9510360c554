"""The global search: where on a coarse grid the picks and directions fit best."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.inversion.observations import AZIMUTH, Observations
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.tables import node_times

Table = NDArray[np.float32]

_NODES = 5000
_MOST_ROWS = 48
_MOST_STARTS = 3
_DIRECTION_SLACK = np.radians(15.0)
"""Covers the grid's coarseness, and that directions are taken along straight lines here."""


def coarse_grid(volume: Volume, nodes: int) -> Volume:
    """A grid of about this many cubic cells, centred in the volume."""
    size = volume.upper - volume.lower
    spacing = max(float(size.max()), 1e-3) / nodes ** (1 / 3) / 8
    while np.prod(np.maximum(np.floor(size / spacing), 1)) > nodes:
        spacing *= 1.03
    margin = (size - spacing * (np.maximum(np.floor(size / spacing), 1) - 1)) / 2
    easting, northing, depth = zip(volume.lower + margin, volume.upper - margin + 1e-3 * spacing, strict=True)
    return Volume(easting=easting, northing=northing, depth=depth, spacing=spacing)


@per_site
def search_tables(site: Site, head_waves: bool) -> tuple[Volume, Table, Table, float]:
    """The grid, the times of P and S to its nodes, the nodes, and the seconds by which its coarseness blurs a time."""
    grid = coarse_grid(site.volume, int(np.clip(np.prod(site.volume.shape), _NODES // 5, _NODES)))
    times = np.concatenate([node_times(site.tracer, grid, phase, head_waves=head_waves) for phase in PHASES])
    nodes = np.ascontiguousarray((grid.nodes() - grid.lower).T, dtype=np.float32)
    velocity = site.tracer.velocity((grid.lower + grid.upper)[None] / 2, "P")[0]
    return grid, times, nodes, 0.15 * grid.spacing / float(velocity)


def starting_points(observations: Observations, head_waves: bool = False, mixed: bool = False) -> Floats:
    """The best few local minima on the grid, best first, shape (k, 3). `mixed` lets each pick be of either ray."""
    site = observations.site
    grid, times, nodes, slack = search_tables(site, head_waves)
    rows = _thinned(np.flatnonzero(observations.present[:2]))
    picks = observations.times.ravel()[rows]
    cost = _time_cost(
        times, search_tables(site, True)[1] if mixed else times, rows, (picks - picks.min()).astype(np.float32), slack
    )
    aimed = _thinned(np.flatnonzero(observations.present[AZIMUTH]))
    variance = observations.variance[AZIMUTH, aimed] + _DIRECTION_SLACK**2
    _add_direction_cost(cost, nodes, site.positions[aimed] - grid.lower, observations.directions[0, aimed], variance)
    minima = _local_minima(cost.reshape(grid.shape))
    best = minima[np.argsort(cost[minima], kind="stable")[:_MOST_STARTS]]
    return nodes[:, best[cost[best] < cost[best[0]] + 0.5 * rows.size]].T + grid.lower


def _thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    return rows if rows.size <= _MOST_ROWS else rows[np.linspace(0, rows.size - 1, _MOST_ROWS).astype(int)]


@compiled(fastmath=True, error_model="numpy")
def _time_cost(times: Table, others: Table, rows: NDArray[np.intp], picks: Table, slack: float) -> Table:
    """The likelihood of Laplace errors of unknown size, about an origin time that is nearly the median.

    Each pick is compared with the nearer of its `times` and `others`.
    """
    count = times.shape[1]
    origin, total, weights = np.zeros(count, np.float32), np.zeros(count, np.float32), np.zeros(count, np.float32)
    spread = np.zeros(count, np.float32)
    for sweep in range(4):
        total[:], weights[:], spread[:] = 0, 0, 0
        softness = np.float32(slack if sweep else 1e3)
        for row in range(rows.size):
            predicted, other, pick = times[rows[row]], others[rows[row]], picks[row]
            for node in range(count):
                residual, instead = pick - predicted[node] - origin[node], pick - other[node] - origin[node]
                if sweep == 0:
                    residual = (residual + instead) / np.float32(2)
                elif abs(instead) < abs(residual):
                    residual = instead
                weight = np.float32(1) / (abs(residual) + softness)
                total[node] += weight * residual
                weights[node] += weight
                spread[node] += abs(residual)
        for node in range(count):
            origin[node] += total[node] / weights[node]
    for node in range(count):
        spread[node] = rows.size * np.log(spread[node] / rows.size + slack)
    return spread


@compiled(fastmath=True, error_model="numpy")
def _add_direction_cost(cost: Table, nodes: Table, receivers: Floats, motions: Floats, variance: Floats) -> None:
    for row in range(len(receivers)):
        east, north, down = np.float32(receivers[row, 0]), np.float32(receivers[row, 1]), np.float32(receivers[row, 2])
        u, v, w = np.float32(motions[row, 0]), np.float32(motions[row, 1]), np.float32(motions[row, 2])
        width = np.float32(4 * variance[row])
        for node in range(cost.size):
            x, y, z = nodes[0, node] - east, nodes[1, node] - north, nodes[2, node] - down
            missed = np.float32(1) - (x * u + y * v + z * w) ** 2 / (x * x + y * y + z * z + np.float32(1))
            cost[node] += np.float32(3) * missed / (missed + width)


@compiled()
def _local_minima(cost: Table) -> NDArray[np.intp]:
    ni, nj, nk = cost.shape
    found = np.zeros(cost.size, np.bool_)
    for node in range(cost.size):
        i, j, k = node // (nj * nk), node // nk % nj, node % nk
        found[node] = True
        for neighbour in range(27):
            a, b, c = i + neighbour // 9 - 1, j + neighbour // 3 % 3 - 1, k + neighbour % 3 - 1
            if 0 <= a < ni and 0 <= b < nj and 0 <= c < nk and cost[a, b, c] < cost[i, j, k]:
                found[node] = False
                break
    return np.nonzero(found)[0]
