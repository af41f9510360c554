"""A group's similarities and aligned waveforms, for people to look at."""

import numpy as np

from hypobeam.analysis.similarity.correlation import Delays
from hypobeam.analysis.similarity.snippets import Shape, Snippets
from hypobeam.signal.alignment import windows
from hypobeam.survey.values import Floats


def as_matrix(delays: Delays, count: int) -> Floats:
    """Of the similarities; NaN for a pair that was not measured."""
    matrix = np.where(np.eye(count), 1.0, np.nan)
    first, second = delays.pairs.T
    matrix[first, second] = matrix[second, first] = delays.similarity
    return matrix


def aligned(snippets: Snippets, delays: Delays, shape: Shape, phase: int, receiver: int) -> tuple[Floats, Floats]:
    """Seconds after the onset, and each event's three components with a peak of 1, shape (events, 3, samples).

    They are moved by the measured delays onto the event that has most of them. One that has none to it is NaN.
    """
    own, count, (first, second) = snippets[:, phase, receiver], len(snippets), delays.pairs.T
    later = np.where(np.eye(count), 0.0, np.nan)
    later[first, second] = delays.difference[:, phase, receiver]
    later[second, first] = -later[first, second]
    master = np.isfinite(later).sum(axis=0).argmax()
    shifts = (later[:, master] - own["time"] + own["time"][master]) * shape.sample_rate
    waves = windows(own["samples"].astype(float), shape.reach + np.nan_to_num(shifts), shape.length)
    waves /= np.abs(waves).max(axis=(1, 2), keepdims=True).clip(1)
    waves[np.isnan(shifts)] = np.nan
    return (np.arange(shape.length) - shape.lead) / shape.sample_rate, waves
