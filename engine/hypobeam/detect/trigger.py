"""Onsets on single receivers, each with the odds that it is an arrival and not noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect import thresholds as limit
from hypobeam.detect.sta_lta import (
    MARGIN,
    PULSE,
    STEPS_A_PERIOD,
    TRAIN,
    add_surprise,
    arriving_motion,
    noise_covariances,
    running_sums,
)
from hypobeam.detect.thresholds import FAINTEST_TRIGGER, SHARPER, TRAIN_WEIGHT
from hypobeam.detect.traces import Traces
from hypobeam.detect.whitened import Whitened
from hypobeam.signal.polarization import rectilinearity
from hypobeam.survey.values import Floats


@dataclass(frozen=True)
class Triggers:
    """Peaks of the STA/LTA, ordered by receiver and then by time. Motion is in units of each channel's noise."""

    offsets: NDArray[np.intp]
    """Receiver r has the entries from ``offsets[r]`` to ``offsets[r + 1]``."""
    time: Floats
    """Seconds after the traces' start."""
    surprise: Floats
    """Log-likelihood ratio of the rise against steady Gaussian motion, in nats."""
    before: Floats
    """Power before it, over that of the noise."""
    after: Floats
    odds: Floats
    """Seconds: times an arrival's probability density at a trigger, the odds that it is that arrival and not noise."""
    as_s: Floats
    """Factor on the odds that it is S, below 1 where a stronger trigger soon follows."""
    axial: Floats
    """Cosine of the arriving motion to channel Z; NaN without three components."""
    motion: Floats
    """Unit vector of a strong trigger's motion in channel order, shape (k, 3); else NaN."""
    rectilinearity: Floats
    """Of the same triggers."""


def find_triggers(traces: Traces, whitened: Whitened) -> Triggers:
    step = max(1, round(traces.period_samples / STEPS_A_PERIOD))
    sums = np.empty((len(whitened.bank), 6, traces.samples.shape[-1] // step + 2 * MARGIN + 1))
    found = [_receiver_triggers(traces, whitened, receiver, step, sums) for receiver in range(len(traces.live))]
    offsets = np.cumsum([0, *(len(columns[0]) for columns in found)])
    time, surprise, before, after, odds, arriving = (np.concatenate(column) for column in zip(*found, strict=True))
    three = np.repeat(traces.live.all(axis=1), np.diff(offsets))
    power = np.einsum("kcc->kc", arriving).clip(1e-12)
    axial = np.where(three, np.sqrt(power[:, 2] / power.sum(axis=1)), np.nan)
    motion, straightness = np.full((time.size, 3), np.nan), np.full(time.size, np.nan)
    strong = three & (surprise > limit.STRONG_TRIGGER)
    motion[strong], straightness[strong] = np.linalg.eigh(arriving[strong])[1][..., 2], rectilinearity(arriving[strong])
    shares = _shares_of_strongest(offsets, time, after, limit.DOMINANCE_PERIODS * traces.period)
    as_s = np.minimum(1, limit.DOMINANCE * shares) ** 2
    return Triggers(offsets, time, surprise, before, after, odds, as_s, axial, motion, straightness)


def _receiver_triggers(
    traces: Traces, whitened: Whitened, receiver: int, step: int, sums: Floats
) -> tuple[NDArray[Any], ...]:
    running_sums(whitened.samples[receiver], whitened.bank, step, sums)
    noise = noise_covariances(sums, traces.quiet[receiver], traces.block, step)
    found = _peaks(sums, noise, max(1, int(traces.live[receiver].sum())), whitened.bandwidths * step)
    if not traces.recorded[receiver, traces.live[receiver]].all():
        kept = ~_beside_gap(traces, receiver, found[0] * step)
        found = tuple(column[kept] for column in found)
    steps, surprise, before, after, arriving = found
    surprise /= 1 + (limit.CODA_TAIL - 1) * np.clip((before - 1.5) / 3, 0, 1)
    odds = _odds(surprise, traces.period, traces.duration)
    return steps * step / traces.sample_rate, surprise, before, after, odds, arriving


def _beside_gap(traces: Traces, receiver: int, starts: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Whether a channel stops or starts recording within the short windows that begin at these samples."""
    blocks = (starts[:, None] + traces.period_samples * np.array([-2.0, 2.0])) // traces.block
    recorded = traces.recorded[receiver][:, blocks.astype(int).clip(0, traces.recorded.shape[-1] - 1)]
    return (recorded[..., 0] != recorded[..., 1]).any(axis=0) | ~recorded.any(axis=(0, 2))


def _odds(surprise: Floats, period: float, duration: float) -> Floats:
    """Gaussian for low peaks, with a heavy tail for high ones, and never better than this receiver's own record."""
    knee, strong = limit.GAUSSIAN_TAIL, surprise > limit.STRONG_TRIGGER
    rarity = np.where(surprise < knee, surprise, knee + 2 * np.log(surprise / knee)) + 0.7
    assumed = period * np.exp(np.minimum(rarity, limit.RAREST_TRIGGER)) / limit.ARRIVAL_HEIGHTS
    peers = np.where(strong, np.maximum(0.3 * surprise, 0.8 * limit.STRONG_TRIGGER), 0.9 * surprise)
    as_high = surprise.size - np.searchsorted(np.sort(surprise), peers)
    seen = duration + period * np.take(limit.ASSUMED_QUIET, strong)
    odds = np.minimum(assumed, seen / as_high * np.where(strong, 3.0, 1.2) / limit.ARRIVAL_HEIGHTS)
    # A likelihood ratio averages 1 over noise. Holding it to that keeps false events as rare in any noise.
    excess = max(1.0, (odds / seen)[as_high > limit.RARE_TRIGGERS].sum())
    return odds / excess


@compiled()
def _peaks(sums: Floats, noise: Floats, channels: int, freedoms: Floats) -> tuple[NDArray[Any], ...]:
    """Steps, surprises, power before and after, and arriving covariances. A wave train counts at its sharpest rise."""
    count = sums.shape[2] - 2 * MARGIN - 1
    pulse, train = np.zeros(count), np.zeros(count)
    for band in range(len(sums)):
        add_surprise(sums[band], noise[band], channels, freedoms[band], PULSE, pulse)
        add_surprise(sums[band], noise[band], channels, TRAIN_WEIGHT * freedoms[band], TRAIN, train)
    # Each further band adds this much to a peak by chance.
    chance = 0.3 * (len(sums) - 1)
    for index in _maxima(train, FAINTEST_TRIGGER + chance, TRAIN[0]):
        first = max(0, index - PULSE[0])
        sharpest = first + np.argmax(pulse[first : index + PULSE[1]])
        while sharpest < count - 1 and pulse[sharpest + 1] > pulse[sharpest]:
            sharpest += 1
        # The long window also rises ahead of a pulse, which is then the far sharper onset in it.
        if pulse[index : index + TRAIN[1]].max() < SHARPER * (pulse[sharpest] + 1):
            pulse[sharpest] = max(pulse[sharpest], train[index])
    steps = _maxima(pulse, FAINTEST_TRIGGER + chance, PULSE[0])
    surprise, before, after = np.empty(steps.size), np.empty(steps.size), np.empty(steps.size)
    arriving = np.empty((steps.size, 3, 3))
    for row, index in enumerate(steps):
        motion, before[row], after[row] = arriving_motion(sums, noise, channels, index, PULSE)
        surprise[row] = pulse[index] - chance
        for term in range(9):
            arriving[row, term // 3, term % 3] = motion[term // 3, term % 3]
    return steps, surprise, before, after, arriving


@compiled()
def _shares_of_strongest(offsets: NDArray[np.intp], time: Floats, power: Floats, reach: float) -> Floats:
    """Each trigger's power over the largest on its receiver from then until `reach` seconds later."""
    shares = np.ones(time.size)
    for receiver in range(offsets.size - 1):
        for index in range(offsets[receiver], offsets[receiver + 1]):
            for later in range(index + 1, offsets[receiver + 1]):
                if time[later] > time[index] + reach:
                    break
                shares[index] = min(shares[index], power[index] / power[later])
    return shares


@compiled()
def _maxima(curve: Floats, lowest: float, reach: int) -> NDArray[np.intp]:
    found, count = np.empty(curve.size // reach + 1, np.intp), 0
    for index in range(1, curve.size - 1):
        if curve[index] > lowest and curve[index - 1] < curve[index] >= curve[index + 1]:
            is_peak = True
            for distance in range(2, reach + 1):
                before, later = curve[max(0, index - distance)], curve[min(curve.size - 1, index + distance)]
                is_peak &= before < curve[index] >= later
            if is_peak:
                found[count] = index
                count += 1
    return found[:count]
