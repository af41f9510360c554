"""Travel times to every node of a volume, for searches that visit them all."""

import math

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import kernel
from hypobeam.errors import InputError
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.volume import Volume
from hypobeam.threads import in_threads
from hypobeam.traveltime.layered import LayeredTracer
from hypobeam.traveltime.tracer import Tracer

MOST_NODE_TIMES = 1_000_000_000
"""Nodes times receivers: 4 GB."""
COMFORTABLE_NODE_TIMES = 60_000_000
_FEWEST_OFFSETS = 48
_TIMES_AT_ONCE = 1_000_000


def table_grid(volume: Volume, n_receivers: int) -> Volume:
    """The volume, with a spacing made a whole number of times larger if its node times would be a burden to keep."""
    factor, shape = 1, volume.shape
    while n_receivers * math.prod((count - 1) // factor + 1 for count in shape) > COMFORTABLE_NODE_TIMES:
        factor += 1
    return volume if factor == 1 else volume.model_copy(update={"spacing": factor * volume.spacing})


def node_times(tracer: Tracer, volume: Volume, phase: Phase, *, head_waves: bool = False) -> NDArray[np.float32]:
    """Seconds, shape (receivers, nodes), with the nodes in the order of `volume.nodes()`.

    In a layered model they are interpolated, t² against offset², between exact rays at most a cell apart.
    """
    count, receivers = math.prod(volume.shape), tracer.receivers
    if count * len(receivers) > MOST_NODE_TIMES:
        raise InputError(
            f"{count:,} nodes for {len(receivers):,} receivers need more than {MOST_NODE_TIMES:,} travel times; "
            "give the volume a larger spacing or make it smaller"
        )
    times = np.empty((len(receivers), count), np.float32)
    if isinstance(tracer, LayeredTracer):
        _interpolate(tracer, volume, phase, head_waves, times.reshape(len(receivers), *volume.shape))
        return times
    nodes, step = volume.nodes(), max(1, _TIMES_AT_ONCE // max(len(receivers), 1))
    for start in range(0, count, step):
        times[:, start : start + step] = tracer.times(nodes[start : start + step], phase, head_waves=head_waves).T
    return times


def _interpolate(
    tracer: LayeredTracer, volume: Volume, phase: Phase, head_waves: bool, out: NDArray[np.float32]
) -> None:
    easting, northing, depths = volume.axes()
    levels, level_of = np.unique(tracer.receivers[:, 2], return_inverse=True)

    def fill(start: int, stop: int) -> None:
        for level in range(start, stop):
            members = np.flatnonzero(level_of == level)
            offsets = [np.hypot(easting[:, None] - x, northing - y) for x, y, _ in tracer.receivers[members]]
            near, far = np.min(offsets), np.max(offsets) + 1e-3
            samples = np.linspace(near, far, max(_FEWEST_OFFSETS, math.ceil((far - near) / volume.spacing) + 1))
            squares = tracer.offset_depth_times(levels[level], samples, depths, phase, head_waves=head_waves) ** 2
            for member, offset in zip(members, offsets, strict=True):
                _look_up(squares.astype(np.float32), samples, offset, out[member])

    in_threads(fill, len(levels))


@kernel
def _look_up(squares: NDArray[np.float32], samples: Floats, offsets: Floats, out: NDArray[np.float32]) -> None:
    step = samples[1] - samples[0]
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            k = min(int((offsets[i, j] - samples[0]) / step), len(samples) - 2)
            share = np.float32((offsets[i, j] ** 2 - samples[k] ** 2) / (samples[k + 1] ** 2 - samples[k] ** 2))
            for depth in range(out.shape[2]):
                out[i, j, depth] = np.sqrt(abs(squares[k, depth] + share * (squares[k + 1, depth] - squares[k, depth])))
