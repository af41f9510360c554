"""Beach balls: whole spheres, coloured in the quarters where P waves push outward."""

from functools import cache
from typing import Any

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from hypobeam.survey.tensors import fault_vectors
from hypobeam.survey.values import Floats
from hypobeam_ui.viewer.colours import Colours
from hypobeam_ui.viewer.meshes import coloured
from hypobeam_ui.viewer.space import DEPTH_UP, Space

MOST_BALLS = 500
_AROUND, _ALONG = 5, 9
"""Points across a quarter, and from pole to pole."""


@cache
def _quarters() -> tuple[Floats, NDArray[Any], NDArray[np.bool_]]:
    """Points along the normal, slip and null axis; faces; which points are in compression. Quarters share none."""
    turn = (np.arange(4)[:, None, None] + np.linspace(0, 1, _AROUND)[:, None]) * np.pi / 2
    polar = np.linspace(0, np.pi, _ALONG)
    points = np.stack(
        np.broadcast_arrays(np.cos(turn) * np.sin(polar), np.sin(turn) * np.sin(polar), np.cos(polar)), -1
    )
    index = np.arange(4 * _AROUND * _ALONG).reshape(4, _AROUND, _ALONG)
    faces = np.stack([index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]], axis=-1)
    return points.reshape(-1, 3), faces.reshape(-1, 4), index.ravel() // (_AROUND * _ALONG) % 2 == 0


def beach_balls(space: Space, centres: Floats, planes: Floats, radii: Floats, colour: Colours) -> pv.PolyData | None:
    """`planes` are strike, dip and rake, and `radii` metres."""
    if not len(centres):
        return None
    (unit, faces, pushed), (normal, slip) = _quarters(), fault_vectors(planes)
    outward = unit @ np.stack([normal, slip, np.cross(normal, slip)], axis=1)
    points = space.local((centres[:, None] + radii[:, None, None] * outward).reshape(-1, 3))
    mesh = pv.PolyData.from_regular_faces(
        points, (faces + len(unit) * np.arange(len(centres))[:, None, None]).reshape(-1, 4)
    )
    mesh.point_data.active_normals = (outward * DEPTH_UP).reshape(-1, 3).astype(np.float32)
    return coloured(mesh, np.where(pushed[:, None], colour[:, None], 245).reshape(-1, 3).astype(np.uint8))
