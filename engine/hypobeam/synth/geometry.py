"""Well paths and receiver arrays for scenarios."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.receivers import Receiver, Response
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well, hole_direction, minimum_curvature


def line(start: ArrayLike, direction: ArrayLike, count: int, spacing: float) -> Floats:
    return np.asarray(start, dtype=float) + spacing * np.arange(count)[:, None] * np.asarray(direction)


def named(positions: Floats, prefix: str = "R", well: str | None = None) -> tuple[Receiver, ...]:
    return tuple(
        Receiver(name=f"{prefix}{number:02d}", position=tuple(position), well=well)
        for number, position in enumerate(positions, 1)
    )


def drilled(name: str, head: ArrayLike, azimuth: float, inclinations: Sequence[tuple[float, float]]) -> Well:
    """A well in one vertical plane, whose inclination changes evenly between (measured depth, degrees) pairs."""
    depths, angles = np.transpose(inclinations)
    measured = np.union1d(np.arange(0, depths[-1], 25.0), depths)
    return minimum_curvature(name, measured, hole_direction(np.interp(measured, depths, angles), azimuth), head)


def string(well: Well, measured_depths: Floats, prefix: str, response: Response | None) -> tuple[Receiver, ...]:
    """Tools whose Z points up the hole."""
    tools = []
    for number, depth in enumerate(measured_depths, 1):
        position, down = well.at(depth)
        tools.append(
            Receiver(
                name=f"{prefix}{number:02d}",
                position=tuple(position),
                well=well.name,
                measured_depth=depth,
                axis=tuple(-down),
                response=response,
            )
        )
    return tuple(tools)
