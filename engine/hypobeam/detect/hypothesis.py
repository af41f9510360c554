"""Tests whether one source explains the triggers near a moveout, by expectation-maximisation.

Each receiver either caught a phase, at a time scattered about the predicted one, or did not. The scatter and the share
of receivers that caught each phase are fitted with the source, and so is the share of triggers that move as their phase
should. A poor velocity model or crossed wires therefore cost evidence, not the event.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.trigger import Triggers
from hypobeam.inversion.site import Site
from hypobeam.survey.values import PHASES, Floats

_ROUNDS, _SWEEPS = 6, 3
_FINEST = 0.3
"""Scatter of triggers about the true onset, in periods."""
_WIDEST_PERIODS, _WIDEST_SHARE = 1.5, 0.03
"""The scatter may grow to this many periods or this share of the travel time."""
_SLOWNESS_ERROR = 0.04
_OVERSHOOT = 0.25
_SQUARE = 0.45
"""Cosine below which two motions count as square; by chance they do so as often."""


@dataclass(frozen=True)
class Hypothesis:
    position: Floats
    origin: float
    predicted: Floats
    """Seconds after the traces' start, shape (2, receivers)."""
    trigger: NDArray[np.intp]
    """The trigger taken for each phase and receiver, or -1."""
    scatter: Floats
    """Seconds, for P and for S."""
    evidence: Floats
    """Log-likelihood ratio against noise, from P and from S."""
    squareness: float = 0.0
    """The same from P and S moving square to each other, which holds however the receivers are turned or wired."""

    @property
    def score(self) -> float:
        return float(self.evidence.sum()) + self.squareness


def fit_source(
    site: Site,
    triggers: Triggers,
    odds: Floats,
    listening: NDArray[np.bool_],
    z_axes: Floats,
    start: Floats,
    origin: float,
    tolerance: float,
    period: float,
    enough: float,
) -> Hypothesis:
    """Refines a source from `start` and `origin`, which are good to `tolerance` (s). Gives up far below `enough`."""
    volume = site.volume
    size = volume.upper - volume.lower + volume.spacing
    position, state = start.copy(), np.array([0.0, 0.0, 0.0, origin, 0.0, 0.0])
    scatter, caught = np.full(2, 0.6 * tolerance), np.array([0.6, 0.6, 0.6])
    count = len(listening)
    predicted, taken, evidence = np.empty((2, count)), np.empty((2, count), np.intp), np.zeros(2)
    best = Hypothesis(start, origin, predicted, taken, scatter, np.full(2, -np.inf))
    for attempt in range(_ROUNDS):
        rays = [site.tracer.rays(position[None], phase) for phase in PHASES]
        times = np.array([ray.time[0] + site.station_terms(phase) for ray, phase in zip(rays, PHASES, strict=True)])
        gradients = np.array([ray.gradient[0] for ray in rays])
        widest = np.maximum(_WIDEST_PERIODS * period, _WIDEST_SHARE * times.mean(axis=1))
        if attempt < 2:
            widest = np.maximum(widest, 0.6 * tolerance / (1 + attempt))
        else:
            # A wide scatter sustains itself on stray triggers, so a narrower one is tried whatever the fit says.
            scatter[0] = max(0.5 * scatter[0], _FINEST * period)
        state[:3] = 0.0
        limits = np.array([volume.lower - _OVERSHOOT * size, volume.upper + _OVERSHOOT * size]) - position
        bounds = _FINEST * period, widest, limits, 0.15 * float(rays[0].length.mean())
        found = triggers.offsets, triggers.time, triggers.motion, odds, listening
        axial = np.array([(ray.direction[0] * z_axes).sum(axis=1) for ray in rays])
        _sweep((times, gradients, axial), found, bounds, state, scatter, caught, predicted, taken, evidence)
        position = position + state[:3]
        gain = evidence.sum() - best.score
        if gain > 0 or attempt < 2:
            best = Hypothesis(position, state[3], predicted.copy(), taken.copy(), scatter.copy(), evidence.copy())
        settled = gain < 1.0 and (attempt > 2 or scatter[0] < 1.5 * _FINEST * period)
        if settled or best.score < enough * (attempt + 0.5) / 5:
            break
    both = best.trigger[:, (best.trigger >= 0).all(axis=0)]
    cosines = np.abs((triggers.motion[both[0]] * triggers.motion[both[1]]).sum(axis=1))
    square = cosines[np.isfinite(cosines)] < _SQUARE
    # Neighbours see much the same angle, so many receivers are not as many independent tests.
    return replace(best, squareness=float(np.log(0.5 + 0.5 * square / _SQUARE).sum()) / max(1, square.size / 12))


@compiled()
def _sweep(
    rays: tuple[Floats, Floats, Floats],
    found: tuple[NDArray[np.intp], Floats, Floats, Floats, NDArray[np.bool_]],
    bounds: tuple[float, Floats, Floats, float],
    state: Floats,
    scatter: Floats,
    caught: Floats,
    predicted: Floats,
    taken: NDArray[np.intp],
    evidence: Floats,
) -> None:
    """A few steps with times linear in `state`: the source's shift, the origin time, P and S slowness errors."""
    times, gradients, ray_axial = rays
    offsets, trigger_times, motion, odds, listening = found
    finest, widest, limits, reach = bounds
    row, matrix, right = np.zeros(6), np.zeros((6, 6)), np.zeros(6)
    for sweep in range(_SWEEPS + 1):
        matrix[:], right[:] = 0.0, 0.0
        trust, fitting, tested = caught[2], 0.0, 0.0
        for phase in range(2):
            sigma, share = scatter[phase], caught[phase]
            evidence[phase] = support = squares = 0.0
            for receiver in range(len(listening)):
                row[3], row[4 + phase], row[5 - phase] = 1.0, times[phase, receiver], 0.0
                expected = times[phase, receiver] * (1 + state[4 + phase]) + state[3]
                for axis in range(3):
                    row[axis] = gradients[phase, receiver, axis]
                    expected += row[axis] * state[axis]
                predicted[phase, receiver], taken[phase, receiver] = expected, -1
                # No trigger serves as both P and S, and an S on the heels of P raises none of its own.
                middle = (times[1, receiver] - times[0, receiver]) / 2
                if not listening[receiver] or (phase == 1 and middle < 2.5 * finest):
                    continue
                early, late = (
                    (min(3.5 * sigma, middle), 3.5 * sigma) if phase else (3.5 * sigma, min(3.5 * sigma, middle))
                )
                own = trigger_times[offsets[receiver] : offsets[receiver + 1]]
                total, first, second, likeliest, fits, tests = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
                for index in range(offsets[receiver] + np.searchsorted(own, expected - early), offsets[receiver + 1]):
                    miss = trigger_times[index] - expected
                    if miss > late:
                        break
                    weight = share * odds[index] * np.exp(-0.5 * (miss / sigma) ** 2) / (2.5066 * sigma)
                    if np.isfinite(motion[index, 2]):
                        plausible = trust * _polarization_odds(phase, abs(motion[index, 2]), ray_axial[phase, receiver])
                        fits, tests = fits + weight * plausible, tests + weight * (plausible + 1 - trust)
                        weight *= plausible + 1 - trust
                    total, first, second = total + weight, first + weight * miss, second + weight * miss**2
                    if weight > max(likeliest, 1 - share):
                        likeliest, taken[phase, receiver] = weight, index
                either = total + 1 - share
                evidence[phase] += np.log(either)
                fitting, tested = fitting + fits / either, tested + tests / either
                support, squares = support + total / either, squares + second / either
                for i in range(6):
                    right[i] += row[i] * first / either / sigma**2
                    for j in range(6):
                        matrix[i, j] += row[i] * row[j] * total / either / sigma**2
            if sweep < _SWEEPS:
                caught[phase] = min(0.9, (support + 0.5) / (listening.sum() + 1))
                fitted = np.sqrt((squares + sigma**2 * 0.5) / max(support - 0.5, 1.0))
                scatter[phase] = min(max(0.9 * fitted, 0.6 * sigma, finest), max(widest[phase], finest))
        if sweep < _SWEEPS:
            caught[2] = (fitting + 0.9) / (tested + 1)
            matrix[3, 3] += 1e-3 / scatter[0] ** 2
            for i in range(3):
                matrix[i, i] += 4 / reach**2
            for i in range(4, 6):
                matrix[i, i] += _SLOWNESS_ERROR**-2
                right[i] -= state[i] * _SLOWNESS_ERROR**-2
            _step(matrix, right, limits, reach, state)


@compiled()
def _polarization_odds(phase: int, motion: float, ray: float) -> float:
    """Of a trigger's cosine to channel Z, given the ray's. Slow ground may turn P towards Z, but not away from it."""
    low, high = (0.0, np.sqrt(max(0.0, 1 - ray**2)) + 0.15) if phase else (abs(ray) - 0.25, 1.0)
    return 1 / min(max(min(high, 1.0) - max(low, 0.0), 0.5), 1.0) if low <= motion <= high else 0.0


@compiled()
def _step(matrix: Floats, right: Floats, limits: Floats, reach: float, state: Floats) -> None:
    """Solves the normal equations by elimination, and moves `state` as far along the solution as the limits allow."""
    for i in range(6):
        for j in range(6):
            if j != i:
                factor = matrix[j, i] / matrix[i, i]
                right[j] -= factor * right[i]
                for k in range(6):
                    matrix[j, k] -= factor * matrix[i, k]
    share = 1.0
    for i in range(3):
        move = right[i] / matrix[i, i]
        room = (min(limits[1, i], reach) if move > 0 else max(limits[0, i], -reach)) - state[i]
        if abs(move) > abs(room):
            share = min(share, abs(room / move))
    for i in range(6):
        state[i] += share * right[i] / matrix[i, i]
