"""Band-limited interpolation, for channels whose samples do not fall on the recording's own."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hypobeam.io.waveforms.traces import Samples

_LOBES = 12
_PHASES = 1024


def resample(
    load: Callable[[int, int], Samples], available: int, first: float, step: float, count: int
) -> NDArray[np.float32]:
    """Values at the fractional indices first, first + step, ... of a channel that has `available` samples."""
    stretch = max(step, 1.0)
    reach = math.ceil(_LOBES * stretch)
    low, high = math.floor(first) - reach + 1, math.floor(first + step * (count - 1)) + reach + 2
    samples = load(max(low, 0), min(high, available)).astype(np.float32)
    samples = np.pad(samples, (max(-low, 0), max(high - available, 0)), mode="edge")
    taps = np.arange(1 - reach, reach + 1)
    if step == 1:
        return np.correlate(samples, _kernel(taps - first % 1, 1.0))[:count]
    whole, phase = np.divmod(np.rint((first % 1 + step * np.arange(count)) * _PHASES).astype(np.int64), _PHASES)
    weights = _kernel(taps - np.arange(_PHASES)[:, None] / _PHASES, stretch).T.copy()
    result = np.zeros(count, np.float32)
    for tap, weight in enumerate(weights):
        result += weight[phase] * samples[tap:].take(whole, mode="clip")
    return result


def _kernel(distance: Samples, stretch: float) -> NDArray[np.float32]:
    """A Kaiser-windowed sinc. Stretched, it also removes what a lower rate would alias."""
    lobes = distance / stretch
    weights = np.sinc(lobes) * np.i0(7 * np.sqrt(np.clip(1 - (lobes / _LOBES) ** 2, 0, None)))
    weights[np.abs(lobes) > _LOBES] = 0
    return (weights / weights.sum(axis=-1, keepdims=True)).astype(np.float32)
