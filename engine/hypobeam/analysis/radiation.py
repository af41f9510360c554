"""Takes the radiation pattern out of P and S amplitudes, as far as they reveal the mechanism."""

from functools import cache

import numpy as np

from hypobeam.survey.values import Floats

_MECHANISMS = 1500
_AMPLITUDE_ERROR = 0.1
_INDEPENDENT_AMPLITUDES = 8
"""Site effects and attenuation are shared between receivers, so more of them do not fix a mechanism much better."""


@cache
def _tensors() -> Floats:
    """Double couples of unit moment, evenly turned, and one explosion: M and M² as rows of nine, shape (2, 9, k)."""
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(_MECHANISMS, 3, 3)))[0]
    couples = axes[:, :, 0, None] * axes[:, None, :, 1]
    tensors = np.concatenate([couples + couples.swapaxes(1, 2), np.eye(3)[None]])
    return np.array([tensors, tensors @ tensors]).reshape(2, -1, 9).swapaxes(1, 2).copy()


def scalar_moment(apparent: Floats, take_off: Floats, is_s: Floats) -> float:
    """From each arrival's moment times its radiation coefficient, and its unit direction (n, 3) at the source.

    Every mechanism gives a moment, and these are averaged by how well each explains the amplitudes. An array that sees
    only a small part of the focal sphere leaves many in play, and so falls back on the mean radiation.
    """
    radial, whole = (take_off[:, :, None] * take_off[:, None, :]).reshape(-1, 9) @ _tensors()
    pattern = np.sqrt(np.abs(is_s[:, None] * whole + (1 - 2 * is_s[:, None]) * radial**2))
    scale = np.linalg.norm(apparent)
    overlap, power = apparent / scale @ pattern, (pattern**2).sum(axis=0) + 1e-12
    misfit = 1 - overlap**2 / power + _AMPLITUDE_ERROR**2
    # Of two mechanisms that fit, the one that needs the smaller event is the likelier.
    weights = (misfit / misfit.min()) ** -(min(apparent.size, _INDEPENDENT_AMPLITUDES) / 2) * np.sqrt(power)
    return float(scale * np.exp(-0.5 * np.log(power) @ weights / weights.sum()))
