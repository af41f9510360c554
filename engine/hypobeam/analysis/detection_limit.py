"""The smallest magnitude that an array hears, by distance, as its own catalogue shows it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.values import Floats

LEAST_EVENTS = 40
BELOW = 0.05
"""The share of the events that lie under the limit."""
_SAMPLE = 5000
_MOST_RECEIVERS = 15


@dataclass(frozen=True)
class DetectionLimit:
    """M = level + ⅔ log₁₀ r + loss × r: a constant amplitude at the array, after spreading and attenuation."""

    level: float
    loss: float
    """Magnitude units a metre."""
    nearest: float
    farthest: float
    """Metres. The distances between which it was fitted."""

    def at(self, distances: ArrayLike) -> Floats:
        distances = np.maximum(np.asarray(distances, dtype=float), 1.0)
        return self.level + np.log10(distances) / 1.5 + self.loss * distances


def array_distances(positions: Floats, receivers: Floats) -> Floats:
    """The mean distance from each position to the receivers, in metres."""
    some = receivers[np.unique(np.linspace(0, len(receivers) - 1, _MOST_RECEIVERS).round().astype(int))]
    return np.mean([np.linalg.norm(positions - receiver, axis=1) for receiver in some], axis=0)


def fit_limit(distances: Floats, magnitudes: Floats) -> DetectionLimit | None:
    """By quantile regression. None if too few events have both."""
    rows = np.flatnonzero(np.isfinite(distances + magnitudes) & (distances > 0))
    if len(rows) < LEAST_EVENTS:
        return None
    rows = rows[:: -(-len(rows) // _SAMPLE)]
    distances, (nearest, farthest) = distances[rows], np.quantile(distances[rows], [0.01, 0.99])
    # Up to three magnitude units are lost on the way to the farthest event.
    losses = np.linspace(0, 3 / farthest, 61)
    rest = magnitudes[rows] - np.log10(distances) / 1.5 - losses[:, None] * distances
    levels = np.quantile(rest, BELOW, axis=1)
    above = rest - levels[:, None]
    best = np.argmin((above * (BELOW - (above < 0))).sum(axis=1))
    return DetectionLimit(float(levels[best]), float(losses[best]), float(nearest), float(farthest))
