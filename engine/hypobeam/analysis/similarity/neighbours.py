"""Which events are compared with which. The number of pairs grows in proportion to the number of events."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.values import Floats

Pairs = NDArray[np.int64]
"""Indices of two events, shape (m, 2)."""

_NEAREST, _NEAREST_CLEAR = 10, 3
_THINNING = 6
"""Partners are also sought among the clearest sixth of the events, the clearest sixth of those, and so on. That gives
weak events clear partners, and ties a large cloud together with few long links."""
_FURTHEST = 0.2
"""As a share of the distance to the receivers. Rays then leave within about 10° of each other, and share their path."""
_ALLOWANCE = 2.5
"""Standard errors by which two events may be closer than they seem."""


def location_of(event: Event) -> Location:
    if event.location is None:
        raise ValueError(f"event {event.event_id} has no location")
    return event.location


def positions_of(events: Sequence[Event]) -> Floats:
    return np.array([location_of(event).position for event in events]).reshape(-1, 3)


def own_covariance(location: Location) -> Floats:
    """Against its neighbours; the whole error where a method does not tell the two apart."""
    return location.covariance if location.relative_covariance is None else location.relative_covariance


def distances_to_receivers(events: Sequence[Event], receivers: Floats) -> Floats:
    """Each event's median distance from the receivers that picked it, in metres."""
    distances = np.linalg.norm(positions_of(events)[:, None] - receivers, axis=-1)
    for row, event in zip(distances, events, strict=True):
        if event.arrivals and (heard := np.isfinite([event.arrivals.p_time, event.arrivals.s_time]).any(axis=0)).any():
            row[~heard] = np.nan
    return np.nanmedian(distances, axis=1)


def neighbours(events: Sequence[Event], receivers: Floats) -> Pairs:
    """Pairs of located events, each once and with the lower index first."""
    count = len(events)
    if count < 2:
        return np.zeros((0, 2), np.int64)
    positions = positions_of(events)
    errors = np.sqrt([abs(own_covariance(location_of(event)).trace()) for event in events])
    seeking = sought = np.argsort(errors, kind="stable")
    nearest, codes = _NEAREST, []
    while len(sought) >= 2:
        _, found = KDTree(positions[sought]).query(positions[seeking], min(nearest + 1, len(sought)))
        own, other = seeking[:, None], sought[found]
        codes.append((np.minimum(own, other) * count + np.maximum(own, other)).ravel())
        seeking, sought, nearest = sought, sought[: len(sought) // _THINNING], _NEAREST_CLEAR
    first, second = np.divmod(np.unique(np.concatenate(codes)), count)
    reach = _FURTHEST * distances_to_receivers(events, receivers)
    limit = np.minimum(reach[first], reach[second])
    limit += np.minimum(_ALLOWANCE * np.hypot(errors[first], errors[second]), limit)
    near = (first != second) & (np.linalg.norm(positions[first] - positions[second], axis=1) <= limit)
    return np.column_stack([first, second])[near]
