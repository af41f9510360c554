"""What every kind of velocity model can tell about rays to a fixed set of receivers."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.paths import Paths


class Rays(NamedTuple):
    """Rays from m sources to n receivers."""

    time: Floats
    """Seconds, shape (m, n)."""
    gradient: Floats
    """Change of the time as the source moves, in s/m, shape (m, n, 3): minus the slowness vector at the source."""
    direction: Floats
    """Unit vector of travel at the receiver (for P, the line of particle motion), shape (m, n, 3)."""
    length: Floats
    """Metres along the ray, shape (m, n)."""


class Tracer(Protocol):
    """Sources have shape (m, 3). Without `head_waves` a ray is the earliest that is transmitted, turned,
    or diffracted into a shadow zone."""

    receivers: Floats
    """Positions, shape (n, 3)."""

    def rays(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Rays: ...

    def times(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Floats:
        """Seconds, shape (m, n)."""

    def path(self, source: Floats, receiver: int, phase: Phase) -> Floats:
        """Points along one ray from the source to the receiver with this index, shape (k, 3)."""

    def shoot(self, receivers: ArrayLike, directions: Floats, volume: Volume) -> Paths:
        """P rays that leave the receivers with these k indices along k lines of motion, long enough to cross the
        volume and true to a fiftieth of its spacing."""

    def velocity(self, points: Floats, phase: Phase) -> Floats:
        """Velocity in m/s at points of shape (m, 3)."""


def as_points(points: ArrayLike) -> Floats:
    """A writable, contiguous float64 array of shape (m, 3), so that each kernel is compiled for one type only."""
    return np.require(points, np.float64, ["C", "W"]).reshape(-1, 3)


def as_directions(directions: ArrayLike) -> Floats:
    """Unit vectors, shape (k, 3)."""
    directions = as_points(directions)
    norms = np.linalg.norm(directions, axis=1, keepdims=True)
    if not (np.isfinite(norms) & (norms > 0)).all():
        raise ValueError("a ray's direction must be finite and not zero")
    return directions / norms
