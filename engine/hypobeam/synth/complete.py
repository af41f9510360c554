"""The complete wavefield of point sources in a survey's layers, with echoes, guided waves and the near field."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from hypobeam.errors import InputError
from hypobeam.survey.strata import Strata
from hypobeam.survey.values import PHASES, Floats, Phase
from hypobeam.synth.forward import ForwardModel, Samples
from hypobeam.synth.sources import Source
from hypobeam.synth.wavelets import Pulse
from hypobeam.wavefield import tensors
from hypobeam.wavefield.green import Complexes, Paths, Sampling
from hypobeam.wavefield.layers import upscaled

QP, QS = 120.0, 80.0
_MOST_LAYERS = 120
_HARMONICS = 4.0
"""The spectra reach this multiple of the sources' frequency, and fade out over their last third."""
_AT_ONCE = 16


class CompleteModel(ForwardModel):
    """The layers have no free surface. Sources are still sized by the direct P along its ray."""

    def record(self, sources: Sequence[Source], n_samples: int, phases: Sequence[Phase] = PHASES) -> Samples:
        if self.velocity.kind != "layered" or set(phases) != set(PHASES):
            raise InputError("a complete wavefield needs a layered model, and has both P and S")
        samples, rate = self._silence(n_samples), self.sample_rate
        if not sources:
            return samples
        places = np.array([source.position for source in sources], float)
        distance = float(np.linalg.norm(places[:, None] - self.positions, axis=-1).max())
        frequency = max(source.wavelet.frequency for source in sources)
        layers = upscaled(self.velocity, np.r_[places[:, 2], self.positions[:, 2]], distance, _MOST_LAYERS)
        columns = dict(zip(("vp", "vs", "epsilon", "delta", "gamma"), layers.columns, strict=True))
        strata = Strata.of(layers.edges[:-1], frequency, density=self.density, qp=QP, qs=QS, **columns)
        ringing = max(pulse.end - pulse.start for source in sources for _, pulse in self._pulses(source))
        count = fft.next_fast_len(int((1.6 * distance / strata.vs.min() + ringing) * rate), real=True)
        sampling = Sampling(count / rate, min(_HARMONICS * frequency, 0.49 * rate), wrap=3.5, accuracy=5.0)
        kinds = {source.wavelet: source for source in sources}
        transforms = {
            wavelet: [_transform(pulse, sampling.s, rate) for _, pulse in self._pulses(source)]
            for wavelet, source in kinds.items()
        }
        for start in range(0, len(sources), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            green = Paths(strata, sampling, places[part], self.positions).green(strata)
            for source, own in zip(sources[part], green, strict=True):
                self._add(samples, source, own, sampling, transforms[source.wavelet])
        return samples

    def _add(
        self, samples: Samples, source: Source, green: np.ndarray, sampling: Sampling, transforms: list[Complexes]
    ) -> None:
        rate, s, count = self.sample_rate, sampling.s, round(sampling.duration * self.sample_rate)
        angles = tensors.bearings(np.array([source.position], float), self.positions)[1][0]
        excitation = source.moment * tensors.as_parts(source.tensor) @ tensors.shares(angles)
        spectra = tensors.projections(angles, self.channel_axes) * excitation[:, None] @ green
        spectra *= _fade(3 - 3 * s.imag / (2 * np.pi * sampling.highest))
        # The wavelet is the second derivative of the moment, and the functions give velocity for the first.
        spectra *= source.wavelet.peak_per_moment / s
        for (rows, pulse), transform in zip(self._pulses(source), transforms, strict=True):
            first = int(np.floor((source.time + pulse.start) * rate))
            own = spectra[rows] * transform * np.exp(-s * (source.time - first / rate))
            waves = fft.irfft(own, count) * rate * np.exp(s[0].real * np.arange(count) / rate)
            columns = first + np.arange(count)
            kept = (columns >= 0) & (columns < samples.shape[-1])
            samples[np.ix_(rows, np.arange(3), columns[kept])] += (waves * _fade(np.linspace(8, 0, count)))[..., kept]


def _fade(x: Floats) -> Floats:
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def _transform(pulse: Pulse, s: Complexes, rate: float) -> Complexes:
    step = 1 / (4 * rate)
    times = np.arange(pulse.start + step / 2, pulse.end, step)
    return np.asarray(np.exp(-s[:, None] * times) @ pulse.shape(times) * step, np.complex128)
