"""The summit of an image, found between its nodes, and the extent of the region around it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

Image = NDArray[np.float32]

_ZOOM_NODES = 24**3
_FOOT = 1.5
"""Times the drop: the level down to which a summit is redrawn, and below which a saddle parts two."""
_FINEST = 6
"""A zoom has at most this many steps to a cell."""


class Peak(NamedTuple):
    position: Floats
    value: float
    covariance: Floats
    """Second moments, about the position, of all places where the image is near its peak, in m²."""
    flags: tuple[str, ...]


def find_peak(image: Image, volume: Volume, draw: Callable[[Volume], Image], drop: float) -> Peak:
    """`draw` computes the same image on another grid. The extent is where it is within the share `drop` of its peak."""
    box = _zoom(image >= (1 - _FOOT * drop) * image.max(), volume)
    if box.spacing < volume.spacing:
        grid, values = box, draw(box)
    else:
        grid, values = volume, image
    summit = _node(grid, values)
    high = values >= (1 - drop) * values.max()
    away = grid.lower + grid.spacing * np.argwhere(high) - summit
    covariance = away.T @ away / len(away) + np.eye(3) * grid.spacing**2 / 12
    flags = ("two-peaks",) if _has_rival(values, drop) else ()
    if grid.spacing > volume.spacing / _FINEST * 1.5:
        values = draw(grid := _box(volume, summit - grid.spacing, summit + grid.spacing, volume.spacing / _FINEST))
        summit = _node(grid, values)
    return Peak(summit, float(values.max()), covariance, edge_flag(summit, volume) + flags)


def edge_flag(position: Floats, volume: Volume) -> tuple[str, ...]:
    """`edge` within half a cell of the outermost nodes. An axis with one node has no edge."""
    last = _last_node(volume)
    near = np.minimum(position - volume.lower, last - position) < volume.spacing / 2
    return ("edge",) if (near & (last > volume.lower)).any() else ()


def _last_node(volume: Volume) -> Floats:
    return volume.lower + volume.spacing * (np.array(volume.shape) - 1)


def _node(grid: Volume, values: Image) -> Floats:
    return grid.lower + grid.spacing * np.array(np.unravel_index(np.argmax(values), values.shape))


def _zoom(region: NDArray[np.bool_], volume: Volume) -> Volume:
    """A finer grid over the region's nodes and a cell around them."""
    spans = [np.flatnonzero(region.any(axis=others))[[0, -1]] for others in ((1, 2), (0, 2), (0, 1))]
    first, last = np.transpose(spans)
    steps = np.clip(int((_ZOOM_NODES / math.prod(last - first + 2)) ** (1 / 3)), 1, _FINEST)
    lower, upper = volume.lower + volume.spacing * np.array([first - 1, last + 1])
    return _box(volume, lower, upper, volume.spacing / steps)


def _box(volume: Volume, lower: Floats, upper: Floats, spacing: float) -> Volume:
    east, north, down = zip(np.maximum(lower, volume.lower), np.minimum(upper, _last_node(volume)), strict=True)
    # Unchecked, because a user's volume must have a thickness, and this one may not.
    return Volume.model_construct(easting=east, northing=north, depth=down, spacing=spacing)


def _has_rival(values: Image, drop: float) -> bool:
    """Whether a second summit, nearly as high, stands beyond a clear saddle."""
    from scipy import ndimage

    hills = ndimage.label(values >= (1 - _FOOT * drop) * values.max(), np.ones((3, 3, 3)))[0]
    return len(np.unique(hills[values >= (1 - drop / 2) * values.max()])) > 1
