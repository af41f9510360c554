"""Mends what would ring in a filter and pass for an arrival: offsets, gaps and spikes."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled

_FLAT_RUN = 32
_SPIKE_REACH = 10
_SPIKE_WIDTH = 3
_SPIKE_CONTRAST = 4.0
_BLOCK = 32


def clean(samples: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Mends contiguous samples of shape (..., n) in place, and returns which of them were really recorded."""
    recorded = np.empty(samples.shape, dtype=np.bool_)
    _clean_rows(samples.reshape(-1, samples.shape[-1]), recorded.reshape(-1, samples.shape[-1]))
    return recorded


def bridge_gaps(samples: NDArray[np.float32], recorded: NDArray[np.bool_]) -> None:
    """Draws a straight line, in place, through what was not recorded."""
    for row in zip(*np.nonzero(~recorded.all(axis=-1)), strict=True):
        _bridge_gaps(samples[row], recorded[row])


def remove_crosstalk(samples: NDArray[np.float32]) -> None:
    """Mends, in place, single samples that jump on most receivers at once. The shape is (receivers, 3, n)."""
    jumps, receivers = _count_jumps(samples)
    crowded = np.flatnonzero(jumps[4:-4] >= max(4, receivers / 2)) + 4
    # A wave that strikes the array broadside moves the samples around it too.
    around = jumps[crowded[:, None] + np.array([-4, -3, -2, 2, 3, 4])].mean(axis=1)
    for index in crowded[around < 0.25 * jumps[crowded]]:
        bends = np.nansum(np.abs(np.diff(samples[:, :, index - 2 : index + 3], 2)), axis=(0, 1))
        if bends[1] > 1.3 * max(bends[0], bends[2]):
            samples[:, :, index] = (samples[:, :, index - 1] + samples[:, :, index + 1]) / 2


@compiled()
def _count_jumps(samples: NDArray[np.float32]) -> tuple[NDArray[np.int16], int]:
    """On how many receivers each sample stands out from its two neighbours, and how many receivers recorded."""
    count, receivers = samples.shape[2], 0
    jumps, stride = np.zeros(count, np.int16), max(1, count // 255)
    limits = np.empty(3, np.float32)
    for receiver in range(len(samples)):
        motion = samples[receiver]
        for channel in range(3):
            trace = motion[channel]
            bends = np.abs(2 * trace[1:-1:stride] - trace[:-2:stride] - trace[2::stride])
            bends = bends[bends > 0]
            limits[channel] = 4 * np.median(bends) if bends.size else np.inf
        receivers += limits.min() < np.inf
        a, b, c = motion[0], motion[1], motion[2]
        a_limit, b_limit, c_limit = limits[0], limits[1], limits[2]
        for index in range(1, count - 1):
            jumps[index] += (
                (abs(a[index] + a[index] - a[index - 1] - a[index + 1]) > a_limit)
                | (abs(b[index] + b[index] - b[index - 1] - b[index + 1]) > b_limit)
                | (abs(c[index] + c[index] - c[index - 1] - c[index + 1]) > c_limit)
            )
    return jumps, receivers


@compiled()
def _clean_rows(rows: NDArray[np.float32], recorded: NDArray[np.bool_]) -> None:
    for row in range(rows.shape[0]):
        trace = rows[row]
        if _mark_recorded(trace, recorded[row]) < trace.size:
            _bridge_gaps(trace, recorded[row])
        offset = np.float32(np.median(trace[:: max(1, trace.size // 255)]))
        for index in range(trace.size):
            trace[index] -= offset
        _remove_spikes(trace)


@compiled()
def _mark_recorded(trace: NDArray[np.float32], recorded: NDArray[np.bool_]) -> int:
    """Recorders fill a dropout with NaN or hold one value. Returns the number of recorded samples."""
    count = 0
    for index in range(trace.size):
        recorded[index] = abs(trace[index]) < np.inf
        count += recorded[index]
    start = 0
    while start < trace.size - _FLAT_RUN:
        middle = start + _FLAT_RUN // 2
        if trace[start] != trace[middle]:
            start = middle
            continue
        first, end = start, start + 1
        while first > 0 and trace[first - 1] == trace[start]:
            first -= 1
        while end < trace.size and trace[end] == trace[start]:
            end += 1
        # Silence around the pulses of a noise-free synthetic is data: only noise that stops or starts is a dropout.
        alone = (first == 0 or not recorded[first - 1]) and (end == trace.size or not recorded[end])
        if end - first >= _FLAT_RUN and (alone or _is_noise_beside(trace, first, end)):
            recorded[first:end] = False
            count -= end - first
        start = max(end, middle)
    return count


@compiled()
def _is_noise_beside(trace: NDArray[np.float32], first: int, end: int) -> bool:
    """Whether samples next to a flat run wander as much as those farther off, as noise does and a pulse does not."""
    for edge, step in ((first - 1, -1), (end, 1)):
        change = np.zeros(4)
        for offset in range(16 * _FLAT_RUN):
            index = edge + step * offset
            if 0 < index < trace.size - 1 and abs(trace[index + step] - trace[index]) < np.inf:
                change[offset // (4 * _FLAT_RUN)] += abs(trace[index + step] - trace[index])
        if change.min() > 0.25 * change.max():
            return True
    return False


@compiled()
def _bridge_gaps(trace: NDArray[np.float32], recorded: NDArray[np.bool_]) -> None:
    last = -1
    for index in range(trace.size):
        if recorded[index]:
            before = trace[last] if last >= 0 else trace[index]
            for missing in range(last + 1, index):
                trace[missing] = before + (trace[index] - before) * (missing - last) / (index - last)
            last = index
    trace[last + 1 :] = trace[last] if last >= 0 else 0.0


@compiled(fastmath=True)
def _remove_spikes(trace: NDArray[np.float32]) -> None:
    """A spike is up to three samples that stand to one side of a quiet neighbourhood. A wavelet swings both ways."""
    steps = np.zeros(trace.size // _BLOCK + 1, dtype=np.float32)
    for block in range(steps.size):
        part = trace[block * _BLOCK : (block + 1) * _BLOCK + 1]
        largest = np.float32(0.0)
        for index in range(part.size - 1):
            largest = max(largest, abs(part[index + 1] - part[index]))
        steps[block] = largest
    usual = np.median(steps[:: max(1, steps.size // 255)])
    for block in range(steps.size):
        if steps[block] <= 2 * usual:
            continue
        for start in range(max(block * _BLOCK + 1, 2), min((block + 1) * _BLOCK + 1, trace.size - _SPIKE_WIDTH - 1)):
            if abs(trace[start] - trace[start - 1]) > max(1.5 * usual, 0.3 * steps[block]):
                for width in range(1, _SPIKE_WIDTH + 1):
                    if _is_spike(trace, start, start + width, usual):
                        trace[start : start + width] = (trace[start - 1] + trace[start + width]) / 2
                        break


@compiled(fastmath=True)
def _is_spike(trace: NDArray[np.float32], start: int, end: int, usual_step: float) -> bool:
    level = (trace[start - 1] + trace[end]) / 2
    side = 1.0 if trace[start] > level else -1.0
    height, lowest = 0.0, np.float32(3e38)
    for index in range(start, end):
        height, lowest = max(height, side * (trace[index] - level)), min(lowest, side * (trace[index] - level))
    if lowest <= 0.6 * height:
        return False
    for index in range(max(1, start - _SPIKE_REACH), min(trace.size, end + _SPIKE_REACH)):
        if (index < start or index > end) and _SPIKE_CONTRAST * abs(trace[index] - trace[index - 1]) > height * 1.5:
            return False
    # A sharp onset leaves a tail that swings the other way.
    before, behind = trace[max(0, start - 8) : start].mean(), trace[end : end + 8].mean()
    if side * (before - behind) > 0.02 * height + 0.3 * usual_step:
        return False
    # The crest of a barely sampled wavelet looks the same, but its side lobes cancel its area.
    first, last = max(0, start - _SPIKE_REACH), min(trace.size, end + _SPIKE_REACH)
    near, far = trace[max(first, start - 3) : end + 3], trace[first:last]
    background = (far.sum() - near.sum()) / max(1, far.size - near.size)
    return side * (near.sum() - near.size * background) > 0.5 * side * (
        trace[start:end].sum() - (end - start) * background
    )
