"""Which events serve as templates, and the filters that are made of their waveforms."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from hypobeam.analysis.similarity.correlation import Singles
from hypobeam.analysis.similarity.neighbours import location_of, positions_of
from hypobeam.detect.traces import Traces
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import Floats

Mask = NDArray[np.bool_]

LEAD, LENGTH = 0.75, 4.5
"""Dominant periods: a window's start before the onset, and its length."""
_WHITENING_FLOOR = 0.1
"""Of the noise's mean power, so that what lies outside the band is not raised to the level of the rest."""
_LEAST_SIGNAL = 0.4
"""The share of a channel's energy that must be signal. Noise alone seldom seems to have as much."""
_MOST_WEIGHT = 3.0
"""Of a window, as a multiple of the mean, so that the nearest receiver cannot make a detection alone."""
_EVENTS_A_TEMPLATE = 8
"""A family gets a further template for this many members."""
_NEIGHBOURS = 4
_DOUBTFUL = {"faint", "edge", "s-only"}


class Pattern(NamedTuple):
    """A filter whose output has a variance of 1 on noise that has. Arrays begin with (2, receivers), for P and S."""

    starts: NDArray[np.int64]
    """Of the windows, in samples after the first."""
    filters: Singles
    """Shape (2, receivers, 3, samples)."""
    shares: Floats
    """Each channel's part of that variance, shape (2, receivers, 3)."""

    @property
    def span(self) -> int:
        return int(self.starts.max()) + self.filters.shape[-1]

    def reversed(self) -> "Pattern":
        """Backwards in time as a whole. It answers to noise as before, but no source sends such waves."""
        return Pattern(self.starts.max() - self.starts, self.filters[..., ::-1], self.shares)


@dataclass(frozen=True)
class Template:
    event: Event
    pattern: Pattern
    origin: float
    """Its origin time, in seconds after the pattern's first sample."""
    onsets: Floats
    """Seconds after the origin, shape (2, receivers)."""
    waves: Floats
    """As band-passed, shaped like the filters; 0 where it is not used."""
    signal: Floats
    """The share of each channel's energy that is not noise, shape (2, receivers, 3)."""
    whitener: Floats
    """About the inverse of the noise's correlation within a window."""
    freedom: float
    """The mean of ``x @ whitener @ x`` for noise of variance 1."""


def candidates(events: Sequence[Event]) -> list[Event]:
    """Those that may be chosen, the clearest first. What a template found is none, or errors would pile up."""
    fit = [
        event
        for event in events
        if event.location and event.arrivals and event.snr and "template" not in event.quantities
        if not _DOUBTFUL & set(event.location.flags)
    ]
    # Grade D must serve where there is no better, as on a string of unoriented tools.
    sound = [event for event in fit if event.quality != "D"]
    return sorted(sound or fit, key=lambda event: -(event.snr or 0))


def spacing(event: Event, others: Floats) -> float:
    """Metres from an event to its neighbours among the positions `others`, and so to where the next may be."""
    apart = np.sort(np.linalg.norm(others - location_of(event).position, axis=1))
    nearest = apart[apart > 0][:_NEIGHBOURS]
    return float(np.median(nearest)) if nearest.size else np.inf


def choose(events: Sequence[Event], most: int) -> list[Event]:
    """From `candidates` that know their families: the clearest of each, and of a large one more that lie far apart."""
    families: dict[object, list[Event]] = defaultdict(list)
    for index, event in enumerate(events):
        families[event.quantities.get("family", -index - 1)].append(event)
    ranked = []
    for members in families.values():
        clear = members[: -(-len(members) // 2)]
        positions, apart = positions_of(clear), np.full(len(clear), np.inf)
        for turn in range(min(1 + len(members) // _EVENTS_A_TEMPLATE, most)):
            best = int(apart.argmax())
            ranked.append((len(members) / (turn + 1), clear[best].snr, clear[best]))
            apart = np.minimum(apart, np.linalg.norm(positions - positions[best], axis=1))
            apart[best] = -1
    return [event for *_, event in sorted(ranked, key=lambda entry: entry[:2], reverse=True)[:most]]


def windows(samples: NDArray, starts: NDArray[np.int64], length: int) -> NDArray:
    """Of samples (receivers, 3, n), shape (..., receivers, 3, length); zeros beyond their ends."""
    index = starts[..., None, None] + np.arange(length)
    rows, size = np.arange(len(samples))[:, None, None], samples.shape[-1]
    return samples[rows, np.arange(3)[:, None], index.clip(0, size - 1)] * ((index >= 0) & (index < size))


def recorded(traces: Traces) -> Mask:
    """Sample by sample."""
    blocks = np.minimum(np.arange(traces.samples.shape[-1]) // traces.block, traces.recorded.shape[-1] - 1)
    return traces.recorded.take(blocks, axis=-1)


def make_template(event: Event, traces: Traces, onsets: Floats, fewest: int) -> Template | None:
    """None unless it stands above the noise on the `fewest` receivers. `onsets` are seconds after its origin."""
    origin, length = seconds_between(traces.start_ns, location_of(event).origin_time_ns), window_length(traces)
    starts = np.round((origin + onsets - LEAD * traces.period) * traces.sample_rate).astype(np.int64)
    waves = windows(traces.samples, starts, length).astype(float)
    waves *= windows(recorded(traces), starts, length).all(axis=-1, keepdims=True)
    # Where S follows closely, no sample may count twice.
    waves[0] *= np.arange(length) < (starts[1] - starts[0])[:, None, None]
    lags = np.r_[traces.noise_correlation, np.zeros(length)][:length]
    powers, axes = np.linalg.eigh(toeplitz(lags))
    powers = powers.clip(0)
    whitener, freedom = (axes / (powers + _WHITENING_FLOOR)) @ axes.T, (powers / (powers + _WHITENING_FLOOR)).sum()
    scaled = waves / np.sqrt(np.einsum("rcc->rc", traces.noise))[..., None]
    filters = scaled @ whitener
    signal = 1 - freedom * (waves != 0).mean(axis=-1) / (filters * scaled).sum(axis=-1).clip(1e-300)
    signal[(signal < _LEAST_SIGNAL) | ~waves.any(axis=-1)] = 0
    if not (used := signal.any(axis=-1)).any() or used.any(axis=0).sum() < fewest:
        return None
    filters *= signal[..., None]
    variances = (filters @ axes) ** 2 @ powers
    weights = capped = variances.sum(axis=-1)
    for _ in range(10):
        capped = np.minimum(weights, _MOST_WEIGHT * capped[used].mean())
    factors = (capped / capped.sum() / weights.clip(1e-300))[..., None]
    first = starts[used].min()
    starts = starts.clip(first, starts[used].max()) - first
    pattern = Pattern(starts, (filters * np.sqrt(factors)[..., None]).astype(np.float32), variances * factors)
    waves *= signal[..., None] > 0
    return Template(event, pattern, origin - first / traces.sample_rate, onsets, waves, signal, whitener, freedom)


def window_length(traces: Traces) -> int:
    return round(LENGTH * traces.period_samples)
