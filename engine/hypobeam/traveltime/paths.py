"""Bundles of rays as polylines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

_LENGTH_MARGIN = 1.5


class Paths(NamedTuple):
    """Ray k is ``points[starts[k]:starts[k + 1]]``, which has at least two points."""

    points: Floats
    starts: NDArray[np.int64]

    def ray(self, index: int) -> Floats:
        return self.points[self.starts[index] : self.starts[index + 1]]


def lengths_to_cross(volume: Volume, origins: Floats) -> Floats:
    """Ray lengths, in metres, that take even a bent ray from each origin past the volume's farthest corner."""
    farthest = np.maximum(abs(volume.lower - origins), abs(volume.upper - origins))
    return _LENGTH_MARGIN * np.linalg.norm(farthest, axis=1) + volume.spacing


@kernel
def with_room(points: Floats, needed: int) -> Floats:
    if needed <= len(points):
        return points
    larger = np.empty((2 * needed, 3))
    for row in range(len(points)):
        larger[row, 0], larger[row, 1], larger[row, 2] = points[row, 0], points[row, 1], points[row, 2]
    return larger


def simplified(points: Floats, starts: NDArray[np.int64], volume: Volume) -> Paths:
    """Only the corners that keep every ray within a fiftieth of a cell (Douglas and Peucker, 1973)."""
    kept = np.zeros(starts[-1], np.bool_)
    kept[starts[:-1]] = kept[starts[1:] - 1] = True
    _mark_corners(points, kept, volume.spacing / 50)
    return Paths(points[: starts[-1]][kept], np.r_[0, np.cumsum(kept)][starts])


@kernel
def _mark_corners(points: Floats, kept: NDArray[np.bool_], tolerance: float) -> None:
    first = 0
    while first < len(kept) - 1:
        last = first + 1
        while not kept[last]:
            last += 1
        x0, y0, z0 = points[first, 0], points[first, 1], points[first, 2]
        x, y, z = points[last, 0] - x0, points[last, 1] - y0, points[last, 2] - z0
        scale = 1 / max(x * x + y * y + z * z, 1e-30)
        worst, corner = tolerance * tolerance, first
        for k in range(first + 1, last):
            a, b, c = points[k, 0] - x0, points[k, 1] - y0, points[k, 2] - z0
            miss = a * a + b * b + c * c - (a * x + b * y + c * z) ** 2 * scale
            if miss > worst:
                worst, corner = miss, k
        if corner == first:
            first = last
        kept[corner] = True
