"""Target zones: volumes that the user names."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from hypobeam.survey.values import Floats, Value, Vector
from hypobeam.survey.wells import Well

_ALONG_HOLE = 15.0
"""Metres between points of a well. In a bend of 10° in 30 m the chords are then within 0.2 m of it."""


class Zone(Value):
    """All that lies within `radius` metres of a point, a line, a stretch of a well, or a rectangle such as a fault.

    ``Zone(name="Fault", points=[(400, 60, 2200)], radius=25, strike=40, dip=80, length=600, width=300)``
    """

    name: str = Field(min_length=1)
    points: tuple[Vector, ...] = Field(min_length=1)
    """One point, which may be a rectangle's middle, or the corners of a line."""
    radius: FiniteFloat = Field(gt=0)
    well: str | None = None
    measured_depths: tuple[FiniteFloat, FiniteFloat] | None = None
    """With `well`: the stretch that the points follow."""
    strike: FiniteFloat | None = None
    dip: float | None = Field(default=None, ge=0, le=90)
    """Degrees, down to the right of the strike."""
    length: FiniteFloat | None = Field(default=None, gt=0)
    width: FiniteFloat | None = Field(default=None, gt=0)
    """The rectangle's whole size along strike and down dip, in metres."""
    alert: Literal["amber", "red"] | None = None
    """The light that an event inside sets in live monitoring."""
    alert_probability: float = Field(default=0.5, gt=0, le=1)
    alert_magnitude: FiniteFloat | None = None
    """Smaller events raise no alert. One without a magnitude does."""

    @model_validator(mode="after")
    def _whole_plane(self) -> Self:
        stated = [value is not None for value in (self.strike, self.dip, self.length, self.width)]
        if any(stated) and not (all(stated) and len(self.points) == 1):
            raise ValueError("a plane needs one point for its middle, and strike, dip, length and width")
        return self

    def following(self, wells: Sequence[Well]) -> Self:
        """Along its well as that is now surveyed."""
        well = next((well for well in wells if well.name == self.well), None)
        if well is None or self.measured_depths is None:
            return self
        return self.replace(points=points_along(well, *self.measured_depths))

    def outside(self, places: Floats) -> Floats:
        """Metres from its surface to each of the places (n, 3); negative inside."""
        points = np.array(self.points)
        if self.strike is not None and self.dip is not None and self.length and self.width:
            strike, dip = np.radians([self.strike, self.dip])
            along = np.array([np.sin(strike), np.cos(strike), 0])
            down = np.array([np.cos(strike) * np.cos(dip), -np.sin(strike) * np.cos(dip), np.sin(dip)])
            local = np.abs((places - points[0]) @ np.array([along, down, np.cross(along, down)]).T)
            return np.linalg.norm((local - [self.length / 2, self.width / 2, 0]).clip(0), axis=1) - self.radius
        middle = places.mean(axis=0, keepdims=True)
        starts, chords = points - middle, np.diff(points, axis=0, append=points[-1:])
        # Only the pieces of line that can be the nearest to one of the places.
        apart = _from_segments(np.zeros((1, 3)), starts, chords)[0]
        near = apart <= apart.min() + 2 * np.linalg.norm(places - middle, axis=1).max()
        return _from_segments(places - middle, starts[near], chords[near]).min(axis=1) - self.radius


def points_along(well: Well, top: float, bottom: float) -> tuple[Vector, ...]:
    depths = np.linspace(top, bottom, 1 + int(np.ceil((bottom - top) / _ALONG_HOLE)))
    return tuple(tuple(well.at(depth)[0]) for depth in depths)


def _from_segments(places: Floats, starts: Floats, chords: Floats) -> Floats:
    """Distances, shape (places, segments)."""
    squared = (places**2).sum(axis=1)[:, None] - 2 * places @ starts.T + (starts**2).sum(axis=1)
    along, lengths = places @ chords.T - (starts * chords).sum(axis=1), (chords**2).sum(axis=1)
    share = (along / lengths.clip(1e-12)).clip(0, 1)
    return np.sqrt((squared - 2 * share * along + share**2 * lengths).clip(0))
