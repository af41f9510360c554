"""Sets a catalogue of many events against the true or reference ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import Floats


@dataclass(frozen=True)
class Score:
    found: list[Event]
    indices: list[int]
    """Of the reference event that each found one stands for."""
    offsets: Floats
    """Located minus reference position, shape (found, 3)."""
    n_reference: int
    n_extra: int
    """Located events that match none."""

    @property
    def errors(self) -> Floats:
        return np.linalg.norm(self.offsets, axis=1)

    @property
    def in_plan(self) -> Floats:
        return np.linalg.norm(self.offsets[:, :2], axis=1)

    @property
    def chi_squared(self) -> Floats:
        """Of each offset in its event's covariance."""
        covariances = np.array([event.location.covariance for event in self.found if event.location])
        return np.einsum("ki,kij,kj->k", self.offsets, np.linalg.inv(covariances), self.offsets)


def score(catalog: Catalog, times_ns: Sequence[int], positions: Floats, within: float) -> Score:
    """Pairs events one to one by origin time alone, at most `within` seconds apart."""
    events = catalog.located
    apart = np.abs([[seconds_between(time, event.time_ns) for event in events] for time in times_ns])
    apart = apart.reshape(len(times_ns), len(events))
    pairs = zip(*linear_sum_assignment(np.minimum(apart, within)), strict=True)
    kept = {int(row): events[column] for row, column in pairs if apart[row, column] < within}
    places = np.array([event.location.position for event in kept.values() if event.location]).reshape(-1, 3)
    return Score(
        list(kept.values()), list(kept), places - positions[list(kept)], len(times_ns), len(events) - len(kept)
    )
