"""The earliest ray between two points of a layered medium.

Three kinds compete: the direct ray; rays that turn in a gradient below both points or above both; and waves that
glide along the fastest rock on their way. A wave that glides where a gradient ends is the diffraction that fills a
shadow zone, and always counts. One that glides along a jump in velocity is a head wave, and counts on request.
"""

import math
from typing import NamedTuple

from hypobeam.compiled import inner, kernel
from hypobeam.survey.values import Floats
from hypobeam.traveltime.legs import (
    ENTRY,
    THICKNESS,
    are_straight,
    cosine,
    delay_and_length,
    heading,
    layer_at,
    new_legs,
    reach,
    set_leg,
    speed_at,
)
from hypobeam.traveltime.medium import Medium

_TOLERANCE = 1e-9
"""Of the offset, as a share of the distance. The time's error is of second order in it."""
_FAN = 8
"""Trial rays in a gradient layer, where the offset need not grow steadily with the depth of turning."""


class Ray(NamedTuple):
    time: float
    p: float
    fastest: float
    grazing: float
    length: float
    side: float
    """1 for a ray that passes below both ends, −1 above both, 0 for one that stays between them."""
    apex: float
    """The depth at which it turns or glides."""


@inner
def _miss(legs: Floats, count: int, offset: float, tangent: float, fastest: float, near: float, bend: float) -> float:
    """By how much a ray overshoots. With a gradient `bend`, it also turns in a layer entered at the speed `near`."""
    grazing = 1 / math.sqrt(1 + tangent * tangent)
    if bend == 0:
        return reach(legs, count, tangent * grazing / fastest, fastest, grazing) - offset
    # Turning rays are counted from the horizontal, so that the offset mostly grows with the tangent here too.
    p, grazing = grazing / fastest, tangent * grazing
    return reach(legs, count, p, fastest, grazing) + 2 * cosine(near, p, fastest, grazing) / (p * bend) - offset


@inner
def _aim(legs: Floats, count: int, offset: float, rock: tuple[float, float, float], bounds: tuple[float, ...]) -> float:
    """The tangent of the ray that arrives, by secants kept inside a bracket."""
    low, last_miss, high, tangent, tolerance = bounds
    last = low
    for _ in range(200):
        miss = _miss(legs, count, offset, tangent, rock[0], rock[1], rock[2])
        if abs(miss) <= tolerance or tangent == last:
            break
        low, high = (tangent, high) if miss < 0 else (low, tangent)
        step = tangent - miss * (tangent - last) / (miss - last_miss)
        last, last_miss = tangent, miss
        tangent = step if low < step < high else min((low + high) / 2, 4 * tangent)
    return tangent


@inner
def _aim_straight(legs: Floats, count: int, offset: float, tangent: float, fastest: float) -> float:
    """`_aim` for straight isotropic legs. Their offset is concave, so Newton's steps rise to it from below."""
    for _ in range(200):
        covered = slope = 0.0
        for k in range(count):
            speed = legs[ENTRY, k]
            narrowing = 1 / math.sqrt(fastest * fastest + (fastest - speed) * (fastest + speed) * tangent * tangent)
            share = legs[THICKNESS, k] * speed * narrowing
            covered, slope = covered + share, slope + share * (fastest * narrowing) ** 2
        miss = offset - covered * tangent
        tangent += miss / slope
        # What a step leaves is of second order.
        if miss <= _TOLERANCE * offset or (miss / slope) ** 2 <= 0.1 * _TOLERANCE * tangent * tangent:
            break
    return tangent


@inner
def _direct(legs: Floats, count: int, offset: float, drop: float, fastest: float) -> Ray:
    """`drop` is the difference in depth, more than zero."""
    if are_straight(legs, count):
        tangent = _aim_straight(legs, count, offset, offset / drop, fastest)
    else:
        bounds = (0.0, -offset, math.inf, offset / drop, _TOLERANCE * (offset + drop))
        tangent = _aim(legs, count, offset, (fastest, 0.0, 0.0), bounds)
    grazing = 1 / math.sqrt(1 + tangent * tangent)
    p = tangent * grazing / fastest
    delay, length = delay_and_length(legs, count, p, fastest, grazing)
    return Ray(p * offset + delay, p, fastest, grazing, length, 0.0, 0.0)


@inner
def _turning(legs: Floats, count: int, offset: float, rock: tuple[float, float, float], far: float) -> Ray:
    """The earliest ray that turns in a layer whose speed rises to `far`. Its apex counts from that layer's edge."""
    fastest, near, bend = rock
    best = Ray(math.inf, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0)
    steepest = math.sqrt((far - fastest) * (far + fastest)) / fastest
    low, low_miss = 0.0, _miss(legs, count, offset, 0.0, fastest, near, bend)
    for trial in range(1, _FAN + 1):
        high = steepest * (trial / _FAN) ** 2
        high_miss = _miss(legs, count, offset, high, fastest, near, bend)
        if low_miss <= 0 <= high_miss:
            tangent = _aim(legs, count, offset, rock, (low, low_miss, high, high, _TOLERANCE * offset))
            sine = 1 / math.sqrt(1 + tangent * tangent)
            p, grazing = sine / fastest, tangent * sine
            delay, length = delay_and_length(legs, count, p, fastest, grazing)
            cos = cosine(near, p, fastest, grazing)
            time = p * offset + delay + 2 * (math.atanh(cos) - cos) / bend
            if time < best.time:
                length += 2 * math.asin(cos) / (p * bend)
                best = Ray(time, p, fastest, grazing, length, 0.0, (1 / p - near) / bend)
        low, low_miss = high, high_miss
    return best


@inner
def _gliding(legs: Floats, count: int, offset: float, speed: float, side: float, depth: float) -> tuple[Ray, float]:
    """The wave that runs level at this speed, if the offset leaves room for it, and its intercept time."""
    delay, length = delay_and_length(legs, count, 1 / speed, speed, 0.0)
    glide = offset - reach(legs, count, 1 / speed, speed, 0.0)
    time = offset / speed + delay if glide >= 0 else math.inf
    return Ray(time, 1 / speed, speed, 0.0, length + glide, side, depth), delay


@inner
def _beyond(medium: Medium, legs: Floats, count: int, offset: float, start: tuple[float, ...], best: Ray) -> Ray:
    """Improve on the best ray with those that pass beyond one end."""
    depth, side, fastest, useful, top_speed, head_waves = start
    layer, delay = layer_at(medium.edges, depth), 0.0
    while 0 <= layer < len(medium.top) and delay + offset / top_speed < best.time:
        end = medium.edges[layer + 1] if side > 0 else medium.edges[layer]
        near, far, thickness = medium.top[layer], medium.top[layer], abs(end - depth)
        if near != medium.bottom[layer]:
            near, far = speed_at(medium, layer, depth), speed_at(medium, layer, end)
        if head_waves and near > max(fastest, useful) and delay + offset / near < best.time:
            wave, delay = _gliding(legs, count, offset, near, side, depth)
            best = wave if wave.time < best.time else best
        fastest = max(fastest, near)
        set_leg(legs, count, medium, layer, 2 * thickness, near, far)
        if far > max(fastest, useful) and delay + offset / far < best.time:
            ray = _turning(legs, count, offset, (fastest, near, (far - near) / thickness), far)
            if ray.time < best.time:
                best = Ray(ray.time, ray.p, ray.fastest, ray.grazing, ray.length, side, depth + side * ray.apex)
            wave, delay = _gliding(legs, count + 1, offset, far, side, end)
            best = wave if wave.time < best.time else best
        layer, depth, count, fastest = layer + int(side), end, count + (thickness > 0), max(fastest, far)
    return best


@inner
def earliest(
    medium: Medium, legs: Floats, upper: float, lower: float, offset: float, top_speed: float, head_waves: bool
) -> Ray:
    """The ray between two depths `offset` apart. `top_speed` is the medium's largest velocity."""
    layer = layer_at(medium.edges, upper)
    depth, count, fastest, level, curved = upper, 0, 0.0, upper, False
    while depth < lower:
        end = min(medium.edges[layer + 1], lower)
        near = far = medium.top[layer]
        if near != medium.bottom[layer]:
            near, far, curved = speed_at(medium, layer, depth), speed_at(medium, layer, end), True
        set_leg(legs, count, medium, layer, end - depth, near, far)
        if max(near, far) > fastest:
            fastest, level = max(near, far), depth if near >= far else end
        layer, depth, count = layer + 1, end, count + 1
    if count == 0:
        fastest = speed_at(medium, layer, upper)
        best = Ray(offset / fastest, (offset > 0) / fastest, fastest, 1.0 * (offset == 0), offset, 0.0, upper)
    elif curved and reach(legs, count, 1 / fastest, fastest, 0.0) <= offset:
        best = _gliding(legs, count, offset, fastest, 0.0, level)[0]
    else:
        best = _direct(legs, count, offset, lower - upper, fastest)
    # A detour through rock slower than this ray's own horizontal speed cannot gain on it.
    useful = max(fastest, 1 / best.p)
    if top_speed > useful:
        for depth, side in ((lower, 1.0), (upper, -1.0)):
            start = (depth, side, fastest, useful, top_speed, 1.0 * head_waves)
            best = _beyond(medium, legs, count, offset, start, best)
    return best


@inner
def _leaving(medium: Medium, ray: Ray, depth: float, other: float) -> tuple[float, float, float]:
    """Vertical slowness and direction (horizontal, vertical) with which the ray leaves its end at `depth`."""
    sense = ray.side if ray.side != 0 else 1.0 if other >= depth else -1.0
    layer = layer_at(medium.edges, depth)
    if sense < 0 and depth == medium.edges[layer]:
        layer -= 1
    speed = min(speed_at(medium, layer, depth), ray.fastest)
    q, across, down = heading(medium, layer, speed, ray.p, cosine(speed, ray.p, ray.fastest, ray.grazing))
    return sense * q, across, sense * down


@kernel
def trace(medium: Medium, sources: Floats, receivers: Floats, top_speed: float, head_waves: bool, out: Floats) -> None:
    """Fill `out`, of shape (sources, receivers, 1 or 8), with the time, then gradient, direction and length."""
    legs = new_legs(medium)
    for i in range(len(sources)):
        for j in range(len(receivers)):
            east, north = receivers[j, 0] - sources[i, 0], receivers[j, 1] - sources[i, 1]
            offset, start, end = math.sqrt(east * east + north * north), sources[i, 2], receivers[j, 2]
            if not math.isfinite(offset + start + end):
                out[i, j] = math.nan
                continue
            ray = earliest(medium, legs, min(start, end), max(start, end), offset, top_speed, head_waves)
            out[i, j, 0] = ray.time
            if out.shape[2] > 1:
                east, north = (east / offset, north / offset) if offset > 0 else (0.0, 0.0)
                _, across, down = _leaving(medium, ray, end, start)
                out[i, j, 1], out[i, j, 2] = -ray.p * east, -ray.p * north
                out[i, j, 3] = -_leaving(medium, ray, start, end)[0]
                out[i, j, 4], out[i, j, 5], out[i, j, 6] = across * east, across * north, -down
                out[i, j, 7] = ray.length
