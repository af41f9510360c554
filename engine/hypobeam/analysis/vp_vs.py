"""Vp/Vs from arrival times alone: the slope of S against P times (Wadati), or of their delays within a family."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.model_errors import DEFAULT_UNCERTAINTY
from hypobeam.inversion.site import Site
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import PHASES, Floats

_FEWEST = 4
"""Receivers with both phases: two for a line, and two more to show a wrong pick."""
_BIWEIGHT = 4.685
"""Standard errors at which Tukey's weight reaches 0."""
_USUAL = 1.73
_VAGUEST = 0.25
"""A ratio with a larger error could be that of any rock, and is withheld."""
_CONTRADICTION = 3.0
"""Standard errors."""
_MOST_ROWS = 2000


class Ratio(NamedTuple):
    value: float
    error: float
    """Standard error."""

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.error:.3f}"


@dataclass(frozen=True)
class WadatiFit:
    ratio: Ratio
    p: Floats
    """Seconds from the middle of each row's times, shape (rows, receivers); NaN without both phases."""
    s: Floats
    kept: NDArray[np.bool_]


def fit_ratio(p: Floats, s: Floats, pairs: NDArray[np.int64] | None = None) -> WadatiFit | None:
    """One slope through the times of all rows, shape (rows, receivers), each row with an intercept of its own.

    Errors are allowed in both phases, since those of P would otherwise flatten the line. They are taken to be in
    proportion to the travel times, as delays under a receiver are. A receiver errs alike in all rows, so the ratio's
    error comes from leaving out one receiver at a time. Rows that are delays name their two events in `pairs`, and
    events are then left out too. None if the times do not determine it.
    """
    both = np.isfinite(p) & np.isfinite(s)
    used = np.flatnonzero(both.sum(axis=1) >= _FEWEST)
    if not used.size:
        return None
    used = used[:: -(-used.size // _MOST_ROWS)]
    both = both[used]
    p, s = (np.where(both, times[used], np.nan) for times in (p, s))
    p, s = (np.where(both, times - np.nanmedian(times, axis=1, keepdims=True), 0) for times in (p, s))
    slope = _rough_slope(p, s, both)
    miss = np.where(both, s - slope * p, np.nan)
    miss = np.nan_to_num(miss - np.nanmedian(miss, axis=1, keepdims=True))
    spare = both.sum() / (both.sum() - len(p) - 1)
    for _ in range(6):
        scale = max(1.4826 * spare * np.median(np.abs(miss[both])), 1e-9)
        weights = both * (1 - (miss / (_BIWEIGHT * scale)) ** 2).clip(0) ** 2
        p, s = _centred(p, weights), _centred(s, weights)
        slope = _slope(p, s, weights)
        miss = s - slope * p
    columns = np.flatnonzero(weights.any(axis=0))
    variance = _jackknife(p, s, weights, [np.arange(p.shape[1]) != column for column in columns])
    if pairs is not None and len(members := np.unique(pairs[used])) > 2:
        groups = np.array_split(members, min(len(members), 20))
        others = [~np.isin(pairs[used], group).any(axis=1).reshape(-1, 1) for group in groups]
        variance = max(variance, _jackknife(p, s, weights, others))
    # The weights hide some of the scatter, and few receivers leave it uncertain (Student's t).
    error = np.sqrt(variance * (len(columns) + 1) / max(len(columns) - 3, 0.5))
    if not (slope > 1 and error < _VAGUEST):
        return None
    return WadatiFit(Ratio(slope, float(error)), np.where(both, p, np.nan), np.where(both, s, np.nan), weights > 0)


def picked_times(events: Sequence[Event]) -> tuple[Floats, Floats]:
    """Of P and of S, for the events that have arrivals."""
    heard = [event.arrivals for event in events if event.arrivals]
    p, s = (np.array([arrivals.times(phase)[0] for arrivals in heard] or np.zeros((0, 0))) for phase in PHASES)
    return p, s


def modelled_ratio(events: Sequence[Event], site: Site) -> float | None:
    """The slope that the model gives for the same picks. In layers it is not the ratio of any one of them."""
    events = [event for event in events if event.arrivals and event.location]
    events = events[:: -(-len(events) // _MOST_ROWS) or 1]
    if not events:
        return None
    positions = np.array([event.location.position for event in events if event.location])
    p, s = (site.times(positions, phase) for phase in PHASES)
    weights = np.asarray(np.isfinite([*picked_times(events), p, s]).all(axis=0), np.float64)
    p, s = (_centred(np.nan_to_num(times, posinf=0), weights) for times in (p, s))
    slope = _slope(p, s, weights)
    return slope if np.isfinite(slope) else None


def contradiction(measured: Ratio, modelled: float | None, site: Site) -> str | None:
    """A warning, if they differ by more than the measurement's error allows and by enough to move the events."""
    if modelled is None:
        return None
    allowed = max(_CONTRADICTION * measured.error, (site.model.uncertainty or DEFAULT_UNCERTAINTY) * modelled)
    if abs(measured.value - modelled) <= allowed:
        return None
    return (
        f"The picks give a Vp/Vs of {measured}, but the velocity model gives {modelled:.3f} for the same rays. "
        "Distances and depths will be biased. Check the model's S velocities, and that the S picks are of S."
    )


def _rough_slope(p: Floats, s: Floats, both: NDArray[np.bool_]) -> float:
    """The repeated median of the slopes between receivers, which tolerates many wrong picks."""
    some = slice(None, None, -(-len(p) // 20))
    run, rise = (times[some, :, None] - times[some, None] for times in (p, s))
    valid = both[some, :, None] & both[some, None] & (run != 0)
    slopes = np.ma.masked_array(rise / np.where(valid, run, 1), ~valid)
    return float(np.ma.median(np.ma.median(slopes, axis=-1))) if valid.any() else _USUAL


def _centred(times: Floats, weights: Floats) -> Floats:
    return times - (weights * times).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True).clip(1e-30)


def _slope(p: Floats, s: Floats, weights: Floats) -> float:
    """Of centred times, whose errors are in the ratio of the slope itself."""
    along, rising = (weights * p**2).sum(), (weights * p * s).sum() > 0
    return float(np.sqrt((weights * s**2).sum() / along)) if along > 0 and rising else np.nan


def _jackknife(p: Floats, s: Floats, weights: Floats, masks: list[NDArray[np.bool_]]) -> float:
    if len(masks) < 3:
        return np.inf
    slopes = [_slope(_centred(p, rest), _centred(s, rest), rest) for rest in (weights * mask for mask in masks)]
    return float(np.var(slopes) * (len(slopes) - 1))
