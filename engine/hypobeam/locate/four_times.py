"""Closed forms for a source from four arrival times at one velocity, after Bancroft and Han (2010).

On a square of side h the receivers are in the order (0, 0), (h, 0), (0, h), (h, h). Times are seconds on any clock.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.errors import NotLocatedError
from hypobeam.survey.values import Floats

_SINGULAR = 1e-9


class Solution(NamedTuple):
    """A source's position in metres, and its origin time in seconds on the clock of the arrivals."""

    position: Floats
    origin_time: float


def square_origin_time(times: ArrayLike) -> float:
    """``t0 = (t1² - t2² - t3² + t4²) / 2(t1 - t2 - t3 + t4)``, whatever the side and the velocity."""
    first = np.min(times)
    # Squares of clock times would lose the digits that matter.
    t1, t2, t3, t4 = late = np.asarray(times, dtype=float) - first
    if abs(t1 - t2 - t3 + t4) <= _SINGULAR * late.max():
        raise NotLocatedError("the source is on an axis of symmetry of the square, where four times cannot fix it")
    origin = (t1**2 - t2**2 - t3**2 + t4**2) / (2 * (t1 - t2 - t3 + t4))
    if origin > _SINGULAR * late.max():
        raise NotLocatedError("the four times give an origin time after the first arrival")
    return float(first + origin)


def solve_square(times: ArrayLike, side: float, velocity: float) -> Solution:
    """The source along a square's two sides, and its distance from the square's plane.

    With ``t0 = (t1² - t2² - t3² + t4²) / 2(t1 - t2 - t3 + t4)`` and ``Ti = ti - t0``, it lies at
    ``x = (h² - v²(T2² - T1²)) / 2h``, ``y = (h² - v²(T3² - T1²)) / 2h`` and ``z² = v²T1² - x² - y²``.

    Args:
        times: Seconds, at the corners (0, 0), (h, 0), (0, h) and (h, h).
        side: The square's side h, in metres.
        velocity: In m/s.

    Raises:
        NotLocatedError: If the source is on an axis of symmetry, or none gives these times.
    """
    origin = square_origin_time(times)
    squares = (np.asarray(times) - origin) ** 2
    x, y = _in_plane(squares, side, velocity)
    height_squared = velocity**2 * squares[0] - x**2 - y**2
    if height_squared < -_SINGULAR * side**2:
        raise NotLocatedError(f"no source gives these four times at {velocity:.0f} m/s")
    return Solution(np.array([x, y, np.sqrt(max(height_squared, 0))]), origin)


def lowest_velocity(times: ArrayLike, side: float) -> tuple[float, float, float]:
    """The lowest velocity that fits four times on a square: the one at which `solve_square` gives z = 0.

    Args:
        times: Seconds, at the corners (0, 0), (h, 0), (0, h) and (h, h).
        side: The square's side h, in metres.

    Returns:
        The velocity in m/s, and the source's x and y in metres.
    """
    t1, t2, t3, _ = squares = (np.asarray(times) - square_origin_time(times)) ** 2
    a, b, c = (t2 - t1) ** 2 + (t3 - t1) ** 2, -2 * side**2 * (t2 + t3), 2 * side**4
    if b**2 < 4 * a * c:
        raise NotLocatedError("no velocity fits these four times")
    velocity = float(np.sqrt(2 * c / (np.sqrt(b**2 - 4 * a * c) - b)))
    return velocity, *_in_plane(squares, side, velocity)


def solve_four(positions: Floats, times: ArrayLike, velocity: float) -> list[Solution]:
    """Every source (none, one or two) that gives these times at four receivers placed anywhere.

    Taking the first receiver's equation ``|x - r|² = v²(t - t0)²`` from the others leaves three that are linear in
    the position and the origin time. They hold along a line, on which the first is a quadratic.

    Args:
        positions: Of the receivers, in metres, shape (4, 3).
        times: Their arrival times, in seconds.
        velocity: In m/s.
    """
    times = np.asarray(times, dtype=float)
    offsets, lags = positions[1:] - positions[0], velocity * (times[1:] - times[0])
    matrix = np.column_stack([offsets, lags])
    _, sizes, directions = np.linalg.svd(matrix)
    if sizes[2] <= _SINGULAR * sizes[0]:
        return []
    # The fourth unknown is the distance from the source to the first receiver.
    point, along = np.linalg.lstsq(matrix, (np.sum(offsets**2, axis=1) - lags**2) / 2)[0], directions[3]
    signs = np.array([1, 1, 1, -1])
    roots = np.roots([along @ (signs * along), 2 * point @ (signs * along), point @ (signs * point)])
    found = [point + root.real * along for root in roots if abs(root.imag) <= 1e-6 * sizes[0]]
    return [
        Solution(positions[0] + source[:3], float(times[0] - source[3] / velocity))
        for source in found
        if source[3] + min(lags.min(), 0) >= -_SINGULAR * sizes[0]
    ]


def _in_plane(squares: Floats, side: float, velocity: float) -> tuple[float, float]:
    x, y = (side**2 - velocity**2 * (squares[1:3] - squares[0])) / (2 * side)
    return float(x), float(y)
