"""The geometry of moment tensors. A tensor is six elements on the last axis, and angles are degrees."""

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.mechanism import Plane
from hypobeam.survey.values import Floats

_ROW, _COLUMN = np.triu_indices(3)
COUNTS = np.where(_ROW == _COLUMN, 1.0, 2.0)
"""How often each element stands in the matrix."""
IDENTITY = 2 - COUNTS


def as_matrix(tensor: Floats) -> Floats:
    return tensor[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def couple(one: Floats, other: Floats) -> Floats:
    """The tensor a bᵀ + b aᵀ of two vectors."""
    return one[..., _ROW] * other[..., _COLUMN] + other[..., _ROW] * one[..., _COLUMN]


def scalar_moment(tensor: Floats) -> Floats:
    return np.sqrt(tensor**2 @ COUNTS / 2)


def unit(tensor: Floats) -> Floats:
    return tensor / scalar_moment(tensor)[..., None]


def direction(azimuth: ArrayLike, from_down: ArrayLike) -> Floats:
    azimuth, from_down = np.radians(azimuth), np.radians(from_down)
    return np.stack([np.sin(azimuth) * np.sin(from_down), np.cos(azimuth) * np.sin(from_down), np.cos(from_down)], -1)


def angles(vector: Floats) -> Floats:
    """Azimuth, and angle from straight down, along a new first axis."""
    east, north, down = np.moveaxis(vector, -1, 0)
    return np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arctan2(np.hypot(east, north), down)])


def ray_frame(azimuth: Floats, from_down: Floats) -> tuple[Floats, Floats, Floats]:
    """The directions in which P, SV and SH count as positive."""
    level = np.full_like(from_down, 90)
    return direction(azimuth, from_down), direction(azimuth, from_down + 90), direction(azimuth + 90, level)


def fault_vectors(plane: ArrayLike) -> tuple[Floats, Floats]:
    """The upward normal and the hanging wall's slip, for strike, dip and rake on the last axis."""
    strike, dip, rake = np.moveaxis(np.asarray(plane, float), -1, 0)
    along, down_dip = direction(strike, np.full_like(dip, 90)), direction(strike + 90, 90 - dip)
    rake = np.radians(rake)[..., None]
    return direction(strike + 90, 180 - dip), np.cos(rake) * along - np.sin(rake) * down_dip


def double_couple(plane: ArrayLike) -> Floats:
    return couple(*fault_vectors(plane))


def _plane(normal: Floats, slip: Floats) -> Floats:
    upward = np.where(normal[..., 2:] > 0, -1.0, 1.0)
    azimuth, from_down = angles(upward * normal)
    strike, dip = (azimuth - 90) % 360, 180 - from_down
    along, up_dip = (fault_vectors(np.stack([strike, dip, np.full_like(dip, rake)], -1))[1] for rake in (0, 90))
    rake = np.arctan2(np.sum(upward * slip * up_dip, -1), np.sum(upward * slip * along, -1))
    return np.stack([strike, dip, np.degrees(rake)], -1)


def principal_axes(tensor: Floats) -> Floats:
    """The P, null and T axes as columns."""
    return np.linalg.eigh(as_matrix(tensor))[1]


def steeper_plane(axes: Floats) -> Floats:
    """Strike, dip and rake of the steeper nodal plane of the double couple with these principal axes."""
    one, other = (axes[..., 2] + axes[..., 0]) / np.sqrt(2), (axes[..., 2] - axes[..., 0]) / np.sqrt(2)
    steeper = np.abs(one[..., 2:]) <= np.abs(other[..., 2:])
    return _plane(np.where(steeper, one, other), np.where(steeper, other, one))


def other_plane(plane: Plane) -> Plane:
    strike, dip, rake = _plane(*fault_vectors(plane)[::-1]).tolist()
    return strike, dip, rake


def trends_and_plunges(tensor: Floats) -> Floats:
    """Of the P, null and T axes, shape (2, ..., 3)."""
    axes = principal_axes(tensor).swapaxes(-1, -2)
    trend, from_down = angles(np.where(axes[..., 2:] < 0, -axes, axes))
    return np.array([trend, 90 - from_down])


def kagan_angle(axes: Floats, others: Floats) -> Floats:
    """The smallest rotation that takes one double couple into another (Kagan, 1991), from their principal axes."""
    p, t = (np.sum(axes[..., k] * others[..., k], axis=-1) for k in (0, 2))
    null = np.sum(np.cross(axes[..., 0], axes[..., 2]) * np.cross(others[..., 0], others[..., 2]), axis=-1)
    trace = np.maximum(np.abs(p + t) + null, np.abs(p - t) - null)
    return np.degrees(np.arccos(np.clip((trace - 1) / 2, -1, 1)))


def decompose(tensor: Floats) -> Floats:
    """The signed isotropic and CLVD parts and the double-couple part, in percent, on the last axis."""
    least, middle, most = np.moveaxis(np.linalg.eigvalsh(as_matrix(tensor)), -1, 0)
    skew = most + least - 2 * middle
    parts = np.stack([(most + middle + least) / 3, 2 * skew / 3, (most - least - np.abs(skew)) / 2], -1)
    return 100 * parts / np.abs(parts).sum(axis=-1, keepdims=True)


def shear_tensile(pressure: Floats, tension: Floats, slope: Floats, vp_vs: float) -> Floats:
    """The unit tensor with these P and T axes whose slip leaves its plane by `slope`."""
    sine = np.sin(np.radians(slope))[..., None]
    axial = (sine + 1) * couple(tension, tension) + (sine - 1) * couple(pressure, pressure)
    return unit(axial / 2 + (vp_vs**2 - 2) * sine * IDENTITY)
