"""Differences between two events' measurements, from picks, from correlation or from a file, in one form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.similarity.correlation import Delays, Singles
from hypobeam.analysis.similarity.neighbours import Pairs, location_of
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.differences import DifferentialTimes
from hypobeam.survey.receivers import tool_axes
from hypobeam.survey.values import Floats

PICKED, CORRELATED, GIVEN = range(3)
FEWEST_ROWS = 4
"""Of a link: one for the origin times, and three for the offset."""
_UNSTATED = 1e-3
"""Seconds. Errors that nobody stated start here, and are then scaled to the residuals."""
_VAGUEST_AZIMUTH = np.radians(20.0)
"""Beyond it the error of an angle is no longer near to Gaussian."""
_COMMON_TURN = 0.5
"""Of the best receiver's variance. Waves that follow P bend its direction alike all along an array."""
_BATCH = 4096


class Links(NamedTuple):
    """A link is two events and the rows of one source. Its time differences may all be off by one constant."""

    pairs: Pairs
    source: NDArray[np.int64]
    """PICKED, CORRELATED or GIVEN."""
    common: Floats
    """Variances that all of a link's rows share: of S against P in s², and of the azimuths. Shape (links, 2)."""
    edges: NDArray[np.int64]
    """Link k has the rows from ``edges[k]`` to ``edges[k + 1]``."""
    channel: NDArray[np.int32]
    """The receiver's index for P; plus the number of receivers for S, and twice that for P's azimuth."""
    difference: Singles
    """The first event's less the second's, in seconds or radians."""
    variance: Singles
    share: Singles
    """The part of the variance that is the first event's."""


def joined(parts: Sequence[Links]) -> Links:
    empty = _from_tables(np.zeros((0, 2), np.int64), PICKED, np.zeros((0, 2)), *np.zeros((3, 0, 1)))
    columns = (np.concatenate(column) for column in zip(empty, *parts, strict=True))
    return Links(*columns)._replace(edges=np.cumsum(np.concatenate([[0], *(np.diff(part.edges) for part in parts)])))


def from_delays(delays: Delays) -> Links:
    common = np.column_stack([delays.common[:, :2].sum(axis=1), delays.common[:, 2]])
    return _from_tables(delays.pairs, CORRELATED, common, delays.difference, delays.variance, delays.share)


def from_picks(events: Sequence[Event], site: Site, pairs: Pairs) -> Links:
    values, variances = picked(events, site)
    shifts, parts = np.array([event.arrivals.sp_sigma if event.arrivals else 0.0 for event in events]), []
    for first in range(0, len(pairs), _BATCH):
        i, j = (some := pairs[first : first + _BATCH]).T
        both = variances[i] + variances[j]
        turn = np.where(np.isfinite(values[i, 2] + values[j, 2]), both[:, 2], np.inf).min(axis=1)
        common = np.column_stack([shifts[i] ** 2 + shifts[j] ** 2, _COMMON_TURN * np.nan_to_num(turn, posinf=0)])
        parts.append(_from_tables(some, PICKED, common, values[i] - values[j], both, variances[i] / both))
    return joined(parts)


def from_file(given: DifferentialTimes, events: Sequence[Event], site: Site) -> Links:
    """Without the times of events that are not among these, and at receivers that are unknown or switched off."""
    index = {event.event_id: number for number, event in enumerate(events)}
    rows = {receiver.name: row for row, receiver in enumerate(site.survey.receivers) if receiver.enabled}
    pairs = np.array([[index.get(name, -1) for name in pair] for pair in given.pairs], np.int64).reshape(-1, 2)
    receiver = np.array([rows.get(name, -1) for name in given.receivers], np.int32)[np.array(given.receiver, int)]
    link = np.repeat(np.arange(len(pairs)), given.counts)
    kept = (receiver >= 0) & (pairs.min(axis=1) >= 0)[link]
    counts = np.bincount(link[kept], minlength=len(pairs))
    # Even two times say something, though it takes longer links to tie an event.
    kept &= (enough := counts >= 2)[link]
    channel = receiver + len(site.positions) * (np.array(list(given.phases)) == "S")
    return Links(
        pairs[enough],
        np.full(enough.sum(), GIVEN),
        np.zeros((enough.sum(), 2)),
        np.r_[0, np.cumsum(counts[enough])],
        channel[kept].astype(np.int32),
        given.times[kept].astype("f4"),
        ((_UNSTATED / given.weights[kept]) ** 2).astype("f4"),
        np.full(kept.sum(), 0.5, "f4"),
    )


def picked(events: Sequence[Event], site: Site) -> tuple[Floats, Floats]:
    """Travel times of P and S, and P's azimuths, with their variances: shape (events, 3, receivers), NaN for none."""
    values, variances = np.full((2, len(events), 3, len(site.positions)), np.nan)
    axes = across_tools(site)
    for value, variance, event in zip(values, variances, events, strict=True):
        if (arrivals := event.arrivals) is None:
            continue
        origin = seconds_between(arrivals.reference_ns, location_of(event).origin_time_ns)
        u, v = np.einsum("rkc,rc->kr", axes, arrivals.p_direction)
        sigma = arrivals.p_direction_sigma / np.hypot(u, v).clip(1e-9)
        azimuth = np.where(sigma < _VAGUEST_AZIMUTH, np.arctan2(v, u), np.nan)
        value[:] = arrivals.p_time - origin, arrivals.s_time - origin, azimuth
        variance[:] = np.nan_to_num([arrivals.p_sigma, arrivals.s_sigma, sigma], nan=_UNSTATED).clip(1e-7) ** 2
    values[..., [not receiver.enabled for receiver in site.survey.receivers]] = np.nan
    return values, variances


@per_site
def across_tools(site: Site) -> Floats:
    """Two unit vectors square to each tool's axis, shape (receivers, 2, 3). Azimuths count from the first."""
    return np.array([tool_axes(axis, 0.0)[:2] for axis in site.tool_axes])


def _from_tables(
    pairs: Pairs, source: int, common: Floats, difference: Floats | Singles, *more: Floats | Singles
) -> Links:
    present = np.isfinite(difference).reshape(len(pairs), np.prod(difference.shape[1:]))
    counts = present.sum(axis=1)
    present &= (enough := counts >= FEWEST_ROWS)[:, None]
    channel = np.broadcast_to(np.arange(present.shape[1], dtype=np.int32), present.shape)[present]
    columns = (table.reshape(present.shape)[present].astype("f4", copy=False) for table in (difference, *more))
    edges = np.r_[0, np.cumsum(counts[enough])]
    return Links(pairs[enough], np.full(enough.sum(), source), common[enough], edges, channel, *columns)
