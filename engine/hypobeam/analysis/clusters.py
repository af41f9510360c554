"""Groups of events with quiet rock between them."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hypobeam.analysis.cloud import LEAST_EVENTS
from hypobeam.survey.values import Floats

_NEIGHBOURS = 8
_DENSE, _LINKED = 2.0, 3.0
"""Times the usual distance to that neighbour: within which a dense event has it, and two such events are joined."""
_LEAST_SHARE = 0.1
_SAMPLE = 600


def split(positions: Floats) -> list[NDArray[np.intp]]:
    """The rows of each cluster, the largest first. Scattered events go with the nearest."""
    everything = [np.arange(len(positions))]
    if len(positions) < 2 * LEAST_EVENTS:
        return everything
    sample = positions[:: -(-len(positions) // _SAMPLE)]
    reach = KDTree(sample).query(sample, [_NEIGHBOURS + 1])[0][:, 0]
    # Positions on a grid may coincide.
    usual = max(np.median(reach), 0.01 * np.ptp(np.quantile(sample, [0.05, 0.95], axis=0), axis=0).max())
    dense = sample[reach <= _DENSE * usual]
    pairs = KDTree(dense).query_pairs(_LINKED * usual, output_type="ndarray")
    links = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(dense),) * 2)
    labels = connected_components(links, directed=False)[1]
    large = np.flatnonzero(np.bincount(labels) >= max(LEAST_EVENTS, _LEAST_SHARE * len(sample)))
    if len(large) < 2:
        return everything
    members = np.isin(labels, large)
    nearest = labels[members][KDTree(dense[members]).query(positions)[1]]
    return sorted((np.flatnonzero(nearest == label) for label in large), key=len, reverse=True)
