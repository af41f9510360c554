"""A small set of P and S moveouts that stands for the whole volume, and the stack of triggers along each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.thresholds import MOVEOUT_ERROR
from hypobeam.inversion.search import coarse_grid
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.tables import node_times

_NODES = 30_000
_MOST_NODE_TIMES = 6_000_000
_FEWEST_MOVEOUTS, _MOST_MOVEOUTS = 700, 6000
"""The fewest that the budget may cut the set to, and the most."""
_BUDGET = 1e7
"""Additions for each second of recording."""
_DIMENSIONS = 8
_MOST_GRIDS = 4
_NEAR_SHARE = 0.15
"""The share of the nodes, those nearest the array, that the tolerance holds for."""
STEPS_IN_TOLERANCE = 2


@dataclass(frozen=True)
class Moveouts:
    positions: Floats
    """A source for each moveout, shape (k, 3)."""
    shifts: NDArray[np.int32]
    """Arrival times in steps after each moveout's mean, shape (k, 2 × receivers): all of P, then all of S."""
    centres: Floats
    """Each moveout's mean travel time, in seconds."""
    tolerance: float
    """Seconds by which a source near the array may differ from the nearest moveout."""
    finest: float
    """The tolerance of a set that is as fine as the waves and the model warrant."""
    distinct: float
    """How many sources in the volume could be told apart to within a period."""
    coarseness: float
    """The most by which a source differs from the nearest moveout, as a multiple of what its distance allows."""

    @property
    def step(self) -> float:
        return self.tolerance / STEPS_IN_TOLERANCE

    @property
    def duration(self) -> float:
        """The longest that an event takes from its first P to its last S, in seconds."""
        return float(np.ptp(self.shifts, axis=1).max() * self.step)

    def with_sources(self, positions: Floats, times: Floats, delays: ArrayLike) -> "Moveouts":
        """These with `delays` (s) added, and then those of further sources with these rows of travel times."""
        centres = times.mean(axis=1)
        shifts = np.rint((times - centres[:, None]) / self.step).astype(np.int32)
        return replace(
            self,
            positions=np.vstack([self.positions, positions]),
            shifts=np.vstack([self.shifts + np.rint(np.divide(delays, self.step)).astype(np.int32), shifts]),
            centres=np.r_[self.centres, centres],
        )


@per_site
def choose_moveouts(site: Site, period: float) -> Moveouts:
    """Sources that look alike share a moveout, so a single string needs far fewer than its volume has cells."""
    grids = _nested_grids(site)
    times = np.block(
        [
            [node_times(site.tracer, grid, phase) + site.station_terms(phase)[:, None].astype("f4") for grid in grids]
            for phase in PHASES
        ]
    )
    # Only a strong event is heard from afar, and a coarse moveout finds that.
    remoteness = np.partition(times[: len(site.positions)], min(3, len(site.positions) - 1), axis=0)[
        min(3, len(site.positions) - 1)
    ]
    weights = np.minimum(1, np.quantile(remoteness, _NEAR_SHARE) / np.maximum(remoteness, 1e-9)) ** 2
    centres = times.mean(axis=0)
    times -= centres
    finest = max(period, MOVEOUT_ERROR * float(np.median(centres[weights == 1])))
    sample = times[:: max(1, len(times) // 64)]
    axes = np.linalg.eigh(np.cov(sample[:, ::7]))[1][:, -_DIMENSIONS:]
    coordinates = np.ascontiguousarray(axes.T.astype(np.float32) @ sample / np.float32(np.sqrt(len(sample))))
    affordable = _BUDGET * 1.5 / (STEPS_IN_TOLERANCE * len(times))
    chosen, distances = _spread_out(coordinates, weights.astype(np.float32), finest / 1.5, affordable, _MOST_MOVEOUTS)
    tolerance = max(finest, 1.5 * float(np.sqrt((distances * weights).max())))
    shifts = np.rint(times[:, chosen].T * (STEPS_IN_TOLERANCE / tolerance)).astype(np.int32, order="C")
    positions = np.vstack([grid.nodes() for grid in grids])[chosen]
    distinct = chosen.size * (tolerance / period) ** 3
    coarseness = float((1.5 * np.sqrt(distances) / np.maximum(finest, MOVEOUT_ERROR * centres)).max())
    return Moveouts(positions, shifts, centres[chosen].astype(float), tolerance, finest, distinct, coarseness)


def _nested_grids(site: Site) -> list[Volume]:
    """One over the volume and, where that is far larger than the array or its distance, ever finer ones near it."""
    volume, boxes = site.volume, [site.volume]
    centre = np.clip(site.positions.mean(axis=0), volume.lower, volume.upper)
    near = np.linalg.norm(site.positions - centre, axis=1).mean()
    reach = np.maximum(volume.upper - centre, centre - volume.lower).max() / 3
    while reach > 1.2 * near and len(boxes) < _MOST_GRIDS:
        easting, northing, depth = np.clip([centre - reach, centre + reach], volume.lower, volume.upper).T
        boxes.append(Volume(easting=easting, northing=northing, depth=depth, spacing=reach))
        reach /= 3
    nodes = min(_NODES, max(2000, _MOST_NODE_TIMES // len(site.positions)))
    return [coarse_grid(box, nodes // min(len(boxes), 2)) for box in boxes]


@compiled(fastmath=True)
def _spread_out(
    coordinates: NDArray[np.float32], weights: NDArray[np.float32], enough: float, affordable: float, most: int
) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Takes the point farthest, by weight, from all taken so far, until none is farther than `enough`.

    It stops sooner where the number taken, over that distance, is no longer `affordable`. Also returns each point's
    squared distance from the nearest one taken.
    """
    count, least = coordinates.shape[1], np.float32(enough**2)
    nearest, need = np.full(count, np.float32(1e30)), np.full(count, np.float32(1e30))
    chosen, taken, farthest = np.empty(most, np.intp), 0, count // 2
    while taken < most and need[farthest] > ((taken > _FEWEST_MOVEOUTS) * taken / affordable) ** 2:
        chosen[taken] = farthest
        taken += 1
        need[:] = 0
        for axis in range(len(coordinates)):
            here = coordinates[axis, farthest]
            for point in range(count):
                need[point] += (coordinates[axis, point] - here) ** 2
        largest = 0
        for point in range(count):
            nearest[point] = min(nearest[point], need[point])
            need[point] = weights[point] * nearest[point] * (nearest[point] > least)
        # Positive floats sort as their bits do, and the processor finds the largest of many integers at once.
        bits = need.view(np.int32)
        for point in range(count):
            largest = max(largest, bits[point])
        farthest = 0
        while bits[farthest] < largest:
            farthest += 1
    return chosen[:taken], nearest


@compiled()
def stack(
    evidence: NDArray[np.uint8],
    shifts: NDArray[np.int32],
    bonus: NDArray[np.int32],
    start: int,
    score: NDArray[np.int32],
    best: NDArray[np.int32],
) -> None:
    """Fills in the largest sum along any moveout, and which one it is, for the steps from `start` on.

    `evidence` has a row for each receiver, values up to 63, and margins wider than any shift. Each moveout's sum starts
    from its `bonus`.
    """
    receivers, tile, apart = len(evidence), 1024, 2 * STEPS_IN_TOLERANCE
    total, partial = np.empty(tile, np.int32), np.empty(tile, np.uint8)
    score[:] = -1
    for first in range(0, score.size, tile):
        count = min(tile, score.size - first)
        top, which = score[first : first + count], best[first : first + count]
        for moveout in range(len(shifts)):
            total[:count] = bonus[moveout]
            shift = shifts[moveout]
            for receiver in range(0, receivers, 2):
                # Four rows fit in a byte, which lets the processor add the most values at once.
                other = min(receiver + 1, receivers - 1)
                share = np.uint8(255 if other > receiver else 0)
                # Close to a source, one trigger would pass for both phases.
                b_share = np.uint8(255 if shift[receivers + receiver] - shift[receiver] > apart else 0)
                d_share = share if shift[receivers + other] - shift[other] > apart else np.uint8(0)
                a = evidence[receiver, start + first + shift[receiver] :]
                b = evidence[receiver, start + first + shift[receivers + receiver] :]
                c = evidence[other, start + first + shift[other] :]
                d = evidence[other, start + first + shift[receivers + other] :]
                for step in range(count):
                    partial[step] = a[step] + (b[step] & b_share) + (c[step] & share) + (d[step] & d_share)
                for step in range(count):
                    total[step] += partial[step]
            for step in range(count):
                if total[step] > top[step]:
                    top[step], which[step] = total[step], moveout


@compiled()
def stack_near(
    evidence: NDArray[np.uint8], shifts: NDArray[np.int32], bonus: NDArray[np.int32], step: int
) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """For every moveout, its largest sum within a step of this one, and the step that gives it."""
    heights, places, receivers = np.empty(len(shifts), np.int32), np.empty(len(shifts), np.intp), len(evidence)
    for moveout in range(len(shifts)):
        early = middle = late = 0
        for column in range(2 * receivers):
            row = column - receivers * (column >= receivers)
            at = np.uint64(step + shifts[moveout, column] - 1)
            early += evidence[row, at]
            middle += evidence[row, at + np.uint64(1)]
            late += evidence[row, at + np.uint64(2)]
        heights[moveout] = bonus[moveout] + max(early, middle, late)
        places[moveout] = step if middle >= max(early, late) else step + (1 if late > early else -1)
    return heights, places
