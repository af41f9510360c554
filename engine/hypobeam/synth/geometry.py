"""Well paths and receiver arrays for scenarios."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.receivers import Receiver, Response
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well


def heading(azimuth: float, inclination: float | Floats) -> Floats:
    """Unit vector down a hole; degrees."""
    azimuth, inclination = np.radians(azimuth), np.radians(inclination)
    level = np.sin(inclination)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(inclination)], axis=-1)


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
    measured = np.linspace(0, depths[-1], int(depths[-1] / 10) + 1)
    steps = np.diff(measured)[:, None] * heading(azimuth, np.interp((measured[1:] + measured[:-1]) / 2, depths, angles))
    path = np.asarray(head, dtype=float) + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    return Well(name=name, measured_depths=measured, path=path)


def along(well: Well, measured_depth: float) -> Floats:
    return np.array([np.interp(measured_depth, well.measured_depths, column) for column in well.path.T])


def string(well: Well, measured_depths: Floats, prefix: str, response: Response | None) -> tuple[Receiver, ...]:
    """Tools whose Z points up the hole."""
    tools = []
    for number, depth in enumerate(measured_depths, 1):
        up = along(well, depth - 0.5) - along(well, depth + 0.5)
        tools.append(
            Receiver(
                name=f"{prefix}{number:02d}",
                position=tuple(along(well, depth)),
                well=well.name,
                measured_depth=depth,
                axis=tuple(up / np.linalg.norm(up)),
                response=response,
            )
        )
    return tuple(tools)
