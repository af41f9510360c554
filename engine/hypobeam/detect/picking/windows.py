"""Cuts one phase out of the traces, in units of the noise just before it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hypobeam.compiled import compiled
from hypobeam.detect.thresholds import MOTION_PERIODS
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


def principal_motion(traces: Traces, receivers: NDArray[np.intp], onsets: Floats) -> tuple[Floats, Floats]:
    """The unit vector, in channel order, of the motion that starts at `onsets` (s), and its error in radians."""
    length = round(MOTION_PERIODS * traces.period_samples)
    samples = _gather(traces.samples, receivers, np.rint(onsets * traces.sample_rate).astype(np.intp), length)
    noise = traces.noise[receivers] * traces.live[receivers, None]
    powers, axes = np.linalg.eigh(samples @ samples.swapaxes(1, 2) / length - noise)
    across = np.maximum(powers[:, :2].mean(axis=1), 0) + np.einsum("kcc->k", noise) / 3
    along = np.maximum(powers[:, 2] - powers[:, 1], 1e-3 * across)
    # A period holds about two independent samples.
    return axes[..., 2], np.sqrt(across * (along + across) / (2 * MOTION_PERIODS)) / along


@compiled()
def _gather(samples: NDArray[np.float32], receivers: NDArray[np.intp], starts: NDArray[np.intp], length: int) -> Floats:
    windows = np.zeros((len(receivers), 3, length))
    for row in range(len(receivers)):
        for channel in range(3):
            for index in range(max(0, -starts[row]), min(length, samples.shape[2] - starts[row])):
                windows[row, channel, index] = samples[receivers[row], channel, starts[row] + index]
    return windows
