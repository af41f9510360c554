"""Mends what would ring in a filter and pass for an arrival: offsets, gaps and spikes."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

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


@njit(cache=True, nogil=True)
def _clean_rows(rows: NDArray[np.float32], recorded: NDArray[np.bool_]) -> None:
    for row in range(rows.shape[0]):
        trace = rows[row]
        if _mark_recorded(trace, recorded[row]) < trace.size:
            _bridge_gaps(trace, recorded[row])
        offset = np.float32(np.median(trace[:: max(1, trace.size // 255)]))
        for index in range(trace.size):
            trace[index] -= offset
        _remove_spikes(trace)


@njit(cache=True, nogil=True)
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
        if end - first >= _FLAT_RUN and (end - first == trace.size or _is_noise_beside(trace, first, end)):
            recorded[first:end] = False
            count -= end - first
        start = max(end, middle)
    return count


@njit(cache=True, nogil=True)
def _is_noise_beside(trace: NDArray[np.float32], first: int, end: int) -> bool:
    """Whether the samples next to a flat run wander as much as those farther off, as noise does and a pulse does not."""
    for edge, step in ((first - 1, -1), (end, 1)):
        change = np.zeros(4)
        for offset in range(16 * _FLAT_RUN):
            index = edge + step * offset
            if 0 < index < trace.size - 1 and abs(trace[index + step] - trace[index]) < np.inf:
                change[offset // (4 * _FLAT_RUN)] += abs(trace[index + step] - trace[index])
        if change.min() > 0.25 * change.max():
            return True
    return False


@njit(cache=True, nogil=True)
def _bridge_gaps(trace: NDArray[np.float32], recorded: NDArray[np.bool_]) -> None:
    last = -1
    for index in range(trace.size):
        if recorded[index]:
            before = trace[last] if last >= 0 else trace[index]
            for missing in range(last + 1, index):
                trace[missing] = before + (trace[index] - before) * (missing - last) / (index - last)
            last = index
    trace[last + 1 :] = trace[last] if last >= 0 else 0.0


@njit(cache=True, nogil=True, fastmath=True)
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
    for block in np.nonzero(steps > 2 * usual)[0]:
        for start in range(max(block * _BLOCK + 1, 2), min((block + 1) * _BLOCK + 1, trace.size - _SPIKE_WIDTH - 1)):
            if abs(trace[start] - trace[start - 1]) > max(1.5 * usual, 0.3 * steps[block]):
                for width in range(1, _SPIKE_WIDTH + 1):
                    if _is_spike(trace, start, start + width):
                        trace[start : start + width] = (trace[start - 1] + trace[start + width]) / 2
                        break


@njit(cache=True, nogil=True, fastmath=True)
def _is_spike(trace: NDArray[np.float32], start: int, end: int) -> bool:
    level = (trace[start - 1] + trace[end]) / 2
    side = 1.0 if trace[start] > level else -1.0
    height = 0.0
    for index in range(start, end):
        if side * (trace[index] - level) <= 0:
            return False
        height = max(height, side * (trace[index] - level))
    for index in range(max(1, start - _SPIKE_REACH), min(trace.size, end + _SPIKE_REACH)):
        if (index < start or index > end) and _SPIKE_CONTRAST * abs(trace[index] - trace[index - 1]) > height * 1.5:
            return False
    # The crest of a barely sampled wavelet looks the same, but its side lobes cancel its area.
    first, last = max(0, start - _SPIKE_REACH), min(trace.size, end + _SPIKE_REACH)
    near, far = trace[max(first, start - 3) : end + 3], trace[first:last]
    background = (far.sum() - near.sum()) / max(1, far.size - near.size)
    return side * (near.sum() - near.size * background) > 0.5 * side * (
        trace[start:end].sum() - (end - start) * background
    )
