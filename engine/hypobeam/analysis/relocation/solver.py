"""Positions that fit the double differences, with weights that are found from the residuals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.relocation import rows
from hypobeam.analysis.relocation.links import FEWEST_ROWS, Links, across_tools, picked
from hypobeam.analysis.relocation.system import System, sum_by
from hypobeam.analysis.similarity.neighbours import distances_to_receivers, location_of, own_covariance, positions_of
from hypobeam.inversion.site import Site
from hypobeam.survey.catalog import Event
from hypobeam.survey.values import PHASES, Floats

_LOOSENESS = 2.0
"""The least multiple of its variance with which an event is tied to its first location: the links reuse its picks."""
_DOUBTFUL = 25.0
"""A further factor for a flagged location, whose error is far from Gaussian."""
_MEDIAN_MOVE = 2.37
"""Of χ² with three degrees of freedom."""
_STALE = 5e-4
"""Rays are traced again once an event has moved by this share of its distance from the receivers."""
_ROUNDS, _CAUTIOUS_ROUNDS = 14, 4
"""No row is cast out in the first few, while the events are still far from their places."""
_BELIEF = 6.0
"""Rows' worth of belief that an event or a channel scatters as the others do."""
_SAMPLE = 300


@dataclass(frozen=True)
class Solution:
    links: Links
    state: rows.State
    scatter: rows.Scatter
    anchors: Floats
    """Precision of the tie to each first location, in 1/m², shape (events, 3, 3)."""
    blocks: Floats
    """Of each link, in 1/m²."""
    head_waves: bool

    @property
    def holding(self) -> NDArray[np.bool_]:
        """The links of which enough rows were kept."""
        return np.add.reduceat(self.state.weight > 0, self.links.edges[:-1], dtype=np.int32) >= FEWEST_ROWS

    def residuals(self, source: int) -> Floats:
        """Of a source's time differences, in seconds, with what their link's offset absorbed. NaN if cast out."""
        counts = np.diff(self.links.edges)
        link = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        kind = self.links.channel // (self.state.predicted.shape[1] // 3)
        chosen = (self.links.source == source)[link] & (kind < 2)
        link, kind, kept = link[chosen], kind[chosen], self.state.weight[chosen] > 0
        residual = (self.state.residual[chosen] - self.state.offset[link, kind]) * np.sqrt(counts / (counts - 1))[link]
        return np.where(kept, residual, np.nan)


def solve(events: Sequence[Event], site: Site, links: Links) -> Solution:
    """There must be at least one link."""
    start, count, (first, second) = positions_of(events), len(events), links.pairs.T
    head_waves = _prefers_head_waves(events[:: -(-count // _SAMPLE)], site)
    first_errors = [own_covariance(one) * (_DOUBTFUL if one.flags else 1) for one in map(location_of, events)]
    ties = np.linalg.inv(np.array(first_errors) + 1e-6 * np.eye(3))
    traced, stale = start.copy(), _STALE * distances_to_receivers(events, site.positions)
    ends = links.source[:, None] * count + links.pairs
    state = rows.State(
        start.copy(),
        *predict(site, start, head_waves),
        importance=2 / np.sqrt(np.bincount(ends.ravel())[ends].prod(axis=1)).clip(2),
        residual=np.zeros(len(links.channel), np.float32),
        weight=np.zeros(len(links.channel), np.float32),
        offset=np.tile([np.nan, np.nan, 0.0], (len(first), 1)),
        centre=np.zeros((len(first), 3, 3)),
    )
    rows.find_residuals(links, state)
    scatter = _first_scatter(events, links, state)
    pace, last = np.ones(count), np.zeros((count, 3))
    for round_ in range(_ROUNDS + 1):
        cast_out = np.inf if round_ < _CAUTIOUS_ROUNDS else rows.CAST_OUT
        _rescale(links, state, scatter, cast_out)
        blocks, pulls = rows.weigh(links, state, scatter, cast_out)
        away = start - state.positions
        # First locations lose their hold as the links contradict them: all together, and each by Student's t.
        moved = np.einsum("ea,eab,eb->e", away, ties, away)
        looseness = _LOOSENESS * max(1, np.median(moved[np.unique(links.pairs)]) / _MEDIAN_MOVE)
        # Held tight from the start, their errors would pass for noise of the links.
        looseness *= _DOUBTFUL if round_ < _CAUTIOUS_ROUNDS else 1
        anchors = ties / (looseness + moved / 3)[:, None, None]
        if round_ == _ROUNDS:
            break
        right = sum_by(first, pulls, count) - sum_by(second, pulls, count) + np.einsum("eab,eb->ea", anchors, away)
        step = System(links.pairs, blocks, anchors).solve(right[..., None])[..., 0]
        # At an interface the rays change abruptly, and an event would hop to and fro.
        hops = (step * last).sum(axis=1) < -0.5 * (last**2).sum(axis=1)
        pace = np.where(hops, pace / 2, np.minimum(1.5 * pace, 1))
        last = np.clip(state.positions + pace[:, None] * step, site.volume.lower, site.volume.upper) - state.positions
        state.positions[:] += last
        state.offset[:] -= np.einsum("lka,la->lk", state.centre, last[first] - last[second])
        state.predicted[:] += np.einsum("eca,ea->ec", state.gradient, last)
        if (far := np.linalg.norm(state.positions - traced, axis=1) > stale).any():
            traced[far] = state.positions[far]
            state.predicted[far], state.gradient[far] = predict(site, traced[far], head_waves)
        rows.find_residuals(links, state)
    return Solution(links, state, scatter, anchors, blocks, head_waves)


def predict(site: Site, positions: Floats, head_waves: bool) -> tuple[Floats, Floats]:
    """Each channel's time or azimuth, shape (events, channels), and its change as the event moves, per metre."""
    p, s = (site.tracer.rays(positions, phase, head_waves=head_waves) for phase in PHASES)
    axes = across_tools(site)
    u, v = np.einsum("rkc,erc->ker", axes, p.direction)
    # The turn of a straight ray, which is exact for upright tools in layers, and elsewhere only slows the descent.
    x, y = np.einsum("rkc,erc->ker", axes, positions[:, None] - site.positions)
    swing = (x[..., None] * axes[:, 1] - y[..., None] * axes[:, 0]) / (x**2 + y**2).clip(1)[..., None]
    gradient = np.concatenate([p.gradient, s.gradient, swing], axis=1)
    return np.concatenate([p.time, s.time, np.arctan2(v, u)], axis=1), np.nan_to_num(gradient, posinf=0, neginf=0)


def _prefers_head_waves(events: Sequence[Event], site: Site) -> bool:
    """Whether the picks follow head waves rather than direct ones, where the two differ."""
    positions, picks = positions_of(events), picked(events, site)[0][:, :2]
    picks = picks - [site.station_terms(phase) for phase in PHASES]
    direct, first = (
        np.abs(picks - np.stack([site.tracer.times(positions, phase, head_waves=heads) for phase in PHASES], axis=1))
        for heads in (False, True)
    )
    return bool((first < direct - 1e-6).sum() > (direct < first - 1e-6).sum())


def _first_scatter(events: Sequence[Event], links: Links, state: rows.State) -> rows.Scatter:
    """Each term starts with an equal part of the residuals' variance."""
    channels, terms = state.predicted.shape[1], np.ones((3, 3, 3))
    some = np.arange(0, len(links.channel), max(len(links.channel) // 200_000, 1))
    link, kind = np.searchsorted(links.edges, some, "right") - 1, links.channel[some] // (channels // 3)
    squared = (state.residual[some] - state.offset[link, kind]) ** 2
    apart = (np.diff(state.positions[links.pairs[link]], axis=1) ** 2).sum(axis=(1, 2))
    for source, sort in np.ndindex(3, 3):
        if (own := (links.source[link] == source) & (kind == sort)).any():
            sizes = np.median(links.variance[some][own]), 1, max(np.median(apart[own]), 1.0)
            terms[source, sort] = max(np.median(squared[own]), 1e-14) / np.array(sizes)
    return rows.Scatter(terms, np.ones((3, len(events))), np.ones((3, channels)))


def _rescale(links: Links, state: rows.State, scatter: rows.Scatter, cast_out: float) -> None:
    """One after another, since each would otherwise make the whole correction."""
    for target in (0, 0, 1, 0, 2):
        found, due = np.moveaxis(rows.measure_scatter(links, state, scatter, cast_out)[target], -1, 0)
        values: Floats = scatter[target]
        if target == 0:
            values *= np.where(due > 0, found / due.clip(1e-300), 1).clip(0.01)
            np.maximum(values, [1e-6, 1e-14, 1e-24], out=values)
        else:
            values[:] = (values * found + _BELIEF) / (due + _BELIEF)
