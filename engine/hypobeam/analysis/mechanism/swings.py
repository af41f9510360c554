"""The signed size of each arrival's first swings, and how sure their sign is.

A source's pulse, the rock's losses, a sensor and the band-pass are all causal, so an outward step of the ground leaves
a wavelet of known sign, whose width alone is unknown. Half a period late, the opposite sign fits nearly as well. The
probability of a sign is the weight of all the lags at which it fits.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from hypobeam.analysis.magnitude.spectra import sensor_response
from hypobeam.detect.traces import Traces
from hypobeam.signal.filters import causal_ormsby
from hypobeam.survey.receivers import Response
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Floats

_CORNERS = np.array([0.4, 0.65, 1.0, 1.6, 3.0])
"""Of the trial pulses, as multiples of the dominant frequency."""
_QUIET, _LONGEST, _LAGS = 0.8, 2.2, 1.2
"""Periods: of silence before a wavelet, of the longest wavelet, and by which an onset may lie off its pick."""
_BEFORE = 4.0
"""How much more the silence counts than the swings. A reflection may spoil them, but nothing comes before the first."""
_ONSET = 0.2
"""The share of its first swing at which a wavelet is taken to begin."""
_OWN_LAG, _SHARED_LAG, _UNPICKED = 0.1, 0.15, 0.5
"""Periods: standard errors of one pick against the others, of all together, and of a predicted time."""
_STRAY_PICKS = 0.05
"""The share of picks that lie anywhere among the lags."""
_FREEDOM = 6.0
"""Independent samples in a wavelet's window: twice its length times the bandwidth."""
_UNLIKE = 0.04
"""The share of a clear arrival's energy that even the best of these simple wavelets leaves."""
_INDEPENDENT = 4
"""Arrivals share their source, so more than these say no more about the wavelet that they have in common."""


class Wavelets(NamedTuple):
    samples: Floats
    """Times `inside`, and of unit energy under those weights, shape (corners, length)."""
    inside: Floats
    """The weight of each sample, which is 0 after the second swing."""
    spectra: Floats
    """What amplitude each has at each one's dominant frequency, for the ground's motion, shape (corners, corners)."""
    frequencies: Floats


class Swings(NamedTuple):
    amplitude: Floats
    """Shape (arrivals, traces)."""
    noise: Floats
    sureness: Floats
    reversal: float
    wavelet: int


def reach(traces: Traces) -> tuple[int, int]:
    """Samples before a pick, and in all, that `read_swings` wants."""
    quiet, longest, lags = (round(periods * traces.period_samples) for periods in (_QUIET, _LONGEST, _LAGS))
    return quiet + lags, quiet + longest + 2 * lags


@lru_cache(maxsize=32)
def wavelets(rate: float, period: float, band: Band, response: Response) -> Wavelets:
    quiet, longest = (round(periods * (period * rate)) for periods in (_QUIET, _LONGEST))
    size = 32 * longest
    bins = fft.rfftfreq(size, 1 / rate)
    ground = np.exp(-2j * np.pi * bins * size / 4 / rate) / (1 + 1j * bins * period / _CORNERS[:, None]) ** 3
    pulses = causal_ormsby(fft.irfft(ground * sensor_response(response, bins), size), rate, band)
    samples, inside, sizes = np.zeros((len(pulses), quiet + longest)), np.zeros((len(pulses), quiet + longest)), []
    for pulse, row, mask in zip(pulses, samples, inside, strict=True):
        rise = int(np.argmax(pulse > _ONSET * pulse.max()))
        crossings = np.flatnonzero(np.diff(pulse[rise:] > 0))
        length = quiet + min(crossings[1] + 1 if len(crossings) > 1 else longest, longest)
        row[:length], mask[:length] = pulse[rise - quiet :][:length], 1
        mask[: quiet - 1] = _BEFORE
        sizes.append(np.sqrt(row**2 @ mask))
    power = np.abs(fft.rfft(pulses)) ** 2
    frequencies = power @ bins / power.sum(axis=1)
    spectra = np.array([np.interp(frequencies, bins, np.abs(one)) for one in ground]) / np.array(sizes)[:, None]
    return Wavelets(samples * inside / np.array(sizes)[:, None], inside, spectra, frequencies)


def read_swings(cuts: Floats, variance: Floats, sigma: Floats, shapes: list[Wavelets], traces: Traces) -> Swings:
    """From one phase's `cuts` (arrivals, traces, samples), with each one's noise variance and its pick's error.

    `sigma` is in seconds, and NaN where the time is only predicted.
    """
    samples, inside = np.array([one.samples for one in shapes]), np.array([one.inside for one in shapes])
    length = samples.shape[-1]
    fitted = sliding_window_view(cuts, length, axis=-1) @ samples.swapaxes(1, 2)[:, None]
    energy = sliding_window_view((cuts**2).sum(axis=1), length, axis=-1) @ inside.swapaxes(1, 2)
    explained, hiss = (fitted**2).sum(axis=1), variance[:, None] * inside.sum(axis=-1)
    fit = (1 + _UNLIKE - explained / (energy + hiss[:, None] + 1e-300)) ** (-_FREEDOM / 2)

    lags = (np.arange(fit.shape[1]) - fit.shape[1] // 2) / traces.period_samples
    shifts = lags[np.abs(lags) <= 4 * _SHARED_LAG]
    width = np.where(np.isnan(sigma), _UNPICKED, np.hypot(sigma / traces.period, _OWN_LAG))
    near = np.exp(-0.5 * ((lags - shifts[:, None]) / width[:, None, None]) ** 2)
    near = (1 - _STRAY_PICKS) * near / near.sum(axis=-1, keepdims=True) + _STRAY_PICKS / len(lags)
    evidence = np.log(near @ fit)
    told = np.ptp(evidence, axis=(1, 2))
    shared = evidence.sum(axis=0) * min(1, _INDEPENDENT * (told @ told) / (told.sum() ** 2 + 1e-300))
    shared -= 0.5 * (shifts[:, None] / _SHARED_LAG) ** 2
    shift, wavelet = np.unravel_index(shared.argmax(), shared.shape)

    rows, chances = np.arange(len(cuts)), near[:, shift] * fit[..., wavelet]
    best = chances.argmax(axis=1)
    amplitude = fitted[rows, :, best, wavelet]
    agrees = np.sign(np.einsum("nt,ntlk->nlk", amplitude, fitted))
    leaning = (near @ (fit * agrees)) / (near @ fit)
    sureness = np.maximum(0.5 + leaning[:, shift, wavelet] / 2, 0.5)
    weights = np.exp(shared - shared.max())
    reversal = weights[np.tensordot(sureness - 0.5, leaning, 1) < 0].sum() / weights.sum()

    own = np.correlate(samples[0, wavelet], samples[0, wavelet], "full")[length - 1 :]
    count = min(length, len(traces.noise_correlation))
    coloured = max(2 * own[:count] @ traces.noise_correlation[:count] - own[0], own[0])
    left = (energy - explained)[rows, best, wavelet].clip(0) / _FREEDOM
    return Swings(amplitude, np.sqrt(np.maximum(variance * coloured, left)), sureness, float(reversal), int(wavelet))
