"""The box in which events are sought, and its grid."""

import numpy as np
from pydantic import FiniteFloat, PositiveFloat

from hypobeam.survey.values import Floats, Value

Range = tuple[FiniteFloat, FiniteFloat]


class Volume(Value):
    """Metres. Nodes start at the lower bounds, `spacing` apart. Images are indexed [easting, northing, depth]."""

    easting: Range
    northing: Range
    depth: Range
    spacing: PositiveFloat

    @property
    def lower(self) -> Floats:
        return np.array([self.easting[0], self.northing[0], self.depth[0]])

    @property
    def upper(self) -> Floats:
        return np.array([self.easting[1], self.northing[1], self.depth[1]])

    @property
    def shape(self) -> tuple[int, int, int]:
        east, north, down = (int(cells + 1e-6) + 1 for cells in (self.upper - self.lower) / self.spacing)
        return east, north, down

    def axes(self) -> list[Floats]:
        return [start + self.spacing * np.arange(count) for start, count in zip(self.lower, self.shape, strict=True)]

    def nodes(self) -> Floats:
        """Every node's position, shape (n, 3), in the order of a flattened image."""
        return np.stack(np.meshgrid(*self.axes(), indexing="ij"), axis=-1).reshape(-1, 3)
