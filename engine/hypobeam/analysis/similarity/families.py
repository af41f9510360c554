"""Groups of events with similar waveforms."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.similarity.neighbours import Pairs
from hypobeam.survey.values import Floats


def find_families(count: int, pairs: Pairs, similarity: Floats, least: float) -> NDArray[np.int64]:
    """Each event's family, from 1 for the largest; 0 for an event that is like no other.

    Two groups join if the pairs that were measured between them reach `least` on average, the most similar first.
    One event that resembles two families therefore does not make them one.
    """
    pairs, similarity = pairs[np.isfinite(similarity)], similarity[np.isfinite(similarity)]
    between: list[dict[int, list[float]]] = [{} for _ in range(count)]
    for (i, j), value in zip(pairs.tolist(), similarity.tolist(), strict=True):
        between[i][j] = between[j][i] = [value, 1]
    parent = list(range(count))

    def root(event: int) -> int:
        while parent[event] != event:
            parent[event] = event = parent[parent[event]]
        return event

    for i, j in pairs[np.argsort(-similarity, kind="stable")[: (similarity >= least).sum()]].tolist():
        small, large = sorted((root(i), root(j)), key=lambda group: len(between[group]))
        if small == large or between[small][large][0] < least * between[small][large][1]:
            continue
        parent[small] = large
        del between[small][large], between[large][small]
        for other, (total, number) in between[small].items():
            del between[other][small]
            sums = between[other][large] = between[large].setdefault(other, [0.0, 0])
            sums[0] += total
            sums[1] += number
        between[small] = {}
    roots = [root(event) for event in range(count)]
    numbers = {group: number for number, (group, size) in enumerate(Counter(roots).most_common(), 1) if size > 1}
    return np.array([numbers.get(group, 0) for group in roots], np.int64)


def likeness(families: NDArray[np.int64], pairs: Pairs, similarity: Floats) -> Floats:
    """Each event's mean similarity to its partners in its own family; NaN without a family."""
    own = (families[pairs[:, 0]] == families[pairs[:, 1]]) & (families[pairs[:, 0]] > 0) & np.isfinite(similarity)
    ends, values = pairs[own].ravel(), similarity[own].repeat(2)
    counts = np.bincount(ends, minlength=len(families))
    return np.bincount(ends, values, len(families)) / np.where(counts, counts, np.nan)
