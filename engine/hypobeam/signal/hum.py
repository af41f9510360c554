"""Steady tones from mains and pumps. They are fitted and subtracted, since a notch would ring after every event."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from hypobeam.compiled import compiled
from hypobeam.survey.values import Floats

_MOST_TONES = 12
_FRAMES_IN_MEDIAN = 9
_SHORTEST_FRAME = 0.2
"""Seconds: ten cycles of the mains."""


def find_tones(samples: NDArray[np.float32], sample_rate: float) -> tuple[float, ...]:
    """Frequencies (Hz) of the lines that stand out of the noise spectra of channels of shape (..., n)."""
    rows = samples.reshape(-1, samples.shape[-1])
    rows = rows[rows.any(axis=1)]
    size = min(2 ** int(np.log2(max(1, rows.shape[1] // 4))), 2 ** int(np.log2(max(1.5 * sample_rate, 256))))
    # A shot's record may be too short for many frames that resolve the mains, so it gets three.
    # Their median is noisier and may hold the event, so a line must then stand higher.
    short = size < _SHORTEST_FRAME * sample_rate
    size = rows.shape[1] // 4 * 2 if short else size
    if size < 128 or not rows.size:
        return ()
    frames = sliding_window_view(rows, size, axis=1)[:, :: size // 2][:, :15]
    power = np.median(np.abs(fft.rfft(frames * np.hanning(size).astype(np.float32))) ** 2, axis=1) + 1e-37
    sides = sliding_window_view(np.pad(power, ((0, 0), (8, 8)), mode="reflect"), 6, axis=1)
    # A line stands above both of its sides; the corner of a coloured spectrum above only one.
    floor = np.maximum(sides[:, : power.shape[1]].mean(axis=-1), sides[:, 11:].mean(axis=-1))
    contrast = np.log(power / floor)
    strength = np.maximum(contrast.mean(axis=0) - 2 / np.sqrt(len(rows)) - 0.3, contrast.max(axis=0) - 3.0) - short
    peaks = [k for k in range(4, strength.size - 3) if strength[k] > 0 and strength[k] == strength[k - 2 : k + 3].max()]
    peaks = sorted(peaks, key=lambda k: -strength[k])[:_MOST_TONES]
    loudest = [rows[np.argsort(contrast[:, k])[-3:]] for k in peaks]
    found = (_exact_frequency(traces, k / size, 1 / size) for traces, k in zip(loudest, peaks, strict=True))
    return tuple(sorted(cycles * sample_rate for cycles in found))


def _exact_frequency(rows: NDArray[np.float32], near: float, within: float) -> float:
    """Cycles a sample."""
    limit = 3 * np.median(np.abs(rows), axis=1, keepdims=True)
    size = fft.next_fast_len(max(4 * rows.shape[1], 16384), real=True)
    power = (np.abs(fft.rfft(np.clip(rows, -limit, limit) / (limit + 1e-30), size)) ** 2).sum(axis=0)
    first = int((near - within) * size)
    return float(first + np.argmax(power[first : int((near + within) * size) + 1])) / size


def remove_tones(
    samples: NDArray[np.float32], recorded: NDArray[np.bool_], sample_rate: float, tones: tuple[float, ...]
) -> None:
    """Subtracts each tone (Hz) in place from contiguous samples of shape (..., n), following slow drift."""
    rows = samples.reshape(-1, samples.shape[-1])
    for tone in tones:
        hop = int(min(max(0.125 * sample_rate, 4 * sample_rate / tone), rows.shape[1] / (_FRAMES_IN_MEDIAN + 1)))
        if hop * tone >= sample_rate:
            rise = np.sin(np.pi / 2 * (np.arange(hop) + 0.5) / hop) ** 2
            carriers = _carriers(tone / sample_rate, rows.shape[1])
            hops = recorded.reshape(rows.shape)[:, : rows.shape[1] // hop * hop].reshape(len(rows), -1, hop)
            whole = np.all(hops, axis=-1)
            _subtract_tone(rows, whole[:, 1:] & whole[:, :-1], carriers, rise.astype(np.float32))


@lru_cache(maxsize=_MOST_TONES)
def _carriers(cycles_a_sample: float, count: int) -> NDArray[np.float32]:
    phase = 2 * np.pi * cycles_a_sample * np.arange(count)
    return np.array([np.cos(phase), np.sin(phase)], dtype=np.float32)


@compiled(fastmath=True)
def _subtract_tone(
    rows: NDArray[np.float32], gap_free: NDArray[np.bool_], carriers: NDArray[np.float32], rise: NDArray[np.float32]
) -> None:
    """Frames are two hops long and overlap by half; `gap_free` marks those without a gap."""
    hop = rise.size
    hops = rows.shape[1] // hop
    amplitudes = np.zeros(hops - 1)
    # Rows are taken by index: numba does not vectorise over those that iteration yields.
    for row in range(len(rows)):
        for quadrature in range(2):
            trace, carrier = rows[row], carriers[quadrature]
            carried = np.float32(0.0)
            for block in range(hops):
                part, wave = trace[block * hop : (block + 1) * hop], carrier[block * hop : (block + 1) * hop]
                whole, rising = np.float32(0.0), np.float32(0.0)
                for index in range(hop):
                    whole += part[index] * wave[index]
                    rising += part[index] * wave[index] * rise[index]
                if block:
                    amplitudes[block - 1] = 2 * (carried + whole - rising) / hop
                carried = rising
            steady = _running_median(amplitudes, gap_free[row])
            for block in range(hops + 1):
                part, wave = trace[block * hop : (block + 1) * hop], carrier[block * hop : (block + 1) * hop]
                old = np.float32(steady[min(max(block - 1, 0), hops - 2)])
                change = np.float32(steady[min(block, hops - 2)]) - old
                for index in range(part.size):
                    part[index] -= (old + change * rise[index]) * wave[index]


@compiled()
def _running_median(amplitudes: Floats, gap_free: NDArray[np.bool_]) -> Floats:
    """A median, so that an event is not taken for a change in the tone."""
    values = amplitudes[gap_free] if gap_free.any() else amplitudes
    width, passed = min(_FRAMES_IN_MEDIAN, values.size), 0
    windows = values.size - width + 1
    # Every window is sorted at once, by insertion without branches, which the processor could not predict.
    ordered, carried = np.full((width // 2 + 1, windows), np.inf), np.empty(windows)
    for offset in range(width):
        for window in range(windows):
            carried[window] = values[offset + window]
        for rank in range(len(ordered)):
            for window in range(windows):
                held, new = ordered[rank, window], carried[window]
                ordered[rank, window], carried[window] = min(held, new), max(held, new)
    medians = np.empty(amplitudes.size)
    for index in range(amplitudes.size):
        medians[index] = ordered[-1, min(max(passed - width // 2, 0), windows - 1)]
        passed += gap_free[index]
    return medians
