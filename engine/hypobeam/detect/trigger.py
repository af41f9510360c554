"""Onsets on single receivers, and Rentsch's three criteria for flagging one: STA/LTA, spectrogram and rectilinearity.

The STA/LTA here weighs the coming motion against the *covariance* of the motion before it. It therefore also rises
when the motion turns, as it does at an S wave inside the coda of P, and one noisy channel does not deafen the rest.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.traces import Traces
from hypobeam.signal.polarization import covariance, rectilinearity
from hypobeam.survey.values import Floats

STEPS_A_PERIOD = 4
_SHORT, _LONG, _AHEAD = 6, 24, 12
"""Steps in the short and the long window, and in the look ahead for a far stronger arrival."""
_PRECURSOR = 1e-3
"""Motion with less than this share of the power that is about to arrive is that arrival's forerunner."""

_FAINTEST = 1.8
"""Surprise, in nats, below which a peak is not kept."""
_FLAG_SURPRISE = 10.0
_FLAG_POWER = 3.0
_FLAG_RECTILINEARITY = 0.5
_HEIGHTS = 5.0
"""An arrival's peak is equally likely anywhere in this many e-folds of rarity."""
_ASSUMED_QUIET = 1000.0
"""Periods without peaks that are added to a record. A short one is cut around its event and overstates their rate."""


@dataclass(frozen=True)
class Triggers:
    """Peaks of the STA/LTA, ordered by receiver and then by time."""

    offsets: NDArray[np.intp]
    """Receiver r has the entries from ``offsets[r]`` to ``offsets[r + 1]``."""
    time: Floats
    """Seconds after the traces' start."""
    ratio: Floats
    flagged: NDArray[np.bool_]
    """Met all three criteria. The rest count only by lining up across the array."""
    odds: Floats
    """Seconds: times an arrival's probability density at a trigger, the odds that it is that arrival and not noise."""
    motion: Floats
    """Unit vector of a strong trigger's motion in channel order, shape (k, 3); NaN without three components."""
    rectilinearity: Floats
    """Of the same triggers."""


class Criteria(NamedTuple):
    """One value a sample, for the window that starts there."""

    sta_lta: Floats
    power: Floats
    """The spectrogram at the dominant frequency, over its value just before."""
    rectilinearity: Floats


def criteria(samples: NDArray[Any], sample_rate: float, period: float) -> Criteria:
    """The three curves of one receiver's band-passed samples, shape (3, n); `period` in seconds."""
    motion, cycle = np.ascontiguousarray(samples, dtype=np.float32), period * sample_rate
    step, live = _step(cycle), motion.any(axis=1)
    level = np.quantile(np.abs(motion), 0.25, axis=1).astype(float) / 0.32 + 3e-4 * np.abs(motion).max()
    whitener = np.diag(np.divide(1, level, out=np.zeros(3), where=live))
    ratio = _sta_lta(motion, whitener, max(1, int(live.sum())), step)
    starts = np.arange(ratio.size) * step
    power, ellipsoids = _other_criteria(motion, level**2, starts, cycle)
    curves = ratio, power, rectilinearity(ellipsoids)
    return Criteria(*(np.interp(np.arange(motion.shape[1]), starts, curve) for curve in curves))


def find_triggers(traces: Traces) -> Triggers:
    step = _step(traces.period_samples)
    short = _SHORT * step
    lags = np.arange(1, min(short, traces.noise_correlation.size))
    freedom = short / (1 + 2 * float(traces.noise_correlation[lags] ** 2 @ (1 - lags / short)))
    whiteners = np.linalg.inv(np.linalg.cholesky(traces.noise))
    found = [_receiver_triggers(traces, index, whiteners[index], step, freedom) for index in range(len(whiteners))]
    offsets = np.cumsum([0, *(len(columns[0]) for columns in found)])
    return Triggers(offsets, *(np.concatenate(column) for column in zip(*found, strict=True)))


def _step(period_samples: float) -> int:
    return max(1, round(period_samples / STEPS_A_PERIOD))


def _receiver_triggers(
    traces: Traces, receiver: int, whitener: Floats, step: int, freedom: float
) -> tuple[NDArray[Any], ...]:
    samples, channels = traces.samples[receiver], max(1, int(traces.live[receiver].sum()))
    curve = _sta_lta(samples, whitener, channels, step)
    steps = _peaks(curve, 1.5)
    ratio = curve[steps]
    surprise = channels * freedom / 2 * (ratio - 1 - np.log(ratio))
    kept = surprise > _FAINTEST
    if not traces.recorded[receiver, traces.live[receiver]].all():
        kept &= ~_beside_gap(traces, receiver, steps * step)
    steps, ratio, surprise = steps[kept], ratio[kept], surprise[kept]
    flagged = surprise > _FLAG_SURPRISE
    noise = np.diag(traces.noise[receiver]) * traces.live[receiver]
    power, ellipsoids = _other_criteria(samples, noise, steps[flagged] * step, traces.period_samples)
    motion, straightness = np.full((steps.size, 3), np.nan), np.full(steps.size, np.nan)
    straightness[flagged] = rectilinearity(ellipsoids)
    if channels == 3:
        motion[flagged] = np.linalg.eigh(ellipsoids)[1][..., 2]
    flagged[flagged] = (power > _FLAG_POWER) & (straightness[flagged] > _FLAG_RECTILINEARITY)
    odds = _odds(surprise, flagged, traces.period, traces.duration)
    return steps * step / traces.sample_rate, ratio, flagged, odds, motion, straightness


def _beside_gap(traces: Traces, receiver: int, starts: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether a channel stops or starts recording within the short windows that begin at these samples."""
    blocks = (starts[:, None] + traces.period_samples * np.array([-1.0, 1.5])) // traces.block
    recorded = traces.recorded[receiver][:, blocks.astype(int).clip(0, traces.recorded.shape[-1] - 1)]
    return (recorded[..., 0] != recorded[..., 1]).any(axis=0) | ~recorded.any(axis=(0, 2))


def _odds(surprise: Floats, flagged: NDArray[np.bool_], period: float, duration: float) -> Floats:
    """Gaussian for low peaks, with a heavy tail for high ones, and never better than this receiver's own record."""
    rarity = np.where(surprise < 4, surprise, 4 + 2 * np.log(surprise / 4)) + 0.7
    assumed = period * np.exp(np.minimum(rarity, np.where(flagged, 11.0, 7.5))) / _HEIGHTS
    peers = np.where(flagged, np.maximum(0.3 * surprise, 0.8 * _FLAG_SURPRISE), 0.9 * surprise)
    as_high = surprise.size - np.searchsorted(np.sort(surprise), peers)
    duration += _ASSUMED_QUIET * period
    odds = np.minimum(assumed, duration / as_high * np.where(flagged, 3.0, 1.2) / _HEIGHTS)
    # A likelihood ratio averages 1 over noise. Holding it to that keeps false events as rare in any noise.
    return odds / max(1.0, odds[as_high > 8].sum() / duration)


def _other_criteria(
    samples: NDArray[np.float32], noise: Floats, starts: NDArray[np.intp], period_samples: float
) -> tuple[Floats, Floats]:
    """The spectrogram's rise and the covariance of the windows that begin at these samples."""
    length = max(4, round(2 * period_samples))
    columns = np.clip(starts[:, None] + np.arange(-2 * length, length), 0, samples.shape[1] - 1)
    windows = sliding_window_view(samples[:, columns].astype(np.float64).swapaxes(0, 1), length, axis=-1)[
        :, :, ::length
    ]
    cycles = np.outer(np.arange(length), [0.7, 1.0, 1.4]) / period_samples
    spectra = (
        np.abs(
            windows
            @ (np.exp(2j * np.pi * cycles) * np.sin(np.pi * (np.arange(length) + 1) / (length + 1))[:, None] ** 0.5)
        )
        ** 2
    )
    power = spectra.sum(axis=-1)
    before = np.maximum(power[..., :2].mean(axis=-1), length * noise) + 1e-300
    return (power[..., 2] / before).max(axis=1), covariance(windows[:, :, 2])


@compiled(fastmath=True, error_model="numpy")
def _sta_lta(samples: NDArray[np.float32], whitener: Floats, channels: int, step: int) -> Floats:
    """At every `step` samples. `whitener` is lower triangular and turns the background noise's covariance to 1."""
    count = samples.shape[1] // step
    sums = np.zeros((6, count + 1))
    xx = yy = zz = xy = xz = yz = 0.0
    for index in range(count):
        for sample in range(index * step, (index + 1) * step):
            a, b, c = samples[0, sample], samples[1, sample], samples[2, sample]
            x, y = whitener[0, 0] * a, whitener[1, 0] * a + whitener[1, 1] * b
            z = whitener[2, 0] * a + whitener[2, 1] * b + whitener[2, 2] * c
            xx, yy, zz, xy, xz, yz = xx + x * x, yy + y * y, zz + z * z, xy + x * y, xz + x * z, yz + y * z
        sums[0, index + 1], sums[1, index + 1], sums[2, index + 1] = xx, yy, zz
        sums[3, index + 1], sums[4, index + 1], sums[5, index + 1] = xy, xz, yz
    ratio = np.zeros(count)
    for index in range(_SHORT // 2, count - _SHORT):
        first, last, end = max(0, index - _LONG), index, index + _SHORT
        scale = 1 / ((last - first) * step)
        xx, yy, zz = sums[0, last] - sums[0, first], sums[1, last] - sums[1, first], sums[2, last] - sums[2, first]
        # The recent past replaces the background only as far as it is louder, since it is measured less well.
        recent = min(0.9, max(0.2, ((xx + yy + zz) * scale / channels - 1) / 1.5))
        ahead = min(count, index + _AHEAD)
        coming = sums[0, ahead] - sums[0, index] + sums[1, ahead] - sums[1, index] + sums[2, ahead] - sums[2, index]
        steady = (
            1 - recent + _PRECURSOR * coming / (_SHORT * step * channels) + 0.03 * (xx + yy + zz) * scale / channels
        )
        scale *= recent
        xx, yy, zz = xx * scale + steady, yy * scale + steady, zz * scale + steady
        xy, xz = (sums[3, last] - sums[3, first]) * scale, (sums[4, last] - sums[4, first]) * scale
        yz = (sums[5, last] - sums[5, first]) * scale
        cxx, cxy, cxz = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
        total = cxx * (sums[0, end] - sums[0, index]) + (xx * zz - xz * xz) * (sums[1, end] - sums[1, index])
        total += (xx * yy - xy * xy) * (sums[2, end] - sums[2, index]) + 2 * cxy * (sums[3, end] - sums[3, index])
        total += 2 * cxz * (sums[4, end] - sums[4, index]) + 2 * (xy * xz - xx * yz) * (sums[5, end] - sums[5, index])
        ratio[index] = total / ((xx * cxx + xy * cxy + xz * cxz) * _SHORT * step * channels)
    return ratio


@compiled()
def _peaks(curve: Floats, lowest: float) -> NDArray[np.intp]:
    found, count = np.empty(curve.size // STEPS_A_PERIOD + 1, np.intp), 0
    for index in range(1, curve.size - 1):
        if curve[index] > lowest:
            is_peak = True
            for distance in range(1, STEPS_A_PERIOD + 1):
                before, later = curve[max(0, index - distance)], curve[min(curve.size - 1, index + distance)]
                is_peak &= before < curve[index] >= later
            if is_peak:
                found[count] = index
                count += 1
    return found[:count]
