"""The traces with each channel's own noise made flat, so that a resonance or a noisy band deafens nothing else."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.detect.thresholds import BAND_OCTAVES, WHITENING_FLOOR, WHITENING_PERIODS
from hypobeam.detect.traces import Traces
from hypobeam.signal.whitening import convolve, prediction_error_filter, resonator_power, resonators
from hypobeam.survey.values import Floats

_MOST_TAPS = 32
_MOST_BANDS = 4


@dataclass(frozen=True)
class Whitened:
    samples: NDArray[np.float32]
    """Like the traces' own, with noise of power 1 on every channel whatever its gain."""
    bank: Floats
    """The `resonators` that split the run's band, from low to high."""
    bandwidths: Floats
    """For each of them, the independent values in one sample of noise."""


def whiten(traces: Traces) -> Whitened:
    spectra = np.where(traces.noise_spectra.any(axis=-1, keepdims=True), traces.noise_spectra, 1.0)
    order = min(round(WHITENING_PERIODS * traces.period_samples), _MOST_TAPS)
    autocorrelation = np.ascontiguousarray(fft.irfft(spectra + WHITENING_FLOOR)[..., : order + 1])
    taps = np.array([[prediction_error_filter(channel) for channel in own] for own in autocorrelation])
    left = spectra * np.abs(fft.rfft(taps, 2 * (spectra.shape[-1] - 1))) ** 2
    taps /= np.sqrt(np.einsum("rcc->rc", traces.noise) * left.mean(axis=-1))[..., None]
    samples = np.empty_like(traces.samples)
    for channel in np.ndindex(samples.shape[:2]):
        convolve(traces.samples[channel], taps[channel], samples[channel])
    bank = resonators(_band_edges(traces))
    usual = left[traces.live].mean(axis=0) if traces.live.any() else left[0, 0]
    passed = usual * resonator_power(bank, np.linspace(0, 0.5, usual.size))
    return Whitened(samples, bank, passed.mean(axis=1) ** 2 / (passed**2).mean(axis=1))


def _band_edges(traces: Traces) -> Floats:
    """Cycles a sample, from the middle of the band's lower ramp to that of its upper one."""
    high = min(float(np.mean(traces.band[2:])), 0.45 * traces.sample_rate)
    low = min(max(float(np.mean(traces.band[:2])), 0.25 / traces.period), high / 2)
    count = int(np.clip(round(np.log2(high / low) / BAND_OCTAVES), 1, _MOST_BANDS))
    return np.geomspace(low, high, count + 1) / traces.sample_rate
