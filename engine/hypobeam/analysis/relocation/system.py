"""The normal equations of all events together: a graph whose links carry 3×3 blocks."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hypobeam.analysis.similarity.neighbours import Pairs
from hypobeam.survey.values import Floats

_TOLERANCE = 1e-3
"""Of the preconditioned residual against its start."""
_MOST_STEPS = 500


def clusters_of(count: int, pairs: Pairs) -> NDArray[np.int64]:
    """The same number, from 0, for events that are joined by any chain of these pairs."""
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def sum_by(groups: NDArray[np.int64], values: Floats, count: int) -> Floats:
    """Along the first axis."""
    table = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups)))
    return (table @ values.reshape(len(groups), -1)).reshape(count, *values.shape[1:])


class System:
    """`blocks` tie the pairs, and `anchors` tie each event to its first location. Both are in 1/m²."""

    def __init__(self, pairs: Pairs, blocks: Floats, anchors: Floats) -> None:
        count, blocks = len(anchors), (blocks + blocks.swapaxes(1, 2)) / 2
        own = anchors + sum_by(pairs[:, 0], blocks, count) + sum_by(pairs[:, 1], blocks, count)
        codes, merged = np.unique(np.r_[pairs @ [count, 1], pairs @ [1, count]], return_inverse=True)
        rows, columns = np.divmod(codes, count)
        ties = sum_by(merged, np.concatenate([blocks, blocks]), len(codes))
        self._ties = sparse.bsr_array((ties, columns, np.searchsorted(rows, np.arange(count + 1))), (3 * count,) * 2)
        self._own, self._inverse = own, np.linalg.inv(own)
        self._clusters = clusters_of(count, pairs)
        self._whole = np.linalg.inv(sum_by(self._clusters, anchors, self._clusters.max() + 1))

    def solve(self, right: Floats) -> Floats:
        """By conjugate gradients, for right sides of shape (events, 3, k)."""
        solution, residual = np.zeros_like(right), right.copy()
        direction = self._roughly(residual)
        size = start = np.einsum("eak,eak->k", residual, direction)
        for _ in range(_MOST_STEPS):
            if (size <= _TOLERANCE**2 * start).all():
                break
            image = self._own @ direction - (self._ties @ direction.reshape(-1, right.shape[-1])).reshape(right.shape)
            step = size / np.einsum("eak,eak->k", direction, image).clip(1e-300)
            solution += step * direction
            residual -= step * image
            guess = self._roughly(residual)
            size, before = np.einsum("eak,eak->k", residual, guess), size
            direction = guess + size / before.clip(1e-300) * direction
        return solution

    def _roughly(self, right: Floats) -> Floats:
        """Each event by itself, plus each cluster as a whole, which only the anchors hold."""
        return self._inverse @ right + (self._whole @ sum_by(self._clusters, right, len(self._whole)))[self._clusters]
