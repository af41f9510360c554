"""Flat, lossy, VTI layers: all that a complete wavefield depends on."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.survey.values import Array, Value


class Strata(Value):
    """One entry a layer. The first and the last are half-spaces, unless the first one's top is a free surface."""

    top: Array
    """Depth in metres, rising."""
    vp: Array
    """Vertical, in m/s, at the reference frequency."""
    vs: Array
    density: Array
    qp: Array
    qs: Array
    epsilon: Array
    delta: Array
    gamma: Array
    reference_frequency: float
    """Hz. A constant Q makes the velocities rise with frequency."""
    free_surface: bool = False

    @classmethod
    def of(
        cls, top: ArrayLike, reference_frequency: float, free_surface: bool = False, **columns: ArrayLike
    ) -> "Strata":
        """A single number holds for all layers, and the rock is isotropic unless Thomsen's parameters are given."""
        given = {"top": top, "epsilon": 0.0, "delta": 0.0, "gamma": 0.0} | columns
        full = {name: np.broadcast_to(np.asarray(column, float), np.shape(top)) for name, column in given.items()}
        return cls(reference_frequency=reference_frequency, free_surface=free_surface, **full)

    def layer_at(self, depths: ArrayLike) -> NDArray[np.intp]:
        """A depth on an interface belongs to the layer below."""
        return np.maximum(np.searchsorted(self.top, depths, side="right") - 1, 0)

    def speeds(self, shallowest: float, deepest: float) -> tuple[float, float]:
        """Of the slowest and the fastest body wave between two depths, in m/s."""
        first, last = self.layer_at([shallowest, deepest])
        sv = np.minimum((self.vp / self.vs) ** 2 * (self.epsilon - self.delta) / 4, np.minimum(self.gamma, 0))
        slow, fast = self.vs * np.sqrt(np.maximum(1 + 2 * sv, 0.5)), self.vp * np.sqrt(1 + 2 * self.epsilon.clip(0))
        return float(slow[first : last + 1].min()), float(fast[first : last + 1].max())
