"""Fits Brune's spectrum to the bands in which an event stands above the noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.magnitude.spectra import Spectra
from hypobeam.survey.values import Floats

_LEAST_RATIO = 1.7
"""Of power to noise, as the geometric mean over the arrivals. Real noise drifts by less between two windows."""
_MOST_RATIO = 100.0
"""A larger ratio counts as this, so that one loud receiver does not speak for all."""
_BAND_SIGNIFICANCE, _SIGNIFICANCE = 2.0, 5.0
"""Standard errors by which a band must exceed the noise to add to a run of bands, and the run as a whole."""
_ABOVE_PEAK = 2.0
"""The fit ends at this multiple of the frequency of the largest velocity, or at the usual corner if that is higher.
Beyond, the site and the recorder shape a spectrum more than the source does."""
_SHAPE_ERROR = 0.5
"""Scatter of one arrival's power about a smooth spectrum, as a share of it."""
_SHARED_ERROR = 0.12
"""The same of the array's amplitude, in its natural logarithm, which more receivers do not lower."""
_CORNERS = np.geomspace(1 / 100, 30, 56)
"""Those that are tried, in multiples of the run's dominant frequency."""
_USUAL_CORNER, _CORNER_SPREAD = 1.5, 0.6
"""The prior, which decides for a faint event: a multiple of the dominant frequency, and a spread in its logarithm."""
_FURTHER_LOSS = np.linspace(-1.5, 3, 7)
"""Changes of t* that are tried, in its standard errors."""
_RESOLVED = 0.25
"""The largest error of a corner that is reported, in its natural logarithm."""


@dataclass(frozen=True)
class Plateau:
    level: Floats
    """Of each arrival's displacement spectrum below the corner, in m·s; NaN where it was not measured."""
    used: NDArray[np.bool_]
    """The bands that were fitted, shape (arrivals, bands)."""
    corner: float
    """Hz."""
    is_resolved: bool
    """Whether the spectrum shows its corner, with a fitted band on either side."""
    error: float
    """Of the logarithm of all the levels together, from the corner's error."""


def signal_bands(spectra: Spectra, is_s: NDArray[np.bool_], period: float) -> NDArray[np.bool_]:
    """For each phase, the run of neighbouring bands that stands highest above the noise, by arrival and band."""
    frequencies, measurable = spectra.frequencies, spectra.freedom > 0
    excess = np.log(np.clip(spectra.power / spectra.noise, 1 / _MOST_RATIO, _MOST_RATIO)) * measurable
    # The logarithm of a ratio of two noise powers scatters by this much.
    variance = 1.5 * measurable / spectra.freedom.clip(0.5)
    used = np.zeros(measurable.shape, dtype=np.bool_)
    for rows in (~is_s, is_s):
        total, count, scatter = (values[rows].sum(axis=0) for values in (excess, measurable, variance))
        needed = np.maximum(count * np.log(_LEAST_RATIO), _BAND_SIGNIFICANCE * np.sqrt(scatter)) + 1e-9
        margins = np.cumsum([0, *(total - needed)])
        first, end = divmod(int(np.triu(margins - margins[:, None], 2).argmax()), margins.size)
        if end - first >= 2 and total[first:end].sum() > _SIGNIFICANCE * np.sqrt(scatter[first:end].sum()):
            band = slice(first, end)
            velocity = ((spectra.power - spectra.noise) * measurable * frequencies**2)[rows, band]
            peak = np.argmax((velocity / np.abs(velocity).sum(axis=1, keepdims=True).clip(1e-300)).sum(axis=0))
            used[rows, band] = frequencies[band] <= max(_ABOVE_PEAK * frequencies[band][peak], _USUAL_CORNER / period)
    return used & measurable


def fit_plateau(
    spectra: Spectra, is_s: NDArray[np.bool_], t_star: Floats, t_star_error: Floats, period: float
) -> Plateau | None:
    """`t_star` is each arrival's travel time over Q. None if no two neighbouring bands stand above the noise."""
    used = signal_bands(spectra, is_s, period)
    frequencies, phases = spectra.frequencies, np.array([~is_s, is_s], dtype=float)
    restored = np.exp(np.minimum(2 * np.pi * t_star[:, None] * frequencies, 100))
    signal, noise = (spectra.power - spectra.noise) * restored, spectra.noise * restored
    usual = 1 / (1 + (frequencies * period / _USUAL_CORNER) ** 2) ** 2
    power, weight = _levels(signal, noise, spectra.freedom, used, usual)
    information = phases @ weight
    stack = phases @ (weight * signal / power[:, None]) / information.clip(1e-300)
    weights = (stack > 0) * information / (0.25 + _SHARED_ERROR**2 * information)
    if not weights.any():
        return None

    # A low corner and a lossy path make much the same spectrum, so both are tried, on axes 0 and 1.
    means = phases / phases.sum(axis=1, keepdims=True).clip(1)
    more = np.maximum(_FURTHER_LOSS[:, None] * (means @ t_star_error), -means @ t_star)
    corners = _CORNERS / period
    falls = np.log1p((frequencies / corners[:, None, None, None]) ** 2) + np.pi * more[..., None] * frequencies
    levels = np.log(stack.clip(1e-300)) / 2 + falls
    plateaus = np.einsum("clpb,pb->clp", levels, weights / weights.sum(axis=1, keepdims=True).clip(1e-300))
    misfit = np.einsum("clpb,pb->cl", (levels - plateaus[..., None]) ** 2, weights)
    misfit /= max(1.0, misfit.min() / max(1, np.count_nonzero(weights) - 3))
    # Heavy tails let a large event have a corner far below the run's usual one.
    prior = 3 * np.log1p((np.log(_CORNERS / _USUAL_CORNER) / _CORNER_SPREAD) ** 2 / 5)[:, None] + _FURTHER_LOSS**2 / 2
    likelihood = np.exp(-(misfit - misfit.min()) / 2)
    chances = likelihood * np.exp(-prior)
    chances /= chances.sum()

    corner, _ = _mean_and_spread(np.log(corners), chances.sum(axis=1))
    _, corner_error = _mean_and_spread(np.log(corners), likelihood @ np.exp(-(_FURTHER_LOSS**2) / 2))
    _, error = _mean_and_spread((plateaus @ weights.sum(axis=1) / weights.sum()).ravel(), chances.ravel())
    shape = np.exp(-2 * np.minimum(np.tensordot(chances, falls), 50))[is_s.astype(int)]
    power, _ = _levels(signal, noise, spectra.freedom, used, shape)
    fitted = np.log(frequencies[used.any(axis=0)])
    return Plateau(
        level=np.where(used.any(axis=1), np.sqrt(power), np.nan),
        used=used,
        corner=float(np.exp(corner)),
        is_resolved=bool(corner_error < _RESOLVED and fitted[0] + np.log(2) < corner < fitted[-1]),
        error=error,
    )


def _levels(
    signal: Floats, noise: Floats, freedom: Floats, used: NDArray[np.bool_], shape: Floats
) -> tuple[Floats, Floats]:
    """Each arrival's squared plateau for a spectrum of this shape, and the inverse relative variance of each band."""
    unit = np.min(noise / shape, axis=1, where=used, initial=1e200)
    signal, noise = (np.where(used, values / shape, 0) / unit[:, None] for values in (signal, noise))
    noise, scatter = noise.clip(1, 1e60), 1 / freedom.clip(1e-9)
    # A level below its own error is not known to be smaller than that.
    floor = 1 / np.sqrt((used / (1.5 * scatter * noise**2)).sum(axis=1).clip(1e-9))
    weight = used / (1 + noise / (np.abs(signal) + noise))
    for _ in range(3):
        power = np.maximum((weight * signal).sum(axis=1) / weight.sum(axis=1).clip(1e-300), floor)
        share = noise / power[:, None]
        weight = used / (_SHAPE_ERROR**2 + scatter * share * (2 + 1.5 * share))
    return power * unit, weight


def _mean_and_spread(values: Floats, chances: Floats) -> tuple[float, float]:
    shares = chances / chances.sum()
    mean = float(shares @ values)
    return mean, float(np.sqrt(shares @ (values - mean) ** 2))
