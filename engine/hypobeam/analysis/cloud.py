"""The direction and size of a cloud of hypocenters, less the blur that their location errors add."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats

LEAST_EVENTS = 10
SHARE = 0.9
"""Of the events, the central part that an extent spans. Ranges have the same confidence."""

_RESAMPLINGS = 200
_LARGEST_RESAMPLE = 500
_STRAY = 4.0
"""Times the distance from the centre within which three events in four lie."""
_CHANCE = 0.01
"""How often a round cloud may be given an azimuth."""


@dataclass(frozen=True)
class Extent:
    """A figure with its 90% range. For a size, a `low` of 0 means that only the upper limit is known."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Cloud:
    n_events: int
    n_strays: int
    """Events so far from the rest that they were left out."""
    centre: Floats
    azimuth: float | None
    """Of the long axis in plan, in degrees from grid north, 0 to 180. None where chance could explain its trend."""
    azimuth_error: float | None
    length: Extent
    width: Extent
    height: Extent


def measure_cloud(positions: Floats, covariances: Floats) -> Cloud | None:
    """From positions (n, 3) and their covariances (n, 3, 3; NaN if unknown). None if there are too few events.

    An error that all events share moves a cloud without blurring it, and a covariance does not say how much of it is
    shared. So every range also reaches the figure that the positions give as they stand.
    """
    if len(positions) < LEAST_EVENTS:
        return None
    centre = np.median(positions, axis=0)
    kept = _together(positions)
    if (count := int(kept.sum())) < LEAST_EVENTS:
        return None
    offsets, errors = (positions - centre)[None, kept], np.nan_to_num(covariances)[None, kept]
    azimuth, elongation, extents = (each[0] for each in _shape(offsets, errors))
    plain_azimuth, plain_elongation, plain_extents = (each[0] for each in _shape(offsets, 0 * errors))
    turn, spread = _sampling_errors(offsets[0], errors[0], azimuth)
    # Mauchly's test: a round normal cloud exceeds an elongation e with the chance (1 - e²)^((n - 2) / 2).
    has_trend = (1 - min(elongation, plain_elongation) ** 2) ** ((count - 2) / 2) < _CHANCE
    length, width, height = (
        Extent(float(value), float(max(value - margin, 0)), float(max(value + margin, plain)))
        for value, margin, plain in zip(extents, spread, plain_extents, strict=True)
    )
    return Cloud(
        n_events=count,
        n_strays=len(positions) - count,
        centre=np.median(positions[kept], axis=0),
        azimuth=float(azimuth) if has_trend else None,
        azimuth_error=max(turn, float(_between(azimuth, plain_azimuth))) if has_trend else None,
        length=length,
        width=width,
        height=height,
    )


def _together(positions: Floats) -> NDArray[np.bool_]:
    distance = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    return distance <= _STRAY * np.quantile(distance, 0.75)


def _axes(azimuth: Floats) -> Floats:
    """Along, across and down, shape (k, 3, 3)."""
    sin, cos, zero = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), np.zeros_like(azimuth)
    return np.moveaxis(np.array([[sin, cos, zero], [cos, -sin, zero], [zero, zero, zero + 1]]), -1, 0)


def sharpened(positions: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The positions drawn together until the cloud has its size without errors, and its axes as rows. Strays stay."""
    kept, result = _together(positions), positions.copy()
    offsets, errors = positions[kept] - positions[kept].mean(axis=0), np.nan_to_num(covariances[kept])
    axes = _axes(_trend(offsets[None, :, :2], errors[None, :, :2, :2])[0])[0]
    variance = np.einsum("ai,nij,aj->an", axes, errors, axes).clip(0)
    result[kept] += _unblurred(axes @ offsets.T, variance).T @ axes - offsets
    return result, axes


def _shape(offsets: Floats, errors: Floats) -> tuple[Floats, Floats, Floats]:
    """Azimuth, elongation and the three extents of each of a batch of clouds, shapes (k, n, 3) and (k, n, 3, 3)."""
    azimuth, elongation = _trend(offsets[..., :2], errors[..., :2, :2])
    axes = _axes(azimuth)
    along = axes @ offsets.transpose(0, 2, 1)
    variance = np.einsum("kai,knij,kaj->kan", axes, errors, axes, optimize=True).clip(0)
    tails = ((1 - SHARE) / 2, (1 + SHARE) / 2)
    low, high = np.quantile(_unblurred(along, variance), tails, axis=-1, method="weibull")
    return azimuth, elongation, high - low


def _trend(plan: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The long axis of the scatter less the errors, and the difference of its two variances over the whole scatter."""
    size = np.median((plan**2).sum(axis=-1), axis=1, keepdims=True) + 1e-12
    weights = 1 / (size + np.trace(errors, axis1=-2, axis2=-1).clip(0))
    weights /= weights.sum(axis=1, keepdims=True)
    plan = plan - np.einsum("kn,kni->ki", weights, plan)[:, None]
    scatter = (weights[..., None] * plan).transpose(0, 2, 1) @ plan
    variances, directions = np.linalg.eigh(scatter - np.einsum("kn,knij->kij", weights, errors))
    elongation = np.ptp(variances.clip(0), axis=-1) / (np.trace(scatter, axis1=1, axis2=2) + 1e-12)
    return np.degrees(np.arctan2(directions[:, 0, 1], directions[:, 1, 1])) % 180, elongation.clip(0, 1)


def _unblurred(values: Floats, variance: Floats) -> Floats:
    """Each value drawn towards the mean by s / √(s² + σ²), which leaves them all with the true variance s².

    s² makes the weighted squares sum to n - 1 (Paule and Mandel), so a few poor locations cannot swamp it.
    """
    n = values.shape[-1]
    true = values.var(axis=-1, keepdims=True) + 1e-12
    for _ in range(8):
        weights = 1 / (true + variance)
        residuals = values - (weights * values).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
        squares = weights * residuals**2
        total, slope = squares.sum(axis=-1, keepdims=True), (weights * squares).sum(axis=-1, keepdims=True)
        # Newton's step on 1 / total, which is exact when all errors are equal.
        true = np.maximum(true + total * (total / (n - 1) - 1) / (slope + 1e-300), 1e-12)
    return residuals * np.sqrt(true / (true + variance))


def _sampling_errors(offsets: Floats, errors: Floats, azimuth: float) -> tuple[float, Floats]:
    """Half the 90% range of the azimuth and of each extent, by the bootstrap. Seeded, so that reports repeat."""
    n = len(offsets)
    size = min(n, _LARGEST_RESAMPLE)
    rows: NDArray[np.int64] = np.random.default_rng(0).integers(n, size=(_RESAMPLINGS, size))
    azimuths, _, extents = _shape(offsets[rows], errors[rows])
    # A resample holds no event beyond the outermost, so a small cloud's ranges need widening.
    reach = 1.645 * (1 + 8 / n) * np.sqrt(size / n)
    return reach * float(np.sqrt(np.mean(_between(azimuths, azimuth) ** 2))), reach * extents.std(axis=0)


def _between(first: Floats | float, second: float) -> Floats:
    """The angle between two axes, in degrees."""
    return np.abs((np.asarray(first) - second + 90) % 180 - 90)
