"""How far the events of one stage reached from its perforations: sideways, up and down, and towards other wells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from hypobeam.analysis.cloud import LEAST_EVENTS, SHARE, Cloud, Extent
from hypobeam.analysis.detection_limit import DetectionLimit
from hypobeam.analysis.spread import LINE_90, Spread
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage, Well

TAIL = (1 - SHARE) / 2
"""The share of a stage's events that lie beyond each of its reaches."""
_LEVEL = 0.5
"""Sine of the inclination from which a hole has a heading to turn the views to."""
_CROSSING = 0.5
"""Sine of the angle to the well below which a fracture runs along it rather than across."""
_HEARD = 0.2
"""Magnitude units above the detection limit from which few events are missed."""


@dataclass(frozen=True)
class Hypocenters:
    """Events, a row each, in SI units. NaN is unknown."""

    time_ns: NDArray[np.int64]
    position: Floats
    covariance: Floats
    """Shape (n, 3, 3)."""
    relative_covariance: Floats
    magnitude: Floats
    distance: Floats
    """From the array."""

    def __len__(self) -> int:
        return len(self.time_ns)

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        return type(self)(*(values[rows] for values in vars(self).values()))

    @property
    def blur(self) -> Floats:
        """The covariance that scatters a cloud: the relative one where it is known."""
        return np.nan_to_num(np.where(np.isnan(self.relative_covariance), self.covariance, self.relative_covariance))

    def spread(self, origin: Floats, direction: Floats, boundaries: Sequence[float] = ()) -> Spread:
        """Of (position − origin) · direction. Without a relative covariance, all of an error may be shared."""
        whole, own, relative = (
            np.nan_to_num(direction @ each @ direction).clip(0)
            for each in (self.covariance, self.blur, self.relative_covariance)
        )
        shared = float(np.sqrt(np.median((whole - relative).clip(0))))
        return Spread((self.position - origin) @ direction, np.sqrt(own), shared, boundaries)


@dataclass(frozen=True)
class WellFrame:
    """Axes at the middle of a stage's perforations, turned to its well."""

    origin: Floats
    heading: float
    """Degrees from grid north, towards the toe. Of a steep hole, across the fractures."""
    is_lateral: bool

    @classmethod
    def of(cls, stage: Stage, well: Well | None, azimuth: float | None) -> Self:
        places = np.array(stage.perforations)
        origin = places.mean(axis=0)
        direction = well.at(well.nearest(origin))[1] if well else places[-1] - places[0]
        if np.hypot(*direction[:2]) > _LEVEL * np.linalg.norm(direction):
            return cls(origin, float(np.degrees(np.arctan2(*direction[:2]))) % 360, True)
        return cls(origin, 0.0 if azimuth is None else (azimuth - 90) % 360, False)

    def turned(self, positions: Floats) -> Floats:
        """Metres along the well, metres to its right, and depth."""
        offsets = np.reshape(positions, (-1, 3)) - self.origin
        along, right = (offsets @ bearing(self.heading + turn) for turn in (0, 90))
        return np.column_stack([along, right, offsets[:, 2] + self.origin[2]])


@dataclass(frozen=True)
class Wings:
    azimuth: float
    """Of the right wing, seen towards the toe. The left one points the other way."""
    left: Extent
    right: Extent
    asymmetry: Extent
    """(right − left) / (right + left)."""
    heard_from: float | None = None
    """The magnitude that would be heard at the tip of the longer wing, on either side."""
    heard_asymmetry: Extent | None = None
    """Among events of that magnitude or more. None if they are too few."""


def bearing(azimuth: float) -> Floats:
    return np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0.0])


def beyond(extent: Extent, start: float, sign: int) -> Extent:
    """How far a coordinate lies past `start` in the direction of `sign`; 0 if it falls short."""
    value, one, other = (max(sign * (each - start), 0.0) for each in (extent.value, extent.low, extent.high))
    return Extent(value, min(one, other), max(one, other))


def measure_wings(events: Hypocenters, frame: WellFrame, azimuth: float | None, limit: DetectionLimit | None) -> Wings:
    """Along the azimuth, from where each event's own line crosses the well. Without an azimuth, square to the well."""
    across = bearing(frame.heading + 90)
    heading = frame.heading + 90 if azimuth is None else float(azimuth + 180 * (bearing(azimuth) @ across < 0))
    wing = bearing(heading)
    crossing = float(wing @ across)
    direction = across / crossing if frame.is_lateral and crossing > _CROSSING else wing
    spread = events.spread(frame.origin, direction)
    left, right = beyond(spread.quantile(TAIL), 0, -1), beyond(spread.quantile(1 - TAIL), 0, 1)
    least, fair = None, None
    if limit and (known := np.isfinite(events.distance)).sum() >= LEAST_EVENTS:
        # Along a line, the square of the distance from a point is s² + a s + b.
        along, tips = (events.position[known] - frame.origin).dot(wing), max(left.value, right.value)
        terms = np.column_stack([along, np.ones(len(along))])
        slope, middle = np.linalg.lstsq(terms, events.distance[known] ** 2 - along**2, rcond=None)[0]
        least = float(limit.at(np.sqrt(max(tips**2 + abs(slope) * tips + middle, 1)))) + _HEARD
        if (loud := events.magnitude >= least).sum() >= LEAST_EVENTS:
            fair = events.take(loud).spread(frame.origin, direction).balance(TAIL)
    return Wings(heading % 360, left, right, spread.balance(TAIL), least, fair)


def closest_approach(events: Hypocenters, well: Well) -> Extent:
    """Of any event. The nearest of many is likely to owe that to its error, so the range reaches further outwards."""
    starts, chords = well.path[:-1], np.diff(well.path, axis=0)
    centre = events.position.mean(axis=0)
    lengths, apart = np.linalg.norm(chords, axis=1), np.linalg.norm(starts - centre, axis=1)
    near = apart - lengths <= apart.min() + 2 * np.linalg.norm(events.position - centre, axis=1).max()
    offsets, distances = np.zeros_like(events.position), np.full(len(events), np.inf)
    for start, chord, length in zip(starts[near], chords[near], lengths[near], strict=True):
        away = events.position - start
        away -= np.clip(away @ chord / max(length**2, 1e-12), 0, 1)[:, None] * chord
        closer = (sizes := np.sqrt(np.einsum("ni,ni->n", away, away))) < distances
        offsets[closer], distances[closer] = away[closer], sizes[closer]
    units = offsets / np.maximum(distances, 1e-9)[:, None]
    errors = np.sqrt(np.einsum("ni,nij,nj->n", units, np.nan_to_num(events.covariance), units).clip(0))
    nearest = int(np.argmin(distances))
    low, high = distances[nearest] - LINE_90 * errors[nearest], (distances - ndtri(TAIL / len(events)) * errors).min()
    return Extent(float(distances[nearest]), float(max(low, 0)), float(high))


def box_volume(clouds: Sequence[Cloud]) -> Extent:
    """m³ in the clusters' boxes of length × width × height."""
    sums = np.zeros(3)
    for cloud in clouds:
        value, low, high = np.array([list(vars(each).values()) for each in (cloud.length, cloud.width, cloud.height)]).T
        # All three may be blurred at once, so the upper ends are multiplied. Their sampling errors are independent.
        shortfall = min(float(np.linalg.norm(1 - low / np.maximum(value, 1e-9))), 1.0)
        sums += [value.prod(), value.prod() * (1 - shortfall), high.prod()]
    return Extent(*sums.tolist())
