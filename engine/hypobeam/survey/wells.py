"""Well paths, treatment stages and calibration shots."""

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.values import Array, Floats, Value, Vector


class Well(Value):
    """The path of a borehole, as positions in metres at rising measured depths."""

    name: str
    measured_depths: Array
    """Metres along the hole, rising, shape (k,)."""
    path: Array
    """Position at each measured depth, shape (k, 3)."""
    tangents: Array | None = None
    """Unit vector down the hole at each measured depth. With it the hole runs in arcs, without it in straight lines."""

    def at(self, measured_depth: float) -> tuple[Floats, Floats]:
        """The position at a measured depth, and the unit vector down the hole there."""
        depths = self.measured_depths
        row = int(np.clip(np.searchsorted(depths, measured_depth) - 1, 0, len(depths) - 2))
        length = depths[row + 1] - depths[row]
        share = (measured_depth - depths[row]) / length
        chord = self.path[row + 1] - self.path[row]
        if self.tangents is None:
            return self.path[row] + share * chord, chord / np.linalg.norm(chord)
        upper, lower = self.tangents[row : row + 2]
        turn = _dogleg(upper, lower) / np.pi
        tangent = (1 - share) * np.sinc((1 - share) * turn) * upper + share * np.sinc(share * turn) * lower
        tangent /= np.linalg.norm(tangent)
        # Listed positions may be rounded, so the arc is stretched to end on the next one.
        misclosure = chord - _arc(upper, lower, length)
        return self.path[row] + _arc(upper, tangent, share * length) + share * misclosure, tangent

    def nearest(self, position: ArrayLike) -> float:
        """The measured depth at which the hole passes closest to a position."""
        chords, offsets = np.diff(self.path, axis=0), np.asarray(position) - self.path[:-1]
        shares = np.clip(np.sum(chords * offsets, axis=1) / np.maximum(np.sum(chords**2, axis=1), 1e-12), 0, 1)
        row = np.argmin(np.linalg.norm(offsets - shares[:, None] * chords, axis=1))
        return float(self.measured_depths[row] + shares[row] * np.diff(self.measured_depths)[row])


def hole_direction(inclination: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Unit vectors down a hole of this inclination and grid azimuth, in degrees."""
    tilt, heading = np.radians(inclination), np.radians(azimuth)
    return np.stack([np.sin(tilt) * np.sin(heading), np.sin(tilt) * np.cos(heading), np.cos(tilt)], axis=-1)


def hole_angles(direction: ArrayLike) -> tuple[Floats, Floats]:
    """Inclination and grid azimuth, in degrees, of vectors down a hole."""
    east, north, down = np.moveaxis(np.asarray(direction) + 0.0, -1, 0)
    return np.degrees(np.arctan2(np.hypot(east, north), down)), np.degrees(np.arctan2(east, north)) % 360


def minimum_curvature(name: str, measured_depths: Floats, tangents: Floats, head: ArrayLike) -> Well:
    """The well that starts at `head` and joins its stations with circular arcs."""
    steps = _arc(tangents[:-1], tangents[1:], np.diff(measured_depths))
    path = np.asarray(head) + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    return Well(name=name, measured_depths=measured_depths, path=path, tangents=tangents)


def _dogleg(upper: Floats, lower: Floats) -> Floats:
    return 2 * np.arctan2(np.linalg.norm(upper - lower, axis=-1), np.linalg.norm(upper + lower, axis=-1))


def _arc(upper: Floats, lower: Floats, length: ArrayLike) -> Floats:
    """The chord of an arc between two tangents: length / 2 · (upper + lower) · tan(β/2) / (β/2)."""
    half = _dogleg(upper, lower) / 2
    return (upper + lower) * np.asarray(np.asarray(length) / 2 * np.sinc(half / np.pi) / np.cos(half))[..., None]


class Stage(Value):
    """A treatment stage: the positions of its perforations, and when it was pumped, in nanoseconds since 1970."""

    name: str
    well: str | None = None
    perforations: tuple[Vector, ...] = ()
    start_ns: int | None = None
    end_ns: int | None = None
    timed_by_pumps: bool = False
    """Its times came from pump data, and follow them when more arrive."""


class Shot(Value):
    """A source at a known position, which calibrates the tools and velocities. `time_ns` is `UTCDateTime.ns`."""

    name: str
    position: Vector
    time_ns: int
    """Firing time, good to 0.5 s."""
