"""Sub-sample delays and directions of one phase, with the array's own stack as matched filter.

Each receiver is matched to the stack of the others with a free three-component amplitude, so polarity flips need no
handling. Where a waveform differs from the stack, the difference counts as noise: the match then loses to the prior
time, and the errors grow.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.picking.wavelet import Wavelet, stacked_wavelet
from hypobeam.detect.picking.windows import cut
from hypobeam.detect.traces import Traces
from hypobeam.survey.values import Floats

_PASSES = 4
_LEAD = 1.0
"""Periods by which the template starts ahead of the expected onset."""
_SEARCH = 3.0
"""Prior standard errors that are searched to each side."""
_FINEST = 2.5e-4
"""Periods: the error of interpolating between samples, as measured on noiseless pulses of 6 to 40 samples a period."""

_PLACE, _ENERGY, _MISFIT, _CROSS_MISFIT, _AMBIGUITY, _LEFT = range(6)


@dataclass(frozen=True)
class Matches:
    wavelet: Wavelet
    time: Floats
    sigma: Floats
    amplitude: Floats
    """Of the unit wavelet on each channel, shape (k, 3)."""
    direction_sigma: Floats
    significance: Floats
    """The match's energy over its noise; χ² with as many degrees as channels where there is no arrival."""
    snr: Floats
    unlikeness: Floats
    """The share of the arrival's energy along its motion that the stack does not explain, noise aside."""


def match(
    traces: Traces,
    receivers: NDArray[np.intp],
    expected: Floats,
    prior: Floats,
    latest: Floats,
    periods: float,
    wavelet: Wavelet | None = None,
) -> Matches:
    """Onsets are `expected` within `prior`, and nothing after `latest` belongs to them (all seconds).

    Without a `wavelet`, one of `periods` periods is stacked from these receivers.
    """
    rate, cycle = traces.sample_rate, traces.period_samples
    lead = _LEAD * cycle if wavelet is None else wavelet.onset
    length = round((periods + _LEAD - 0.5) * cycle) if wavelet is None else wavelet.shape.size
    spread = prior * rate
    search = np.maximum(_SEARCH * spread, cycle)
    before = int(lead + search.max()) + 4
    windows = cut(
        traces, receivers, expected * rate - spread, before, before + length + int(4.1 / 3 * search.max()) + 6
    )
    centre = expected * rate - lead - windows.start
    lengths = np.clip((latest - expected) * rate + lead, min(length, lead + cycle), length).astype(np.intp)
    found, amplitude = np.zeros((len(receivers), 6)), np.zeros((len(receivers), 3))
    found[:, _PLACE] = centre
    parts, weights = np.zeros((2, len(receivers), length))
    shape = _first_shape(windows.samples, centre, length) if wavelet is None else wavelet.shape
    total, weight = shape, np.ones(length)
    for _ in range(_PASSES if wavelet is None else 1):
        noise = _noise_gain(shape, traces.noise_correlation)
        priors = centre, spread, search, lengths
        _align(windows.samples, priors, total, weight, noise, cycle / 4, parts, weights, found, amplitude)
        if wavelet is None:
            total, weight = parts.sum(axis=0), weights.sum(axis=0)
            shape = total / np.maximum(weight, 1e-300)
            centre = centre + np.median(found[:, _PLACE] - centre)
    wavelet = wavelet or stacked_wavelet(shape, float(weight[0]), cycle)

    slope = np.gradient(wavelet.shape)
    sharpness = (2 * np.pi / wavelet.period) ** 2
    channels = traces.live[receivers].sum(axis=1)
    signal = np.maximum(found[:, _ENERGY] - channels * noise, 0.1 * noise)
    variance = _noise_gain(slope, traces.noise_correlation) * found[:, _MISFIT] / (signal * sharpness)
    in_channels = np.einsum("kij,kj->ki", windows.colouring, amplitude)
    size = np.maximum((in_channels**2).sum(axis=1), 1e-200)
    along = (np.einsum("kij,ki->kj", windows.colouring, in_channels) ** 2).sum(axis=1) / size
    across = np.maximum((windows.colouring**2).sum(axis=(1, 2)) - along, 0) / 2
    return Matches(
        wavelet=wavelet,
        time=(windows.start + found[:, _PLACE] + wavelet.onset) / rate,
        sigma=np.sqrt(variance + found[:, _AMBIGUITY] + (_FINEST * cycle) ** 2) / rate,
        amplitude=in_channels,
        direction_sigma=np.sqrt(across * noise * found[:, _CROSS_MISFIT] * found[:, _ENERGY] / (size * signal)),
        significance=found[:, _ENERGY] / noise,
        snr=np.sqrt(signal / (periods * cycle)),
        unlikeness=found[:, _LEFT] / (found[:, _LEFT] + signal),
    )


def _first_shape(windows: Floats, centre: Floats, length: int) -> Floats:
    """The waveform that most receivers share at their expected times, whatever their polarity and strength."""
    columns = np.rint(centre).astype(int)[:, None, None] + np.arange(length)
    pieces = np.take_along_axis(windows, columns, axis=2)
    energy = (pieces**2).sum(axis=(1, 2))
    pieces = pieces[np.argsort(-energy)[:8]]
    pieces = (pieces / np.linalg.norm(pieces, axis=(1, 2), keepdims=True).clip(1e-150)).reshape(-1, length)
    return np.linalg.eigh(pieces @ pieces.T)[1][:, -1] @ pieces


def _noise_gain(shape: Floats, correlation: Floats) -> float:
    """Variance of unit noise after matching with the normalised shape: above 1, since neighbouring samples agree."""
    own = np.correlate(shape, shape, "full")[shape.size - 1 :][: correlation.size]
    return max(1.0, float(2 * own @ correlation[: own.size] / max(own[0], 1e-300) - 1))


@compiled(fastmath=True, error_model="numpy")
def _align(
    windows: Floats,
    priors: tuple[Floats, Floats, Floats, NDArray[np.intp]],
    total: Floats,
    weight: Floats,
    noise: float,
    lobe: float,
    parts: Floats,
    weights: Floats,
    found: Floats,
    amplitude: Floats,
) -> None:
    """Matches every window to the stack ``total / weight`` less its own part, and renews that part."""
    centres, spreads, searches, lengths = priors
    energy, shifted, template = np.zeros(windows.shape[2]), np.zeros((3, total.size)), np.zeros(total.size)
    for row in range(len(windows)):
        window, length = windows[row], lengths[row]
        own = 1.0 if weights[row, 0] < 0.9 * weight[0] else 0.0
        whole = norm = 1e-150
        for index in range(total.size):
            others = weight[index] - own * weights[row, index]
            template[index] = (total[index] - own * parts[row, index]) / others if others > 1e-3 * weight[0] else 0.0
            whole += template[index] ** 2
            norm += template[index] ** 2 * (index < length)
        for index in range(length):
            template[index] /= np.sqrt(norm)
        first = max(2, int(centres[row] - searches[row]))
        last = max(first + 1, min(window.shape[1] - total.size - 3, int(centres[row] + searches[row]) + 2))
        _correlate(window, template[:length], first - 1, last + 1, energy)
        best = first
        for lag in range(first, last):
            best = lag if energy[lag] > energy[best] else best
        misfit = _project(window, float(best), template[:length], noise, shifted, amplitude[row])[0]
        place, ambiguity = _likeliest(energy, first, last, centres[row], spreads[row], 2 * noise * misfit, lobe)
        misfit, cross_misfit = _project(window, place, template[:length], noise, shifted, amplitude[row])
        a, b, c = amplitude[row, 0], amplitude[row, 1], amplitude[row, 2]
        found[row, _PLACE], found[row, _ENERGY], found[row, _AMBIGUITY] = place, a * a + b * b + c * c, ambiguity
        found[row, _MISFIT], found[row, _CROSS_MISFIT] = misfit, cross_misfit
        found[row, _LEFT] = (misfit - 1) * max(length - noise, 1.0)
        # A window that is cut short holds only part of the unit wavelet.
        scale = np.sqrt(whole / norm)
        amplitude[row] *= scale
        for index in range(length):
            parts[row, index] = scale * (a * shifted[0, index] + b * shifted[1, index] + c * shifted[2, index]) / misfit
            weights[row, index] = scale**2 * found[row, _ENERGY] / misfit


@compiled(fastmath=True)
def _correlate(window: Floats, template: Floats, first: int, last: int, energy: Floats) -> None:
    for lag in range(first, last):
        a, b, c = window[0, lag:], window[1, lag:], window[2, lag:]
        x = y = z = 0.0
        for index in range(template.size):
            x, y, z = x + a[index] * template[index], y + b[index] * template[index], z + c[index] * template[index]
        energy[lag] = x * x + y * y + z * z


@compiled(fastmath=True, error_model="numpy")
def _likeliest(
    energy: Floats, first: int, last: int, centre: float, spread: float, temperature: float, lobe: float
) -> tuple[float, float]:
    """The peak with most posterior probability, between samples, and the variance that other half-cycles add."""
    best, highest = int(centre + 0.5), -np.inf
    for lag in range(first, last):
        height = energy[lag] / temperature - 0.5 * ((lag - centre) / spread) ** 2
        if energy[lag - 1] <= energy[lag] >= energy[lag + 1] and height > highest:
            best, highest = lag, height
    if highest == -np.inf:
        return centre, spread**2
    mass = moment = 0.0
    for lag in range(first, last):
        chance = np.exp(min(30.0, energy[lag] / temperature - 0.5 * ((lag - centre) / spread) ** 2 - highest))
        mass, moment = mass + chance, moment + chance * (lag - best) ** 2 * (abs(lag - best) > lobe)
    left, middle, right = np.sqrt(energy[best - 1]), np.sqrt(energy[best]), np.sqrt(energy[best + 1])
    turn = np.arccos(min(0.999999, (left + right) / (2 * middle + 1e-150)))
    return best + np.arctan2(right - left, 2 * middle * np.sin(turn)) / turn, moment / mass


@compiled(fastmath=True, error_model="numpy")
def _project(
    window: Floats, place: float, template: Floats, noise: float, shifted: Floats, amplitude: Floats
) -> tuple[float, float]:
    """Fits the template at `place`. Returns what is left along the motion and across it, as multiples of the noise."""
    base, length = min(max(int(place), 1), window.shape[1] - template.size - 2), template.size
    t = place - base
    w0, w1 = -t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2
    w2, w3 = -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6
    everything = fitted = 0.0
    for channel in range(3):
        trace, product = window[channel, base - 1 :], 0.0
        for index in range(length):
            value = w0 * trace[index] + w1 * trace[index + 1] + w2 * trace[index + 2] + w3 * trace[index + 3]
            shifted[channel, index] = value
            product, everything = product + value * template[index], everything + value * value
        amplitude[channel] = product
        fitted += product**2
    along = 0.0
    for index in range(length):
        along += (
            amplitude[0] * shifted[0, index] + amplitude[1] * shifted[1, index] + amplitude[2] * shifted[2, index]
        ) ** 2
    along /= fitted + 1e-150
    freedom = max(length - noise, 1.0)
    # Noise alone scatters about 1; only a clear excess is misfit.
    return max(1.0, (along - fitted) / freedom - 0.8), max(1.0, (everything - along) / (2 * freedom) - 0.6)
