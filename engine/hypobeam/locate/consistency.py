"""Whether the picks agree with a hypocenter that was found without them (Rentsch, 2007, section 3.2)."""

import math
from typing import NamedTuple

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats

_MODEL_ERROR = 0.05
"""Of the travel time: what a real velocity model is allowed to be off by, unless the user states more."""
_UNEXPLAINED = 0.35
"""Of the observed time differences. S taken for P leaves 1 − Vs/Vp, about 0.42."""
_S_LAG_ERROR = 0.25


class Timing(NamedTuple):
    """Seconds."""

    origin: float
    """After the arrivals' reference."""
    p_residual: Floats
    s_residual: Floats
    rejection: str
    """Empty if the picks agree."""

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.nanmean(np.r_[self.p_residual, self.s_residual] ** 2)))


def check_times(arrivals: Arrivals, site: Site, position: Floats, period: float, *, blur: float = 0.0) -> Timing:
    """Compare predicted and picked time differences robustly, so that a few bad picks do not decide.

    There must be at least one P pick. `blur` is how loosely, in seconds, the method itself ties the position to times.
    """
    picked = np.isfinite(arrivals.p_time)
    rays = site.tracer.rays(position[None], "P")
    p_times = rays.time[0] + site.station_terms("P")
    origin = float(np.median((arrivals.p_time - p_times)[picked]))
    p_residual = arrivals.p_time - p_times - origin
    gradients = rays.gradient[0, picked]
    # Rays from afar share most of their way, and the model's error on that part drops out of the differences.
    crossing = np.linalg.norm(np.ptp(site.positions[picked], axis=0)) * np.mean(np.linalg.norm(gradients, axis=1))
    allowed = math.hypot(
        period / 8,
        blur,
        2 * np.median(np.nan_to_num(arrivals.p_sigma[picked])),
        site.volume.spacing * np.linalg.norm(gradients.std(axis=0)),
        max(_MODEL_ERROR, site.model.uncertainty) * min(np.median(rays.time[0, picked]), 2 * crossing),
    )
    differences = _typical(arrivals.p_time[picked] - np.median(arrivals.p_time[picked]))
    misfit, limit = _typical(p_residual[picked]), max(allowed, _UNEXPLAINED * differences)
    rejection = _rejection_reason("P time differences", misfit, limit)
    s_residual = np.full(len(picked), np.nan)
    if (with_s := np.isfinite(arrivals.s_time)).any():
        s_times = site.times(position[None], "S")[0]
        s_residual = arrivals.s_time - s_times - origin
        limit = allowed + _S_LAG_ERROR * np.median((s_times - p_times)[with_s])
        rejection = rejection or _rejection_reason("S−P times", abs(np.median(s_residual[with_s])), limit)
    return Timing(origin, p_residual, s_residual, rejection)


def _typical(residuals: Floats) -> float:
    """The median size of normal errors, judged from the upper quartile: half an array can be blind to a mislocation."""
    return float(np.quantile(abs(residuals), 0.75, method="lower")) / 1.7


def _rejection_reason(what: str, misfit: float, limit: float) -> str:
    if misfit <= limit:
        return ""
    return f"the {what} miss those of the hypocenter by {1e3 * misfit:.1f} ms, where {1e3 * limit:.1f} ms is allowed"
