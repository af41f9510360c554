"""Fits changes of a velocity model, station terms and firing times to the shots' onsets.

An onset may be of the earliest wave, of the direct one, or of neither. The chance of each and the sizes of the terms
and of the scatter are found along with the rest, by expectation-maximisation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

_PHASE = np.array([0, 0, 1])
_CHANCES = np.array([[0.45, 0.35], [0.02, 0.5], [0.25, 0.55]])
"""That a first break, a main P and an S are of the earliest wave, and of the direct one."""
_EARLY = 0.1
"""Share of the other onsets that are early. Nothing in the rock is, but a later wave is often taken for the first."""
_STRAY_PERIODS = 2.0
"""The spread of those onsets."""
_ROUNDS, _PASSES = 7, 3
"""Times that the rays are traced, and that the weights are renewed for each."""
_NUDGE = 0.02
"""Prior standard errors."""
_OWN_CLOCK = 5.0
"""Standard errors beyond which a receiver's steady delay is its own fault, and is not drawn towards 0."""
ONSET_OFFSET = 0.1
"""Periods by which the onsets of two kinds of wave may mark different points of their pulses."""
_RAY_ERROR = 0.06
"""Periods. Where the pulse changes from one receiver to the next, no ray predicts its onset better."""
_LONE_SCATTER = 0.2
"""Variance of a pick beyond its error, over that of the terms, where the pulses differ and there is one shot."""
_TINY = 1e-6
"""Periods."""


@dataclass(frozen=True)
class ShotPicks:
    time: Floats
    """Seconds, shape (3, shots, receivers): the first break, the main P behind a forerunner, and S; NaN for none."""
    sigma: Floats
    matched: NDArray[np.bool_]
    """As `ShotRecord.matched`, shape (shots, receivers)."""
    positions: Floats
    period: float

    def of(self, shots: list[int]) -> "ShotPicks":
        return ShotPicks(
            self.time[:, shots], self.sigma[:, shots], self.matched[shots], self.positions[shots], self.period
        )


@dataclass(frozen=True)
class TimeFit:
    """The unknowns: the model's, each receiver's term for both phases, its further term for S, then the rest."""

    values: Floats
    prior: Floats
    """Their standard errors before the shots."""
    information: Floats
    """The data's part of the normal matrix."""
    pull: Floats
    """And of its right side."""
    evidence: float
    """Log-probability of the onsets, in nats."""
    scatter: Floats
    """Seconds by which P and S scatter beyond their errors and the terms."""

    def posterior(self, prior: Floats) -> tuple[Floats, Floats, float]:
        """Values, covariance, and evidence up to a constant, for other prior errors but the same rays and weights."""
        return _solve(self.information, self.pull, prior)


def fit_times(picks: ShotPicks, predict: Callable[[Floats], Floats], count: int, *, free: bool = True) -> TimeFit:
    """`predict` takes `count` unknowns of prior error 1 to times of shape (phases, paths, shots, receivers).

    Unless they are `free` they stay 0, and the fit only records what the onsets say about them.
    """
    kind, shot, receiver = np.nonzero(np.isfinite(picks.time))
    phase, (_, shots, receivers), period = _PHASE[kind], picks.time.shape, picks.period
    observed, noise = picks.time[kind, shot, receiver], picks.sigma[kind, shot, receiver] ** 2
    own = np.eye(receivers)[receiver]
    fixed = np.column_stack([own, own * phase[:, None], np.eye(shots)[shot], kind == 1, phase, 0 * phase])
    terms = slice(count, count + 2 * receivers)
    values = np.zeros(count + fixed.shape[1])
    times = predict(values[:count])[phase, :, shot, receiver]
    values[terms.stop : -3] = [
        np.median((observed - times[:, 1])[(shot == one) & (phase == 0)]) for one in range(shots)
    ]
    start = np.abs(observed - times[:, 1] - fixed @ values[count:])
    spread = np.array([np.quantile(start[phase == one], 0.7) if (phase == one).any() else 0.0 for one in (0, 1)])
    term_variance, scatter = np.outer([0.8, 0.2], spread**2 + (_TINY * period) ** 2)
    unlike = 1 - picks.matched[np.isfinite(picks.time[0])].mean()
    least = (max(_TINY, _RAY_ERROR * min(1.0, 3 * unlike - 0.5)) * period) ** 2
    for round_ in range(_ROUNDS):
        if free or not round_:
            times = predict(values[:count])[phase, :, shot, receiver]
            nudged = [predict(values[:count] + nudge)[phase, :, shot, receiver] for nudge in _NUDGE * np.eye(count)]
            slopes = (np.stack(nudged, axis=-1) - times[..., None]) / _NUDGE
            design = np.concatenate([slopes, np.repeat(fixed[:, None], 2, axis=1)], axis=-1)
            # A head wave emerges slowly, and is seen late.
            design[:, 0, -1] = np.minimum(4 * (times[:, 1] - times[:, 0]) / period, 1)
            data = observed[:, None] - times + slopes @ values[:count]
        for _ in range(_PASSES):
            # Judged without the terms, which would otherwise take up a later wave that every shot shows.
            bare = data - design @ values + (fixed[:, : 2 * receivers] @ values[terms])[:, None]
            expected = noise + scatter[phase] + np.cumsum(term_variance)[phase]
            clocks = _clock_errors(
                bare[:, 0], expected, picks.matched[shot, receiver], np.where(kind, -1, receiver), receivers
            )
            chance, entropy = _chances(bare - clocks[receiver, None], expected, kind, period)
            variance = (noise + scatter[phase])[:, None]
            term_prior = np.sqrt(term_variance[:, None] + [clocks**2, 0 * clocks]).ravel()
            prior = np.r_[np.full(count, float(free)), term_prior, np.full(shots, 10.0), [ONSET_OFFSET * period] * 3]
            rows = design.reshape(-1, values.size)
            weighted = rows.T * (chance / variance).ravel()
            information, pull = weighted @ rows, weighted @ data.ravel()
            values, covariance, _ = _solve(information, pull, prior)
            residual = data - design @ values
            left = 1 - (((rows @ covariance) * weighted.T).sum(axis=1)).reshape(chance.shape)
            scatter = _scatter(scatter, residual**2 / variance, chance, left, variance, phase)
            term_variance = _term_variance(term_variance, values[terms], np.diag(covariance)[terms], term_prior, clocks)
            term_variance = term_variance.clip(least)
            if shots == 1:
                # One shot cannot tell a receiver's delay from the error of its pick.
                scatter = _LONE_SCATTER * unlike * term_variance
    scaled = np.eye(values.size) + information * np.outer(prior, prior)
    misfit = (chance * (residual**2 / variance + np.log(2 * np.pi * variance))).sum()
    penalty = ((values[prior > 0] / prior[prior > 0]) ** 2).sum() + np.linalg.slogdet(scaled)[1]
    return TimeFit(values, prior, information, pull, float(entropy - (misfit + penalty) / 2), np.sqrt(scatter))


def _solve(information: Floats, pull: Floats, prior: Floats) -> tuple[Floats, Floats, float]:
    scales = np.outer(prior, prior)
    scaled = np.eye(prior.size) + information * scales
    size = np.sqrt(np.outer(np.diag(scaled), np.diag(scaled)))
    covariance = np.linalg.inv(scaled / size) / size * scales
    values = covariance @ pull
    return values, covariance, float(values @ pull - np.linalg.slogdet(scaled)[1]) / 2


def _chances(residual: Floats, variance: Floats, kind: NDArray[np.intp], period: float) -> tuple[Floats, float]:
    """That each onset is of each path, and the part of the evidence that lies in these choices."""
    density = _CHANCES[kind] * np.exp(-(residual**2) / (2 * variance[:, None])) / np.sqrt(2 * np.pi * variance[:, None])
    width = np.maximum(_STRAY_PERIODS * period, 4 * np.sqrt(variance))
    stray = (1 - _CHANCES[kind].sum(axis=1)) * np.where(residual[:, 0] > 0, 1 - _EARLY, _EARLY) / width
    chance = np.column_stack([density, stray]) / (density.sum(axis=1) + stray)[:, None]
    return chance[:, :2], float((chance * np.log(np.column_stack([_CHANCES[kind], stray]) / chance.clip(1e-300))).sum())


def _clock_errors(
    residual: Floats, variance: Floats, matched: NDArray[np.bool_], receiver: NDArray[np.intp], count: int
) -> Floats:
    """Seconds: delays that every shot's first break shows and that no other path explains; else 0."""
    clocks = np.zeros(count)
    for index in np.unique(receiver[(receiver >= 0) & (residual**2 > _OWN_CLOCK**2 * variance)]):
        own = residual[receiver == index]
        delay = np.median(own)
        if np.abs(own - delay).max() < 0.3 * abs(delay) and (delay < 0 or matched[receiver == index].all()):
            clocks[index] = delay
    return clocks


def _scatter(
    old: Floats, squares: Floats, chance: Floats, left: Floats, variance: Floats, phase: NDArray[np.intp]
) -> Floats:
    """One step towards the variance that makes the residuals as large as they should be."""
    found, due = (np.bincount(phase, (chance * part / variance).sum(axis=1), 2) for part in (squares, left))
    return old * np.divide(found, due, out=np.ones(2), where=due > 0).clip(0.1, 10)


def _term_variance(old: Floats, terms: Floats, variance: Floats, prior: Floats, clocks: Floats) -> Floats:
    """MacKay's (1992) update. Where there is no S, its terms are taken to be as large as those of P."""
    squares, resolved = (
        part.reshape(2, -1)[:, clocks == 0].sum(axis=1) for part in (terms**2, 1 - variance / prior**2)
    )
    new = np.divide(squares, resolved, out=old.copy(), where=resolved > 1e-9)
    return new if resolved[1] > 1e-9 else new[[0, 0]]
