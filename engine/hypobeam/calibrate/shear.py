"""A shot's S, taken only from the motion square to the rays' vertical plane, into which flat layers convert no P."""

import numpy as np

from hypobeam.calibrate.onsets import Onset, align, first_onset
from hypobeam.calibrate.records import ShotRecord, tolerance
from hypobeam.survey.values import Floats

_REACH = 0.2
"""Share of its travel time by which S may come off the model, which need not know the rock's anisotropy."""
_CLEAR = 4.0
"""S stands so many times above the rms of the noise, and of what P and its coda leak into this direction."""
_PLAIN = 0.3
"""Share of the largest SH motion that marks its onset."""
_LEAST_SHARE = 0.4
"""Of the receivers that could show S. An explosion makes none, so a few picks are likelier something else."""


def pick_sh(record: ShotRecord, transverse: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Each receiver's onset and its error, in the record's seconds; NaN without one.

    `transverse` is the direction of SH along the channels, NaN for an unoriented tool, and `times` are `ray_times`.
    """
    rate, cycle = record.sample_rate, record.period * record.sample_rate
    rows = np.flatnonzero(np.isfinite(transverse[:, 0] + record.time[0]))
    noise = np.sqrt(np.einsum("ni,nij,nj->n", transverse[rows], record.noise[rows], transverse[rows]))
    whole = record.samples[rows] / noise[:, None, None]
    across = transverse[rows, None] @ whole
    arrivals, reach = (record.fired + times[..., rows]) * rate, np.maximum(_REACH * times[1, 1, rows] * rate, 2 * cycle)
    p_onset = np.fmax(*record.time[:, rows]) * rate
    opens = np.maximum(arrivals[1, 0] - reach, np.maximum(p_onset + 1.5 * cycle, arrivals[:, 0].mean(axis=0)))
    edges = np.column_stack([p_onset, opens, arrivals[1, 1] + reach]).astype(int)
    onsets = [_onset(own, motion, *at, cycle=cycle) for own, motion, at in zip(across, whole, edges, strict=True)]
    time, sigma = np.full((2, len(transverse)), np.nan)
    aligned = align(list(across), onsets, np.full(rows.size, np.nan), cycle, record.noise_correlation)
    for row, onset in zip(rows, aligned, strict=True):
        if onset:
            time[row], sigma[row] = onset.time / rate, onset.sigma / rate
    if np.isfinite(time).any():
        late = (time - record.fired - times[1]) / times[1, 1]
        miss = np.fmin(*np.abs(late - np.nanmedian(late[1]))) * times[1, 1]
        time[miss > 2 * tolerance(times[1, 1], record.period)] = np.nan
    if np.isfinite(time).sum() < max(3, _LEAST_SHARE * rows.size):
        time[:] = np.nan
    return time, np.where(np.isfinite(time), sigma, np.nan)


def _onset(across: Floats, whole: Floats, p_onset: int, start: int, stop: int, *, cycle: float) -> Onset | None:
    stop = min(stop, across.shape[1])
    if stop < start + cycle or start <= p_onset:
        return None
    leak = np.sqrt((across[:, p_onset:start] ** 2).sum() / (whole[:, p_onset:start] ** 2).sum())
    size, span = np.linalg.norm(whole[:, start:stop], axis=0), round(cycle)
    rms = np.sqrt(np.convolve(size**2, np.ones(span) / span, "same"))
    level = _CLEAR * np.hypot(1.0, leak * rms)
    piece = across[:, start:stop]
    clear = np.abs(piece[0]) > level
    if not clear.any():
        return None
    onset = first_onset(piece, np.maximum(0.75 * level, _PLAIN * np.abs(piece[0, clear]).max()), 2 * cycle)
    return onset and Onset(onset.time + start, onset.sigma, onset.swing)
