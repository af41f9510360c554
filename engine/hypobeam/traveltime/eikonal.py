"""First-arrival tables of a 3D model, from the factored eikonal equation, solved by eikonalfm.

A table holds time over distance from its receiver, which is smooth where the time itself has a cone's tip. Each
receiver's grid is shifted by a part of a cell so that the receiver lies on a node.
"""

import hashlib
import math
from dataclasses import dataclass

import eikonalfm
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from hypobeam.errors import InputError
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel
from hypobeam.threads import in_threads
from hypobeam.traveltime.store import Table, stored_table

MOST_TABLE_NODES = 20_000_000
MOST_TABLE_VALUES = 1_000_000_000
"""Nodes times receivers, for one phase: 4 GB."""
_FORMAT = 1
_MARGIN = 0.1
"""Of the box's longest side: room for rays that bulge out of it."""
_FEWEST_CELLS = 48


@dataclass(frozen=True)
class Layout:
    """The grids of all receivers' tables."""

    step: Floats
    shape: tuple[int, int, int]
    origins: Floats
    """Shape (receivers, 3)."""


def lay_out(model: GridModel, receivers: Floats, places: Floats, finest: float) -> Layout:
    """Grids over the receivers and `places`, as fine as the model, but with cells of at least `finest` metres."""
    points, origin = np.r_[receivers, places], np.array(model.origin)
    lower, upper = points.min(axis=0), points.max(axis=0)
    side = max((upper - lower).max(), finest)
    # Nothing beyond the model is faster than its edge, so no ray needs room there.
    end = origin + np.multiply(model.spacing, np.array(model.vp.shape) - 1)
    lower, upper = np.clip(origin, lower - _MARGIN * side, lower), np.clip(end, upper, upper + _MARGIN * side)
    step = np.minimum(np.maximum(model.spacing, finest), side / _FEWEST_CELLS)
    east, north, down = (math.ceil(cells) + 4 for cells in (upper - lower) / step)
    nodes = east * north * down
    if nodes > MOST_TABLE_NODES or nodes * len(receivers) > MOST_TABLE_VALUES:
        raise InputError(
            f"the 3D velocity model needs travel times at {nodes:,} nodes for each of {len(receivers):,} receivers; "
            f"the limits are {MOST_TABLE_NODES:,} nodes and {MOST_TABLE_VALUES:,} times in all. "
            "Give the volume a larger spacing, or make it smaller"
        )
    return Layout(step, (east, north, down), receivers - step * (np.ceil((receivers - lower) / step) + 1))


def slowness_tables(model: GridModel, velocity: Table, receivers: Floats, layout: Layout) -> Table:
    """Time over distance, in s/m, of shape (receivers, *layout.shape), for one of the model's cubes."""
    digest = hashlib.sha256(np.ascontiguousarray(velocity).data)
    numbers = (model.origin, model.spacing, velocity.shape, layout.step, layout.shape, layout.origins, receivers)
    digest.update(np.concatenate([np.ravel(part) for part in numbers], dtype=float).data)

    def fill(tables: Table) -> None:
        cube = _averaged(velocity, layout.step / model.spacing)

        def solve(start: int, stop: int) -> None:
            for k in range(start, stop):
                node = np.rint((receivers[k] - layout.origins[k]) / layout.step).astype(int)
                speeds = _resampled(cube, model, layout.origins[k], layout)
                tables[k] = eikonalfm.factored_fast_marching(speeds, node.tolist(), layout.step.tolist(), 2)

        in_threads(solve, len(receivers))

    return stored_table(f"v{_FORMAT}-{digest.hexdigest()[:32]}", (len(receivers), *layout.shape), fill)


def _averaged(velocity: Table, coarsening: Floats) -> Table:
    """Slowness averaged over a table's cell, so that layers thinner than it keep their share of the time."""
    widths = 2 * (coarsening // 2).astype(int) + 1
    return velocity if (widths == 1).all() else 1 / ndimage.uniform_filter(1 / velocity, widths, mode="nearest")


def _resampled(cube: NDArray[np.floating], model: GridModel, origin: Floats, layout: Layout) -> Floats:
    for axis, count in enumerate(layout.shape):
        places = (origin[axis] + layout.step[axis] * np.arange(count) - model.origin[axis]) / model.spacing[axis]
        places = places.clip(0, cube.shape[axis] - 1)
        below = np.minimum(places.astype(int), cube.shape[axis] - 2)
        share = (places - below).reshape([-1 if other == axis else 1 for other in range(3)])
        cube = cube.take(below, axis) * (1 - share) + cube.take(below + 1, axis) * share
    return np.ascontiguousarray(cube, dtype=float)
