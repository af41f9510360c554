"""A bank of octave-wide filters, which shows at what frequencies transients cross the array."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.survey.values import Floats

_STEP = np.sqrt(2.0)
_HIGHEST = 0.35
"""Centre of the top band, as a share of the sample rate."""
_FEWEST_CYCLES = 8
_DYNAMIC_RANGE = 1e-7
"""Of power. Below this share of a channel's peak there is rounding error, not noise."""
_LEAKAGE = 3e-3
"""Noise counts as at least this share of its density in higher bands, since a sensor's low cut leaves next to none."""
_CLEARANCE = 2.5
"""Periods."""


@dataclass(frozen=True)
class Transient:
    """One stretch of time, seen in each band from the highest down."""

    snr: Floats
    """Peak power over the peak that noise alone reaches in as long a time; the middle receivers' geometric mean."""
    noise: Floats
    """Power of the noise, in the recording's units."""

    @property
    def strength(self) -> float:
        return float(self.snr.max())


def centres(sample_rate: float, count: int) -> Floats:
    """Hz, from the highest down."""
    return _HIGHEST * sample_rate / _STEP ** np.arange(count)


def transients(
    samples: NDArray[np.float32], recorded: NDArray[np.bool_], sample_rate: float, crossing_time: float
) -> list[Transient]:
    """Cuts cleaned samples (receivers, 3, n) into stretches of an event's `crossing_time` (s), and rates each."""
    count = samples.shape[-1]
    bands = int(np.log(_HIGHEST * count / _FEWEST_CYCLES) / np.log(_STEP)) + 1
    if bands < 1 or not samples.any():
        return []
    hops = int(np.clip(count / sample_rate / crossing_time, 2, 400))
    size = fft.next_fast_len(count, real=True)
    fade = np.sin(np.pi / 2 * np.minimum(1, np.minimum(np.arange(count), np.arange(count)[::-1]) / min(64, count / 20)))
    spectrum = fft.rfft(samples * (fade**2).astype(np.float32), size)
    floor = _DYNAMIC_RANGE * np.abs(samples).max(axis=(1, 2))[:, None, None].astype(np.float64) ** 2
    snr, noise = np.empty((bands, hops - 1)), np.empty(bands)
    # Ends, and gaps that half the array shares, are steps: in a band with little noise they would pass for events.
    missing = np.any(recorded, axis=1).sum(axis=0) <= np.any(recorded, axis=(1, 2)).sum() / 2
    breaks = np.concatenate([[-1], np.flatnonzero(missing), [count]])
    densest = 0.0
    for band, cycles in enumerate(centres(1.0, bands)):
        power = _band_power(spectrum, cycles * size, size)
        power = power[..., : max(hops, power.shape[-1] * count // size)]
        clear = _distance_to(breaks, np.linspace(0, count, power.shape[-1], endpoint=False)) * cycles > _CLEARANCE
        least = (floor + _LEAKAGE * densest) * cycles
        snr[band], noise[band] = _rate_stretches(power, clear, least, hops, cycles * count)
        densest = max(densest, noise[band] / cycles)
    # Real noise has heavier tails than the Gaussian, more so in some bands: what most stretches reach is noise.
    if hops > 12:
        snr /= np.clip(np.quantile(snr, 0.15, axis=1, keepdims=True), 1.0, 3.0)
    return [Transient(column, noise) for column in snr.T]


def _distance_to(marks: NDArray[np.intp], places: Floats) -> Floats:
    following = np.searchsorted(marks, places)
    return np.minimum(marks[following] - places, places - marks[following - 1])


def _band_power(spectrum: NDArray[np.complex64], centre: float, size: int) -> NDArray[np.float32]:
    """The squared envelope in the band around bin `centre`, sampled as sparsely as its width allows."""
    bins = np.arange(int(centre / 2) + 1, min(int(2 * centre), spectrum.shape[-1]))
    length = fft.next_fast_len(max(bins.size, 400))
    gain = np.cos(np.pi / 2 * np.log2(bins / centre)) ** 2 * length / size
    analytic = fft.ifft(spectrum[..., bins[0] : bins[-1] + 1] * gain.astype(np.float32), length, overwrite_x=True)
    return analytic.real**2 + analytic.imag**2


def _rate_stretches(
    power: NDArray[np.float32], clear: NDArray[np.bool_], floor: Floats, hops: int, cycles: float
) -> tuple[Floats, float]:
    sparse = power[..., :: max(1, power.shape[-1] // 400)]
    live = np.any(sparse, axis=-1, keepdims=True)
    noise = np.maximum(np.median(sparse, axis=-1, keepdims=True) / np.log(2), floor) + 1e-300
    channels = np.maximum(live.sum(axis=1), 1)
    weights = (live / noise / channels[:, None]).astype(np.float64)
    relative = np.einsum("rcn,rc->rn", power, weights[..., 0]) * clear
    by_hop = np.maximum.reduceat(relative, np.arange(hops) * relative.shape[-1] // hops, axis=-1)
    peaks = np.maximum(by_hop[:, 1:], by_hop[:, :-1])
    # The largest of so many independent draws of a mean of `channels` exponential variables.
    draws = np.log(2 + 2 * cycles / hops) + 0.6
    expected = 1 + (np.sqrt(2 * channels * draws) + 0.6 * draws - 1.9) / channels
    level = np.where(live, noise, 0).sum(axis=1) / channels
    heard = live.any(axis=(1, 2))
    snr = _middle_mean(np.log(np.maximum(peaks / expected, 1e-3))[heard])
    return np.exp(snr), float(np.median(level[heard]))


def _middle_mean(values: Floats) -> Floats:
    """Leaves out the receivers that an event hardly reaches, and those few that a local noise may dominate."""
    ordered = np.sort(values, axis=0)
    return ordered[len(values) // 3 : max(len(values) // 3 + 1, int(0.85 * len(values)))].mean(axis=0)
