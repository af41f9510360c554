"""The surfaces of target zones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyvista as pv
from scipy.spatial.transform import Rotation

from hypobeam.survey.values import Floats
from hypobeam.survey.zones import Zone
from hypobeam_ui.viewer.space import Space

_SIDES = 24
_SHARP = np.cos(np.radians(15))
"""A tube goes round a gentler bend than this without narrowing to speak of."""


def surfaces(space: Space, zones: Sequence[Zone]) -> pv.PolyData | None:
    parts = [part for zone in zones for part in _parts(space, zone)]
    if not parts:
        return None
    starts = np.cumsum([0, *(each.n_points for each in parts)])
    faces = [each.regular_faces + start for each, start in zip(parts, starts, strict=False)]
    whole = pv.PolyData.from_regular_faces(np.vstack([each.points for each in parts]), np.vstack(faces))
    return whole.compute_normals(cell_normals=False, consistent_normals=False)


def _parts(space: Space, zone: Zone) -> list[pv.PolyData]:
    """In triangles: a ball, a slab with rounded edges, or a tube with a ball at each end and corner."""
    points = np.array(zone.points)
    points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
    if len(points) == 1:
        return [_swollen(space, zone, points[0])]
    heading = np.diff(points, axis=0)
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    corners = [0, *(1 + np.flatnonzero((heading[1:] * heading[:-1]).sum(axis=1) < _SHARP)), len(points) - 1]
    lines = (pv.lines_from_points(space.local(points[first : last + 1])) for first, last in pairwise(corners))
    tubes = [line.tube(radius=zone.radius, n_sides=_SIDES, capping=False).triangulate() for line in lines]
    return [*tubes, *(_swollen(space, zone, points[corner]) for corner in corners)]


def _swollen(space: Space, zone: Zone, middle: Floats) -> pv.PolyData:
    """A ball, with its quarters pulled apart to the corners of the zone's rectangle if it has one."""
    # Turned by half a step, so that no meridian lies between two quarters.
    ball = pv.Sphere(radius=1, theta_resolution=_SIDES, phi_resolution=_SIDES // 2 + 1).rotate_z(180 / _SIDES)
    unit = np.array(ball.points, dtype=float)
    offsets = zone.radius * unit
    if zone.strike is not None and zone.dip is not None and zone.length and zone.width:
        offsets += np.sign(unit.round(6)) * [zone.length / 2, zone.width / 2, 0]
        offsets = Rotation.from_euler("xz", [-zone.dip, 90 - zone.strike], degrees=True).apply(offsets * [1, -1, -1])
    return pv.PolyData.from_regular_faces(space.local(middle + offsets), ball.regular_faces)
