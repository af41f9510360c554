"""Takes the radiation pattern out of P and S amplitudes, as far as they reveal the mechanism."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

_MECHANISMS = 1500
_AMPLITUDE_ERROR = 0.1
"""The least share of the amplitudes that even the right mechanism leaves unexplained."""
_INDEPENDENT_AMPLITUDES = 8
"""Site effects and attenuation are shared between receivers, so more of them do not fix a mechanism much better."""


@cache
def _tensors() -> NDArray[np.float32]:
    """Double couples of unit moment, evenly turned, and one explosion: M and M² as rows of nine, shape (2, 9, k)."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(_MECHANISMS, 3, 3)))[0]
    couples = axes[:, :, 0, None] * axes[:, None, :, 1]
    tensors = np.concatenate([couples + couples.swapaxes(1, 2), np.eye(3)[None]])
    return np.array([tensors, tensors @ tensors]).reshape(2, -1, 9).swapaxes(1, 2).astype(np.float32)


def scalar_moment(apparent: Floats, take_off: Floats, is_s: NDArray[np.bool_]) -> tuple[float, float]:
    """The moment, and the standard error of its natural logarithm.

    From each arrival's moment times its radiation coefficient, and its unit direction (n, 3) at the source. Every
    mechanism gives a moment, and these are averaged by how well each explains the amplitudes. An array that sees only
    a small part of the focal sphere leaves many in play, and so falls back on the mean radiation.
    """
    dyads = (take_off[:, :, None] * take_off[:, None, :]).reshape(-1, 9).astype(np.float32)
    squares = np.square(dyads @ _tensors()[0])
    squares[is_s] = np.abs(dyads[is_s] @ _tensors()[1] - squares[is_s])
    scale, count = np.linalg.norm(apparent), min(apparent.size, _INDEPENDENT_AMPLITUDES)
    overlap, power = (apparent / scale).astype(np.float32) @ np.sqrt(squares) + 1e-9, squares.sum(axis=0) + 1e-9
    misfit, moments = 1 - overlap**2 / power + _AMPLITUDE_ERROR**2, np.log(overlap / power)
    # Of two mechanisms that fit, the one that needs the smaller event is the likelier.
    chances = (misfit / misfit.min()) ** (-count / 2) * np.sqrt(power)
    chances /= chances.sum()
    mean = float(chances @ moments)
    return float(scale * np.exp(mean)), float(np.sqrt(chances @ ((moments - mean) ** 2 + misfit / count)))
