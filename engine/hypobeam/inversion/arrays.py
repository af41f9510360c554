"""The shape of an array of receivers, and what it leaves undecided."""

import numpy as np

from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats

_NEAR_DATUM = 50.0
"""Metres of depth within which a wide, flat array is taken to be on the ground."""
_FEWEST_IN_STRING = 4
_STRING_GAP = 4.0
"""A gap of so many times the usual spacing parts two strings."""
_STRING_WIDTH = 0.35
"""Rms, as a share of its rms length: enough for a string around the bend of a horizontal well."""


def principal_axes(positions: Floats) -> tuple[Floats, Floats]:
    """The rms extent along each of the array's three axes, longest first, and those axes as rows."""
    variances, axes = np.linalg.eigh(np.cov(positions.T, bias=True))
    return np.sqrt(np.maximum(variances[::-1], 0)), axes.T[::-1]


def is_straight(positions: Floats) -> bool:
    """On one line, to within a hundredth of its length."""
    extents = principal_axes(positions)[0]
    return bool(extents[1] <= 0.01 * extents[0])


def is_upright(positions: Floats) -> bool:
    """In one well that is within about 3° of the vertical."""
    east, north, down = np.ptp(positions, axis=0)
    return bool(np.hypot(east, north) <= 0.05 * down)


def strings_of(positions: Floats) -> np.ndarray:
    """A number for each receiver's string; -1 for one with too few near it, or among others spread over an area."""
    if len(positions) < _FEWEST_IN_STRING:
        return np.full(len(positions), -1)
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
    near = distances <= _STRING_GAP * np.median(np.sort(distances, axis=1)[:, 1])
    labels = np.arange(len(positions))
    while ((joined := np.where(near, labels, len(labels)).min(axis=1)) != labels).any():
        labels = joined
    for label in np.unique(labels):
        members = labels == label
        extents = principal_axes(positions[members])[0] if members.sum() >= _FEWEST_IN_STRING else np.ones(3)
        labels[members] = label if extents[1] <= _STRING_WIDTH * extents[0] else -1
    return labels


def mirror_images(point: Floats, positions: Floats) -> Floats:
    """Where else a source would give much the same times, if the receivers were in a plane or on a line."""
    centre, axes = positions.mean(axis=0), principal_axes(positions)[1]
    along, second, third = axes @ (point - centre)
    images = [(along, second, -third), (along, -second, -third), (along, -third, second), (along, third, -second)]
    return centre + np.array(images) @ axes


def ground_depth(survey: Survey) -> float:
    """The depth above which there is only air, where a surface array shows it; else minus infinity."""
    positions = survey.positions
    east, north, down = np.ptp(positions, axis=0)
    top = float(positions[:, 2].min())
    on_ground = top <= _NEAR_DATUM and down < 0.5 * np.hypot(east, north)
    return top if on_ground and survey.volume.depth[1] > top else -np.inf
