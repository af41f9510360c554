"""Source wavelets: the shape of the far-field ground velocity, as functions of the time since the arrival."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.receivers import Response
from hypobeam.survey.values import Floats

WaveletKind = Literal["kuepper", "ricker", "damped-sine", "brune"]

_KUEPPER_PEAK = 3 * np.sqrt(3) / 4
_OVERSAMPLING = 32


class Pulse(NamedTuple):
    """A function of the seconds since an arrival, which is negligible outside `start` to `end`."""

    shape: Callable[[Floats], Floats]
    start: float
    end: float


@dataclass(frozen=True)
class Wavelet:
    """Zero before the arrival, with a peak of 1 or just under."""

    kind: WaveletKind = "kuepper"
    frequency: float = 100.0
    """Hz; for `brune`, the corner frequency."""
    decay: float = 50.0
    """Of the damped sine, in 1/s."""

    def __post_init__(self) -> None:
        if self.kind not in get_args(WaveletKind):
            raise InputError(f"there is no wavelet {self.kind!r}; choose one of {', '.join(get_args(WaveletKind))}")
        if not (self.frequency > 0 and self.decay > 0):
            raise InputError("a wavelet's frequency and decay must be above 0")

    @property
    def duration(self) -> float:
        if self.kind == "damped-sine":
            return 12 / self.decay
        return {"kuepper": 1.0, "ricker": 2.2, "brune": 2.5}[self.kind] / self.frequency

    @property
    def peak_per_moment(self) -> float:
        """The factor (1/s²) that makes the wavelet the second derivative of a moment that grows by 1.

        A Ricker wavelet or a damped sine leaves no such step, and gets the factor of the Küpper wavelet.
        """
        if self.kind == "brune":
            return (2 * np.pi * self.frequency) ** 2
        return float(8 * np.pi / 3 * _KUEPPER_PEAK * self.frequency**2)

    def __call__(self, time: Floats) -> Floats:
        inside = (time >= 0) & (time <= self.duration)
        time = np.where(inside, time, 0.0)
        phase = 2 * np.pi * self.frequency * time
        if self.kind == "kuepper":
            values = (np.sin(phase) - np.sin(2 * phase) / 2) / _KUEPPER_PEAK
        elif self.kind == "ricker":
            squared = (np.pi * self.frequency * (time - self.duration / 2)) ** 2
            values = (1 - 2 * squared) * np.exp(-squared)
        elif self.kind == "damped-sine":
            values = np.sin(phase) * np.exp(-self.decay * time)
        else:
            values = (1 - phase) * np.exp(-phase)
        return np.where(inside, values, 0.0)

    def recorded(self, response: Response | None, sample_rate: float) -> Pulse:
        """What a sensor records of 1 m/s of this wavelet. Without a response it is the bare wavelet, in nm/s."""
        if response is None:
            return Pulse(lambda time: 1e9 * self(time), 0.0, self.duration)
        lead = 20 / sample_rate
        ringing = 1.5 / (response.damping * response.natural_frequency) if response.natural_frequency else 0.0
        end = self.duration + lead + ringing
        step = 1 / (_OVERSAMPLING * sample_rate)
        time = step * (np.arange(2 ** int(np.ceil(np.log2((lead + end) / step)))) + 0.5) - lead
        values = self(time)
        if response.quantity == "displacement":
            values = step * (np.cumsum(values) - values / 2)
        gain = _gain(response, np.fft.rfftfreq(time.size, step), sample_rate)
        table = np.fft.irfft(np.fft.rfft(values) * gain)
        return Pulse(lambda at: np.interp(at, time, table, left=0, right=0), -lead, end)


def _gain(response: Response, frequencies: np.ndarray, sample_rate: float) -> np.ndarray:
    """The sensor, then a digitiser's zero-phase anti-alias filter."""
    s = 2j * np.pi * frequencies
    passed = np.sin(np.pi / 2 * np.clip((0.5 - frequencies / sample_rate) / 0.2, 0, 1)) ** 2
    gain = response.sensitivity * passed * (s if response.quantity == "acceleration" else 1)
    if response.natural_frequency:
        natural = 2 * np.pi * response.natural_frequency
        gain = gain * s**2 / (s**2 + 2 * response.damping * natural * s + natural**2)
    return gain
