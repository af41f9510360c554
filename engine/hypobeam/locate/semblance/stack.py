"""Delay and sum: for each node of a volume, the largest value of a stack of traces over a range of origin times."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray
from scipy import ndimage

from hypobeam.compiled import kernel
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads

Floats32 = NDArray[np.float32]
Indices = NDArray[np.intp]

_LANES = 64
"""Origin times that are summed at once, in vector registers."""
_GROUP = 32
"""Neighbouring nodes read nearly the same samples, so a group of them works from the fastest cache."""
_BLOCK = 4
"""Nodes along a side of a coarse cell."""
_SEEDS = 24


class Summits(NamedTuple):
    value: Floats32
    lag: NDArray[np.int32]


@dataclass(frozen=True)
class Stack:
    """Trace k gives a node its sample nearest ``offsets[k] + rate·(times[rows[k], node] − anchor) + lag``.

    The node's anchor is the sum of those times weighted by `anchor_weights`. Traces are 0 beyond their ends.
    """

    traces: Floats32
    times: Floats32
    """Seconds, shape (rows, nodes)."""
    rows: Indices
    rate: float
    offsets: Floats
    anchor_weights: Floats
    lags: int

    def at(self, nodes: Indices) -> Summits:
        """The largest sum at each of these nodes, and the first lag that gives it."""
        margin = -(-self.lags // _LANES) * _LANES
        padded = np.pad(self.traces.astype(np.float32), ((0, 0), (margin, margin)))
        delays = (self.times, self.rows, float(self.rate), self.offsets + margin + 0.5, self.anchor_weights)
        value, lag = np.full(len(nodes), -np.inf, np.float32), np.zeros(len(nodes), np.int32)

        def scan(start: int, stop: int) -> None:
            _scan(padded, delays, self.lags, nodes[start:stop], value[start:stop], lag[start:stop])

        in_threads(scan, len(nodes))
        return Summits(value, lag)

    def everywhere(self, shape: tuple[int, int, int]) -> Summits:
        value, lag = self.at(np.arange(self.times.shape[1]))
        return Summits(value.reshape(shape), lag.reshape(shape))

    def coarse_to_fine(self, shape: tuple[int, int, int], share: float) -> Summits:
        """As `everywhere` on the hills that reach this share of the peak, and −inf at nodes that were passed over.

        For traces that do not oscillate. Smoothed ones, stacked at one node of each coarse cell, pick the cells to
        begin with; from there the search spreads for as long as it finds high values.
        """
        axes = [np.minimum(np.arange(0, count, _BLOCK) + _BLOCK // 2, count - 1) for count in shape]
        centres = np.ravel_multi_index(np.meshgrid(*axes, indexing="ij"), shape)
        rough = self._smoothed(centres).at(centres.ravel()).value.reshape(centres.shape)
        hilltops = np.where(rough == ndimage.maximum_filter(rough, 3), rough, -np.inf)
        wanted, seen = np.zeros(rough.shape, bool), np.zeros(rough.shape, bool)
        for ranking in (rough, hilltops):
            wanted.flat[np.argsort(ranking, axis=None)[-_SEEDS:]] = True
        value, lag = np.full(shape, -np.inf, np.float32), np.zeros(shape, np.int32)
        tops = np.full(rough.shape, -np.inf)
        while (cells := np.argwhere(wanted & ~seen)).size:
            corners = _BLOCK * cells.T[:, :, None] + np.indices((_BLOCK,) * 3).reshape(3, 1, -1)
            nodes = np.ravel_multi_index(tuple(corners), shape, mode="clip").ravel()
            value.flat[nodes], lag.flat[nodes] = self.at(nodes)
            tops[tuple(cells.T)] = value.flat[nodes].reshape(len(cells), -1).max(axis=1)
            seen |= wanted
            wanted = ndimage.maximum_filter(tops >= share * tops.max(), 3)
        return Summits(value, lag)

    def _smoothed(self, centres: Indices) -> "Stack":
        """With traces averaged over the change of moveout across a coarse cell, and sampled no finer than needed."""
        nodes = centres.ravel()[:: max(1, centres.size // 200)]
        corner = np.ravel_multi_index(np.minimum(np.array(centres.shape) - 1, 1), centres.shape)
        others = (nodes + centres.flat[corner] - centres.flat[0]) % self.times.shape[1]
        change = self.times[np.ix_(self.rows, others)] - self.times[np.ix_(self.rows, nodes)]
        width = 1 + int(2 * self.rate * np.median(change.std(axis=0)))
        step = max(1, width // 3)
        traces = ndimage.uniform_filter1d(self.traces, width, mode="constant")[:, ::step]
        return replace(
            self, traces=traces, rate=self.rate / step, offsets=self.offsets / step, lags=-(-self.lags // step)
        )


@intrinsic
def _sum_lanes(context: Any, samples: Any, starts: Any, lag: Any, out: Any) -> Any:
    """``out[n] = Σ samples.flat[starts + lag + n]`` for every lane n; returns the largest.

    Written as one wide vector, since the compiler keeps no array of sums in registers by itself.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        samples, starts, out = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 1, 3))
        lanes = ir.VectorType(ir.FloatType(), _LANES)
        total = cgutils.alloca_once_value(builder, ir.Constant(lanes, None))
        with cgutils.for_range(builder, starts.nitems) as loop:
            start = builder.add(builder.load(builder.gep(starts.data, [loop.index])), args[2])
            address = builder.bitcast(builder.gep(samples.data, [start]), lanes.as_pointer())
            builder.store(builder.fadd(builder.load(total), builder.load(address, align=4)), total)
        builder.store(builder.load(total), builder.bitcast(out.data, lanes.as_pointer()), align=4)
        largest = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.FloatType(), [lanes]), f"llvm.vector.reduce.fmax.v{_LANES}f32"
        )
        return builder.call(largest, [builder.load(total)], fastmath=("nnan",))

    return types.float32(samples, starts, types.intp, out), generate


@kernel
def _scan(padded: Floats32, delays: tuple[Any, ...], lags: int, nodes: Indices, value: Floats32, lag: Indices) -> None:
    times, rows, rate, offsets, anchor_weights = delays
    length, margin = padded.shape[1], -(-lags // _LANES) * _LANES
    starts, sums = np.empty((_GROUP, len(rows)), np.intp), np.empty(_LANES, np.float32)
    for first in range(0, len(nodes), _GROUP):
        size = min(_GROUP, len(nodes) - first)
        for n in range(size):
            node, anchor = nodes[first + n], 0.0
            for k in range(len(rows)):
                anchor += anchor_weights[k] * times[rows[k], node]
            for k in range(len(rows)):
                shift = int(offsets[k] + rate * (times[rows[k], node] - anchor))
                starts[n, k] = k * length + min(max(shift, 0), length - margin)
        for begin in range(0, lags, _LANES):
            for n in range(size):
                if _sum_lanes(padded, starts[n], begin, sums) > value[first + n]:
                    for lane in range(min(_LANES, lags - begin)):
                        if sums[lane] > value[first + n]:
                            value[first + n], lag[first + n] = sums[lane], begin + lane
