"""How well trial tensors agree with the one that the method `waveform` fitted to an event."""

from dataclasses import dataclass

import numpy as np

from hypobeam.survey.tensors import COUNTS, scalar_moment
from hypobeam.survey.values import Floats

_EVEN = np.sqrt(COUNTS / 2)
"""Takes a unit tensor to a unit vector."""
_ROCK = 0.03
"""The share of a tensor by which every component is wrong, from the rock's moduli at the source."""
_MISFIT = 0.01
"""The least error of the best-seen component. The model's errors grow in the others as noise does."""
_FIXED = 0.2
"""A component with a larger error counts as unresolved."""
_TAILS = 8.0
"""Degrees of freedom of the errors."""


@dataclass(frozen=True)
class FittedTensor:
    components: Floats
    """Of the unit tensor, along the principal directions of its covariance."""
    directions: Floats
    variances: Floats
    turned: float
    """The probability that the opposite tensor is the right one."""

    @classmethod
    def of(cls, tensor: Floats, covariance: Floats, turned: float) -> "FittedTensor":
        """From six elements and their covariance, on any scale."""
        even = _EVEN / scalar_moment(tensor)
        variances, directions = np.linalg.eigh(covariance * np.outer(even, even))
        variances = np.maximum(np.abs(variances), 1e-12)
        variances *= 1 + _MISFIT**2 / variances.min()
        return cls(tensor * even @ directions, _EVEN[:, None] * directions, variances, turned)

    @property
    def resolved(self) -> int:
        return int(np.sum(self.variances < _FIXED**2))

    def __call__(self, tensors: Floats, roughness: Floats) -> Floats:
        """Logarithms of the likelihood, each trial at the moment that suits it best."""
        trials, weights = tensors @ self.directions, 1 / (self.variances + _ROCK**2)
        overlap = trials @ (weights * self.components)
        whole = weights @ self.components**2
        misfit = whole - overlap**2 / (trials**2 @ weights)
        spread = -(_TAILS + 5) / 2 * np.log1p(misfit.clip(0) / (_TAILS * roughness**2)) - 5 * np.log(roughness)
        return spread + np.log(np.where(overlap > 0, 1 - self.turned, self.turned + 1e-3))
