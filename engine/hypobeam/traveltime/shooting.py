"""Initial-value rays in a layered medium. Angles are radians from straight down."""

import math

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats
from hypobeam.traveltime.legs import layer_at, speed_at, vti_slowness
from hypobeam.traveltime.medium import Medium
from hypobeam.traveltime.paths import with_room

_MOST_POINTS = 8192
"""A ray caught in a thin waveguide is followed this far, and then runs on level."""
_SAG = 0.02
"""Metres between an arc and its chords."""


@kernel
def _slowness(medium: Medium, layer: int, depth: float, sin: float, cos: float) -> float:
    """Horizontal slowness of the P wave whose motion makes this angle with the vertical."""
    if len(medium.stiffness) == 0:
        return sin / speed_at(medium, layer, depth)
    a11, a33, a55 = medium.top[layer] ** 2, medium.stiffness[0, layer], medium.stiffness[1, layer]
    mixed = math.sqrt(medium.stiffness[2, layer])
    # The Christoffel matrix has this eigenvector where a quadratic in the tangent of the phase angle vanishes.
    sin2, cos2 = 2 * sin * abs(cos), mixed * (cos * cos - sin * sin)
    root = math.sqrt(cos2 * cos2 + (a33 - a55) * (a11 - a55) * sin2 * sin2)
    angle = math.atan2((a33 - a55) * sin2, cos2 + root) if cos2 > 0 else math.atan2(root - cos2, (a11 - a55) * sin2)
    sin, cos = math.sin(angle), math.cos(angle)
    across, down = a11 * sin * sin + a55 * cos * cos, a55 * sin * sin + a33 * cos * cos
    return sin / math.sqrt((across + down + math.hypot(across - down, 2 * mixed * sin * cos)) / 2)


@kernel
def _crossing(medium: Medium, layer: int, depth: float, p: float, sense: int) -> tuple[float, float, float, float, int]:
    """A ray's sine, cosine and curvature in a layer, its length there, and the sense in which it leaves."""
    speed, top, bottom = speed_at(medium, layer, depth), medium.top[layer], medium.bottom[layer]
    sin = min(p * speed, 1.0)
    cos = math.sqrt(1 - sin * sin)
    if len(medium.stiffness) > 0 and cos > 0:
        stiffness = medium.stiffness[:, layer]
        slope = vti_slowness(speed, stiffness[0], stiffness[1], stiffness[2], p, cos)[1]
        cos = 1 / math.sqrt(1 + slope * slope)
        sin = slope * cos
    curvature = p * (bottom - top) / (medium.edges[layer + 1] - medium.edges[layer])
    if abs(curvature) < 1e-10:
        thickness = abs(medium.edges[layer + (sense > 0)] - depth)
        return sin, sense * cos, 0.0, thickness / cos if cos > 0 else math.inf, sense
    onward = sense if p * (bottom if sense > 0 else top) < 1 else -sense
    leaving = math.asin(min(p * (bottom if onward > 0 else top), 1.0))
    turn = (leaving if onward > 0 else math.pi - leaving) - math.atan2(sin, sense * cos)
    return sin, sense * cos, curvature, max(turn / curvature, 0.0), onward


@kernel
def _fly(medium: Medium, depth: float, sin: float, cos: float, left: float, reflects: bool, track: Floats) -> int:
    """Write the offsets and depths of a ray of length `left` to `track`, and return their number."""
    sense, layer = 1 if cos >= 0 else -1, layer_at(medium.edges, depth)
    if sense < 0 and depth == medium.edges[layer]:
        layer -= 1
    p, offset, count = _slowness(medium, layer, depth, sin, cos), 0.0, 1
    track[0, 0], track[0, 1] = offset, depth
    while left > 0:
        sin, cos, curvature, length, sense = _crossing(medium, layer, depth, p, sense)
        length = min(length, left)
        steps = 1 + int(length * math.sqrt(abs(curvature) / (8 * _SAG)))
        if count + steps >= len(track):
            break
        half = curvature * length / steps / 2
        chord = length / steps if half == 0 else length / steps * math.sin(half) / half
        angle = 0.0 if half == 0 else math.atan2(sin, cos)
        for step in range(steps):
            if half != 0:
                sin, cos = math.sin(angle + (2 * step + 1) * half), math.cos(angle + (2 * step + 1) * half)
            offset, depth = offset + chord * sin, depth + chord * cos
            track[count, 0], track[count, 1] = offset, depth
            count += 1
        left -= length
        if left <= 0:
            return count
        depth = medium.edges[layer + (sense > 0)]
        if p * speed_at(medium, layer + sense, depth) <= 1:
            layer += sense
        elif reflects:
            sense = -sense
        else:
            break
    track[count, 0], track[count, 1] = offset + left, depth
    return count + 1


@kernel
def shoot(
    medium: Medium, origins: Floats, directions: Floats, lengths: Floats, reflects: bool
) -> tuple[Floats, NDArray[np.int64]]:
    """Polylines for unit directions. Past the critical angle a ray glides along the interface, unless it `reflects`."""
    points, starts = np.empty((4 * len(origins), 3)), np.empty(len(origins) + 1, np.int64)
    track = np.empty((_MOST_POINTS, 2))
    starts[0] = 0
    for ray in range(len(origins)):
        east, north = directions[ray, 0], directions[ray, 1]
        sin = math.sqrt(east * east + north * north)
        east, north = (east / sin, north / sin) if sin > 0 else (0.0, 0.0)
        count = _fly(medium, origins[ray, 2], sin, directions[ray, 2], lengths[ray], reflects, track)
        starts[ray + 1] = starts[ray] + count
        points = with_room(points, starts[ray + 1])
        for k in range(count):
            row = starts[ray] + k
            points[row, 0], points[row, 1] = origins[ray, 0] + east * track[k, 0], origins[ray, 1] + north * track[k, 0]
            points[row, 2] = track[k, 1]
    return points, starts
