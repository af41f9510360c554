"""Rentsch's test of vector fidelity: in noise from all sides, a sound receiver's three components move alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.detect.traces import Traces
from hypobeam.errors import InputError
from hypobeam.inversion.site import Site
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Floats

FEWEST_SAMPLES = 100
_OCTAVES = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
"""Their edges, in multiples of the dominant frequency."""
_MOST_WINDOWS = 200
_HOPELESS = 1 / 3
"""No octave excuses a component below this share of the threshold: a recorder's own noise is alike on all three."""
_WEAKEST_VERTICAL = 1 / 3
"""Soft ground amplifies horizontal noise. A whole array's Z that is weaker than this has another gain."""


def fidelity(noise: NDArray[Any]) -> Floats:
    """Each component's mean absolute amplitude as a percentage of the largest, from event-free samples (3, n)."""
    if noise.shape[-1] < FEWEST_SAMPLES:
        raise InputError(f"fidelity needs {FEWEST_SAMPLES} samples of noise or more, but got {noise.shape[-1]}")
    return _percentages(np.abs(noise - noise.mean(axis=-1, keepdims=True)).mean(axis=-1))


def implied_azimuth_error(fidelity_1: float, fidelity_2: float) -> float:
    """The largest error of ``atan(A1·F1 / A2·F2)`` against ``atan(A1 / A2)`` over all azimuths, in degrees."""
    weak, strong = sorted((fidelity_1, fidelity_2))
    return float(np.degrees(np.arcsin((strong - weak) / (strong + weak)))) if strong > 0 else 90.0


def check_receivers(
    site: Site, layouts: tuple[Layout, ...], stretches: Sequence[Traces], at_surface: NDArray[np.bool_]
) -> tuple[ReceiverHealth, ...]:
    """Each receiver's health, from the noise in some stretches of the recording."""
    amplitudes = np.array([traces.noise_amplitude for traces in stretches]).reshape(-1, len(layouts), 3)
    best = _best_octave(stretches, at_surface)
    health = []
    for index, (receiver, layout) in enumerate(zip(site.survey.receivers, layouts, strict=True)):
        own = _judge(receiver.name, layout, _usual(amplitudes[:, index]), best[index], site.settings.fidelity_threshold)
        health.append(own if receiver.enabled else own.replace(remarks=("switched off",)))
    return tuple(health)


def _usual(amplitudes: Floats) -> Floats:
    """Of the stretches in which most channels recorded, so that a passing gap does not condemn one."""
    measured = amplitudes[np.isfinite(amplitudes).all(axis=1)]
    if not measured.size:
        return np.full(3, np.nan)
    live = (measured > 0).sum(axis=1)
    measured = measured[live == live.max()]
    return (measured / measured.max(axis=1, keepdims=True).clip(1e-300)).mean(axis=0)


def _best_octave(stretches: Sequence[Traces], at_surface: NDArray[np.bool_]) -> Floats:
    """The weakest component's percentage, less its standard error, in the octave where that is highest.

    A wrong gain shows in every octave. A resonance, and noise that comes from one side, show only in some.
    """
    shares, windows = np.zeros((len(at_surface), 3, len(_OCTAVES) - 1)), np.zeros(len(at_surface))
    for traces in stretches:
        for receiver in np.flatnonzero(traces.live.all(axis=1)).tolist():
            if len(power := _quiet_octaves(traces, receiver)):
                shares[receiver] += len(power) * power.sum(axis=0) / power.sum(axis=(0, 1)).clip(1e-300)
                windows[receiver] += len(power)
    levels = np.sqrt(shares)
    if (ground := at_surface & (windows > 0)).any():
        vertical = levels[ground, 2] / np.sqrt(levels[ground, 0] * levels[ground, 1]).clip(1e-300)
        levels[ground, 2] /= np.median(vertical, axis=0).clip(_WEAKEST_VERTICAL, 1)
    # A tapered window of 8 periods holds 4 independent frequencies for each multiple of the dominant one.
    error = 1 / np.sqrt(2 * windows[:, None] * 4 * np.diff(_OCTAVES)).clip(1e-3)
    return 100 * np.max(levels.min(axis=1) / levels.max(axis=1).clip(1e-300) * np.exp(-error), axis=1)


def _quiet_octaves(traces: Traces, receiver: int) -> Floats:
    """Power in the quieter half of a receiver's windows of two blocks, shape (windows, 3, octaves)."""
    length = 2 * traces.block
    count = traces.samples.shape[-1] // length
    whole = np.flatnonzero(traces.recorded[receiver, :, : 2 * count].reshape(3, count, 2).all(axis=(0, 2)))
    whole = whole[:: -(-whole.size // _MOST_WINDOWS) or 1]
    pieces = traces.samples[receiver, :, : count * length].reshape(3, count, length)[:, whole].swapaxes(0, 1)
    octave = np.digitize(fft.rfftfreq(length, 1 / traces.period_samples), _OCTAVES)
    power = np.abs(fft.rfft(pieces * np.hanning(length))) ** 2 @ (octave[:, None] == np.arange(1, len(_OCTAVES)))
    loudness = np.log(power + 1e-300).sum(axis=(1, 2))
    return power[np.argsort(loudness)[: len(power) // 2]]


def _judge(name: str, layout: Layout, amplitudes: Floats, best_octave: float, threshold: float) -> ReceiverHealth:
    """From the mean absolute noise on its channels: 0 if dead, NaN if there was none to measure."""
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
    excused = best_octave >= threshold and percent.min() > _HOPELESS * threshold
    if remarks and excused:
        remarks.append("they agree in part of the band, so that is a resonance or the site's noise, not a gain")
    elif layout != "Z" and min(first, second) < threshold:
        remarks.append(
            f"as a gain error, that would turn azimuths by up to {implied_azimuth_error(first, second):.0f}°"
        )
    return ReceiverHealth(
        receiver=name,
        fidelity=(None, None, vertical) if layout == "Z" else (first, second, vertical),
        status="suspect" if remarks and not excused else "ok",
        remarks=tuple(remarks),
    )


def _percentages(amplitudes: Floats) -> Floats:
    return 100 * amplitudes / amplitudes.max() if amplitudes.max() > 0 else np.zeros(3)
