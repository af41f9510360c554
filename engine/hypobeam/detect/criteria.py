"""Rentsch's (2007) three signs of an arrival, as curves to look at: STA/LTA, spectrogram and rectilinearity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hypobeam.signal.polarization import covariance, rectilinearity
from hypobeam.survey.values import Floats


class Criteria(NamedTuple):
    """One value a sample, for the two periods that start there against the four before."""

    sta_lta: Floats
    power: Floats
    """The spectrogram at the dominant frequency."""
    rectilinearity: Floats


def criteria(samples: NDArray[Any], sample_rate: float, period: float) -> Criteria:
    """The three curves of one receiver's band-passed samples, shape (3, n); `period` in seconds."""
    cycle, count = period * sample_rate, samples.shape[1]
    length, starts = max(4, round(2 * cycle)), np.arange(0, count, max(1, round(cycle / 4)))
    padded = np.pad(samples.astype(float), ((0, 0), (2 * length, length)), "reflect")
    windows = sliding_window_view(padded, length, axis=-1)[:, starts[:, None] + length * np.arange(3)].swapaxes(0, 1)
    floor = length * (np.quantile(np.abs(samples), 0.25, axis=1) / 0.32 + 3e-4 * np.abs(samples).max()) ** 2 + 1e-300
    cycles = np.outer(np.arange(length), [0.7, 1.0, 1.4]) / cycle
    energy, tone = (windows**2).sum(axis=-1), (np.abs(windows @ np.exp(2j * np.pi * cycles)) ** 2).sum(axis=-1)
    sta_lta, power = (one[..., 2] / np.maximum(one[..., :2].mean(axis=-1), floor) for one in (energy, tone))
    curves = sta_lta.mean(axis=1), power.max(axis=1), rectilinearity(covariance(windows[:, :, 2]))
    return Criteria(*(np.interp(np.arange(count), starts, curve) for curve in curves))
