"""Rentsch's test of vector fidelity: in noise from all sides, a sound receiver's three components move alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Floats

FEWEST_SAMPLES = 100


def fidelity(noise: NDArray[Any]) -> Floats:
    """Each component's mean absolute amplitude as a percentage of the largest, from event-free samples (3, n)."""
    if noise.shape[-1] < FEWEST_SAMPLES:
        raise InputError(f"fidelity needs {FEWEST_SAMPLES} samples of noise or more, but got {noise.shape[-1]}")
    return _percentages(np.abs(noise - noise.mean(axis=-1, keepdims=True)).mean(axis=-1))


def implied_azimuth_error(fidelity_1: float, fidelity_2: float) -> float:
    """The largest error of ``atan(A1·F1 / A2·F2)`` against ``atan(A1 / A2)`` over all azimuths, in degrees."""
    weak, strong = sorted((fidelity_1, fidelity_2))
    return float(np.degrees(np.arcsin((strong - weak) / (strong + weak)))) if strong > 0 else 90.0


def judge(name: str, layout: Layout, amplitudes: Floats, threshold: float) -> ReceiverHealth:
    """A receiver's health from the mean absolute noise on its channels: 0 if dead, NaN if there was none to measure."""
    if not layout:
        return ReceiverHealth(receiver=name, fidelity=(None, None, None), status="suspect", remarks=("no data",))
    if np.isnan(amplitudes).all():
        return ReceiverHealth(receiver=name, fidelity=(None, None, None), status="ok", remarks=("no noise to test",))
    percent = _percentages(np.nan_to_num(amplitudes))
    channels = dict(zip(layout[::-1], percent[::-1], strict=False))
    remarks = [
        f"{channel} is dead" if value == 0 else f"noise on {channel} is {value:.0f}% of the strongest channel's"
        for channel, value in reversed(channels.items())
        if value < threshold or value == 0
    ]
    first, second, vertical = (round(float(value), 1) for value in percent)
    if layout != "Z" and min(first, second) < threshold:
        remarks.append(
            f"as a gain error, that would turn azimuths by up to {implied_azimuth_error(first, second):.0f}°"
        )
    return ReceiverHealth(
        receiver=name,
        fidelity=(None, None, vertical) if layout == "Z" else (first, second, vertical),
        status="suspect" if remarks else "ok",
        remarks=tuple(remarks),
    )


def _percentages(amplitudes: Floats) -> Floats:
    return 100 * amplitudes / amplitudes.max() if amplitudes.max() > 0 else np.zeros(3)
