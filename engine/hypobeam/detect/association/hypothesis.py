"""Finds the source that best explains the triggers near some moveouts, by expectation-maximisation.

Each receiver either caught a phase, at a time scattered about the predicted one, or did not. The scatter and the share
of receivers that caught each phase are fitted with the source, and so is the share of triggers that move as their phase
should. A poor velocity model or crossed wires therefore cost evidence, not the event.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect import thresholds as limit
from hypobeam.detect.association.prior import Cloud
from hypobeam.detect.thresholds import SLOWNESS_ERROR, STRONG_TRIGGER
from hypobeam.detect.trigger import Triggers
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.survey.values import PHASES, Floats

_ROUNDS, _SWEEPS = 6, 3
_ORIGIN, _SCATTER, _CAUGHT, _TRUST, _STATE = 3, 6, 8, 10, 11
"""A trial's state: shift of the source, origin time, P and S slowness errors, scatters, shares caught, and trust."""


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
    orthogonality: float
    """The same from P and S moving at right angles, which holds however the receivers are turned or wired."""
    prior: float
    """The same from where the run's other events lie."""

    @property
    def score(self) -> float:
        return float(self.evidence.sum()) + self.orthogonality + self.prior

    def as_one_phase(self) -> "Hypothesis":
        """With both times predicted at its clearer arrival, for an event that showed no other."""
        return replace(self, predicted=self.predicted[[np.argmax(self.evidence)] * 2])


@dataclass(frozen=True)
class SourceFitter:
    site: Site
    triggers: Triggers
    odds: Floats
    """The triggers' own, as the association lowers them."""
    listening: NDArray[np.bool_]
    z_axes: Floats
    cloud: Cloud
    period: float
    threshold: float

    def best(self, positions: Floats, origins: Floats, tolerance: float) -> Hypothesis:
        """Refines all these sources, good to `tolerance` (s), and drops the poorer half in each round."""
        positions, state = positions.copy(), np.full((len(positions), _STATE), 0.6)
        state[:, :_SCATTER] = 0.0
        state[:, _ORIGIN], state[:, _SCATTER:_CAUGHT] = origins, 0.6 * tolerance
        finest = np.maximum(limit.FINEST_SCATTER * self.period, self.site.prior.scatter[:2])
        if not self.site.model.exact:
            finest = np.maximum(finest, np.multiply(limit.FINEST_SHARE, self.site.times(positions[:1], "P").mean()))
        best, best_rank, last = None, -np.inf, np.full(len(positions), -np.inf)
        for attempt in range(_ROUNDS):
            if attempt >= 2:
                # A wide scatter sustains itself on stray triggers, so a narrower one is tried whatever the fit says.
                state[:, _SCATTER] = np.maximum(0.5 * state[:, _SCATTER], finest[0])
            predicted, taken, evidence = self._round(positions, state, finest, 0.6 * tolerance / (1 + attempt**2))
            priors, orthogonality = self.cloud.log_odds(predicted.reshape(len(state), -1)), self._orthogonality(taken)
            scores = evidence.sum(axis=1) + priors + orthogonality
            ranks = scores + limit.NAMING_PRIOR * priors + self._sequence(taken)
            order = np.argsort(-ranks)
            top = order[0]
            if best is None or attempt < 2 or ranks[top] > best_rank:
                best_rank, best = (
                    ranks[top],
                    Hypothesis(
                        positions[top].copy(),
                        state[top, _ORIGIN],
                        predicted[top],
                        taken[top],
                        state[top, _SCATTER:_CAUGHT].copy(),
                        evidence[top],
                        orthogonality[top],
                        priors[top],
                    ),
                )
            settled = (scores < last + 1.0) & ((attempt > 2) | (state[:, _SCATTER] < 1.5 * finest[0]))
            hopeful = scores > max(self.threshold, 0.9 * best.score) * (attempt + 1.5) / 6
            hopeful[order[1:]] &= np.abs(predicted[order[1:]] - predicted[top]).mean(axis=(1, 2)) > finest[0]
            kept = order[(hopeful & ~settled)[order]][: max(3, len(order) // 2)]
            if not kept.size:
                break
            positions, state, last = positions[kept], state[kept], scores[kept]
        assert best is not None
        return best

    def _round(
        self, positions: Floats, state: Floats, finest: Floats, blur: float
    ) -> tuple[Floats, NDArray[np.intp], Floats]:
        """Traces rays once, and moves the `positions` and `state` as far as those serve."""
        site, triggers, volume = self.site, self.triggers, self.site.volume
        rays = [site.tracer.rays(positions, phase) for phase in PHASES]
        times = np.stack([ray.time + site.station_terms(phase) for ray, phase in zip(rays, PHASES, strict=True)], 1)
        gradients = np.stack([ray.gradient for ray in rays], axis=1)
        axial = np.stack([np.einsum("krc,rc->kr", ray.direction, self.z_axes) for ray in rays], axis=1)
        widest = np.maximum(max(limit.WIDEST_SCATTER * self.period, blur), limit.WIDEST_SHARE * times.mean(axis=2))
        margin = limit.OVERSHOOT * (volume.upper - volume.lower + volume.spacing)
        room = np.array([volume.lower - margin, volume.upper + margin]) - positions[:, None]
        found = triggers.offsets, triggers.time, triggers.axial, triggers.surprise, self.odds, triggers.as_s
        predicted, taken = np.empty(times.shape), np.empty(times.shape, np.intp)
        evidence, surface, reaches = np.zeros((len(state), 2)), at_surface(site), 0.15 * rays[0].length.mean(axis=1)
        state[:, :3] = 0.0
        for k, own in enumerate(state):
            geometry = times[k], gradients[k], axial[k], self.listening, surface
            _sweep(geometry, found, (finest, widest[k], room[k], reaches[k]), own, predicted[k], taken[k], evidence[k])
        positions += state[:, :3]
        # Unpaid for, a large enough slowness error would let P pass for S.
        evidence -= (state[:, _ORIGIN + 1 : _SCATTER] / SLOWNESS_ERROR) ** 2 / 2
        return predicted, taken, evidence

    def _sequence(self, taken: NDArray[np.intp]) -> Floats:
        """Nats for the phases' names: P comes out of the noise, and S is mostly the stronger. A coda has neither."""
        if not self.triggers.time.size:
            return np.zeros(len(taken))
        before, after = self.triggers.before[taken[:, 0]], self.triggers.after[taken]
        nats = -np.log(before / 1.5).clip(0, 1.5) * (taken[:, 0] >= 0)
        nats += np.log(after[:, 1] / after[:, 0] + 1e-9).clip(-1, 0) * (taken.min(axis=1) >= 0)
        return nats.sum(axis=1)

    def _orthogonality(self, taken: NDArray[np.intp]) -> Floats:
        if not self.triggers.time.size:
            return np.zeros(len(taken))
        motion = self.triggers.motion[taken]
        cosines = np.where(taken.min(axis=1) >= 0, np.abs((motion[:, 0] * motion[:, 1]).sum(axis=-1)), np.nan)
        tested = np.isfinite(cosines)
        nats = np.log(0.5 + 0.5 * (cosines < limit.ORTHOGONAL) / limit.ORTHOGONAL) * tested
        # Neighbours see much the same angle, so many receivers are not as many independent tests.
        return nats.sum(axis=1) / np.maximum(1, tested.sum(axis=1) / 12)


@compiled()
def _sweep(
    geometry: tuple[Floats, Floats, Floats, NDArray[np.bool_], NDArray[np.bool_]],
    found: tuple[NDArray[np.intp], Floats, Floats, Floats, Floats, Floats],
    bounds: tuple[Floats, Floats, Floats, float],
    state: Floats,
    predicted: Floats,
    taken: NDArray[np.intp],
    evidence: Floats,
) -> None:
    """A few steps, with times linear in the source's shift, the origin time and the slowness errors."""
    times, gradients, ray_axial, listening, surface = geometry
    offsets, trigger_times, axial, surprise, odds, as_s = found
    finest, widest, limits, reach = bounds
    row, matrix, right = np.zeros(6), np.zeros((6, 6)), np.zeros(6)
    usual, heard = 1e-9, 0
    for receiver in range(len(listening)):
        usual, heard = usual + listening[receiver] * abs(times[0, receiver]), heard + listening[receiver]
    for sweep in range(_SWEEPS + 1):
        matrix[:], right[:] = 0.0, 0.0
        trust, fitting, tested = state[_TRUST], 0.0, 0.0
        for phase in range(2):
            evidence[phase] = support = squares = 0.0
            for receiver in range(len(listening)):
                row[3], row[4 + phase], row[5 - phase] = 1.0, times[phase, receiver], 0.0
                expected = times[phase, receiver] * (1 + state[4 + phase]) + state[_ORIGIN]
                for axis in range(3):
                    row[axis] = gradients[phase, receiver, axis]
                    expected += row[axis] * state[axis]
                predicted[phase, receiver], taken[phase, receiver] = expected, -1
                # No trigger serves as both P and S, and an S on the heels of P raises none of its own.
                middle = (times[1, receiver] * (1 + state[5]) - times[0, receiver] * (1 + state[4])) / 2
                if not listening[receiver] or (phase == 1 and middle < 2.5 * finest[0]):
                    continue
                # A distant receiver is less likely to catch the phase, and its time is less well predicted.
                distance = min(max(times[0, receiver] * heard / usual, 0.5), 3.0)
                share, widening = state[_CAUGHT + phase] ** distance, np.sqrt(distance)
                sigma = state[_SCATTER + phase] * widening
                early, late = (min(7 * sigma, middle), 7 * sigma) if phase else (7 * sigma, min(7 * sigma, middle))
                own = trigger_times[offsets[receiver] : offsets[receiver + 1]]
                total = pull = first = second = likeliest = fits = tests = 0.0
                for index in range(offsets[receiver] + np.searchsorted(own, expected - early), offsets[receiver + 1]):
                    miss = trigger_times[index] - expected
                    if miss > late:
                        break
                    # Student's t, with five degrees of freedom: a clear onset outweighs a faint one that fits better.
                    nearness = 5 / (5 + (miss / sigma) ** 2)
                    weight = share * odds[index] * 0.38 * nearness**3 / sigma
                    weight *= as_s[index] if phase else 1.0
                    if np.isfinite(axial[index]):
                        sure = trust * min(1.0, surprise[index] / STRONG_TRIGGER)
                        plausible = _polarization_odds(
                            phase, axial[index], ray_axial[phase, receiver], surface[receiver]
                        )
                        fits += weight * sure * plausible
                        weight *= sure * plausible + 1 - sure
                        tests += weight * sure / trust
                    total, pull = total + weight, pull + 1.2 * nearness * weight
                    first, second = first + 1.2 * nearness * weight * miss, second + 1.2 * nearness * weight * miss**2
                    if weight > max(likeliest, 1 - share):
                        likeliest, taken[phase, receiver] = weight, index
                either = total + 1 - share
                evidence[phase] += np.log(either)
                fitting, tested = fitting + fits / either, tested + tests / either
                support, squares = support + total / either, squares + second / either / distance
                for i in range(6):
                    right[i] += row[i] * first / either / sigma**2
                    for j in range(6):
                        matrix[i, j] += row[i] * row[j] * pull / either / sigma**2
            if sweep < _SWEEPS:
                sigma = state[_SCATTER + phase]
                state[_CAUGHT + phase] = min(0.9, (support + 0.5) / (heard + 1))
                fitted = np.sqrt((squares + sigma**2 * 0.5) / max(support - 0.5, 1.0))
                state[_SCATTER + phase] = max(min(max(0.9 * fitted, 0.6 * sigma), widest[phase]), finest[phase])
        if sweep < _SWEEPS:
            state[_TRUST] = min(0.9, (fitting + 2.4) / (tested + 3))
            matrix[3, 3] += 1e-3 / state[_SCATTER] ** 2
            for i in range(3):
                matrix[i, i] += 4 / reach**2
            for i in range(4, 6):
                matrix[i, i] += SLOWNESS_ERROR**-2
                right[i] -= state[i] * SLOWNESS_ERROR**-2
            _step(matrix, right, limits, reach, state)


@compiled()
def _polarization_odds(phase: int, motion: float, ray: float, at_surface: bool) -> float:
    """Of a trigger's cosine to channel Z, given the ray's, against motion in any direction."""
    low, high = (0.0, np.sqrt(max(0.0, 1 - ray**2)) + 0.15) if phase else (abs(ray) - 0.25, 1.0)
    by_ray = 1 / min(max(min(high, 1.0) - max(low, 0.0), 0.5), 1.0) if low <= motion <= high else 0.0
    # Slow ground turns the rays upright, whatever the model says.
    upright = 1.5 * (1 - motion**2) if phase else 3 * motion**2
    return 0.8 * upright + 0.2 * by_ray if at_surface else by_ray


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
