"""A located event's grade, and the cautions that go with it."""

from typing import Literal, NamedTuple

import numpy as np

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.values import Floats

_NINETY_PERCENT = 2.5
"""Standard errors in a semi-axis of the ellipsoid that holds 90% in three dimensions."""

_NEAREST = 12
"""Receivers with picks. Distant ones would make any error look small."""

_CAUTIONS = {
    "edge": "on the edge of the volume: the source may lie outside it",
    "ring": "anywhere on a ring around the string: nothing gives its azimuth",
    "two-peaks": "two places fit almost equally well",
    "faint": "barely above the threshold of detection: it may be a chance alignment of noise",
    "head-waves": "its picks fit head waves from another place better: the method joint allows for them",
    "s-only": "from the S wave alone: no P was seen",
}


class _Standard(NamedTuple):
    """What a grade demands."""

    error: float
    """The longest semi-axis of the 90% ellipsoid, as a share of the mean distance to the nearest receivers."""
    receivers: int
    picks: int
    """That the fit did not discount: enough over the four unknowns for a wrong one to show."""
    discounted: float
    """Share of all picks."""
    strength: float
    """Multiple of the threshold of detection. Noise and codas reach 1.3 now and then, but hardly 2."""
    snr: float
    misfit: float
    """Scatter of the picks, as a share of the travel time. Beyond it, some of them are other waves than we think."""


_STANDARDS: dict[Literal["A", "B", "C"], _Standard] = {
    "A": _Standard(error=0.04, receivers=8, picks=8, discounted=0.15, strength=3.0, snr=3.0, misfit=0.01),
    "B": _Standard(error=0.12, receivers=6, picks=8, discounted=0.25, strength=2.0, snr=1.5, misfit=0.025),
    "C": _Standard(error=0.75, receivers=0, picks=0, discounted=0.5, strength=1.5, snr=0.0, misfit=np.inf),
}


def grade(location: Location, arrivals: Arrivals, receivers: Floats) -> Literal["A", "B", "C", "D"]:
    """The best grade whose every demand the event meets. A flagged event gets D."""
    picked = np.isfinite(np.fmin(arrivals.p_time, arrivals.s_time))
    distances = np.linalg.norm(receivers[picked if picked.any() else ~picked] - location.position, axis=1)
    distance = np.sort(distances)[:_NEAREST].mean()
    error = _NINETY_PERCENT * np.sqrt(np.linalg.eigvalsh(location.covariance)[-1]) / distance
    times = np.r_[arrivals.p_time, arrivals.s_time]
    picks, discounted = np.isfinite(times).sum(), np.concatenate(location.discounted).sum()
    travel = np.nanmedian(times) - seconds_between(arrivals.reference_ns, location.origin_time_ns) if picks else np.inf
    misfit = max(location.scatter.get(kind, 0.0) for kind in ("p_time", "s_time")) / max(abs(travel), 1e-9)
    snr = event_snr(arrivals)
    for name, least in _STANDARDS.items():
        is_real = (arrivals.strength or np.inf) >= least.strength and (snr or np.inf) >= least.snr
        fits = picks - discounted >= least.picks and discounted <= least.discounted * picks and misfit < least.misfit
        if not location.flags and is_real and fits and error < least.error and location.n_receivers >= least.receivers:
            return name
    return "D"


def caution(location: Location) -> str:
    return "; ".join(_CAUTIONS.get(flag, flag) for flag in location.flags)


def event_snr(arrivals: Arrivals) -> float | None:
    """The median over the receivers that picked P."""
    known = arrivals.p_snr[np.isfinite(arrivals.p_snr)]
    return float(np.median(known)) if known.size else None
