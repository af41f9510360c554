"""Noise, and what goes wrong with receivers. Samples, shape (receivers, 3, samples), are changed in place."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.values import Floats, Vector
from hypobeam.synth.forward import ForwardModel, Samples, add_pulses
from hypobeam.synth.wavelets import Pulse, Wavelet

NoiseKind = Literal["uniform", "gaussian", "coloured", "directed"]

TUBE_WAVE_SPEED = 1450.0
_PINK_FROM = 0.005
"""Share of the sample rate below which coloured noise stops rising."""


def add_noise(
    samples: Samples,
    rms: float | Floats,
    kind: NoiseKind,
    rng: np.random.Generator,
    direction: Vector = (0.8, 0.6, 0.0),
) -> None:
    """Independent noise on every receiver, with this rms (one, or one a receiver) over its components.

    `coloured` has a power that falls as 1/f. `directed` has four fifths of its power along `direction` (in the order
    of the channels).
    """
    if kind not in get_args(NoiseKind):
        raise InputError(f"there is no noise {kind!r}; choose one of {', '.join(get_args(NoiseKind))}")
    for channels, level in zip(samples, np.broadcast_to(rms, len(samples)), strict=True):
        channels += np.float32(level) * _unit_noise(channels.shape[-1], kind, rng, np.array(direction))


def _unit_noise(n_samples: int, kind: NoiseKind, rng: np.random.Generator, direction: Floats) -> np.ndarray:
    if kind == "uniform":
        return (rng.random((3, n_samples), dtype=np.float32) - 0.5) * 12**0.5
    white = rng.standard_normal((3, n_samples), dtype=np.float32)
    if kind == "coloured":
        gain = np.maximum(np.fft.rfftfreq(n_samples), _PINK_FROM) ** -0.5
        return np.fft.irfft(np.fft.rfft(white) * gain / np.sqrt(np.mean(gain**2)), n_samples)
    if kind == "directed":
        along = np.outer(direction / np.linalg.norm(direction), rng.standard_normal(n_samples))
        return np.sqrt(0.2) * white + np.sqrt(0.8 * 3) * along
    return white


def add_hum(samples: Samples, sample_rate: float, amplitude: float, frequency: float, rng: np.random.Generator) -> None:
    """Mains hum and its third harmonic, with a strength and phase of each channel's own."""
    phase = 2 * np.pi * frequency * np.arange(samples.shape[-1]) / sample_rate
    harmonic = 0.3 if 3 * frequency < sample_rate / 2 else 0.0
    tones = np.array([np.sin(phase), np.cos(phase), harmonic * np.sin(3 * phase), harmonic * np.cos(3 * phase)])
    tones = tones.astype(np.float32)
    for channels in samples:
        channels += (amplitude / np.sqrt(2) * rng.standard_normal((3, 4))).astype(np.float32) @ tones


def add_spikes(samples: Samples, count: int, amplitude: float, rng: np.random.Generator) -> None:
    """One-sample glitches of up to this size. Most hit one channel; one in five hits them all at once."""
    for index in rng.integers(samples.shape[-1], size=count):
        size = amplitude * rng.uniform(0.2, 1) * rng.choice([-1, 1])
        if rng.uniform() < 0.2:
            samples[:, :, index] += size * rng.uniform(0.5, 1, samples.shape[:2])
        else:
            samples[rng.integers(len(samples)), rng.integers(3), index] += size


def add_tube_wave(samples: Samples, model: ForwardModel, time: float, amplitude: float, wavelet: Wavelet) -> None:
    """A wave in the fluid of each well, which passes the well's first receiver at `time` and shakes along the hole."""
    for well in dict.fromkeys(receiver.well for receiver in model.receivers if receiver.well):
        rows = np.flatnonzero([receiver.well == well for receiver in model.receivers])
        steps = np.linalg.norm(np.diff(model.positions[rows], axis=0), axis=1)
        times = time + np.r_[0, np.cumsum(steps)] / TUBE_WAVE_SPEED
        along = np.array([model.channel_axes[row] @ model.receivers[row].axis for row in rows])
        add_pulses(samples, model.sample_rate, Pulse(wavelet, 0, wavelet.duration), rows, times, amplitude * along)


def disturb_fidelity(samples: Samples, rng: np.random.Generator, least: float = 0.0) -> Floats:
    """Multiply each channel, signal and noise alike, by a factor between `least` and 1. Returns the factors."""
    factors = rng.uniform(least, 1, samples.shape[:2])
    samples *= factors[:, :, None].astype(np.float32)
    return factors


def rolled(receivers: Sequence[Receiver], rng: np.random.Generator) -> tuple[Receiver, ...]:
    """The tools, each turned about its axis at random."""
    return tuple(receiver.replace(h1_azimuth=rng.uniform(0, 360)) for receiver in receivers)
