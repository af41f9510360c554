"""Where an event lies against its template, from the likelihood of all windows together.

A weak event gives no delay at any one receiver, so none is picked: the template is moved until the sum fits best. Its P
motion turns about each tool as it moves, which gives the azimuth from one well.
"""

from typing import NamedTuple

import numpy as np

from hypobeam.compiled import inline, kernel
from hypobeam.survey.values import Floats

_WALKERS, _STEPS = 24, 160
_FREEDOM = 3.0
"""Of the Student-t prior on the offset: most repeats lie close, and some do not."""
_HOT, _STRANDED = 25.0, 10.0
"""Log-likelihoods: to which the peak is lowered at first, and by which a walker may lag before it joins the best."""
_FEW_DRAWS = 1.1
"""By which a covariance from some fifty independent draws must grow for its ellipsoid to hold 90%."""


class Windows(NamedTuple):
    """A row for each phase at a receiver. A turned template is three waves, times 1, sin and 1 - cos of the turn."""

    curves: Floats
    """Those waves' products with the recording, over the noise, by lag about the middle: shape (k, 3, lags)."""
    energies: Floats
    """Their products with each other, shape (k, 3, 3)."""
    lever: Floats
    """From the receiver to the template, as the ray leaves it, in metres: shape (k, 3)."""
    slowness: Floats
    """At the source, in samples a metre."""
    swing: Floats
    """Shape (k, 2, 3): an offset's parts along and across the line from the tool's axis, as shares of its length."""


class Offset(NamedTuple):
    mean: Floats
    """Metres from the template."""
    covariance: Floats
    lags: Floats
    """Of each window at the best fit, in samples."""
    products: Floats
    energies: Floats
    """Each window's at the best fit. The ratio of their sums is the amplitude against the template's."""
    delay: float
    """Of the origin, in samples."""


def fit_offset(windows: Windows, scale: float, period: float) -> Offset:
    """Samples the posterior by differential evolution. `scale` is the prior's, in metres; `period` is in samples."""
    rng = np.random.default_rng(0)
    wavelength = period / windows.slowness.max()
    walkers = rng.standard_normal((_WALKERS, 4)) * [*[min(wavelength / 8, scale)] * 3, period / 16]
    walkers[0] = 0
    weights = windows.energies[:, 0, 0] / windows.energies[:, 0, 0].sum()
    chain, best = _walk(windows, weights, scale, walkers, rng.random((_STEPS, _WALKERS, 8)))
    table = np.empty((3, len(weights)))
    _log_likelihood(windows, weights, best, table)
    draws = chain[_STEPS // 2 :].reshape(-1, 4)
    mean, covariance = draws.mean(axis=0), _FEW_DRAWS * np.cov(draws[:, :3].T)
    later = (
        np.linalg.norm(windows.lever + mean[:3], axis=1) - np.linalg.norm(windows.lever, axis=1)
    ) * windows.slowness
    return Offset(mean[:3], covariance, table[0], table[1], table[2], float(mean[3] - weights @ later))


@kernel
def _walk(windows: Windows, weights: Floats, scale: float, walkers: Floats, chances: Floats) -> tuple[Floats, Floats]:
    steps, count = chances.shape[:2]
    chain, table, trial = np.empty((steps, count, 4)), np.empty((3, len(weights))), np.empty(4)
    fits = np.array([_log_likelihood(windows, weights, walker, table) for walker in walkers])
    priors = np.array([_log_prior(walker, scale) for walker in walkers])
    best, highest = walkers[(fits + priors).argmax()].copy(), (fits + priors).max()
    for step in range(steps):
        # At first the fit counts for less, so that walkers can cross to a better peak.
        heat = max(highest / _HOT, 1.0) ** max(1 - 3 * step / steps, 0.0)
        leader = (fits / heat + priors).argmax()
        for own in range(count):
            chance = chances[step, own]
            if 2 * step < steps and (fits[leader] - fits[own]) / heat + priors[leader] - priors[own] > _STRANDED:
                walkers[own], fits[own], priors[own] = walkers[leader], fits[leader], priors[leader]
            first = (own + 1 + int(chance[0] * (count - 1))) % count
            second = (own + 1 + int(chance[1] * (count - 1))) % count
            stride = 0.1 + chance[2]
            for axis in range(4):
                jitter = 1 + 0.2 * (chance[4 + axis] - 0.5)
                trial[axis] = walkers[own, axis] + stride * jitter * (walkers[first, axis] - walkers[second, axis])
            fit, prior = _log_likelihood(windows, weights, trial, table), _log_prior(trial, scale)
            if (fit - fits[own]) / heat + prior - priors[own] > np.log(chance[3]):
                walkers[own], fits[own], priors[own] = trial, fit, prior
                if fit + prior > highest:
                    best[:], highest = trial, fit + prior
        chain[step] = walkers
    return chain, best


@inline
def _log_prior(point: Floats, scale: float) -> float:
    squared = point[0] ** 2 + point[1] ** 2 + point[2] ** 2
    return float(-(_FREEDOM + 3) / 2 * np.log(1 + squared / (_FREEDOM * scale**2)))


@inline
def _cubic(curves: Floats, k: int, wave: int, at: int, part: float) -> float:
    a, b, c, d = curves[k, wave, at - 1], curves[k, wave, at], curves[k, wave, at + 1], curves[k, wave, at + 2]
    return float(
        b + part * (c - b) + part * (part - 1) * ((2 - part) * (a - 2 * b + c) + (1 + part) * (b - 2 * c + d)) / 6
    )


@kernel
def _log_likelihood(windows: Windows, weights: Floats, point: Floats, table: Floats) -> float:
    """`point` is an offset and the windows' mean lag. Fills `table` with their lags, products and energies."""
    curves, energies, lever, slowness, swing = windows
    if abs(point[3]) > curves.shape[2] / 4:
        return -np.inf
    x, y, z, mean = point[0], point[1], point[2], 0.0
    for k in range(len(weights)):
        u, v, w = lever[k, 0], lever[k, 1], lever[k, 2]
        longer = np.sqrt((u + x) ** 2 + (v + y) ** 2 + (w + z) ** 2) - np.sqrt(u * u + v * v + w * w)
        table[0, k] = longer * slowness[k]
        mean += weights[k] * table[0, k]
    product = energy = 0.0
    for k in range(len(weights)):
        table[0, k] += point[3] - mean
        along = 1 + swing[k, 0, 0] * x + swing[k, 0, 1] * y + swing[k, 0, 2] * z
        across = swing[k, 1, 0] * x + swing[k, 1, 1] * y + swing[k, 1, 2] * z
        length = max(np.sqrt(along * along + across * across), 1e-9)
        turn, place = (1.0, across / length, 1 - along / length), table[0, k] + curves.shape[2] // 2
        table[1, k] = table[2, k] = 0.0
        for i in range(3 if across else 1):
            if 1 <= place < curves.shape[2] - 2:
                table[1, k] += turn[i] * _cubic(curves, k, i, int(place), place - int(place))
            table[2, k] += turn[i] * (energies[k, i, 0] + turn[1] * energies[k, i, 1] + turn[2] * energies[k, i, 2])
        product += table[1, k]
        energy += table[2, k]
    return float(max(product, 0.0) ** 2 / (2 * energy))
