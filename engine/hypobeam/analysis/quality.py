"""A located event's grade, and the cautions that go with it."""

from typing import Literal

import numpy as np

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats

_NINETY_PERCENT = 2.5
"""Standard errors in a semi-axis of the ellipsoid that holds 90% in three dimensions."""

_CAUTIONS = {
    "edge": "on the edge of the volume: the source may lie outside it",
    "ring": "anywhere on a ring around the string: nothing gives its azimuth",
    "two-peaks": "two places fit almost equally well",
    "faint": "barely above the threshold of detection: it may be a chance alignment of noise",
    "head-waves": "its picks fit head waves from another place better: the method joint allows for them",
    "s-only": "from the S wave alone: no P was seen",
}


def grade(location: Location, receivers: Floats) -> Literal["A", "B", "C", "D"]:
    """By the longest semi-axis of the 90% ellipsoid as a share of the mean distance to the receivers."""
    error = _NINETY_PERCENT * np.sqrt(np.linalg.eigvalsh(location.covariance)[-1])
    share = error / np.linalg.norm(receivers - location.position, axis=1).mean()
    if location.flags or not share < 0.25:
        return "D"
    if share < 0.02 and location.n_receivers >= 8:
        return "A"
    return "B" if share < 0.08 and location.n_receivers >= 6 else "C"


def caution(location: Location) -> str:
    return "; ".join(_CAUTIONS.get(flag, flag) for flag in location.flags)


def event_snr(arrivals: Arrivals) -> float | None:
    """The median over the receivers that picked P."""
    known = arrivals.p_snr[np.isfinite(arrivals.p_snr)]
    return float(np.median(known)) if known.size else None
