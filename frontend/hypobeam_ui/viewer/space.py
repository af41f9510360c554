"""The space that VTK draws in, the boxes that the axes enclose, and picking."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, FiniteFloat

from hypobeam.survey.values import Floats, Value, Vector

DEPTH_UP = np.array([1.0, 1.0, -1.0])


@dataclass(frozen=True)
class Space:
    """East, north and up, in metres from an origin nearby: float32 resolves only 0.5 m at UTM northings."""

    origin: Floats

    def local(self, positions: ArrayLike) -> NDArray[Any]:
        return ((np.asarray(positions, dtype=float) - self.origin) * DEPTH_UP).astype(np.float32)


@dataclass(frozen=True)
class Box:
    """Easting, northing and depth, in metres."""

    lower: Vector
    upper: Vector

    @classmethod
    def around(cls, positions: Floats, least_size: float) -> Self:
        """With a margin, and never so thin that a cloud in one plane leaves an axis without room for numbers."""
        lower, upper = positions.min(axis=0), positions.max(axis=0)
        longest = max(float((upper - lower).max()), least_size)
        half = np.maximum(upper - lower + 0.12 * longest, 0.4 * longest) / 2
        centre = (lower + upper) / 2
        return cls(tuple((centre - half).tolist()), tuple((centre + half).tolist()))


class Click(Value):
    """A click, in pixels from the view's top left corner, and the camera at that moment in local space."""

    x: FiniteFloat
    y: FiniteFloat
    width: float = Field(gt=0, lt=1e5)
    height: float = Field(gt=0, lt=1e5)
    reach: float = Field(gt=0, le=50)
    """How far outside a point a click still hits it."""
    position: Vector
    focal_point: Vector
    view_up: Vector
    parallel: bool
    parallel_scale: float = Field(gt=0)
    view_angle: float = Field(gt=0, lt=180)


def pick(points: NDArray[np.float32], diameters: Floats, click: Click) -> int | None:
    """The frontmost point under the click, or else the nearest within reach. Points of diameter 0 are hidden."""
    with np.errstate(all="ignore"):
        forward = np.subtract(click.focal_point, click.position)
        right = np.cross(forward, click.view_up)
        basis = np.array([right, np.cross(right, forward), forward])
        across, up, away = basis / np.linalg.norm(basis, axis=1, keepdims=True) @ (points - click.position).T
        half_height = click.parallel_scale if click.parallel else away * np.tan(np.radians(click.view_angle) / 2)
        pixels = click.height / 2 / half_height
        miss = np.hypot(click.width / 2 + across * pixels - click.x, click.height / 2 - up * pixels - click.y)
    miss -= diameters / 2
    near = np.flatnonzero((diameters > 0) & (miss <= click.reach) & (click.parallel | (away > 0)))
    if not len(near):
        return None
    under = near[miss[near] <= 0]
    return int(under[np.argmin(away[under])] if len(under) else near[np.argmin(miss[near])])
