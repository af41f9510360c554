"""The Cramér-Rao bound for Han's wells: the least rms error that any unbiased method can have."""

import numpy as np

from hypobeam.survey.values import Floats
from hypobeam.synth.published import HAN_WAVELET

_VELOCITY = 4500.0
_SAMPLE_RATE = 1000.0


def han_bound(receivers: Floats, source: Floats, snr: float, *, with_times: bool) -> float:
    """Metres, for a known wavelet in white noise, from its directions and perhaps its times (origin time unknown)."""
    time = np.linspace(0, 3 / HAN_WAVELET.frequency, 4000)
    shape = HAN_WAVELET(time)
    # The wavelet's energy over the noise's variance, which is also one over the variance of a direction.
    energy = snr**2 * time[-1] * _SAMPLE_RATE
    distances = np.linalg.norm(receivers - source, axis=1)
    rays = (receivers - source) / distances[:, None]
    information = energy * np.sum((np.eye(3) - rays[:, :, None] * rays[:, None]) / distances[:, None, None] ** 2, 0)
    if with_times:
        slopes = (rays - rays.mean(axis=0)) / _VELOCITY
        information += energy * np.sum(np.gradient(shape, time) ** 2) / np.sum(shape**2) * slopes.T @ slopes
    return float(np.sqrt(np.trace(np.linalg.inv(information))))
