"""Directions of particle motion from weighted hodograms, after Han (2010).

Motion has shape (..., 3, samples), along easting, northing and depth. Lines go through the origin, and each sample is
weighted by its energy. A line has no sign: it stands for a direction and its opposite.
"""

import numpy as np

from hypobeam.survey.values import Floats


def hodogram_angle(first: Floats, second: Floats) -> Floats:
    """Degrees from the first axis towards the second, -90 to 90, of the line with the least weighted squared distances.

    An angle is fitted, not a slope, so no direction is singular and noise on the first axis adds no bias.
    """
    points = first + 1j * second
    return np.degrees(np.angle(np.sum(np.abs(points) ** 2 * points**2, axis=-1)) / 2)


def hodogram_2d(motion: Floats) -> tuple[Floats, Floats]:
    """Azimuth (0 to 180°) from the map, and dip (down along that azimuth, -90 to 90°) from the radial plane."""
    east, north, down = np.moveaxis(motion, -2, 0)
    azimuth = hodogram_angle(north, east) % 180
    turn = np.radians(azimuth)[..., None]
    return azimuth, hodogram_angle(east * np.sin(turn) + north * np.cos(turn), down)


def hodogram_3d(motion: Floats) -> Floats:
    """Direction cosines, shape (..., 3): each component regressed on the motion's signed length. NaN without motion."""
    length = np.linalg.norm(motion, axis=-2, keepdims=True)
    strongest = np.take_along_axis(motion, np.argmax(length, axis=-1, keepdims=True), axis=-1)
    signed = length * np.sign(np.sum(motion * strongest, axis=-2, keepdims=True))
    cosines = np.sum(length**2 * signed * motion, axis=-1)
    size = np.linalg.norm(cosines, axis=-1, keepdims=True)
    return np.divide(cosines, size, out=np.full(cosines.shape, np.nan), where=size > 0)
