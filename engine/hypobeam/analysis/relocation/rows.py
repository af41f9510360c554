"""The passes over all double differences: residuals, their scatter, the normal equations and simulated noise.

A row's derivative is the mean of its two events', so a shift of all events changes nothing, and a cluster stays where
its picks put it. Each link's origin times are eliminated within the link, which leaves three unknowns an event.
"""

from typing import NamedTuple

import numpy as np

from hypobeam.analysis.relocation.links import Links
from hypobeam.analysis.similarity.correlation import Singles
from hypobeam.compiled import inline, kernel
from hypobeam.survey.values import Floats

_FREEDOM = 5.0
"""Of the Student-t loss."""
CAST_OUT = 5.0
"""Standard errors beyond which a row has no weight: a skipped cycle, or a pick of another wave."""
_CAP, _CAPPED_MEAN = 2.25, 0.778
"""Squared normalised residuals are capped when scatter is estimated. The mean is that of Gaussian ones."""


class Scatter(NamedTuple):
    """A row's variance is a sum of three terms, times a factor for its channel and one for each event's part."""

    terms: Floats
    """By source and kind, shape (3, 3, 3): a factor on the stated variance, a constant, and one on separation²."""
    of_event: Floats
    """Shape (sources, events)."""
    of_channel: Floats
    """Shape (sources, channels)."""


class State(NamedTuple):
    positions: Floats
    predicted: Floats
    """Shape (events, channels)."""
    gradient: Floats
    """Shape (events, channels, 3)."""
    importance: Floats
    """Of each link. An event's noise is in all its links, which together count as much as it would once."""
    residual: Singles
    weight: Singles
    """One over the variance, less for a row that fits badly."""
    offset: Floats
    """Of each link's P, S and azimuth rows, shape (links, 3)."""
    centre: Floats
    """The part of each kind's derivatives that the offsets absorb, shape (links, 3, 3)."""


@inline
def _separation(links: Links, state: State, link: int) -> float:
    """Squared."""
    i, j = links.pairs[link, 0], links.pairs[link, 1]
    total = 0.0
    for axis in range(3):
        total += (state.positions[i, axis] - state.positions[j, axis]) ** 2
    return total


@inline
def _parts(links: Links, scatter: Scatter, link: int, row: int, kind: int, apart: float) -> tuple[float, float, float]:
    """Of a row's variance: the first event's noise, the second's, and what their paths do not share."""
    source, terms = links.source[link], scatter.terms
    factor = scatter.of_channel[source, links.channel[row]]
    stated, floor = terms[source, kind, 0] * links.variance[row], terms[source, kind, 1] / 2
    return (
        factor * scatter.of_event[source, links.pairs[link, 0]] * (stated * links.share[row] + floor),
        factor * scatter.of_event[source, links.pairs[link, 1]] * (stated * (1 - links.share[row]) + floor),
        factor * terms[source, kind, 2] * apart,
    )


@kernel
def find_residuals(links: Links, state: State) -> None:
    """Each link's offset is taken as the median of its time rows, for which S keeps its shift against P."""
    receivers = state.predicted.shape[1] // 3
    times = np.empty(np.diff(links.edges).max())
    for link in range(len(links.pairs)):
        i, j, count = links.pairs[link, 0], links.pairs[link, 1], 0
        for row in range(links.edges[link], links.edges[link + 1]):
            channel = links.channel[row]
            residual = links.difference[row] - (state.predicted[i, channel] - state.predicted[j, channel])
            if channel >= 2 * receivers:
                residual -= np.pi * np.rint(residual / np.pi)
            elif np.isfinite(residual):
                times[count] = residual
                count += 1
            state.residual[row] = residual if np.isfinite(residual) else 1e6
        if np.isnan(state.offset[link, 0]):
            state.offset[link, :2] = np.median(times[:count]) if count else 0.0


@kernel
def weigh(links: Links, state: State, scatter: Scatter, cast_out: float) -> tuple[Floats, Floats]:
    """Sets the weights, offsets and centres. Returns each link's 3×3 block of the normal matrix, and its right side."""
    receivers = state.predicted.shape[1] // 3
    blocks, right = np.zeros((len(links.pairs), 3, 3)), np.zeros((len(links.pairs), 3))
    total, mean, g = np.zeros(3), np.zeros((3, 4)), np.zeros(3)
    for link in range(len(links.pairs)):
        i, j, apart = links.pairs[link, 0], links.pairs[link, 1], _separation(links, state, link)
        total[:], mean[:] = 1e-30, 0.0
        for row in range(links.edges[link], links.edges[link + 1]):
            channel = links.channel[row]
            kind = channel // receivers
            first, second, paths = _parts(links, scatter, link, row, kind, apart)
            variance = first + second + paths
            squared = (state.residual[row] - state.offset[link, kind]) ** 2 / variance
            weight = (_FREEDOM + 1) / (_FREEDOM + squared) / variance if squared < cast_out**2 else 0.0
            state.weight[row] = weight
            total[kind] += state.weight[row]
            mean[kind, 3] += state.weight[row] * float(state.residual[row])
            for axis in range(3):
                mean[kind, axis] += (
                    state.weight[row] * (state.gradient[i, channel, axis] + state.gradient[j, channel, axis]) / 2
                )
        tie = 1 / (1 / total[0] + 1 / total[1] + links.common[link, 0])
        for column in range(4):
            p, s = mean[0, column] / total[0], mean[1, column] / total[1]
            mean[0, column], mean[1, column] = p + tie * (s - p) / total[0], s - tie * (s - p) / total[1]
            mean[2, column] *= links.common[link, 1] / (1 + total[2] * links.common[link, 1])
        for kind in range(3):
            for axis in range(3):
                state.centre[link, kind, axis] = mean[kind, axis]
            # With every row cast out, the next pass starts again from their median.
            state.offset[link, kind] = mean[kind, 3] if kind == 2 or total[0] + total[1] > 1e-20 else np.nan
        for row in range(links.edges[link], links.edges[link + 1]):
            channel = links.channel[row]
            kind, weight = channel // receivers, state.weight[row] * state.importance[link]
            if not weight:
                continue
            for axis in range(3):
                g[axis] = (state.gradient[i, channel, axis] + state.gradient[j, channel, axis]) / 2
            for a in range(3):
                pull = weight * (g[a] - state.centre[link, kind, a])
                right[link, a] += pull * state.residual[row]
                for b in range(3):
                    blocks[link, a, b] += pull * g[b]
    return blocks, right


@kernel
def measure_scatter(links: Links, state: State, scatter: Scatter, cast_out: float) -> tuple[Floats, Floats, Floats]:
    """For each term, event and channel: the capped squared residuals that fall to it, and what they should sum to."""
    receivers = state.predicted.shape[1] // 3
    terms = np.zeros((*scatter.terms.shape, 2))
    events, channels = np.zeros((*scatter.of_event.shape, 2)), np.zeros((*scatter.of_channel.shape, 2))
    for link in range(len(links.pairs)):
        source, apart = links.source[link], _separation(links, state, link)
        count = links.edges[link + 1] - links.edges[link]
        # The fit has absorbed four rows' worth of the noise.
        left = max(1 - 4 / count, 0.25)
        for row in range(links.edges[link], links.edges[link + 1]):
            channel = links.channel[row]
            kind = channel // receivers
            first, second, paths = _parts(links, scatter, link, row, kind, apart)
            variance = first + second + paths
            squared = (state.residual[row] - state.offset[link, kind]) ** 2 / (variance * left)
            if not np.isfinite(squared):
                continue
            # A row that is cast out says little about the others.
            due = state.importance[link] / variance * (1.0 if squared < cast_out**2 else 0.3)
            ratio = min(squared, _CAP) / _CAPPED_MEAN
            stated, floor = scatter.terms[source, kind, 0] * links.variance[row], scatter.terms[source, kind, 1]
            noise = (first + second) / (stated + floor)
            for term, part in enumerate((noise * stated, noise * floor, paths)):
                terms[source, kind, term, 0] += due * part * ratio
                terms[source, kind, term, 1] += due * part
            for side, part in enumerate((first, second)):
                events[source, links.pairs[link, side], 0] += due * part * ratio
                events[source, links.pairs[link, side], 1] += due * part
            channels[source, channel, 0] += due * variance * ratio / 2
            channels[source, channel, 1] += due * variance / 2
    return terms, events, channels


@kernel
def simulate(links: Links, state: State, scatter: Scatter, noise: Singles, bends: Singles, shifts: Singles) -> Floats:
    """The right sides, shape (events, 3, draws), that standard normal draws of each kind of error would give.

    `noise` has shape (events, channels, draws), and is the same in all of an event's links. `bends` (channels, 3,
    draws) tilt each receiver's rays for all events, and `shifts` (events, 2, draws) make each link's `common` errors.
    """
    receivers, draws = state.predicted.shape[1] // 3, noise.shape[2]
    right, error = np.zeros((len(state.positions), 3, draws)), np.empty(draws, np.float32)
    sums = np.empty((3, draws), np.float32)
    for link in range(len(links.pairs)):
        i, j = links.pairs[link, 0], links.pairs[link, 1]
        x, y, z = (state.positions[i] - state.positions[j]).astype(np.float32)
        sums[:] = 0
        for row in range(links.edges[link], links.edges[link + 1]):
            if not state.weight[row]:
                continue
            k = links.channel[row]
            kind = k // receivers
            first, second, paths = _parts(links, scatter, link, row, kind, 1.0)
            a, b, c = np.float32(np.sqrt(first)), np.float32(np.sqrt(second)), np.float32(np.sqrt(paths))
            for draw in range(draws):
                bend = x * bends[k, 0, draw] + y * bends[k, 1, draw] + z * bends[k, 2, draw]
                error[draw] = a * noise[i, k, draw] - b * noise[j, k, draw] + c * bend
            if kind:
                a = np.float32(np.sqrt(links.common[link, kind - 1] / 2))
                for draw in range(draws):
                    error[draw] += a * (shifts[i, kind - 1, draw] - shifts[j, kind - 1, draw])
            for axis in range(3):
                slope = (state.gradient[i, k, axis] + state.gradient[j, k, axis]) / 2 - state.centre[link, kind, axis]
                pull = np.float32(state.weight[row] * state.importance[link] * slope)
                for draw in range(draws):
                    sums[axis, draw] += pull * error[draw]
        for axis in range(3):
            for draw in range(draws):
                right[i, axis, draw] += sums[axis, draw]
                right[j, axis, draw] -= sums[axis, draw]
    return right
