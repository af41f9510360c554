"""The stacked waveform of a phase: its onset and period, and how the onset of S relates to that of P."""

from dataclasses import dataclass

import numpy as np

from hypobeam.survey.values import Floats

_ONSET_SHARE = 0.15
_INTERPOLATION = 0.003
"""Squared likeness that is lost by estimating the correlation's peak between samples."""
_SAME_SHAPE = 0.3
"""Two stacks that differ by less than this share of their amplitude, noise aside, are one source pulse."""


@dataclass(frozen=True)
class Wavelet:
    """Lengths are in samples."""

    shape: Floats
    """Of unit norm."""
    noise: float
    """Rms that is left on each sample."""
    onset: float
    onset_sigma: float
    period: float


def stacked_wavelet(stack: Floats, weight: float, usual_period: float) -> Wavelet:
    """`weight` is the inverse of the variance of a sample of the stack."""
    norm = max(float(np.linalg.norm(stack)), 1e-150)
    shape, noise = stack / norm, 1 / np.sqrt(max(weight, 1e-150)) / norm
    size = np.abs(shape)
    level = min(max(_ONSET_SHARE * size.max(), 3.5 * noise), 0.7 * size.max())
    rise = int(np.argmax(size >= level))
    slope = abs(shape[rise] - shape[max(rise - 1, 0)])
    onset = rise - min(size[rise] / max(slope, 1e-12), usual_period / 4)
    turn = np.arccos(np.clip(1 - np.sum(np.diff(shape) ** 2) / 2, -1, 1))
    period = float(np.clip(2 * np.pi / max(turn, 1e-9), usual_period / 3, usual_period * 4))
    return Wavelet(shape, noise, float(onset), 0.5 * period * level / max(size.max(), 1e-150), period)


def tie(p: Wavelet, s: Wavelet) -> tuple[float, float]:
    """Samples to add to the S picks so that they mark the same point as the P picks do, and the error that is left."""
    correlation = np.abs(np.correlate(s.shape, p.shape, "full"))
    best = int(np.argmax(correlation[1:-1])) + 1
    left, middle, right = correlation[best - 1 : best + 2]
    turn = np.arccos(min(0.999999, (left + right) / max(2 * middle, 1e-150)))
    phase = np.arctan2(right - left, 2 * middle * np.sin(turn))
    # The two windows end at different points of the pulse, so only what both hold is compared.
    overlap = best - (p.shape.size - 1)
    in_p, in_s = p.shape[max(0, -overlap) : s.shape.size - overlap], s.shape[max(0, overlap) : p.shape.size + overlap]
    likeness = middle / np.cos(phase) / max(np.linalg.norm(in_p) * np.linalg.norm(in_s), 0.95)
    difference = np.sqrt(max(0.0, 1 - likeness**2 - _INTERPOLATION - 2 * p.shape.size * (p.noise**2 + s.noise**2)))
    if difference < _SAME_SHAPE:
        lag = overlap + phase / turn
        return float(p.onset + lag - s.onset), float(0.4 * difference**1.5 * p.period)
    return 0.0, float(np.linalg.norm([p.onset_sigma, s.onset_sigma, 0.5 * (s.period - p.period)]))
