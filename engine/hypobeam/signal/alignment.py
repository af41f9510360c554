"""Lining up one arrival across an array, after Han (2010).

Traces have shape (receivers, components, samples), with one component or three. All of a receiver's components share
one shift. Times and lengths are in samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hypobeam.signal.energy_ratio import pick_mer
from hypobeam.survey.values import Floats

_SINC_TAPS = np.arange(-7, 9)


class Stack(NamedTuple):
    starts: Floats
    """Where each receiver's window begins."""
    wavelet: Floats
    """The windows' common shape, with an energy of 1 and either sign."""


def windows(traces: Floats, starts: ArrayLike, length: int) -> Floats:
    """`length` samples of each receiver from its own start, which may fall between samples; 0 beyond the trace."""
    whole = np.floor(starts).astype(int)
    index = whole[:, None] + np.arange(_SINC_TAPS[0], length + _SINC_TAPS[-1])
    inside = (index >= 0) & (index < traces.shape[-1])
    cut = np.take_along_axis(traces, np.where(inside, index, 0)[:, None], axis=-1) * inside[:, None]
    offsets = _SINC_TAPS - (np.asarray(starts) - whole)[:, None]
    kernel = np.sinc(offsets) * np.sinc(offsets / _SINC_TAPS[-1])
    return np.einsum("rcnt,rt->rcn", sliding_window_view(cut, _SINC_TAPS.size, axis=-1), kernel)


def align_by_mer(traces: Floats, length: int) -> Floats:
    """MER picks of receivers that are in order along the array, with outliers replaced.

    A pick further than `length` from the running median of five, taken after removing the array's typical step from
    one receiver to the next, becomes that median.
    """
    picks = pick_mer(np.linalg.norm(traces, axis=1), length).astype(float)
    if len(picks) < 5:
        return picks
    trend = np.median(np.diff(picks)) * np.arange(len(picks))
    smooth = trend + np.pad(np.median(sliding_window_view(picks - trend, 5), axis=-1), 2, mode="edge")
    return np.where(np.abs(picks - smooth) > length, smooth, picks)


def align_by_variance(traces: Floats, start: int, length: int, max_step: float) -> Floats:
    """Window starts on the straight moveout that leaves the least variance about the mean of the normalised windows.

    The first receiver's window begins at `start`, and each next one up to `max_step` earlier or later.
    """
    order = np.arange(len(traces))
    steps = np.linspace(-max_step, max_step, 2 * int(np.ceil(2 * max_step * len(traces))) + 1)

    def variance(step: float) -> float:
        cut = windows(traces, start + step * order, length)
        size = np.linalg.norm(cut, axis=(1, 2), keepdims=True)
        return float(np.var(cut / size, axis=0).sum()) if size.all() else np.inf

    return start + min(steps, key=variance) * order


def stack(aligned: Floats) -> Floats:
    """The windows' sum, each channel counted with its own amplitude and sign so that flips cannot cancel.

    That is their first principal component. Receivers are scaled to equal energy, so that no loud one takes over.
    """
    size = np.linalg.norm(aligned, axis=(1, 2), keepdims=True)
    rows = (aligned / np.where(size > 0, size, 1.0)).reshape(-1, aligned.shape[-1])
    return np.linalg.svd(rows, full_matrices=False)[2][0]


def matched_stack(traces: Floats, starts: Floats, length: int, reach: int, rounds: int = 3) -> Stack:
    """Stack the windows, move each (within `reach` of `starts`) to where it best matches the stack, and repeat."""
    earliest = np.round(starts) - reach - 1
    searched = sliding_window_view(windows(traces, earliest, length + 2 * reach + 2), length, axis=-1)
    moved = np.asarray(starts, dtype=float)
    for _ in range(rounds):
        match = np.linalg.norm(searched @ stack(windows(traces, moved, length)), axis=1)
        moved = earliest + _peaks(match)
    return Stack(moved, stack(windows(traces, moved, length)))


def _peaks(curves: Floats) -> Floats:
    """Where each row peaks, between samples, leaving out its two ends."""
    best = 1 + np.argmax(curves[:, 1:-1], axis=1)
    before, top, after = (curves[np.arange(len(curves)), best + step] for step in (-1, 0, 1))
    bend = 2 * top - before - after
    return best + np.clip(np.divide(after - before, 2 * bend, out=np.zeros_like(bend), where=bend > 0), -1, 1)
