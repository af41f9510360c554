"""Draws sources as the data make them likely, by annealing a population from the prior (sequential Monte Carlo).

A population keeps every mechanism that fits, however far apart they lie, which a fit and its curvature would not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hypobeam.survey.tensors import COUNTS, shear_tensile, unit
from hypobeam.survey.values import Floats

LogLikelihood = Callable[[Floats, Floats], Floats]
"""Of unit tensors (n, 6), each with a factor on the errors of the model."""

_FIRST, _POPULATION, _MOVES, _MOST_STAGES = 3000, 400, 3, 25
_ROUGHNESS = 0.35
"""Standard error of the logarithm of that factor: rays suit some ground much better than other."""
_SHEAR, _SLOPE = 1.0, 40.0
"""A standard normal number within ±1, as two in three are, is pure shear. Beyond, each unit is 40° of opening."""


class Faults(NamedTuple):
    axes: Floats
    """The P, null and T axes as columns, shape (n, 3, 3)."""
    slope: Floats
    """Degrees by which the slip leaves the plane."""


def draw_faults(likelihood: LogLikelihood, vp_vs: float) -> Faults:
    """Shear with or without opening, in rock of this Vp/Vs."""

    def score(state: Floats) -> Floats:
        axes, slope = _faults(state)
        return likelihood(shear_tensile(axes[..., 0], axes[..., 2], slope, vp_vs), np.exp(_ROUGHNESS * state[:, -1]))

    return _faults(_anneal(score, 4, 2))


def draw_tensors(likelihood: LogLikelihood) -> Floats:
    """Unit tensors of any kind."""

    def tensors(state: Floats) -> Floats:
        return unit(state[:, :6] / np.sqrt(COUNTS))

    return tensors(_anneal(lambda state: likelihood(tensors(state), np.exp(_ROUGHNESS * state[:, -1])), 6, 1))


def _faults(state: Floats) -> Faults:
    quaternion = state[:, :4] / np.sqrt((state[:, :4] ** 2).sum(axis=1, keepdims=True))
    w, x, y, z = quaternion.T
    axes = 2 * np.array(
        [
            [0.5 - y * y - z * z, x * y - w * z, x * z + w * y],
            [x * y + w * z, 0.5 - x * x - z * z, y * z - w * x],
            [x * z - w * y, y * z + w * x, 0.5 - x * x - y * y],
        ]
    )
    slope = _SLOPE * (state[:, 4] - state[:, 4].clip(-_SHEAR, _SHEAR))
    return Faults(axes.transpose(2, 0, 1), slope.clip(-90, 90))


def _anneal(score: Callable[[Floats], Floats], turning: int, others: int) -> Floats:
    """States whose prior is standard normal. Only the direction of the first `turning` numbers matters."""
    random = np.random.default_rng(0)
    state = random.standard_normal((_FIRST, turning + others))
    scores, left, stride = score(state), 1.0, 0.25
    for _ in range(_MOST_STAGES):
        cooling = left * 0.7 ** np.arange(30)
        weights = np.exp(cooling[:, None] * (scores - scores.max()))
        enough = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) >= 0.4 * _POPULATION
        chosen = int(np.argmax(enough)) if enough.any() else -1
        total = np.cumsum(weights[chosen])
        kept = np.searchsorted(total, (np.arange(_POPULATION) + 0.5) / _POPULATION * total[-1])
        state, scores, left = state[kept], scores[kept], left - cooling[chosen]
        for _ in range(_MOVES if left > 0 else 2 * _MOVES):
            # These steps leave the prior as it is, so the likelihood alone accepts them.
            steps = np.r_[np.full(turning, stride), 0.5 * state[:, turning:].std(axis=0)].clip(1e-3, 0.9)
            steps = steps * random.uniform(0.2, 1, (_POPULATION, 1))
            trial = np.sqrt(1 - steps**2) * state + steps * random.standard_normal(state.shape)
            trial_scores = score(trial)
            taken = (1 - left) * (trial_scores - scores) > -random.standard_exponential(_POPULATION)
            state[taken], scores[taken] = trial[taken], trial_scores[taken]
            stride = min(stride * np.exp(2 * (taken.mean() - 0.4)), 0.9)
        if left <= 0:
            break
    return state
