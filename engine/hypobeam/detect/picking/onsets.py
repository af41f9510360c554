"""Each receiver's own onset: the time at which its motion grows, as a probability over a window."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.thresholds import ONSET_TEMPERATURE, PRECURSOR
from hypobeam.detect.traces import Traces
from hypobeam.detect.whitened import Whitened
from hypobeam.survey.values import Floats

_BEFORE, _AFTER = 4.0, 2.0
"""Periods, or prior standard errors if longer, by which the window reaches beyond the times that are tried."""
_SEARCH = 2.5
"""Prior standard errors that are tried to each side."""
_QUANTILE = 0.35
"""Of the posterior. Noise hides the start of an arrival, so it can be seen late but hardly early."""


class Onsets(NamedTuple):
    time: Floats
    sigma: Floats
    evidence: Floats
    """Nats for an onset within the prior, against none."""


def find_onsets(
    traces: Traces, whitened: Whitened, receivers: NDArray[np.intp], limits: Floats, weights: Floats
) -> Onsets:
    """`limits` are rows of the expected time, its standard error, and the window's earliest start and latest end (s).

    `weights`, shape (k, 3), say how well each channel shows the phase. The band-passed and the whitened samples both
    vote: the first suit an arrival whose band is the run's, the second one that lies in a quiet band.
    """
    rate, found = traces.sample_rate, np.empty((3, len(receivers)))
    noise = np.sqrt(np.einsum("kcc->kc", traces.noise[receivers]))
    weights = weights * traces.live[receivers] * 0.4 * whitened.bandwidths.sum()
    _find(traces.samples, whitened.samples, receivers, noise, limits * rate, weights, traces.period_samples, found)
    return Onsets(found[0] / rate, found[1] / rate, found[2])


@compiled(fastmath=True, error_model="numpy")
def _find(
    passed: NDArray[np.float32],
    white: NDArray[np.float32],
    receivers: NDArray[np.intp],
    noise: Floats,
    limits: Floats,
    weights: Floats,
    cycle: float,
    found: Floats,
) -> None:
    """Akaike's change point, on absolute amplitudes: squares would let a later, larger swing outweigh the first."""
    stride = max(1, int(cycle / 16))
    for row, receiver in enumerate(receivers):
        expected, spread = limits[0, row], limits[1, row]
        start = int(max(0.0, limits[2, row], expected - _SEARCH * spread - _BEFORE * max(cycle, spread)))
        end = int(min(passed.shape[2], limits[3, row], expected + _SEARCH * spread + _AFTER * max(cycle, spread)))
        first = int(max(0.5 * cycle, expected - _SEARCH * spread - start))
        count = (int(min(end - 0.4 * cycle, expected + _SEARCH * spread) - start) - first) // stride + 1
        found[0, row], found[1, row], found[2, row] = expected, spread, -1e3
        if count < 2:
            continue
        length = end - start
        sums, nats, loudest = np.zeros((6, length + 1)), np.zeros(count), 0.0
        for series in range(6):
            trace = passed[receiver, series] if series < 3 else white[receiver, series - 3]
            scale = 1 / noise[row, series] if series < 3 else 1.0
            for index in range(length):
                sums[series, index + 1] = sums[series, index] + abs(trace[start + index]) * scale
            loudest = max(loudest, sums[series, length] / length)
        floor = 0.05 + np.sqrt(PRECURSOR) * loudest
        for series in range(6):
            total = sums[series, length]
            whole = length * np.log(total / length + floor)
            for trial in range(count if weights[row, series % 3] > 0 else 0):
                split = first + trial * stride
                quiet, loud = sums[series, split] / split, (total - sums[series, split]) / (length - split)
                if loud > quiet:
                    gain = whole - split * np.log(quiet + floor) - (length - split) * np.log(loud + floor)
                    nats[trial] += 2 * weights[row, series % 3] * gain
        highest, prior_mass, mass = -1e30, 0.0, 0.0
        for trial in range(count):
            prior = -0.5 * ((start + first + trial * stride - expected) / spread) ** 2
            nats[trial], prior_mass = nats[trial] / ONSET_TEMPERATURE + prior, prior_mass + np.exp(prior)
            highest = max(highest, nats[trial])
        for trial in range(count):
            nats[trial] = np.exp(nats[trial] - highest)
            mass += nats[trial]
        place, below, variance = 0.0, 0.0, 0.1
        for trial in range(count):
            if below < _QUANTILE * mass:
                place = trial - 0.5 + (_QUANTILE * mass - below) / (nats[trial] + 1e-300)
            below += nats[trial]
        for trial in range(count):
            variance += nats[trial] / mass * (trial - place) ** 2
        found[0, row], found[1, row] = start + first + place * stride - 0.5, np.sqrt(variance) * stride
        found[2, row] = highest + np.log(mass / prior_mass)
