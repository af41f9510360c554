"""The same events in several catalogues, such as runs with different velocity models, and whether they agree."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

Indices = NDArray[np.intp]

_NINETY_PERCENT = 6.251
"""Chi-squared in three dimensions."""


class Agreement(NamedTuple):
    """A row for each event of the first catalogue."""

    partners: Indices
    """Its index in each catalogue, shape (n, catalogues); -1 where one lacks it."""
    spread: Floats
    """Metres between its two places that are farthest apart; NaN where no other catalogue has it."""
    separation: Floats
    """The largest `separation` of any two."""


def separation(offsets: Floats, first: Floats, second: Floats) -> Floats:
    """The factor by which two 90% ellipsoids, of covariances (n, 3, 3), must grow to touch. Up to 1 they overlap.

    NaN where a covariance is unknown.
    """
    known = np.isfinite(offsets.sum(axis=1) + (first + second).sum(axis=(1, 2)))
    a, b = (matrices[known] + 1e-9 * np.eye(3) for matrices in (first, second))
    # In a frame where both are diagonal, the mixtures of the two forms can be searched for the tightest bound.
    powers, axes = np.linalg.eigh(a + b)
    scale = axes / np.sqrt(powers.clip(1e-12))[:, None]
    shares, turn = np.linalg.eigh(scale.swapaxes(1, 2) @ a @ scale)
    shares, squares = shares.clip(0, 1), np.einsum("ni,nij->nj", offsets[known], scale @ turn) ** 2
    largest = np.zeros(len(a))
    for mix in 1 / (1 + np.exp(np.linspace(-7, 7, 57))):
        largest = np.maximum(largest, (squares / (shares / mix + (1 - shares) / (1 - mix))).sum(axis=1))
    result = np.full(len(offsets), np.nan)
    result[known] = np.sqrt(largest / _NINETY_PERCENT)
    return result


def agreement(catalogues: Sequence[tuple[NDArray[np.int64], Floats, Floats]], tolerance: int) -> Agreement:
    """Each catalogue is its rising times in nanoseconds, its positions and its covariances."""
    times = catalogues[0][0]
    partners = np.full((len(times), len(catalogues)), -1)
    partners[:, 0] = np.arange(len(times))
    for column, (others, _, _) in enumerate(catalogues[1:], 1):
        ours, theirs = pair_times(times, others, tolerance)
        partners[ours, column] = theirs
    spread, worst = np.full((2, len(times)), np.nan)
    for i, j in combinations(range(len(catalogues)), 2):
        both = (partners[:, [i, j]] >= 0).all(axis=1)
        (a, first), (b, second) = ([values[partners[both, k]] for values in catalogues[k][1:]] for k in (i, j))
        spread[both] = np.fmax(spread[both], np.linalg.norm(a - b, axis=1))
        worst[both] = np.fmax(worst[both], separation(a - b, first, second))
    return Agreement(partners, spread, worst)


def pair_times(ours: NDArray[np.int64], theirs: NDArray[np.int64], tolerance: int) -> Indices:
    """Pairs sorted times one to one, the closest first. Shape (2, n), in our order."""
    free_ours, free_theirs, found = np.arange(len(ours)), np.arange(len(theirs)), [np.empty((2, 0), np.intp)]
    while len(free_ours) and len(free_theirs):
        a, b = ours[free_ours], theirs[free_theirs]
        nearest = _nearest(a, b)
        mutual = np.flatnonzero((_nearest(b, a)[nearest] == np.arange(len(a))) & (np.abs(b[nearest] - a) <= tolerance))
        if not len(mutual):
            break
        found.append(np.array([free_ours[mutual], free_theirs[nearest[mutual]]]))
        free_ours, free_theirs = np.delete(free_ours, mutual), np.delete(free_theirs, nearest[mutual])
    pairs = np.hstack(found)
    return pairs[:, np.argsort(pairs[0])]


def _nearest(times: NDArray[np.int64], among: NDArray[np.int64]) -> Indices:
    """Of equal times, the first."""
    later = np.minimum(np.searchsorted(among, times), len(among) - 1)
    earlier = np.maximum(later - 1, 0)
    chosen = np.where(np.abs(among[earlier] - times) <= np.abs(among[later] - times), earlier, later)
    return np.searchsorted(among, among[chosen])
