"""Each tool's roll about its axis, from the P motion of sources at known places."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.calibration import Orientation
from hypobeam.survey.values import Floats

_DIP_MODEL_ERROR = np.radians(8.0)
_GROSS = 0.02
"""Chance that a direction is simply wrong."""
_SAME_POLARITY = 4.0
"""Nats for the array's common polarity, where a source proves to have one, as an explosion does."""
_MIRROR_EVIDENCE = 6.0
_LEAST_SCATTER = np.radians(4.0)
"""Of a roll's trial value, so that precise sources that disagree a little still support each other."""
_VAGUEST = np.radians(25.0)


@dataclass(frozen=True)
class Sightings:
    """P motion from s sources at n tools. NaN where a tool did not see a source."""

    channels: Floats
    """Unit motion in channel order, shape (s, n, 3)."""
    sigma: Floats
    """Its error in radians, shape (s, n)."""
    rays: Floats
    """Unit direction of the ray at the tool, shape (s, n, 3)."""
    signed: bool
    """Whether the motion's sign follows one wavelet over the whole array."""


@dataclass(frozen=True)
class Rolls:
    """For each tool; NaN where it cannot be oriented."""

    angle: Floats
    """Radians from the assumed axes, turning channel 1 towards channel 2."""
    sigma: Floats
    mirrored: NDArray[np.bool_]
    """The horizontals are swapped, or one of them is reversed."""
    n_sources: NDArray[np.intp]


def fit_rolls(sightings: Sightings, axes: Floats) -> Rolls:
    """`axes` are the assumed unit vectors of each tool's channels, shape (n, 3, 3)."""
    odds = _polarity_odds(sightings, axes)
    (plain, variance), (mirror, _) = (_trial_rolls(sightings, axes, odds, side) for side in (1, -1))
    (angle, support), (mirror_angle, mirror_support) = (_consensus(trial, variance, odds) for trial in (plain, mirror))
    mirrored = mirror_support > support + _MIRROR_EVIDENCE
    angle, trials = np.where(mirrored, mirror_angle, angle), np.where(mirrored, mirror, plain)
    miss = np.angle(np.exp(2j * (trials - angle))) / 2
    used = np.abs(miss) < 3 * np.sqrt(variance + _LEAST_SCATTER**2)
    weights = np.where(used, 1 / (variance + _shared_scatter(sightings, axes, miss, variance, used)), 0.0)
    total = np.where(weights.sum(axis=0) > _VAGUEST**-2, weights.sum(axis=0), np.nan)
    return Rolls(angle + np.nansum(weights * miss, axis=0) / total, total**-0.5, mirrored, used.sum(axis=0))


def disagreements(sightings: Sightings, axes: Floats) -> tuple[Floats, Floats]:
    """Radians by which each source would turn the whole array against the others, and the noise in that."""
    trials, variance = _trial_rolls(sightings, axes, _polarity_odds(sightings, axes), 1)
    best = np.argmax(np.nansum(1 / variance, axis=1))
    turns, sigma = np.zeros((2, len(trials)))
    for source in range(len(trials)):
        differences = np.angle(np.exp(2j * (trials[source] - trials[best]))) / 2
        differences = differences[np.isfinite(differences + variance[source] + variance[best])]
        if differences.size < 3:
            sigma[source] = np.inf
        else:
            turns[source] = np.median(differences)
            sigma[source] = 1.86 * np.median(np.abs(differences - turns[source])) / np.sqrt(differences.size)
    known = np.isfinite(sigma)
    if known.sum() > 1:
        sigma[best] = np.median(np.delete(sigma, best)[np.delete(known, best)])
    return turns - np.median(turns[known]) if known.any() else turns, sigma


def common_turns(sightings: Sightings, axes: Floats) -> Floats:
    """For sources whose azimuths about a string are unknown: radians by which each must turn to agree with the best."""
    trials, variance = _trial_rolls(sightings, axes, _polarity_odds(sightings, axes), 1)
    weighted = np.exp(1j * np.nan_to_num(trials)) * np.nan_to_num(1 / (variance + _LEAST_SCATTER**2))
    reference = weighted[np.argmax(np.abs(weighted).sum(axis=1))]
    for _ in range(3):
        turns = np.angle(weighted.conj() @ np.exp(1j * np.angle(reference)))
        reference = (weighted * np.exp(1j * turns)[:, None]).sum(axis=0)
    return turns


def as_orientation(name: str, axes: Floats, rolls: Rolls, index: int) -> Orientation:
    cosine, sine = np.cos(rolls.angle[index]), np.sin(rolls.angle[index])
    first, second = cosine * axes[0] + sine * axes[1], cosine * axes[1] - sine * axes[0]
    rows = first, -second if rolls.mirrored[index] else second, axes[2]
    one, two, three = ((float(east), float(north), float(down)) for east, north, down in rows)
    return Orientation(
        receiver=name,
        channel_axes=(one, two, three),
        h1_azimuth=float(np.degrees(np.arctan2(first[0], first[1])) % 360),
        sigma=float(np.degrees(rolls.sigma[index])),
        n_sources=int(rolls.n_sources[index]),
    )


def _polarity_odds(sightings: Sightings, axes: Floats) -> Floats:
    """Nats for the motion pointing along the ray and not against it, which the tool's Z channel reveals."""
    axial = np.einsum("snc,nc->sn", sightings.rays, axes[:, 2])
    odds = 2 * sightings.channels[..., 2] * axial / (sightings.sigma**2 + _DIP_MODEL_ERROR**2)
    votes = np.nan_to_num(np.tanh(odds / 2) * (np.abs(odds) > 3))
    unanimous = sightings.signed & (np.abs(votes.sum(axis=1)) > 0.85 * np.abs(votes).sum(axis=1) + 0.3)
    return np.clip(odds, -8, 8) + (_SAME_POLARITY * np.sign(votes.sum(axis=1)) * unanimous)[:, None]


def _trial_rolls(sightings: Sightings, axes: Floats, odds: Floats, side: int) -> tuple[Floats, Floats]:
    """The roll that each source alone implies, and its variance. `side` is -1 for a mirrored tool."""
    ray = np.einsum("snc,nkc->snk", sightings.rays, axes[:, :2])
    first, second = sightings.channels[..., 0], side * sightings.channels[..., 1]
    trials = np.arctan2(ray[..., 1], ray[..., 0]) - np.arctan2(second, first) + np.pi * (odds < 0)
    across = np.minimum(first**2 + second**2, (ray**2).sum(axis=-1))
    return trials, sightings.sigma**2 / np.maximum(across, 1e-6)


def _consensus(trials: Floats, variance: Floats, odds: Floats) -> tuple[Floats, Floats]:
    """The trial value that the sources support best, and that support in nats."""
    leaders = np.argsort(np.nan_to_num(variance, nan=np.inf), axis=0)[:12]
    candidates = np.take_along_axis(trials, leaders, axis=0)
    candidates = np.concatenate([candidates, candidates + np.pi])
    miss = np.abs(np.angle(np.exp(1j * (candidates[:, None] - trials))))
    spread, sure = variance + _LEAST_SCATTER**2, 1 / (1 + np.exp(-np.abs(odds)))
    density = sure * np.exp(-(miss**2) / (2 * spread)) + (1 - sure) * np.exp(-((np.pi - miss) ** 2) / (2 * spread))
    support = np.nansum(np.log1p(density * np.sqrt(2 * np.pi / spread) / _GROSS), axis=1)
    return np.take_along_axis(candidates, support.argmax(axis=0)[None], axis=0)[0], support.max(axis=0)


def _shared_scatter(
    sightings: Sightings, axes: Floats, miss: Floats, variance: Floats, used: NDArray[np.bool_]
) -> float:
    """Variance beyond noise: from how sources disagree or, with one source, from how its dips miss."""
    repeated = used & (used.sum(axis=0) > 1)
    if repeated.sum() >= 6:
        weights = np.where(repeated, 1 / variance, 0.0)[:, repeated.any(axis=0)]
        kept = np.nan_to_num(miss[:, repeated.any(axis=0)])
        squares = weights * (kept - (weights * kept).sum(axis=0) / weights.sum(axis=0)) ** 2
        freedom = repeated.sum() - weights.shape[1]
        surplus = squares.sum() - freedom
        scale = (weights.sum(axis=0) - (weights**2).sum(axis=0) / weights.sum(axis=0)).sum()
        return float(surplus / scale) if surplus > 2 * np.sqrt(2 * freedom) else 0.0
    if not used.any():
        return 0.0
    axial = np.abs(np.einsum("snc,nc->sn", sightings.rays, axes[:, 2]))
    dips = (np.arccos(np.abs(sightings.channels[..., 2]).clip(0, 1)) - np.arccos(axial.clip(0, 1)))[used]
    surplus = np.median(dips**2 / 0.455 - 2 * sightings.sigma[used] ** 2)
    return float(np.clip(surplus, 0, _DIP_MODEL_ERROR**2))
