"""Receivers, and the directions in which their channels point."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from hypobeam.survey.values import Floats, Value, Vector
from hypobeam.survey.wells import hole_direction

Layout = Literal["ENZ", "12Z", "Z", ""]
"""A receiver's channels in the data, in the order of a segment's three rows. Empty: it has no data."""

UP: Vector = (0.0, 0.0, -1.0)


class Response(Value):
    """A sensor's response: a gain and, for a geophone, its mechanical high-pass."""

    sensitivity: float
    """Recorded units per m/s, or per m/s² or m as `quantity` says."""
    quantity: Literal["velocity", "acceleration", "displacement"] = "velocity"
    natural_frequency: float | None = None
    """Hz."""
    damping: float = 0.707


class Channel(Value):
    """One epoch of a channel, as station metadata describe it. None is what they leave open."""

    code: str
    location: str = ""
    start_ns: int | None = None
    end_ns: int | None = None
    sample_rate: float | None = None
    position: Vector | None = None
    azimuth: float | None = None
    """Degrees from grid north."""
    dip: float | None = None
    """Degrees down from the horizontal."""
    response: Response | None = None
    """Its sensitivity is negative where the channel is reversed."""

    def covers(self, time_ns: int) -> bool:
        return (self.start_ns is None or self.start_ns <= time_ns) and (self.end_ns is None or time_ns < self.end_ns)


class Receiver(Value):
    """A sensor at a `position`: easting, northing and depth in metres. Its traces are found by `name` or `code`.

    Channels E, N, Z count as oriented. With 1, 2, Z, 2 is 90° clockwise of 1 seen from above, and the direction of 1
    is unknown until `h1_azimuth`, `channel_axes` or a calibration gives it.
    """

    name: str
    position: Vector
    well: str | None = None
    measured_depth: float | None = None
    axis: Vector = UP
    """Unit vector up the hole: where Z points on a tool with channels 1, 2, Z or Z alone."""
    h1_azimuth: float | None = None
    """Map azimuth of channel 1, in degrees from grid north."""
    channel_axes: tuple[Vector, Vector, Vector] | None = None
    """Each channel's unit vector, from station metadata or a calibration. It overrides `axis` and `h1_azimuth`."""
    orientation_sigma: float = 0.0
    """Standard error of the tool's roll, in degrees."""
    north_azimuth: float = 0.0
    """Grid azimuth, in degrees, of a channel named N: not 0 where sensors were aligned on true north."""
    gains: Vector = (1.0, 1.0, 1.0)
    """Factors applied to the three channels on reading. Negative reverses a channel; 0 switches it off."""
    response: Response | None = None
    enabled: bool = True
    code: str | None = None
    """What the recordings call this receiver, where that is not its name."""
    vertical_only: bool = False
    """It takes one trace, not three, where traces map to receivers by their order."""
    channels: tuple[Channel, ...] = Field(default=(), repr=False)
    """Every instrument and epoch of its station metadata, for matching them to the recordings."""
    channels_in_use: tuple[Channel | None, Channel | None, Channel | None] = Field(
        default=(None, None, None), repr=False
    )
    """Those of them that its position, directions, gains and response come from, by their row in a segment."""

    def is_oriented(self, layout: Layout) -> bool:
        if layout == "12Z":
            return self.channel_axes is not None or self.h1_azimuth is not None
        return layout == "ENZ"

    def axes(self, layout: Layout) -> Floats:
        """Rows are the channels' unit vectors, so motion is ``axes.T @ samples``. An unknown roll is taken as 0."""
        if self.channel_axes is not None:
            return np.array(self.channel_axes)
        if layout == "ENZ":
            north, east, up = tool_axes(np.array(UP), self.north_azimuth)
            return np.array([east, north, up])
        return tool_axes(np.array(self.axis), self.h1_azimuth or 0.0)


def tool_axes(axis: Floats, h1_azimuth: float) -> Floats:
    """Unit vectors of channels 1, 2 and Z of a tool whose Z is `axis` and whose 1 has this map azimuth (degrees)."""
    heading = np.array([np.sin(np.radians(h1_azimuth)), np.cos(np.radians(h1_azimuth)), 0.0])
    # Channel 1 lies in the vertical plane of its azimuth, square to the axis.
    first = heading * abs(axis[2]) - np.array([0.0, 0.0, np.copysign(1.0, axis[2]) * (heading @ axis)])
    if np.linalg.norm(first) < 1e-9:
        first = heading
    first = first / np.linalg.norm(first)
    # Easting, northing and depth are left-handed, so this product turns clockwise looking down the hole.
    return np.array([first, np.cross(axis, first), axis])


def channel_axis(azimuth: ArrayLike, dip: ArrayLike) -> Floats:
    """As in SEED: the azimuth is clockwise from north, and the dip down from the horizontal, in degrees."""
    return hole_direction(90 - np.asarray(dip), azimuth)
