"""The ellipsoid of three-component motion in a window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats


def covariance(samples: NDArray[Any]) -> Floats:
    """Mean products of the components of zero-mean motion: shape (..., 3, n) gives (..., 3, 3)."""
    motion = np.asarray(samples, dtype=np.float64)
    return motion @ motion.swapaxes(-1, -2) / max(1, motion.shape[-1])


def main_direction(samples: NDArray[Any]) -> Floats:
    """Unit vector of the ellipsoid's long axis, of either sign: shape (..., 3, n) gives (..., 3)."""
    return np.linalg.eigh(covariance(samples))[1][..., -1]


def rectilinearity(covariances: Floats) -> Floats:
    """``1 - (λ2 + λ3) / 2λ1`` of matrices of shape (..., 3, 3): 1 for motion along a line, 0 for a sphere or none."""
    values = np.linalg.eigvalsh(covariances)
    largest = np.maximum(values[..., 2], np.finfo(float).tiny)
    return np.where(values[..., 2] > 0, 1 - (values[..., 0] + values[..., 1]) / (2 * largest), 0.0)
