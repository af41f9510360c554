"""Differential times that were measured elsewhere."""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from hypobeam.survey.values import Array, Value


class DifferentialTimes(Value):
    """One file's times, pair after pair. Events and receivers go by name, so that it outlasts changes to either."""

    name: str
    pairs: tuple[tuple[str, str], ...]
    """Ids of events."""
    counts: tuple[NonNegativeInt, ...]
    """How many of the times each pair has."""
    receivers: tuple[str, ...]
    receiver: tuple[NonNegativeInt, ...]
    """For each time, an index into `receivers`."""
    phases: str = Field(pattern="^[PS]*$")
    """A letter for each time."""
    times: Array
    """The first event's travel time less the second's, in seconds. One constant for each pair does not matter."""
    weights: Array
    """In inverse proportion to the times' errors."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        shapes = {(len(self.receiver),), (len(self.phases),), self.times.shape, self.weights.shape, (sum(self.counts),)}
        if (
            len(shapes) > 1
            or len(self.pairs) != len(self.counts)
            or max(self.receiver, default=-1) >= len(self.receivers)
        ):
            raise ValueError("each time needs a pair, a receiver, a phase and a weight")
        if not (np.isfinite(self.times).all() and (self.weights > 0).all()):
            raise ValueError("times must be finite, and weights above 0")
        if any(first == second for first, second in self.pairs):
            raise ValueError("a pair needs two different events")
        return self
