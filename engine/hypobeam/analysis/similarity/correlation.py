"""Delays between two events' arrivals, and how alike they are, from all three components at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.similarity.neighbours import Pairs
from hypobeam.analysis.similarity.snippets import Shape, Snippets
from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads

Singles = NDArray[np.float32]

_LEAST_COEFFICIENT = 0.6
_LEAST_EVIDENCE = 4.0
"""Log-likelihood of a match. Two windows of noise reach it about once in fifty."""
_CLEAR_LEAD = 2.0
"""Log-odds by which the best peak must beat every other, or the delay is withheld: it might be a cycle off."""
_SAME_POLARITY = 1.4
"""Log-odds that neighbours' first motions agree. Their opposite is allowed for, or it would pass for half a cycle."""
_NEVER_ALIKE = 0.02
"""Share of the energy by which even repeats differ, as far as the choice of a peak goes."""
_LEAST_MISMATCH = 0.05
"""The share of what two windows lack in common that is never put down to noise, which is itself an estimate."""
_FINEST = 2e-5
"""The same for a delay's error. It stands for the interpolation, which is good to a hundredth of a sample."""


@dataclass(frozen=True)
class Delays:
    """Arrays have shape (pairs, 3, receivers): for P and S in seconds, and P's azimuth about the tool in radians."""

    pairs: Pairs
    difference: Singles
    """The first event's travel time or azimuth less the second's. NaN where it could not be measured safely."""
    variance: Singles
    share: Singles
    """The part of that variance that comes from the first event's noise."""
    common: Floats
    """The variance that all receivers may share because the waveforms differ, shape (pairs, 3)."""
    similarity: Floats
    """Of each pair: the mean correlation coefficient, with its sign, in which clear arrivals count most."""


def correlate(snippets: Snippets, pairs: Pairs, shape: Shape) -> Delays:
    """`snippets` has shape (events, 2, receivers)."""
    found = np.full((4, len(pairs), 3, snippets.shape[-1]), np.nan, np.float32)
    similarity = np.full(len(pairs), np.nan)
    fields = tuple(snippets[name] for name in ("samples", "time", "doubt", "noise", "length", "trusted"))

    def work(start: int, stop: int) -> None:
        _correlate(*fields, pairs, start, stop, shape.reach, shape.sample_rate, shape.independent, found, similarity)

    in_threads(work, len(pairs))
    # Noise averages out over an array. Unlike waveforms mislead alike, by about as much as they do at one receiver.
    common = np.isfinite(found[3]).sum(axis=-1) / np.nansum(1 / found[3], axis=-1).clip(1e-30)
    return Delays(pairs, found[0], found[1], found[2], common, similarity)


@kernel
def _correlate(
    samples: NDArray[np.int16],
    times: Floats,
    doubt: Singles,
    noise: Singles,
    lengths: NDArray[np.int32],
    trusted: NDArray[np.int32],
    pairs: Pairs,
    start: int,
    stop: int,
    reach: int,
    rate: float,
    independent: float,
    found: Singles,
    similarity: Floats,
) -> None:
    count, size = samples.shape[2], samples.shape[4]
    waves = np.zeros((count, 2, 3, size), np.float32)
    curves, freedom, unclear = np.zeros((count, 2 * reach + 1)), np.zeros(count), np.zeros((count, 2))
    for pair in range(start, stop):
        i, j = pairs[pair]
        total = weights = 0.0
        for phase in range(2):
            curves[:], freedom[:] = 0.0, 0.0
            for r in range(count):
                length = min(lengths[i, phase, r], lengths[j, phase, r])
                if length:
                    live = _weigh(
                        samples[i, phase, r], samples[j, phase, r], noise[i, phase, r], noise[j, phase, r], waves[r]
                    )
                    freedom[r] = live * length * independent
                    energies = _slide(waves[r, 0], waves[r, 1], reach, length, curves[r])
                    for side, event in enumerate((i, j)):
                        own = 0.0
                        for c in range(3):
                            if noise[i, phase, r, c] > 0 and noise[j, phase, r, c] > 0:
                                own += noise[event, phase, r, c] / (noise[i, phase, r, c] + noise[j, phase, r, c])
                        unclear[r, side] = min(own * length / max(energies[side], 1e-30), 0.95)
            # Where the onset lies on a wavelet is the same mistake at every receiver.
            common = _common_lag(curves)
            for r in range(count):
                if not freedom[r]:
                    continue
                width = rate * np.hypot(doubt[i, phase, r], doubt[j, phase, r])
                lag, lead = _choose(curves[r], freedom[r], common, width)
                weight = (1 - unclear[r, 0]) * (1 - unclear[r, 1])
                weights += weight
                if lag < 0:
                    continue
                shift, top, frequency = _crest(curves[r, lag - 1], curves[r, lag], curves[r, lag + 1])
                total += weight * top
                unlike = max(1 - top**2, _FINEST)
                evidence = -freedom[r] / 2 * np.log(unlike)
                if lead < _CLEAR_LEAD or abs(top) < _LEAST_COEFFICIENT or evidence < _LEAST_EVIDENCE:
                    continue
                # What the noise does not explain is as much the one event's as the other's.
                rest = max(unlike - unclear[r, 0] - unclear[r, 1], _LEAST_MISMATCH * unlike)
                share = (unclear[r, 0] + rest / 2) / (unclear[r, 0] + unclear[r, 1] + rest)
                found[0, pair, phase, r] = times[i, phase, r] - times[j, phase, r] - (lag + shift - reach) / rate
                found[1, pair, phase, r] = unlike / (top**2 * freedom[r] * (frequency * rate) ** 2)
                found[2, pair, phase, r] = share
                found[3, pair, phase, r] = found[1, pair, phase, r] * rest / unlike
                if phase == 0 and trusted[i, 0, r] and trusted[j, 0, r]:
                    length = min(lengths[i, 0, r], lengths[j, 0, r])
                    angle, alike = _turn(waves[r, 0], waves[r, 1], reach, length, lag, shift)
                    if alike >= _LEAST_COEFFICIENT**2:
                        found[0, pair, 2, r], found[2, pair, 2, r] = angle, share
                        found[1, pair, 2, r] = max(1 - alike, _FINEST) / (alike * 2 * length * independent)
                        found[3, pair, 2, r] = found[1, pair, 2, r] * rest / unlike
        if weights:
            similarity[pair] = total / weights


@kernel
def _weigh(a: NDArray[np.int16], b: NDArray[np.int16], noise_a: Singles, noise_b: Singles, waves: Singles) -> int:
    """Divides each component by the two events' noise on it. Returns the number of components that both recorded."""
    live = 0
    for c in range(3):
        both = noise_a[c] > 0 and noise_b[c] > 0
        scale = np.float32(1 / np.sqrt(noise_a[c] + noise_b[c]) if both else 0)
        live += both
        for k in range(a.shape[1]):
            waves[0, c, k], waves[1, c, k] = scale * a[c, k], scale * b[c, k]
    return live


@kernel
def _dot(a: Singles, b: Singles) -> float:
    total = np.float32(0)
    for k in range(a.size):
        total += a[k] * b[k]
    return float(total)


@kernel
def _slide(a: Singles, b: Singles, reach: int, length: int, curve: Floats) -> tuple[float, float]:
    """The coefficient of a's window with b's at each lag from -reach. Returns the windows' energies without a lag."""
    fixed = sliding = centred = 0.0
    for c in range(3):
        window = a[c, reach : reach + length]
        fixed += _dot(window, window)
        for k in range(length):
            sliding += float(b[c, k]) ** 2
        for lag in range(curve.size):
            curve[lag] += _dot(window, b[c, lag : lag + length])
    for lag in range(curve.size):
        curve[lag] = min(max(curve[lag] / np.sqrt(max(fixed * sliding, 1e-30)), -1.0), 1.0)
        if lag == reach:
            centred = sliding
        if lag + 1 < curve.size:
            for c in range(3):
                sliding += float(b[c, lag + length]) ** 2 - float(b[c, lag]) ** 2
    return fixed, centred


@kernel
def _common_lag(curves: Floats) -> int:
    best, most = 0, -1.0
    for lag in range(curves.shape[1]):
        total = 0.0
        for r in range(len(curves)):
            total += curves[r, lag] ** 4
        if total > most:
            best, most = lag, total
    return best


@kernel
def _choose(curve: Floats, freedom: float, expected: int, width: float) -> tuple[int, float]:
    """The likeliest peak or trough (-1 if there is none), and the log-odds by which it leads the next."""
    best, first, second = -1, -np.inf, -np.inf
    for lag in range(1, curve.size - 1):
        top = curve[lag]
        if top * (top - curve[lag - 1]) > 0 and top * (top - curve[lag + 1]) >= 0:
            top = _crest(curve[lag - 1], top, curve[lag + 1])[1]
            score = -freedom / 2 * np.log(1 + _NEVER_ALIKE - top**2) - ((lag - expected) / width) ** 2 / 2
            score += _SAME_POLARITY * (top > 0)
            if score > first:
                best, first, second = lag, score, first
            else:
                second = max(second, score)
    return best, first - second


@kernel
def _crest(before: float, top: float, after: float) -> tuple[float, float, float]:
    """Of the cosine through three samples: its crest's offset and height, and its frequency in radians a sample."""
    frequency = np.arccos(min(max((before + after) / (2 * top), -0.99), 0.9999))
    angle = np.arctan((after - before) / (2 * top * np.sin(frequency)))
    return angle / frequency, min(max(top / np.cos(angle), -1.0), 1.0), frequency


@kernel
def _turn(a: Singles, b: Singles, reach: int, length: int, lag: int, shift: float) -> tuple[float, float]:
    """The angle about the axis from b's motion to a's, and the share of their energy across it that then agrees."""
    along = across = energy_a = energy_b = 0.0
    for k in range(length):
        u, v = _between(b[0], lag + k, shift), _between(b[1], lag + k, shift)
        along += a[0, reach + k] * u + a[1, reach + k] * v
        across += a[1, reach + k] * u - a[0, reach + k] * v
        energy_a += a[0, reach + k] ** 2 + a[1, reach + k] ** 2
        energy_b += u**2 + v**2
    return np.arctan(across / along), (along**2 + across**2) / max(energy_a * energy_b, 1e-30)


@kernel
def _between(values: Singles, at: int, shift: float) -> float:
    before, middle, after = values[at - 1], values[at], values[at + 1]
    return float(middle + shift * (after - before) / 2 + shift**2 * ((after + before) / 2 - middle))
