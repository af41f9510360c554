"""Times and rays through 3D grids."""

import math

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import inline, kernel
from hypobeam.survey.values import Floats
from hypobeam.traveltime.paths import with_room
from hypobeam.traveltime.store import Table

Point = tuple[float, float, float]

MOST_STEPS = 4096


@inline
def _point(rows: Floats, k: int) -> Point:
    return rows[k, 0], rows[k, 1], rows[k, 2]


@inline
def _put(rows: Floats, k: int, point: Point) -> None:
    rows[k, 0], rows[k, 1], rows[k, 2] = point


@kernel
def _moved(point: Point, by: Point, times: float) -> Point:
    return point[0] + times * by[0], point[1] + times * by[1], point[2] + times * by[2]


@kernel
def _unit(vector: Point) -> tuple[Point, float]:
    """A vector's direction and length. No vector at all points up."""
    size = math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)
    return ((vector[0] / size, vector[1] / size, vector[2] / size) if size > 0 else (0.0, 0.0, -1.0)), size


@kernel
def _cell(place: float, count: int, step: float) -> tuple[int, float, float]:
    """The cell along one axis, the share of the way through it, and that share's change per metre."""
    held = min(place, count - 1.0) if place > 0 else 0.0
    cell = min(int(held), count - 2)
    return cell, held - cell, 1 / step if held == place else 0.0


@kernel
def _sample(cube: Table, origin: Point, step: Point, point: Point) -> tuple[float, Point]:
    """Trilinear value and gradient. Edge values hold outside the cube."""
    i, u, du = _cell((point[0] - origin[0]) / step[0], cube.shape[0], step[0])
    j, v, dv = _cell((point[1] - origin[1]) / step[1], cube.shape[1], step[1])
    k, w, dw = _cell((point[2] - origin[2]) / step[2], cube.shape[2], step[2])
    value = east = north = down = 0.0
    for a in range(2):
        for b in range(2):
            upper, lower = np.float64(cube[i + a, j + b, k]), np.float64(cube[i + a, j + b, k + 1])
            column, along_east, along_north = upper + w * (lower - upper), u if a else 1 - u, v if b else 1 - v
            value += along_east * along_north * column
            east += (2 * a - 1) * along_north * column
            north += (2 * b - 1) * along_east * column
            down += along_east * along_north * (lower - upper)
    return value, (east * du, north * dv, down * dw)


@kernel
def _time(table: Table, origin: Point, step: Point, receiver: Point, point: Point) -> tuple[float, Point]:
    """Travel time and its gradient."""
    slowness, change = _sample(table, origin, step, point)
    away, distance = _unit(_moved(point, receiver, -1.0))
    return slowness * distance, _moved((slowness * away[0], slowness * away[1], slowness * away[2]), change, distance)


@kernel
def descend(table: Table, origin: Point, step: Point, receiver: Point, point: Point, path: Floats) -> tuple[int, float]:
    """Follow the time downhill to the receiver by midpoint steps. Return the number of points and their length."""
    stride, length, count = min(step), 0.0, 1
    _put(path, 0, point)
    distance = _unit(_moved(receiver, point, -1.0))[1]
    while distance > stride / 8 and count < len(path) - 1:
        size = min(max(stride, distance / 64), distance / 2)
        middle = _moved(point, _unit(_time(table, origin, step, receiver, point)[1])[0], -size / 2)
        point = _moved(point, _unit(_time(table, origin, step, receiver, middle)[1])[0], -size)
        _put(path, count, point)
        length, count, distance = length + size, count + 1, _unit(_moved(receiver, point, -1.0))[1]
    _put(path, count, receiver)
    return count + 1, length + distance


@kernel
def trace(tables: Table, origins: Floats, step: Point, receivers: Floats, sources: Floats, out: Floats) -> None:
    """Fill `out`, of shape (sources, receivers, 1 or 8), with the time, then gradient, direction and length."""
    path = np.empty((MOST_STEPS, 3))
    for j in range(len(receivers)):
        table, origin, receiver = tables[j], _point(origins, j), _point(receivers, j)
        for i in range(len(sources)):
            out[i, j, 0], gradient = _time(table, origin, step, receiver, _point(sources, i))
            if out.shape[2] > 1:
                count, out[i, j, 7] = descend(table, origin, step, receiver, _point(sources, i), path)
                out[i, j, 1], out[i, j, 2], out[i, j, 3] = gradient
                out[i, j, 4], out[i, j, 5], out[i, j, 6] = _unit(_moved(receiver, _point(path, count - 2), -1.0))[0]


@kernel
def _bending(cube: Table, origin: Point, step: Point, point: Point, heading: Point) -> Point:
    """The ray equation: a ray turns away from the part of ∇v/v that is square to it."""
    speed, change = _sample(cube, origin, step, point)
    along = change[0] * heading[0] + change[1] * heading[1] + change[2] * heading[2]
    square = _moved(change, heading, -along)
    return -square[0] / speed, -square[1] / speed, -square[2] / speed


@kernel
def shoot(
    cube: Table, origin: Point, step: Point, starts: Floats, directions: Floats, lengths: Floats
) -> tuple[Floats, NDArray[np.int64]]:
    """Polylines for unit directions, by midpoint steps of half the model's finest spacing."""
    points, firsts = np.empty((1024, 3)), np.empty(len(starts) + 1, np.int64)
    firsts[0] = 0
    for ray in range(len(starts)):
        steps = min(int(2 * lengths[ray] / min(step)) + 64, MOST_STEPS)
        firsts[ray + 1] = firsts[ray] + steps + 1
        points = with_room(points, firsts[ray + 1])
        point, heading, size = _point(starts, ray), _point(directions, ray), lengths[ray] / steps
        for row in range(firsts[ray], firsts[ray + 1]):
            _put(points, row, point)
            middle = _moved(point, heading, size / 2)
            halfway = _unit(_moved(heading, _bending(cube, origin, step, middle, heading), size / 2))[0]
            heading = _unit(_moved(heading, _bending(cube, origin, step, middle, halfway), size))[0]
            point = _moved(point, halfway, size)
    return points, firsts
