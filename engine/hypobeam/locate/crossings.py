"""Where rays cross, and the centre of a cloud of crossings, after Han (2010)."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

_PARALLEL = 1e-10


class Tracks:
    """Rays as polylines, followed by the metres along them. Beyond either end a ray runs straight on."""

    def __init__(self, rays: list[Floats]) -> None:
        steps = [np.diff(ray, axis=0) for ray in rays]
        kept = [np.linalg.norm(step, axis=1) > 0 for step in steps]
        self._corners = np.vstack([ray[:-1][keep] for ray, keep in zip(rays, kept, strict=True)])
        legs = np.vstack([step[keep] for step, keep in zip(steps, kept, strict=True)])
        lengths = np.linalg.norm(legs, axis=1)
        self._tangents = legs / lengths[:, None]
        self._run = np.cumsum(lengths) - lengths
        self._first_leg = np.r_[0, np.cumsum([keep.sum() for keep in kept])]

    def at(self, rays: NDArray[np.intp], metres: Floats) -> tuple[Floats, Floats]:
        """Positions and unit tangents."""
        run = self._run[self._first_leg[rays]] + metres
        leg = np.clip(np.searchsorted(self._run, run) - 1, self._first_leg[rays], self._first_leg[rays + 1] - 1)
        return self._corners[leg] + (run - self._run[leg])[:, None] * self._tangents[leg], self._tangents[leg]

    def crossings(self, first: NDArray[np.intp], second: NDArray[np.intp], guess: Floats) -> Floats:
        """The middle of each pair's shortest join, sought from `guess` metres along each ray; NaN if parallel."""
        along_first, along_second = guess[first], guess[second]
        for _ in range(6):
            (a, u), (b, v) = self.at(first, along_first), self.at(second, along_second)
            s, t = shortest_join(a, u, b, v)
            along_first, along_second = along_first + np.nan_to_num(s), along_second + np.nan_to_num(t)
        return (a + s[:, None] * u + b + t[:, None] * v) / 2


def shortest_join(a: Floats, u: Floats, b: Floats, v: Floats) -> tuple[Floats, Floats]:
    """How far from a along u, and from b along v (unit vectors), two lines are closest; NaN if they are parallel.

    The middle of the two points is the least-squares solution of Han's 6×5 system.
    """
    cosine, on_u, on_v = (np.sum(x * y, axis=-1) for x, y in ((u, v), (b - a, u), (b - a, v)))
    sine_squared = np.where(1 - cosine**2 > _PARALLEL, 1 - cosine**2, np.nan)
    return (on_u - cosine * on_v) / sine_squared, (cosine * on_u - on_v) / sine_squared


def nearest_to_lines(points: Floats, directions: Floats, weights: Floats | None = None) -> Floats:
    """The point with the least weighted sum of squared distances to lines through `points` along unit `directions`."""
    across = np.eye(3) - directions[:, :, None] * directions[:, None]
    across = across if weights is None else across * weights[:, None, None]
    centre = points.mean(axis=0)
    return centre + np.linalg.lstsq(across.sum(axis=0), np.einsum("kij,kj->i", across, points - centre))[0]


def cluster(points: Floats, weights: Floats | None = None, rounds: int = 2) -> Floats:
    """The mean of points (k, axes), after twice keeping those within a standard deviation of each axis's median.

    The deviations are unweighted. They are then set by the wild points, which go, and the good ones all stay.
    """
    weights = np.ones(len(points)) if weights is None else weights
    for _ in range(rounds):
        offsets = points - np.quantile(points, 0.5, axis=0, weights=weights, method="inverted_cdf")
        kept = np.all(offsets**2 <= np.mean(offsets**2, axis=0) + 1e-18, axis=1)
        if kept.sum() < 3:
            break
        points, weights = points[kept], weights[kept]
    return np.average(points, axis=0, weights=weights)
