"""Energy ratios for picking arrivals, after Han (2010). Curves run along the last axis; lengths are in samples.

For a three-component receiver pass the length of the motion vector, ``np.linalg.norm(samples, axis=-2)``.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.errors import InputError
from hypobeam.survey.values import Floats

Variant = Literal["er", "er1", "er2", "er3"]
Indices = NDArray[np.intp]

# Keeps the ratio finite in noise-free data, as a share of the strongest window's energy.
_FLOOR = 1e-9


def energy_ratio(trace: ArrayLike, length: int, variant: Variant = "er") -> Floats:
    """ER, the energy of the `length` samples from i on over that of the `length` before; 0 where they do not fit.

    With g the trace, the variants are ``er1 = ER·|g|``, ``er2 = ER·|g|³`` and ``er3 = (ER·|g|)³``.
    """
    size = np.abs(np.nan_to_num(np.asarray(trace, dtype=float)))
    sums = _window_sums(size**2, length, 2 * length)
    ratio = np.zeros_like(size)
    ratio[..., length : sums.shape[-1]] = _ratio(sums[..., length:], sums[..., :-length])
    ratio_power, size_power = {"er": (1, 0), "er1": (1, 1), "er2": (1, 3), "er3": (3, 3)}[variant]
    return ratio**ratio_power * size**size_power


def mer(trace: ArrayLike, length: int) -> Floats:
    """Han's modified energy ratio ``(ER·|g|)³`` of a trace g. Make `length` two or three periods, in samples."""
    return energy_ratio(trace, length, "er3")


def pick_mer(trace: ArrayLike, length: int) -> Indices:
    """The sample at which `mer`, with windows of `length` samples, peaks."""
    return np.argmax(mer(trace, length), axis=-1)


def pick_arrivals(trace: ArrayLike, length: int, threshold: float = 4.0) -> Indices:
    """Every arrival on one trace, in order: peaks of MER at least `length` apart, where ER is above `threshold`."""
    curve = np.where(energy_ratio(trace, length) > threshold, mer(trace, length), 0.0)
    picks = []
    while curve.max() > 0:
        picks.append(int(curve.argmax()))
        curve[max(0, picks[-1] - length) : picks[-1] + length] = 0
    return np.array(sorted(picks), dtype=np.intp)


def sta_lta(trace: ArrayLike, short: int, long: int) -> Floats:
    """Mean energy of the `short` samples that end at i, over that of the `long` ones; 0 until the long window fits."""
    if short >= long:
        raise InputError("the long window of STA/LTA must be longer than the short one")
    energy = np.asarray(trace, dtype=float) ** 2
    recent, background = (_window_sums(energy, length, long) / length for length in (short, long))
    ratio = np.zeros_like(energy)
    ratio[..., long - 1 :] = _ratio(recent[..., long - short :], background)
    return ratio


def pick_sta_lta(trace: ArrayLike, short: int, long: int) -> Indices:
    """The sample at which `sta_lta`, with windows of `short` and `long` samples, rises most steeply."""
    return long + np.argmax(np.diff(sta_lta(trace, short, long)[..., long - 1 :]), axis=-1)


def _window_sums(energy: Floats, length: int, needed: int) -> Floats:
    """Element i sums the `length` samples from i on."""
    if length < 1 or energy.shape[-1] <= needed:
        raise InputError(f"windows of {length} samples do not fit a trace of {energy.shape[-1]}")
    total = np.cumsum(np.insert(np.nan_to_num(energy), 0, 0.0, axis=-1), axis=-1)
    return total[..., length:] - total[..., :-length]


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.maximum(below, _FLOOR * above.max(axis=-1, keepdims=True) + np.finfo(float).tiny)
