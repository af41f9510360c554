"""Flattens each channel's noise with a prediction-error filter, and splits the result into bands. Both are causal."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats

_TILE = 2048


@kernel
def prediction_error_filter(autocorrelation: Floats) -> Floats:
    """The minimum-phase filter that turns noise with this autocorrelation into white noise of power 1 (Levinson)."""
    taps, error = np.zeros(autocorrelation.size), autocorrelation[0]
    taps[0] = 1.0
    for order in range(1, taps.size):
        reflection = 0.0
        for lag in range(order):
            reflection -= taps[lag] * autocorrelation[order - lag] / error
        for lag in range(order // 2 + 1):
            early, late = taps[lag], taps[order - lag]
            taps[lag], taps[order - lag] = early + reflection * late, late + reflection * early
        error *= 1 - reflection**2
    for lag in range(taps.size):
        taps[lag] /= np.sqrt(error)
    return taps


@kernel
def convolve(trace: NDArray[np.float32], taps: Floats, out: NDArray[np.float32]) -> None:
    """Fills `out` with the filtered trace. Its first samples, for which the filter has no past, mirror the next."""
    out[:] = 0
    for first in range(taps.size, trace.size, _TILE):
        part = out[first : first + _TILE]
        for lag in range(taps.size):
            tap, past = np.float32(taps[lag]), trace[first - lag :]
            for index in range(part.size):
                part[index] += tap * past[index]
    for index in range(min(taps.size, trace.size - taps.size)):
        out[taps.size - 1 - index] = out[taps.size + index]


def resonators(edges: Floats) -> Floats:
    """Two-pole band-passes between neighbouring `edges` (cycles a sample), as rows of g, a₁ and a₂.

    y[n] = g (x[n] − x[n−2]) − a₁ y[n−1] − a₂ y[n−2]
    """
    warped = np.tan(np.pi * edges)
    width, square = np.diff(warped), warped[1:] * warped[:-1]
    return np.column_stack([width, 2 * (square - 1), 1 - width + square]) / (1 + width + square)[:, None]


def resonator_power(bank: Floats, frequencies: Floats) -> Floats:
    """The squared gain of each of the `resonators` at frequencies in cycles a sample."""
    delay = np.exp(-2j * np.pi * frequencies)
    gain, first, second = bank.T[..., None]
    return np.abs(gain * (1 - delay**2) / (1 + first * delay + second * delay**2)) ** 2
