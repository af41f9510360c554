"""PyVista meshes in local space. Colours are point data, so the browser needs no lookup table."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from hypobeam.survey.values import Floats
from hypobeam_ui.viewer import colours
from hypobeam_ui.viewer.colours import Colours
from hypobeam_ui.viewer.imaging import Image
from hypobeam_ui.viewer.space import DEPTH_UP, Space

STEPS_PER_PIXEL = 4
"""A marker's diameter travels in its colour's alpha byte, in these steps. 0 hides it; odd makes it hollow."""
SIGMAS_90 = 2.5003
"""Standard errors out to the ellipsoid that holds 90% of a 3D normal distribution."""
_SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


def coloured(mesh: pv.PolyData, colour: Colours, alpha: Floats | None = None) -> pv.PolyData:
    if alpha is not None:
        colour = np.column_stack([colour, np.clip(np.round(alpha), 0, 255).astype(np.uint8)])
    mesh.point_data["colour"] = np.array(colour, order="C")
    return mesh


def markers(
    points: NDArray[np.float32], colour: Colours, diameters: Floats | float, hollow: NDArray[np.bool_] | bool = False
) -> pv.PolyData | None:
    """`diameters` in pixels. A filter changes only them, so the browser keeps the points that it has."""
    if not len(points):
        return None
    one_cell = np.concatenate([[len(points)], np.arange(len(points))])
    mesh = pv.PolyData(points, verts=one_cell)
    sizes = 2 * np.minimum(np.ceil(np.broadcast_to(diameters, len(points)) * STEPS_PER_PIXEL / 2), 127)
    sizes += hollow & (sizes > 0)
    return coloured(mesh, np.broadcast_to(colour, (len(points), 3)), sizes)


def lines(space: Space, paths: Sequence[Floats]) -> pv.PolyData | None:
    paths = [path for path in paths if len(path) > 1]
    if not paths:
        return None
    ends = np.cumsum([len(path) for path in paths])
    cells = [[len(path), *range(end - len(path), end)] for path, end in zip(paths, ends, strict=True)]
    return pv.PolyData(space.local(np.concatenate(paths)), lines=np.concatenate(cells))


@cache
def _sphere(resolution: int) -> pv.PolyData:
    return pv.Sphere(radius=1, theta_resolution=2 * resolution, phi_resolution=resolution + 1)


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """The semi-axes of 90% ellipsoids in metres, shortest first, and their directions as columns."""
    variances, directions = np.linalg.eigh(covariance[..., _SYMMETRIC])
    return SIGMAS_90 * np.sqrt(np.maximum(variances, 0)), directions


def ellipsoids(space: Space, centres: Floats, covariance: Floats, colour: Colours) -> pv.PolyData | None:
    """The 90% ellipsoids of those events whose covariance is known."""
    known = np.isfinite(covariance).all(axis=1)
    if not known.any():
        return None
    sphere = _sphere(16 if known.sum() <= 50 else 6)
    lengths, directions = principal_axes(covariance[known])
    # Mirrored axes would turn the faces inside out.
    directions[:, :, 0] *= -np.sign(np.linalg.det(directions))[:, None]
    semi_axes = np.maximum(lengths, 1e-3)[:, None, :]
    unit = np.asarray(sphere.points, dtype=float)
    points = centres[known, None] + (unit * semi_axes) @ directions.transpose(0, 2, 1)
    normals = ((unit / semi_axes) @ directions.transpose(0, 2, 1) * DEPTH_UP).reshape(-1, 3)
    faces = sphere.regular_faces + len(unit) * np.arange(known.sum())[:, None, None]
    mesh = pv.PolyData.from_regular_faces(space.local(points.reshape(-1, 3)), faces.reshape(-1, 3))
    mesh.point_data.active_normals = (normals / np.linalg.norm(normals, axis=1, keepdims=True)).astype(np.float32)
    return coloured(mesh, colour[known].repeat(len(unit), axis=0))


def sheet(space: Space, positions: Floats) -> pv.PolyData:
    """Quadrilaterals between the neighbours of a grid of positions, shape (rows, columns, 3)."""
    index = np.arange(positions.shape[0] * positions.shape[1]).reshape(positions.shape[:2])
    corners = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    return pv.PolyData.from_regular_faces(space.local(positions.reshape(-1, 3)), corners.reshape(-1, 4))


def image_slice(space: Space, image: Image, axis: int, index: int) -> pv.PolyData:
    """Fading out where the image is weak, so that what is behind it stays in sight."""
    axes = [start + image.spacing * np.arange(n) for start, n in zip(image.lower, image.values.shape, strict=True)]
    axes[axis] = axes[axis][index : index + 1]
    positions = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).squeeze(axis)
    values = image.values.take(index, axis).ravel().astype(float)
    alpha = 255 * np.interp(values, [0, 0.6], [0.15, 0.85])
    return coloured(sheet(space, positions), colours.ramp(colours.VOLUME, values, 0, 1), alpha)


def grid(space: Space, image: Image, values: NDArray[np.float32] | NDArray[np.uint8]) -> pv.ImageData:
    """`values` on the image's nodes, starting from the deepest since local space points up."""
    corner = space.local([image.lower[0], image.lower[1], image.upper[2]])
    data = pv.ImageData(dimensions=values.shape, spacing=(image.spacing,) * 3, origin=corner.tolist())
    data.point_data["value"] = values[:, :, ::-1].ravel(order="F")
    return data


def isosurface(space: Space, image: Image, level: float) -> pv.PolyData | None:
    if min(image.values.shape) < 2:
        return None
    surface = grid(space, image, image.values).contour(
        [level], method="flying_edges", compute_normals=True, compute_scalars=False
    )
    return surface if surface.n_cells else None
