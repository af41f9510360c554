"""From a velocity model of any number of rows to as few constant layers as the waves can tell apart."""

from typing import NamedTuple

import numpy as np

from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.traveltime.medium import row_values

_GRADIENT_CELLS = 400
_REACH = 0.7
"""Rock is kept for this share of the waves' path above and below its ends. Echoes from farther come after S."""


class Layers(NamedTuple):
    edges: Floats
    columns: Floats
    """As in `columns_at`."""
    weights: Floats
    """Thickness, which counts for less the farther it lies from the paths."""


def upscaled(model: LayeredModel, ends: Floats, distance: float, most: int) -> Layers:
    """For waves that travel about `distance` metres between the depths `ends`."""
    upper, lower = ends.min() - _REACH * distance, ends.max() + _REACH * distance
    cells = np.linspace(upper, lower, _GRADIENT_CELLS if model.between_rows == "linear" else 2)
    edges = np.unique(np.r_[cells, [depth for depth in model.depth[1:] if upper < depth < lower]])
    middles, thickness = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    columns, beyond = columns_at(model, middles), np.maximum(ends.min() - middles, middles - ends.max()).clip(0)
    weights = thickness / (1 + (5 * beyond / distance) ** 2)
    firsts = blocked(np.c_[np.log(columns[:2].T), columns[2:].T], weights, most)
    return Layers(np.r_[edges[firsts], lower], backus(columns, thickness, firsts), np.add.reduceat(weights, firsts))


def columns_at(model: LayeredModel, depths: Floats) -> Floats:
    """Vp, Vs, epsilon, delta and gamma, shape (5, depths)."""
    columns = (model.vp, model.vs, model.epsilon, model.delta, model.gamma)
    return np.array([row_values(model, np.array(column or [0.0] * len(model.vp)), depths) for column in columns])


def blocked(values: Floats, weights: Floats, count: int) -> np.ndarray:
    """The first rows of at most `count` runs, found by joining the neighbours that differ least (Ward's rule)."""
    firsts, sums, weights = np.arange(len(weights)), values * weights[:, None], weights.copy()
    while len(firsts) > 1:
        costs = (np.diff(sums / weights[:, None], axis=0) ** 2).sum(axis=1) / (1 / weights[1:] + 1 / weights[:-1])
        least = int(np.argmin(costs))
        if len(firsts) <= count and costs[least] > 1e-18:
            break
        sums[least] += sums[least + 1]
        weights[least] += weights[least + 1]
        kept = np.arange(len(firsts)) != least + 1
        firsts, sums, weights = firsts[kept], sums[kept], weights[kept]
    return firsts


def backus(columns: Floats, thickness: Floats, firsts: np.ndarray) -> Floats:
    """What long waves make of each run of thin layers of one density (Backus, 1962)."""
    vp, vs, epsilon, delta, gamma = columns
    c33, c44 = vp**2, vs**2
    c13 = np.sqrt((c33 - c44) * (c33 * (1 + 2 * delta) - c44)) - c44

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values * thickness, firsts) / np.add.reduceat(thickness, firsts)

    a33, a44 = 1 / mean(1 / c33), 1 / mean(1 / c44)
    a13 = a33 * mean(c13 / c33)
    a11, a66 = mean(c33 * (1 + 2 * epsilon) - c13**2 / c33) + a13**2 / a33, mean(c44 * (1 + 2 * gamma))
    delta = ((a13 + a44) ** 2 - (a33 - a44) ** 2) / (2 * a33 * (a33 - a44))
    return np.array([np.sqrt(a33), np.sqrt(a44), (a11 / a33 - 1) / 2, delta, (a66 / a44 - 1) / 2])
