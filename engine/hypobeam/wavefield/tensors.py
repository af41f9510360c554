"""How the ten Green's functions of a path add up to the motion of a moment tensor.

A tensor is held as six parts: (ee + nn) / 2, dd, (ee - nn) / 2, en, ed and nd, where e, n and d are easting, northing
and depth. Turning about the vertical leaves the first two alone, and turns each later pair into itself.
"""

import numpy as np

from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Floats

SQUARED_NORM = np.array([2.0, 1, 2, 2, 2, 2])
"""What each part's square adds to the sum of the squares of the tensor's elements."""
TRACE = np.array([2.0, 1, 0, 0, 0, 0])
_DIRECTION = [0, 0, 0, 0, 1, 1, 1, 1, 2, 2]
"""Of each Green's function: radial, down or transverse."""


def as_parts(tensor: Floats) -> Floats:
    (ee, en, ed), (_, nn, nd), (_, _, dd) = tensor
    return np.array([(ee + nn) / 2, dd, (ee - nn) / 2, en, ed, nd])


def as_tensor(parts: Floats) -> Floats:
    mean, dd, half, en, ed, nd = parts
    return np.array([[mean + half, en, ed], [en, mean - half, nd], [ed, nd, dd]])


def bearings(sources: Floats, receivers: Floats) -> tuple[Floats, Floats]:
    """Range in metres, and angle from east towards north, of each source as seen from each receiver."""
    east, north = (sources[:, None, axis] - receivers[:, axis] for axis in range(2))
    return np.hypot(east, north), np.arctan2(north, east)


def shares(angle: Floats) -> Floats:
    """How much of each Green's function each part of the tensor excites, shape (..., 6, 10)."""
    out = np.zeros((*angle.shape, 6, 10))
    out[..., 0, 0:5:4] = out[..., 1, 1:6:4] = 1
    for part, order, in_plane, transverse in ((2, 2, slice(2, 7, 4), 8), (4, 1, slice(3, 8, 4), 9)):
        cosine, sine = np.cos(order * angle), np.sin(order * angle)
        out[..., part, in_plane], out[..., part + 1, in_plane] = cosine[..., None], sine[..., None]
        out[..., part, transverse], out[..., part + 1, transverse] = -sine, cosine
    return out


def projections(angle: Floats, axes: Floats) -> Floats:
    """How much of each Green's function each channel records, shape (..., receivers, 3, 10).

    `axes` holds the channels' unit vectors as rows, shape (receivers, 3, 3).
    """
    cosine, sine, (east, north, down) = np.cos(angle)[..., None], np.sin(angle)[..., None], np.moveaxis(axes, -1, 0)
    radial = cosine * east + sine * north
    return np.stack([radial, np.broadcast_to(down, radial.shape), cosine * north - sine * east], -1)[..., _DIRECTION]


def moved(parts: Floats, rock: Strata, strata: Strata, depth: float) -> Floats:
    """The tensor at a depth in `strata` that makes the same waves as `parts` do in the one layer `rock`."""

    def moduli(layers: Strata, row: int) -> tuple[float, float, float]:
        c33, c44 = (layers.density[row] * velocity[row] ** 2 for velocity in (layers.vp, layers.vs))
        return np.sqrt((c33 - c44) * (c33 * (1 + 2 * layers.delta[row]) - c44)) - c44, c33, c44

    given, own = moduli(rock, 0), moduli(strata, int(strata.layer_at(depth)))
    opening, shear = parts[1] / given[1], own[2] / given[2]
    return np.r_[parts[0] + (own[0] - given[0]) * opening, own[1] * opening, parts[2:4], shear * parts[4:]]
