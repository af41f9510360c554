"""The robust loss, and the scatter of each kind of measurement beyond its stated error."""

import numpy as np

from hypobeam.compiled import compiled
from hypobeam.survey.values import Floats

FREEDOM = 6.0
"""Of the Student-t loss: it costs 5% in variance on Gaussian errors, and a gross error's pull fades as it grows."""
EFFICIENCY = 0.95

# Squared normalised residuals are capped here when scatter is estimated, which tolerates a third of them being gross.
_CAP = 2.25
_CAPPED_MEAN = 0.778
_CAPPED_DEVIATION = 0.80
_SIGNIFICANCE = 1.7


@compiled()
def normal_equations(residual: Floats, design: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """The reweighted Gauss-Newton matrix and right side, and each kind's negative log-likelihood."""
    count = design.shape[-1]
    matrix, right, cost = np.zeros((count, count)), np.zeros(count), np.zeros(len(residual))
    for kind in range(residual.shape[0]):
        for receiver in range(residual.shape[1]):
            spread = variance[kind, receiver]
            if np.isfinite(spread):
                squared = residual[kind, receiver] ** 2 / spread
                weight = (FREEDOM + 1) / (FREEDOM + squared) / spread
                cost[kind] += (FREEDOM + 1) / 2 * np.log1p(squared / FREEDOM) + np.log(2 * np.pi * spread) / 2
                row = design[kind, receiver]
                for i in range(count):
                    if row[i] != 0:
                        right[i] += weight * row[i] * residual[kind, receiver]
                        for j in range(count):
                            matrix[i, j] += weight * row[i] * row[j]
    return matrix, right, cost


@compiled(error_model="numpy")
def invert(matrix: Floats) -> Floats:
    """Of a small positive definite matrix. Elimination without pivoting is indifferent to the unknowns' scales."""
    inverse = matrix.copy()
    for i in range(len(matrix)):
        pivot = max(inverse[i, i], 1e-14 * matrix[i, i])
        inverse[i, i] = 1.0
        for k in range(len(matrix)):
            inverse[i, k] /= pivot
        for j in range(len(matrix)):
            if j != i:
                factor, inverse[j, i] = inverse[j, i], 0.0
                for k in range(len(matrix)):
                    inverse[j, k] -= factor * inverse[i, k]
    return inverse


@compiled()
def residual_freedom(design: Floats, variance: Floats, covariance: Floats) -> Floats:
    """The share of each measurement's variance that the fit leaves in its residual; 0 where there is none."""
    freedom = np.zeros(variance.shape)
    for kind in range(variance.shape[0]):
        for receiver in range(variance.shape[1]):
            if np.isfinite(variance[kind, receiver]):
                row, absorbed = design[kind, receiver], 0.0
                for i in range(row.size):
                    if row[i] != 0:
                        for j in range(row.size):
                            absorbed += row[i] * covariance[i, j] * row[j]
                freedom[kind, receiver] = max(0.02, 1 - absorbed / variance[kind, receiver])
    return freedom


@compiled()
def excess_variance(residual: Floats, variance: Floats, freedom: Floats) -> Floats:
    """For each kind, the variance to add to the stated ones; 0 unless the residuals clearly call for more."""
    excess = np.zeros(len(residual))
    for kind in range(len(residual)):
        used = np.isfinite(variance[kind])
        squared, stated, share = residual[kind][used] ** 2, variance[kind][used], freedom[kind][used]
        expected = _CAPPED_MEAN * share.sum()
        allowed = expected + _SIGNIFICANCE * _CAPPED_DEVIATION * np.sqrt(share.sum())
        if share.sum() < 0.3 or _capped_sum(squared, stated, share, 0.0) <= min(allowed, 2 * expected):
            continue
        low, high = np.log(stated.min() / 100), np.log(2 * (squared / share).max())
        for _ in range(12):
            middle = (low + high) / 2
            if _capped_sum(squared, stated, share, np.exp(middle)) > expected:
                low = middle
            else:
                high = middle
        excess[kind] = np.exp(high)
    return excess


@compiled(fastmath=True)
def _capped_sum(squared: Floats, stated: Floats, share: Floats, excess: float) -> float:
    total = 0.0
    for index in range(squared.size):
        total += min(squared[index] / (stated[index] + excess), _CAP * share[index])
    return total
