"""Onsets and first swings in a shot's record. Samples are in units of the noise, and times in samples."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from hypobeam.survey.values import Floats

ABOVE_NOISE = 4.8
"""Noise on three channels passes this amplitude once in 25,000 independent samples."""
_FINE = 8
"""Points a sample, between which a swing is taken to be straight."""
_LEAD, _LENGTH = 0.5, 2.0
"""Periods of the pulse that are compared: ahead of its onset, and in all."""
_SAME, _ALIKE = 0.02, 0.15
"""Shares of a pulse's energy, beyond noise, by which it may differ from the array's: to count as the same pulse, and
to be timed against it."""
_MATCHED = 5.5
"""Standard errors by which a matched pulse has to stand out. Noise on three channels does so once in a million."""
_SHAPE_ERROR = 0.04
"""Periods by which an onset read from one swing moves with that swing's shape."""
_FINEST = 1e-3
"""Periods: the error of interpolating between samples."""


@dataclass(frozen=True)
class Onset:
    time: float
    sigma: float
    swing: Floats
    """The first swing on each channel, scaled so that its error from noise is 1."""
    matched: bool = False
    """It clearly has the shape of the array's common pulse."""


def first_onset(samples: Floats, level: float | Floats, cycle: float) -> Onset | None:
    """Of the first swing that passes `level` in samples of shape (channels, n), whose period is `cycle`."""
    size = np.linalg.norm(samples, axis=0)
    above = np.flatnonzero(size > level)
    if not above.size or not 2 <= above[0] < size.size - 2:
        return None
    peak = int(above[0])
    while peak < size.size - 2 and size[peak + 1] > size[peak] and samples[:, peak + 1] @ samples[:, peak] > 0:
        peak += 1
    swing = samples[:, peak]
    first = max(0, peak - round(cycle))
    fine = np.arange(first, peak + 1, 1 / _FINE)
    along = CubicSpline(np.arange(first, peak + 2), swing @ samples[:, first : peak + 2] / size[peak])(fine)
    top = fine.size - 1 - int(np.argmax(along[: -2 * _FINE : -1]))
    crossings = []
    for share in (0.25, 0.75):
        below = np.flatnonzero(along[:top] < share * along[top])
        if not below.size:
            return None
        pair = slice(below[-1], below[-1] + 2)
        crossings.append(np.interp(share * along[top], along[pair], fine[pair]))
    rise = 2 * (crossings[1] - crossings[0])
    sigma = np.linalg.norm([2 * rise / along[top], rise / 5, _SHAPE_ERROR * cycle])
    return Onset(float(crossings[0] - rise / 4), float(sigma), swing)


def align(
    records: list[Floats], onsets: list[Onset | None], expected: Floats, cycle: float, correlation: Floats
) -> list[Onset | None]:
    """The onsets, timed against the array's common pulse wherever the record has that pulse's shape.

    A record without an onset is searched at its `expected` time. `correlation` is that of the noise, by lag.
    """
    lags = np.arange(round(_LENGTH * cycle), dtype=np.float64) - _LEAD * cycle
    splines = [CubicSpline(np.arange(record.shape[1]), record, axis=1, extrapolate=False) for record in records]
    near = [time if onset is None else onset.time for onset, time in zip(onsets, expected, strict=True)]
    matched = onsets
    for _ in range(2):
        pieces = [np.nan_to_num(spline(one.time + lags)) for spline, one in zip(splines, matched, strict=True) if one]
        if len(pieces) < 3:
            return onsets
        pulse = _common_pulse(pieces, np.array([one.swing for one in matched if one]))
        matched = [
            _match(spline, time, lags, pulse, cycle, correlation) for spline, time in zip(splines, near, strict=True)
        ]
    shifts = [new.time - old.time for new, old in zip(matched, onsets, strict=True) if new and old]
    if len(shifts) < 3:
        return onsets
    shift = float(np.median(shifts))
    return [replace(new, time=new.time - shift) if new else old for new, old in zip(matched, onsets, strict=True)]


def _common_pulse(pieces: list[Floats], swings: Floats) -> Floats:
    """Of unit norm, and with the sign that most first swings give it."""
    along = np.array([swing @ piece / np.linalg.norm(swing) for swing, piece in zip(swings, pieces, strict=True)])
    norms = np.linalg.norm(along, axis=1, keepdims=True).clip(1e-30)
    pulse = np.linalg.svd(along / np.maximum(norms, np.median(norms)), full_matrices=False)[2][0]
    return pulse if np.median(along @ pulse) > 0 else -pulse


def _match(record: CubicSpline, near: float, lags: Floats, pulse: Floats, cycle: float, noise: Floats) -> Onset | None:
    if not np.isfinite(near):
        return None
    times = near + np.arange(-0.75 * cycle, 0.4 * cycle, 0.25)
    pieces = np.nan_to_num(record(times[:, None] + lags))
    amplitudes = pieces @ pulse
    energy = (amplitudes**2).sum(axis=0)
    best = int(np.argmax(energy))
    gain, slope = _noise_gain(pulse, noise), np.gradient(pulse)
    if best in (0, times.size - 1) or energy[best] < _MATCHED**2 * gain:
        return None
    left, middle, right = energy[best - 1 : best + 2]
    time = times[best] + 0.125 * (left - right) / (left - 2 * middle + right)
    piece = np.nan_to_num(record(time + lags))
    amplitude = piece @ pulse
    along = amplitude @ piece / np.linalg.norm(amplitude)
    misfit = max(0.0, (along @ along - amplitude @ amplitude - 1.7 * along.size) / middle)
    if misfit > _ALIKE:
        return None
    variance = (_noise_gain(slope, noise) / middle + misfit / 2) / (slope @ slope)
    same = bool(misfit < _SAME and middle > (2 * _MATCHED) ** 2 * gain)
    return Onset(float(time), float(np.sqrt(variance + (_FINEST * cycle) ** 2)), amplitude / np.sqrt(gain), same)


def _noise_gain(shape: Floats, correlation: Floats) -> float:
    """Variance of unit noise after matching with this shape, scaled to unit norm."""
    lags = np.abs(np.subtract.outer(np.arange(shape.size), np.arange(shape.size)))
    return max(1.0, float(shape @ np.pad(correlation, (0, shape.size))[lags] @ shape / (shape @ shape)))
