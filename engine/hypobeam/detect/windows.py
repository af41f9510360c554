"""Cuts one phase out of the traces, in units of the noise just before it, and finds onsets that are plain to see."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.traces import Traces
from hypobeam.survey.values import Floats

_NOISE_PERIODS = 2.5
_NOISE_CLEARANCE = 1.0


@dataclass(frozen=True)
class Windows:
    samples: Floats
    """Shape (k, 3, m), turned and scaled so that their noise is 1 in every direction."""
    start: NDArray[np.intp]
    """Index in the traces of each window's first sample."""
    colouring: Floats
    """Shape (k, 3, 3): takes a whitened vector back to the channels."""


def cut(traces: Traces, receivers: NDArray[np.intp], earliest: Floats, before: int, length: int) -> Windows:
    """Windows of `length` samples, from `before` samples ahead of the `earliest` that each onset can be (samples)."""
    onset = np.floor(earliest).astype(np.intp)
    noise_end = onset - round(_NOISE_CLEARANCE * traces.period_samples)
    span = round(_NOISE_PERIODS * traces.period_samples)
    recent = _gather(traces.samples, receivers, noise_end - span, span)
    background, measured = traces.noise[receivers], recent @ recent.swapaxes(1, 2) / span
    channels = traces.live[receivers].sum(axis=1)
    louder = np.einsum("kij,kji->k", np.linalg.inv(background), measured) / channels
    # So short a stretch measures noise poorly, and counts only where it is clearly louder: in a coda.
    share = np.clip((louder - 2) / 3, 0, 1)[:, None, None]
    noise = background + share * (0.7 * measured + (0.3 * louder - 1)[:, None, None] * background)
    colouring = np.linalg.cholesky(noise)
    whitened = np.linalg.inv(colouring) @ _gather(traces.samples, receivers, onset - before, length)
    return Windows(whitened, onset - before, colouring)


def sharpest_onsets(traces: Traces, receivers: NDArray[np.intp], near: Floats) -> Floats:
    """Seconds: where the motion's covariance changes most around `near`, by Akaike's criterion."""
    cycle = traces.period_samples
    before, length = round(3 * cycle), round(5.5 * cycle)
    windows = cut(traces, receivers, near * traces.sample_rate - cycle, before, length)
    return (windows.start + _change_points(windows.samples, round(2 * cycle), round(0.5 * cycle))) / traces.sample_rate


@compiled()
def _gather(samples: NDArray[np.float32], receivers: NDArray[np.intp], starts: NDArray[np.intp], length: int) -> Floats:
    windows = np.zeros((len(receivers), 3, length))
    for row in range(len(receivers)):
        for channel in range(3):
            for index in range(max(0, -starts[row]), min(length, samples.shape[2] - starts[row])):
                windows[row, channel, index] = samples[receivers[row], channel, starts[row] + index]
    return windows


@compiled(fastmath=True)
def _change_points(windows: Floats, fewest_before: int, fewest_after: int) -> Floats:
    points, length = np.zeros(len(windows)), windows.shape[2]
    energy = np.zeros((3, length + 1))
    for row in range(len(windows)):
        for channel in range(3):
            for index in range(length):
                energy[channel, index + 1] = energy[channel, index] + windows[row, channel, index] ** 2
        # What is 30 dB below the arrival is not its onset, however quiet the noise.
        floor = 0.3 + 1e-3 * (energy[0, length] + energy[1, length] + energy[2, length]) / length
        lowest = np.inf
        for split in range(fewest_before, length - fewest_after):
            quiet = loud = 1.0
            for channel in range(3):
                quiet *= energy[channel, split] / split + floor
                loud *= (energy[channel, length] - energy[channel, split]) / (length - split) + floor
            criterion = split * np.log(quiet) + (length - split) * np.log(loud)
            if criterion < lowest:
                lowest, points[row] = criterion, split - 0.5
    return points
