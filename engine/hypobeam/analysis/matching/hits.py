"""From the peaks of a scan to detections: one for each event, none for known events' waves, and their threshold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from hypobeam.analysis.matching.scan import LEAST_LIVE, Peak, level, scan
from hypobeam.analysis.matching.templates import LEAD, Mask, Pattern, Template, recorded, window_length, windows
from hypobeam.analysis.similarity.correlation import Singles
from hypobeam.detect.traces import Traces
from hypobeam.survey.values import Floats

_TAIL = 30
"""The number of the highest reversed peaks whose tail is extended. Its slope is then good to a fifth."""
BELOW = 1.6
"""Reversed peaks are kept from this far below the Gaussian threshold, where noise gives some each minute."""
_ROUGH = 0.3
"""By which the scan's scores may be too low, since it follows gaps only from period to period."""
_LONGEST_CODA, _CODA_POWER = 8, 2.0
"""A known arrival is muted until its power is below this multiple of that before it, for at most so many windows."""
_EACH_PHASE, _WITHOUT_BEST = 0.6, 0.75
"""Of its due share of the score, what each phase must give, and all receivers but the best; less one deviation."""


class Hit(NamedTuple):
    score: float
    template: int
    sample: int
    anchor: int
    """The sample at which its weightiest window starts, which decides the chunk that it belongs to."""
    used: Mask
    """The channels that were recorded and free of other events, shape (2, receivers, 3)."""


def gaussian_threshold(templates: int, period: float, per_hour: float) -> float:
    """The score that Gaussian noise of this period (s) crosses so often, by Rice's formula."""
    return float(np.sqrt(2 * np.log(max(templates * 3600 / period / per_hour, 1e4))))


def threshold(peaks: Sequence[float], gaussian: float, allowed: float) -> tuple[float, float]:
    """The score that the reversed `peaks` pass at most an `allowed` number of times, and how often they should.

    Where too few are allowed to be counted, the tail is extended as an exponential in the squared score.
    """
    squares = np.r_[np.sort(peaks)[::-1], gaussian - BELOW] ** 2
    count = min(max(_TAIL, int(allowed)), len(squares) - 1)
    slope = (squares[:count] - squares[count]).sum() / max(count, 1)
    # A few peaks give a poor slope, so the Gaussian one holds until they exceed it by two standard errors.
    slope = slope if slope > 2 * (1 + 2 / np.sqrt(max(count, 1))) else 2.0
    chosen = max(gaussian**2, squares[count] + slope * np.log(max((count + 1) / allowed, 1)))
    if (passing := int((squares > chosen).sum())) >= _TAIL:
        return float(np.sqrt(chosen)), passing
    return float(np.sqrt(chosen)), float((count + 1) * np.exp((squares[count] - chosen) / slope))


def find_hits(
    traces: Traces, templates: Sequence[Template], known: Sequence[Floats], least: float, fewest: int
) -> tuple[list[Hit], list[Hit]]:
    """Those of the templates that reach `least`, and those of the reversed templates that come near it.

    `known` has the onsets of known events, in seconds after the traces' start, each of shape (2, receivers).
    """
    live = recorded(traces)
    for onsets in known:
        _mute(live, traces, np.round((onsets - LEAD * traces.period) * traces.sample_rate).astype(np.int64))
    levelled, patterns = level(traces.samples, live, traces.period_samples), [one.pattern for one in templates]
    ahead, back = scan(levelled, live, patterns, traces.period_samples, (least - _ROUGH, least - BELOW - _ROUGH))
    hits = _strongest_first(ahead, patterns, levelled, live, least, fewest)
    return hits, _strongest_first(back, [one.reversed() for one in patterns], levelled, live, least - BELOW, fewest)


def _mute(live: Mask, traces: Traces, starts: NDArray[np.int64]) -> None:
    length = window_length(traces)
    before = (windows(traces.samples, starts[0] - 2 * length, 2 * length).astype(float) ** 2).mean(axis=-1)
    before = np.where(before > 0, before, np.einsum("rcc->rc", traces.noise))
    power = windows(traces.samples, starts + length, _LONGEST_CODA * length).astype(float) ** 2 / before[..., None]
    quiet = uniform_filter1d(power.sum(axis=2), length) < _CODA_POWER * traces.live.sum(axis=1)[:, None]
    quiet[..., -1] = True
    # A coda that has sunk to the noise is still as strong as what templates find, so one window more goes.
    _strike_out(live, starts, starts + 2 * length + quiet.argmax(axis=-1))


def _strike_out(live: Mask, starts: NDArray[np.int64], ends: NDArray[np.int64]) -> None:
    for (phase, receiver), start in np.ndenumerate(starts):
        live[receiver, :, max(start, 0) : max(ends[phase, receiver], 0)] = False


def _strongest_first(
    peaks: list[Peak], patterns: Sequence[Pattern], levelled: Singles, live: Mask, least: float, fewest: int
) -> list[Hit]:
    """Each hit takes its waves out of `live`, so that no other is made of them."""
    hits = []
    for _, index, sample in sorted(peaks, reverse=True):
        pattern, length = patterns[index], patterns[index].filters.shape[-1]
        starts = sample + pattern.starts
        index_of = starts[..., None, None] + np.linspace(0, length - 1, 4).astype(int)
        inside = (starts >= 0) & (starts + length <= live.shape[-1])
        rows = np.arange(len(live))[:, None, None]
        used = live[rows, np.arange(3)[:, None], index_of.clip(0, live.shape[-1] - 1)].all(axis=-1) & inside[..., None]
        shares = (pattern.shares * used).sum(axis=-1)
        if shares.sum() < LEAST_LIVE or np.count_nonzero(shares.sum(axis=0)) < fewest:
            continue
        # The crest lies between samples, and where these fall depends on the chunk.
        around = np.lib.stride_tricks.sliding_window_view(windows(levelled, starts - 1, length + 2), length, axis=-1)
        parts = np.einsum("prclk,prck,prc->lpr", around, pattern.filters, used)
        before, top, after = parts.sum(axis=(1, 2)) / np.sqrt(shares.sum())
        score = top + (after - before) ** 2 / (8 * max(2 * top - before - after, abs(after - before), 1e-9))
        if score >= least and _is_spread(parts[1], shares):
            anchor = starts.flat[pattern.shares.sum(axis=-1).argmax()]
            hits.append(Hit(float(score), index, sample, int(anchor), used))
            _strike_out(live, starts, starts + 2 * length)
    return hits


def _is_spread(parts: Floats, shares: Floats) -> bool:
    """Whether the whole pattern is there, rather than one wave of another source or one receiver's burst."""
    amplitude, best = parts.sum() / shares.sum(), parts.sum(axis=0).argmax()
    found = np.r_[parts.sum(axis=1), parts.sum() - parts[:, best].sum()]
    due = np.r_[shares.sum(axis=1), shares.sum() - shares[:, best].sum()].clip(0)
    return bool((found >= np.array([_EACH_PHASE, _EACH_PHASE, _WITHOUT_BEST]) * amplitude * due - np.sqrt(due)).all())
