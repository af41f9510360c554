"""Far-field P and S waves of point sources, carried along the model's rays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.survey.receivers import Layout, Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats, Phase
from hypobeam.synth.sources import Source, radiation
from hypobeam.synth.wavelets import Pulse
from hypobeam.traveltime.models import make_tracer

Samples = NDArray[np.float32]
DENSITY = 2500.0
_MOST_SAMPLES = 1_000_000_000


class ForwardModel:
    """The ground and the receivers of a survey, as they really are."""

    def __init__(self, survey: Survey, sample_rate: float, layout: Layout = "ENZ", density: float = DENSITY) -> None:
        self.receivers: tuple[Receiver, ...] = survey.receivers
        self.positions = survey.positions
        self.sample_rate = sample_rate
        self.layout = layout
        self.density = density
        self.velocity = survey.velocity
        self.tracer = make_tracer(survey.velocity, self.positions, survey.volume)
        self.channel_axes = np.array([receiver.axes(layout) for receiver in self.receivers])

    def arrival(self, source: Source, phase: Phase) -> tuple[Floats, Floats]:
        """Each receiver's arrival time (s), and the vector (m/s) that the wavelet is multiplied by there.

        Its size is ``M0·R / (4πρ·sqrt(v_source⁵·v_receiver)·L)`` times the wavelet's `peak_per_moment`, for a
        radiation pattern R and a ray of length L.
        """
        point = np.asarray(source.position, dtype=float)[None]
        rays = self.tracer.rays(point, phase)
        if not rays.length.min() > 0:
            raise InputError("a source cannot be at a receiver")
        takeoff = -rays.gradient[0] / np.linalg.norm(rays.gradient[0], axis=1, keepdims=True)
        motion = _carry(radiation(source.tensor, takeoff, phase), takeoff, rays.direction[0])
        speeds = np.sqrt(self.tracer.velocity(point, phase) ** 5 * self.tracer.velocity(self.positions, phase))
        size = source.moment * source.wavelet.peak_per_moment / (4 * np.pi * self.density * speeds * rays.length[0])
        return source.time + rays.time[0], motion * size[:, None]

    def peaks(self, source: Source) -> Floats:
        """Each receiver's peak P amplitude, all components together, in recorded units."""
        peaks = np.linalg.norm(self.arrival(source, "P")[1], axis=1)
        for rows, pulse in self._pulses(source):
            peaks[rows] *= np.abs(pulse.shape(np.linspace(0, source.wavelet.duration, 400))).max()
        return peaks

    def with_peak(self, source: Source, peak: float, quantile: float = 0.5) -> Source:
        """The source with the moment that gives this peak P amplitude at that quantile of the receivers."""
        return replace(source, moment=source.moment * peak / float(np.quantile(self.peaks(source), quantile)))

    def record(self, sources: Sequence[Source], n_samples: int, phases: Sequence[Phase] = ("P", "S")) -> Samples:
        """Noise-free channels, shape (receivers, 3, samples). Wavelets are evaluated at their exact times."""
        samples = self._silence(n_samples)
        for source in sources:
            pulses = self._pulses(source)
            for phase in phases:
                times, motion = self.arrival(source, phase)
                channels = np.einsum("rcx,rx->rc", self.channel_axes, motion)
                for rows, pulse in pulses:
                    add_pulses(samples, self.sample_rate, pulse, rows, times[rows], channels[rows])
        return samples

    def _silence(self, n_samples: int) -> Samples:
        if not 0 < 3 * len(self.receivers) * n_samples <= _MOST_SAMPLES:
            raise InputError(f"a synthetic recording holds 1 to {_MOST_SAMPLES:,} samples; change its duration or rate")
        return np.zeros((len(self.receivers), 3, n_samples), dtype=np.float32)

    def _pulses(self, source: Source) -> list[tuple[NDArray[np.intp], Pulse]]:
        rows: dict = {}
        for row, receiver in enumerate(self.receivers):
            rows.setdefault(receiver.response, []).append(row)
        return [(np.array(same), source.wavelet.recorded(kind, self.sample_rate)) for kind, same in rows.items()]


def add_pulses(
    samples: Samples, sample_rate: float, pulse: Pulse, rows: NDArray[np.intp], times: Floats, amplitudes: Floats
) -> None:
    """Add the pulse to each of the receivers `rows` at its time, with its three channels' amplitudes."""
    firsts = np.ceil((times + pulse.start) * sample_rate).astype(int)
    indices = firsts[:, None] + np.arange(int((pulse.end - pulse.start) * sample_rate) + 1)
    shapes = pulse.shape(indices / sample_rate - times[:, None])
    for row, index, shape, amplitude in zip(rows, indices, shapes, amplitudes, strict=True):
        kept = (index >= 0) & (index < samples.shape[-1])
        samples[row][:, index[kept]] += amplitude[:, None] * shape[kept]


def _carry(motion: Floats, takeoff: Floats, arrival: Floats) -> Floats:
    """Turn the motion with the ray and no more, so that P stays P, SV stays SV and SH is unchanged."""
    both = takeoff + arrival
    mirrored = motion - 2 * np.sum(motion * takeoff, axis=1, keepdims=True) * takeoff
    return mirrored - 2 * np.sum(mirrored * both, axis=1, keepdims=True) * both / np.sum(both**2, axis=1, keepdims=True)
