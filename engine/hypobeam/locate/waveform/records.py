"""An event's recording made ready for a fit: ground velocity on each channel, in bands, with weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.receivers import Response
from hypobeam.survey.recording import Segment
from hypobeam.survey.values import Floats
from hypobeam.survey.waveform import ToolFit
from hypobeam.wavefield.green import Complexes, Sampling

Singles = NDArray[np.float32]

WINDOWS = 3
"""A record is so many times as long as the window of the modelled waves."""
_ORDERS = {"displacement": -1, "velocity": 0, "acceleration": 1}
_TAPER = 0.06
"""Share of a record at either end."""
_QUIET = 1.6
"""The mean power of noise, over the lower quartile of its smoothed power."""
_DYNAMIC_RANGE = 1e-3
"""Noise counts as at least this share of a receiver's largest motion, since no model is more exact."""


@dataclass(frozen=True)
class Band:
    """A zero-phase band-pass, and the frequencies and samples on which the waves are modelled in it."""

    lowest: float
    """Hz at which the gain has risen to a half. At the sampling's highest it has fallen to 2%."""
    sampling: Sampling

    def gain(self, hertz: NDArray[Any]) -> NDArray[Any]:
        """Analytic, so that it also holds at complex frequencies."""
        falling = np.exp(-4 * (hertz / self.sampling.highest) ** 8)
        return (
            (1 - np.exp(-np.log(2) * (hertz / self.lowest) ** 4)) * falling * (hertz.real < 1.2 * self.sampling.highest)
        )

    @property
    def samples(self) -> int:
        return 2 * len(self.sampling.s)

    @property
    def interval(self) -> float:
        return self.sampling.duration / self.samples

    @property
    def period(self) -> float:
        """Seconds, of the waves that dominate the band."""
        return 1 / (0.6 * self.sampling.highest)

    @property
    def independent(self) -> float:
        """The share of a trace's samples that are independent."""
        return 2 * (0.75 * self.sampling.highest - self.lowest) * self.interval

    @cached_property
    def synthesis(self) -> Singles:
        """Takes spectra, with real and imaginary parts in turn, to band-passed traces."""
        s = self.sampling.s
        waves = self.gain(s / (2j * np.pi))[:, None] * np.exp(s[:, None] * np.arange(self.samples) * self.interval)
        waves *= 2 / self.sampling.duration * (np.abs(waves) > 1e-9)
        return np.stack([waves.real, -waves.imag], axis=1).reshape(2 * len(s), -1).astype(np.float32)


def tool_response(tool: ToolFit, hertz: NDArray[Any]) -> Complexes:
    """Of each channel, shape (3, frequencies): a gain, and a mass on a damped spring."""
    resonances = np.array(tool.resonances)[:, None]
    return np.array(tool.gains)[:, None] * resonance(
        hertz / np.where(resonances, resonances, np.inf), np.c_[list(tool.dampings)]
    )


def resonance(ratio: NDArray[Any], damping: Floats) -> Complexes:
    """At a ratio of the frequency to the natural one."""
    drag = 1 + 2j * damping * ratio
    return drag / (drag - ratio**2)


def stated_response(response: Response | None, hertz: Floats) -> Complexes:
    """Recorded units for each m/s."""
    if response is None:
        return np.ones(len(hertz), complex)
    s = 2j * np.pi * np.maximum(hertz, hertz[1])
    gain = response.sensitivity * s ** _ORDERS[response.quantity]
    if response.natural_frequency:
        natural = 2 * np.pi * response.natural_frequency
        gain = gain * s * s / (s * s + 2 * response.damping * natural * s + natural**2)
    return gain


@dataclass(frozen=True)
class Record:
    """Times within a fit are seconds after its middle."""

    middle_ns: int
    duration: float
    spectra: NDArray[np.complex64]
    """Of the recorded units over `scale`, shape (tools, 3, frequencies); 0 for a channel without data."""
    scale: float
    anchors: Floats
    """At each tool, the time of the phase that is the clearer on the whole array; NaN where it has no pick."""

    @classmethod
    def of(cls, segment: Segment, arrivals: Arrivals, rows: NDArray[np.intp], window: float) -> "Record":
        """From unfiltered samples around the picks. `window` is a whole number of samples long, in seconds."""
        picks = np.array([arrivals.p_time, arrivals.s_time]) + seconds_between(segment.start_ns, arrivals.reference_ns)
        clearness = np.where(np.isfinite(picks), np.nan_to_num([arrivals.p_snr, arrivals.s_snr], nan=1.0) + 1e-3, 0)
        anchors = picks[np.argmax(clearness.sum(axis=1))]
        count = WINDOWS * round(window * segment.sample_rate)
        first = round(np.nanmedian(anchors) * segment.sample_rate) - count // 2
        columns = np.arange(first, first + count).clip(0, segment.samples.shape[-1] - 1)
        samples = np.nan_to_num(segment.samples[..., columns[0] : columns[-1] + 1][rows])[..., columns - columns[0]]
        samples -= samples.mean(axis=-1, keepdims=True)
        scale = float(np.abs(samples).max()) or 1.0
        taper = np.sin(
            np.pi / 2 * np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (_TAPER * count), 1)
        )
        spectra = fft.rfft(samples * (taper**2 / scale).astype(np.float32), norm="forward")
        middle = (first + count // 2) / segment.sample_rate
        duration = count / segment.sample_rate
        return cls(after(segment.start_ns, middle), duration, spectra, scale, anchors[rows] - middle)

    @cached_property
    def anchor(self) -> float:
        return float(np.nanmedian(self.anchors)) if np.isfinite(self.anchors).any() else 0.0

    @property
    def hertz(self) -> Floats:
        return np.arange(self.spectra.shape[-1]) / self.duration

    def corrected(self, responses: Complexes) -> "Record":
        """With these responses, of the shape of the spectra, taken out."""
        spectra = np.divide(self.spectra, responses, out=np.zeros(responses.shape, complex), where=responses != 0)
        size = float(np.median(np.abs(responses[responses != 0])))
        return replace(self, spectra=(spectra * size).astype(np.complex64), scale=self.scale / size)

    def without(self, waves: Singles, starts: Floats, band: Band) -> "Record":
        """Less these band-passed `waves`, of shape (tools, 3, samples), which begin at a time for each tool."""
        times = starts[:, None] + np.arange(band.samples) * band.interval
        spectra = fft.rfft(waves * (np.abs(times) < self.duration / 2)[:, None], WINDOWS * band.samples, norm="forward")
        kept = min(spectra.shape[-1], self.spectra.shape[-1])
        gain = band.gain(self.hertz[:kept])
        factors = (
            np.exp(-2j * np.pi * self.hertz[:kept] * (starts[:, None] + self.duration / 2)) * gain / (gain**2 + 1e-4)
        )
        rest = self.spectra.copy()
        rest[..., :kept] -= spectra[..., :kept] * factors[:, None]
        return replace(self, spectra=rest)

    def traces(self, band: Band) -> Singles:
        count = round(self.duration / band.interval)
        kept = min(count // 2, self.spectra.shape[-1])
        return fft.irfft(
            self.spectra[..., :kept] * band.gain(self.hertz[:kept]).astype(np.float32), count, norm="forward"
        )


def smoothed(power: Singles, band: Band) -> Singles:
    """Over about two periods."""
    width = 2 * round(0.75 * band.period / band.interval) + 1
    return np.maximum(ndimage.uniform_filter1d(ndimage.uniform_filter1d(power, width), width), 0)


@dataclass(frozen=True)
class Observed:
    """Some records in one band. Arrays have the shape (records, tools, 3, samples), or broadcast to it."""

    band: Band
    traces: Singles
    noise: Singles
    """Variance; infinite on a channel without data."""
    power: Singles
    """Smoothed, and averaged over each tool's channels."""

    @classmethod
    def of(cls, records: Sequence[Record], band: Band) -> "Observed":
        traces = np.array([record.traces(band) for record in records])
        power = smoothed(traces**2, band)
        tapered = round(_TAPER * power.shape[-1])
        quartile = (power.shape[-1] - 2 * tapered) // 4
        noise = _QUIET * np.partition(power[..., tapered:-tapered], quartile, axis=-1)[..., quartile : quartile + 1]
        noise = np.maximum(noise, _DYNAMIC_RANGE**2 * power.max(axis=(2, 3), keepdims=True))
        noise = np.where(power.max(axis=-1, keepdims=True) > 0, noise, np.float32(np.inf))
        return cls(band, traces, noise, power.mean(axis=2, keepdims=True))

    def weights(self, unexplained: float, lingering: float = 0.0) -> Singles:
        """Inverse variances, where the model's error is this share of the waves that pass at the time.

        It may also put waves where there are none, with the share `lingering` of the tool's greatest power.
        """
        power = self.power + np.float32(lingering) * self.power.max(axis=-1, keepdims=True)
        return 1 / (self.noise + np.float32(unexplained) * power)

    def power_at(self, times: Floats) -> Singles:
        """Of each record, summed over the tools that have a time, half a period after it."""
        tools, count = np.flatnonzero(np.isfinite(times)), self.power.shape[-1]
        columns = np.rint((times[tools] + self.band.period / 2) / self.band.interval).astype(int) + count // 2
        return self.power[:, tools, 0, columns.clip(0, count - 1)].sum(axis=1)

    def of_tools(self, tools: NDArray[np.intp]) -> "Observed":
        return Observed(self.band, self.traces[:, tools], self.noise[:, tools], self.power[:, tools])
