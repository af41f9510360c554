"""Closed forms for a ray that crosses flat layers, each constant, linear in depth, or constant and VTI.

A ray is given by its horizontal slowness p and by the cosine of its angle in the fastest rock on its way. The other
cosines follow from that one without the cancellation in 1 − p²v², so grazing rays keep their precision.

The legs of a ray are the columns of a scratch array, whose rows are named below.
"""

import math

import numpy as np

from hypobeam.compiled import inline, inner
from hypobeam.survey.values import Floats
from hypobeam.traveltime.medium import Medium

THICKNESS, ENTRY, EXIT, STIFFNESS = 0, 1, 2, 3
_TINY = 1e-30


@inline
def new_legs(medium: Medium) -> Floats:
    return np.empty((STIFFNESS + len(medium.stiffness), len(medium.top) + 4))


@inline
def layer_at(edges: Floats, depth: float) -> int:
    """A depth on an interface belongs to the layer below."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= depth:
            low = middle
        else:
            high = middle
    return low


@inline
def speed_at(medium: Medium, layer: int, depth: float) -> float:
    start, end = medium.edges[layer], medium.edges[layer + 1]
    if depth == end:
        return medium.bottom[layer]
    return medium.top[layer] + (medium.bottom[layer] - medium.top[layer]) * (depth - start) / (end - start)


@inline
def set_leg(legs: Floats, leg: int, medium: Medium, layer: int, thickness: float, near: float, far: float) -> None:
    legs[THICKNESS, leg], legs[ENTRY, leg], legs[EXIT, leg] = thickness, near, far
    for row in range(len(medium.stiffness)):
        legs[STIFFNESS + row, leg] = medium.stiffness[row, layer]


@inner
def cosine(speed: float, p: float, fastest: float, grazing: float) -> float:
    """√(1 − p²·speed²), given that it is `grazing` at the speed `fastest`."""
    return math.sqrt(max(grazing * grazing + p * p * (fastest - speed) * (fastest + speed), _TINY))


@inner
def vti_slowness(across: float, a33: float, a55: float, coupling: float, p: float, cos: float) -> tuple[float, float]:
    """Vertical slowness q from the Christoffel equation, and the ray's offset per metre of depth, −dq/dp."""
    shear = 1 - a55 * p * p
    b = a33 * cos * cos + a55 * shear + coupling * p * p
    root = math.sqrt(max(b * b - 4 * a33 * a55 * cos * cos * shear, _TINY))
    q = cos * math.sqrt(2 * shear / (b + root))
    a11 = across * across
    return q, p * (a11 * shear + a55 * cos * cos - (a33 * a11 + a55 * a55 - coupling) * q * q) / (q * root)


@inner
def reach(legs: Floats, count: int, p: float, fastest: float, grazing: float) -> float:
    """The offset covered by the first `count` legs."""
    offset = 0.0
    if len(legs) > STIFFNESS:
        for k in range(count):
            cos = cosine(legs[ENTRY, k], p, fastest, grazing)
            offset += legs[THICKNESS, k] * vti_slowness(legs[ENTRY, k], legs[3, k], legs[4, k], legs[5, k], p, cos)[1]
        return offset
    for k in range(count):
        near, far = legs[ENTRY, k], legs[EXIT, k]
        cosines = cosine(near, p, fastest, grazing) + cosine(far, p, fastest, grazing)
        offset += legs[THICKNESS, k] * (near + far) / cosines
    return p * offset


@inline
def are_straight(legs: Floats, count: int) -> bool:
    """And isotropic. Such legs need no logarithm, so a loop over them can use vector instructions."""
    curved = 0
    for k in range(count):
        curved += legs[ENTRY, k] != legs[EXIT, k]
    return curved == 0 and len(legs) == STIFFNESS


@inner
def delay_and_length(legs: Floats, count: int, p: float, fastest: float, grazing: float) -> tuple[float, float]:
    """The intercept time τ = t − p·x of the first `count` legs, and their length."""
    delay = length = 0.0
    if are_straight(legs, count):
        for k in range(count):
            cos = cosine(legs[ENTRY, k], p, fastest, grazing)
            delay += legs[THICKNESS, k] * cos / legs[ENTRY, k]
            length += legs[THICKNESS, k] / cos
        return delay, length
    for k in range(count):
        thickness, near, far = legs[THICKNESS, k], legs[ENTRY, k], legs[EXIT, k]
        cos = cosine(near, p, fastest, grazing)
        if len(legs) > STIFFNESS:
            q, slope = vti_slowness(near, legs[3, k], legs[4, k], legs[5, k], p, cos)
            delay += thickness * q
            length += thickness * math.sqrt(1 + slope * slope)
        elif near == far:
            delay += thickness * cos / near
            length += thickness / cos
        else:
            # An arc of a circle, in forms that hold as the gradient goes to zero.
            far_cos = cosine(far, p, fastest, grazing)
            chord = (near + far) / (far * cos + near * far_cos)
            rate = (1 + chord) / (near * (1 + far_cos))
            time = math.log1p((far - near) * rate) / (far - near)
            delay += thickness * (time - p * p * (near + far) / (cos + far_cos))
            turn = min(p * abs(far - near) * chord, 1.0)
            length += thickness * chord * (math.asin(turn) / turn if turn > 0 else 1.0)
    return delay, length


@inner
def heading(medium: Medium, layer: int, speed: float, p: float, cos: float) -> tuple[float, float, float]:
    """Vertical slowness, and the horizontal and vertical parts of the direction of travel (of motion, for qP)."""
    if len(medium.stiffness) == 0:
        return cos / speed, p * speed, cos
    a33, a55, coupling = medium.stiffness[0, layer], medium.stiffness[1, layer], medium.stiffness[2, layer]
    q, slope = vti_slowness(speed, a33, a55, coupling, p, cos)
    across, down = slope, 1.0
    if a55 > 0:
        # The sum of the eigenvector's two forms, each of which vanishes on one axis.
        mixed = math.sqrt(coupling) * p * q
        across, down = mixed + 1 - a55 * p * p - a33 * q * q, mixed + cos * cos - a55 * q * q
    norm = math.sqrt(across * across + down * down)
    return q, across / norm, down / norm
