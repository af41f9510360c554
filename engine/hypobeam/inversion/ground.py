"""Which receivers stand on the ground, whose free surface doubles their amplitudes."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.site import Site, per_site, receiver_velocities

_SHALLOW = 100.0
"""Metres: the deepest burial that counts as the surface. It is about a quarter of a P wavelength at 10 Hz."""
_STEEPEST = 1.0
"""The slope of the steepest ground. Two points that lie more steeply apart are not both on it."""
_ROUGH = 10.0
"""Metres by which neighbours on the ground may differ in height all the same."""
_MINE = 2000.0
"""Metres: the width of the arrays that are built underground."""
_FRESH_ROCK = 4000.0
"""Vp in m/s that weathered ground does not reach. A regional model may still give it to its top layer."""


@per_site
def at_surface(site: Site) -> NDArray[np.bool_]:
    """By the setting `ground_elevation`, or else by what the survey shows of the ground."""
    depth, stated = site.positions[:, 2], site.settings.ground_elevation
    if stated is not None:
        return depth - (site.survey.frame.datum_elevation - stated) < _SHALLOW
    # The ground is no lower than the datum, be that sea level or the ground itself.
    exposed = (depth < _SHALLOW) & ~_in_holes(site)
    if exposed.sum() < 2 or np.all(np.abs(depth[exposed]) < _ROUGH):
        return exposed
    compact = np.hypot(*np.ptp(site.positions[exposed, :2], axis=0)) < _MINE
    underground = compact and np.median(receiver_velocities(site, "P")[exposed]) > _FRESH_ROCK
    return exposed & (not underground)


def _in_holes(site: Site) -> NDArray[np.bool_]:
    """Receivers that lie far below a wellhead or another receiver, or that are levels of a string."""
    marks = np.vstack([site.positions, *(well.path[0] for well in site.survey.wells)])
    found = []
    for position in site.positions:
        offsets = position - marks
        steep = np.abs(offsets[:, 2]) - _STEEPEST * np.hypot(*offsets[:, :2].T)
        stacked = (steep > _ROUGH) & (steep < _SHALLOW)
        found.append(np.any((steep > _SHALLOW) & (offsets[:, 2] > 0)) or stacked[: len(site.positions)].any())
    return np.array(found)
