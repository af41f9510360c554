"""The rock's quality factors: as stated, or from how a run's spectra steepen with travel time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.magnitude.spectra import Spectra, Windows
from hypobeam.survey.plan import Attenuation
from hypobeam.survey.settings import Processing
from hypobeam.survey.values import Floats

_CLEAR = 4.0
"""The least ratio of power to noise in a band from which a slope is taken."""
_FEWEST_BANDS = 3
_FEWEST_RECEIVERS = 5
_LOSSES = np.linspace(0, 0.1, 1001)
"""The values of 1/Q that are weighed."""
_UNEVEN = 0.4
"""No one Q holds along every ray. This share of 1/Q is an error even where it is stated or well fitted."""


class Decay(NamedTuple):
    """Of one event, for each clear arrival. Both times are taken against their mean over that phase."""

    receiver: NDArray[np.intp]
    is_s: NDArray[np.bool_]
    travel: Floats
    t_star: Floats


def decay(spectra: Spectra, windows: Windows, travel: Floats) -> Decay:
    """The source's spectrum, and any filter that all receivers share, cancel in the differences between arrivals."""
    clear = (spectra.freedom > 0) & (spectra.power > _CLEAR * spectra.noise)
    delay, t_star = np.full((2, len(travel)), np.nan)
    for phase in (~windows.is_s, windows.is_s):
        bands = clear[phase].sum(axis=0) > 0.75 * phase.sum()
        rows = phase & clear[:, bands].all(axis=1)
        if bands.sum() >= _FEWEST_BANDS and rows.sum() >= _FEWEST_RECEIVERS:
            levels = np.log((spectra.power - spectra.noise)[rows][:, bands]) / 2
            slopes = np.polyfit(spectra.frequencies[bands], levels.T, 1)[0]
            delay[rows], t_star[rows] = travel[rows] - travel[rows].mean(), (slopes.mean() - slopes) / np.pi
    kept = np.isfinite(delay)
    return Decay(windows.receiver[kept], windows.is_s[kept], delay[kept], t_star[kept])


def fit_attenuation(decays: Sequence[Decay]) -> Attenuation:
    """The slope of t* against travel time, weighed against the default by their errors."""
    usual = Attenuation()
    if not decays:
        return usual
    receiver, is_s, travel, t_star = (np.concatenate(column) for column in zip(*decays, strict=True))
    losses, errors = list(usual.loss), list(usual.error)
    for index, rows in enumerate((~is_s, is_s)):
        spread, moment = (np.bincount(receiver[rows], travel[rows] * other[rows]) for other in (travel, t_star))
        # Each receiver's site tilts all its spectra alike, so the error comes from leaving out one at a time.
        spread, moment = spread[spread > 1e-12], moment[spread > 1e-12]
        if spread.size >= _FEWEST_RECEIVERS:
            without = (moment.sum() - moment) / (spread.sum() - spread)
            variance = (spread.size - 1) * without.var() + _LOSSES[1] ** 2
            misfit = (_LOSSES - moment.sum() / spread.sum()) ** 2 / variance
            misfit += ((_LOSSES - usual.loss[index]) / usual.error[index]) ** 2
            losses[index] = np.average(_LOSSES, weights=np.exp(-(misfit - misfit.min()) / 2))
            errors[index] = np.hypot((1 / variance + usual.error[index] ** -2) ** -0.5, _UNEVEN * losses[index])
    return Attenuation(loss=(losses[0], losses[1]), error=(errors[0], errors[1]))


def as_stated(settings: Processing) -> Attenuation | None:
    """One quality factor serves for both phases where only one is stated."""
    q_p, q_s = settings.q_p or settings.q_s, settings.q_s or settings.q_p
    if q_p is None or q_s is None:
        return None
    return Attenuation(loss=(1 / q_p, 1 / q_s), error=(_UNEVEN / q_p, _UNEVEN / q_s))


def describe(attenuation: Attenuation) -> str:
    """A note of the quality factors in use."""
    texts = []
    for loss, error, usual in zip(attenuation.loss, attenuation.error, Attenuation().error, strict=True):
        q = f"{float(f'{1 / loss:.2g}'):,.0f}" if loss > 1e-3 else "over 1,000"
        texts.append(q + (" (uncertain)" if error > max(0.6 * loss, 0.2 * usual) else ""))
    return f"Magnitudes allow for a Q of {texts[0]} for P and {texts[1]} for S. State q_p and q_s if you know them."
