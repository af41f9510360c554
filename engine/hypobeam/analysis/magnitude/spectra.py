"""Displacement spectra of an event's arrivals, and of the noise before them, in half octaves."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.compiled import kernel
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.receivers import Response
from hypobeam.survey.recording import Segment
from hypobeam.survey.values import Floats

WINDOW = 8.0
"""Dominant periods. The spectrum then starts two octaves below the dominant frequency."""
LEAD = 1.5
"""Periods from a window's start to its pick, the first of which is tapered."""
_NOISE_WINDOWS = 3
_FEWEST_CYCLES = 1.5
"""In a window. Lower frequencies hold mostly what leaks from others."""
_SENSOR_RANGE = 0.5
"""Of a geophone's natural frequency. Below it the response is too small, and too uncertain, to divide by."""
_BELOW_ALIAS = 0.35
"""Of the sample rate: where a digitiser's filter may begin."""
_CLIPPED_SAMPLES = 4
"""So many samples at a window's largest value, far above the noise, mean a recorder at the end of its range."""
_ORDERS = {"displacement": 0, "velocity": 1, "acceleration": 2}


@dataclass(frozen=True)
class Windows:
    """A row for each arrival. Times are seconds after the segment's start."""

    receiver: NDArray[np.intp]
    is_s: NDArray[np.bool_]
    onset: Floats
    end: Floats
    """When the next phase, or a stronger event, comes; infinite if none does."""
    quiet_until: Floats
    """When the event's first wave may reach that receiver."""
    weight: Floats
    """Takes each channel's power to the whole motion's, shape (k, 3); 0 for a channel that recorded nothing."""


@dataclass(frozen=True)
class Spectra:
    """Arrays have a row for each arrival, and a column for each band."""

    frequencies: Floats
    power: Floats
    """Of the ground's displacement, in (m·s)², noise included."""
    noise: Floats
    freedom: Floats
    """The number of independent values in each power; 0 where the sensor or the window cannot measure it."""
    bins: Floats
    """The frequencies of `transform`."""
    transform: NDArray[np.complex64]
    """Of the windows' channels as they were recorded, shape (k, 3, bins)."""


def measure(site: Site, segment: Segment, windows: Windows, period: float, periods: float, absolute: bool) -> Spectra:
    """In windows of `periods` dominant periods. Unless `absolute`, the channels count as velocity with one gain."""
    rate = segment.sample_rate
    length = 2 * fft.next_fast_len(max(8, round(periods * period * rate / 2)), real=True)
    bins, bands, frequencies = _bands(length, rate)
    inverse_gain, in_range = _displacement(site, length, rate, absolute)
    heard, first_row, own = np.unique(windows.receiver, return_index=True, return_inverse=True)
    start = np.rint((windows.onset - LEAD * period) * rate)
    stop = np.minimum(start + length, np.rint((windows.end - 0.5 * period) * rate))
    quiet = np.rint((windows.quiet_until[first_row] - LEAD * period) * rate)
    quiet = (quiet - length * np.arange(_NOISE_WINDOWS)[:, None]).ravel()
    receivers = np.concatenate([windows.receiver, np.tile(heard, _NOISE_WINDOWS)])
    edges = np.array([np.concatenate([start, quiet - length]), np.concatenate([stop, quiet])], dtype=np.int64)
    pieces, span, peak, flat = _cut(segment.samples, receivers, edges, length, period * rate)

    transform, count = fft.rfft(pieces), len(start)
    power = transform.real**2 + transform.imag**2
    to_motion = inverse_gain[windows.receiver] ** 2 / rate**2
    signal = np.einsum("kc,kcf->kf", windows.weight, power[:count]) * to_motion @ bands
    before = power[count:].reshape(_NOISE_WINDOWS, len(heard), 3, -1)
    before_span = span[count:].reshape(_NOISE_WINDOWS, -1).clip(1e-9)
    usual, last = (
        np.einsum("kc,kcf->kf", windows.weight, total[own]) * to_motion @ bands * (span[:count] / over[own])[:, None]
        for total, over in ((before.sum(axis=0), before_span.sum(axis=0)), (before[0], before_span[0]))
    )
    # An earlier event that has passed by the last window is no part of this one's noise.
    noise = np.minimum(usual, 2 * last) + 1e-8 * signal + 1e-300

    seconds = np.minimum(span[:count] + period * rate, before_span[0, own] + period * rate) / rate
    measurable = in_range[windows.receiver] & (frequencies * seconds[:, None] >= _FEWEST_CYCLES)
    # Without noise to compare it with, anything would pass for a signal.
    measurable &= (signal > 0) & (before_span[0, own, None] > period * rate)
    clipped = (flat[:count] >= _CLIPPED_SAMPLES) & (peak[:count] > 30 * peak[count + own])
    measurable &= ~clipped[:, None] | clipped.all()
    channels = np.count_nonzero(windows.weight, axis=1).clip(max=2)
    freedom = measurable * np.count_nonzero(bands, axis=0) * (channels * span[:count] / length)[:, None]
    return Spectra(frequencies, signal, noise, freedom, bins, transform[:count])


def sensor_response(response: Response, frequencies: Floats) -> NDArray[np.complex128]:
    """Recorded units for each metre of displacement."""
    s = 2j * np.pi * frequencies.astype(np.complex128)
    gain = response.sensitivity * s ** _ORDERS[response.quantity]
    if response.natural_frequency:
        natural = 2 * np.pi * response.natural_frequency
        gain = gain * s**2 / (s**2 + 2 * response.damping * natural * s + natural**2)
    return gain


def lowest_frequency(response: Response) -> float:
    """Of a sensor's range, in Hz."""
    return _SENSOR_RANGE * (response.natural_frequency or 0.0)


@lru_cache(maxsize=16)
def _bands(length: int, rate: float) -> tuple[Floats, Floats, Floats]:
    """The transform's frequencies, a matrix that averages them in bands, and the bands' middles."""
    bins = fft.rfftfreq(length, 1 / rate)
    edges = np.rint(2 ** np.arange(1, np.log2(_BELOW_ALIAS * length), 0.5)).astype(int)
    index = np.arange(bins.size)
    bands = np.array([(index >= low) & (index < high) for low, high in pairwise(edges)], dtype=float).T
    bands /= bands.sum(axis=0)
    return bins, bands, bins @ bands


@per_site
def _displacement(site: Site, length: int, rate: float, absolute: bool) -> tuple[Floats, NDArray[np.bool_]]:
    """Metres for each recorded unit, by receiver and bin, and the bands that lie in each sensor's range."""
    bins, _, frequencies = _bands(length, rate)
    responses = [(absolute and one.response) or Response(sensitivity=1.0) for one in site.survey.receivers]
    gains = np.abs([sensor_response(response, bins) for response in responses])
    lowest = np.array([lowest_frequency(response) for response in responses])
    return 1 / np.where(gains > 0, gains, np.inf), frequencies >= lowest[:, None]


@kernel
def _cut(
    samples: NDArray[np.float32], receivers: NDArray[np.intp], edges: NDArray[np.int64], length: int, ramp: float
) -> tuple[NDArray[np.float32], Floats, Floats, NDArray[np.int64]]:
    """Tapered windows with no trend, each taper's sum of squares, the largest sample, and how many are as large."""
    pieces = np.zeros((len(receivers), 3, length), np.float32)
    span, peak, flat = np.zeros(len(receivers)), np.zeros(len(receivers)), np.zeros(len(receivers), np.int64)
    rise = np.sin(np.pi / 2 * np.minimum((np.arange(length) + 0.5) / ramp, 1.0)) ** 2
    taper = np.empty(length, np.float32)
    for row in range(len(receivers)):
        first = max(edges[0, row], 0)
        count, area, inertia = min(edges[1, row], samples.shape[2]) - first, 0.0, 1e-9
        middle = (count - 1) / 2
        for index in range(count):
            taper[index] = rise[min(index, count - 1 - index)]
            area += taper[index]
            inertia += taper[index] * (index - middle) ** 2
            span[row] += taper[index] ** 2
        for channel in range(3 if count > 0 else 0):
            trace = samples[receivers[row], channel, first : first + count]
            total, tilt, largest, alike = 0.0, 0.0, np.float32(0), 0
            for index in range(count):
                total += taper[index] * trace[index]
                tilt += taper[index] * trace[index] * (index - middle)
                largest = max(largest, abs(trace[index]))
            if not largest > 0 or not abs(total) < np.inf:
                continue
            mean, slope = total / area, tilt / inertia
            for index in range(count):
                pieces[row, channel, index] = taper[index] * (trace[index] - mean - slope * (index - middle))
                alike += abs(trace[index]) > np.float32(0.999) * largest
            if largest > peak[row]:
                peak[row], flat[row] = largest, alike
    return pieces, span, peak, flat
