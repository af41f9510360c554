"""A segment made ready for detection: mended, band-passed, and with its noise measured."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.compiled import compiled
from hypobeam.signal.cleaning import bridge_gaps, clean, remove_crosstalk
from hypobeam.signal.filters import causal_delay, causal_ormsby
from hypobeam.signal.hum import remove_tones
from hypobeam.survey.clock import after
from hypobeam.survey.plan import Tuning
from hypobeam.survey.recording import Segment
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads

_FEWEST_SAMPLES_A_PERIOD = 9
_BLOCK_PERIODS = 4
_QUIET = 2.0
"""A block is event-free below this multiple of the lower quartile of the blocks' power."""
_DYNAMIC_RANGE = 3e-4
"""Noise counts as at least this share of a receiver's strongest block, or a filter's tail would be an event."""
_NOISE_LAGS = 3
"""Periods over which the noise's autocorrelation is kept."""
_NOISE_PIECES = 32
"""Pairs of quiet blocks from which a noise spectrum is taken, which is then good to about a fifth."""
_GROUP = 4
"""Receivers that are filtered together: few enough to stay in the cache, and the FFT takes four channels at a time."""


@dataclass(frozen=True)
class Traces:
    mended: Segment
    """The recording before the band-pass, without offsets, gaps, spikes and hum."""
    start_ns: int
    """Time of the first sample, with the filter's delay taken out."""
    sample_rate: float
    period: float
    """Seconds."""
    band: Band
    samples: NDArray[np.float32]
    """Shape (receivers, 3, n), in channel order."""
    recorded: NDArray[np.bool_]
    """Shape (receivers, 3, blocks): whether each block of `block` samples is free of gaps."""
    block: int
    live: NDArray[np.bool_]
    """Shape (receivers, 3): channels that recorded anything."""
    noise: Floats
    """Covariance of event-free motion, shape (receivers, 3, 3); 1 on the diagonal for a channel that is not live."""
    noise_amplitude: Floats
    """Mean absolute event-free motion, shape (receivers, 3); NaN where a receiver has no noise to measure."""
    noise_correlation: Floats
    """Of event-free motion with itself, by lag in samples from 0."""
    noise_spectra: Floats
    """Each channel's event-free power from 0 to Nyquist, with mean 1; 0 where there is none to measure."""
    quiet: NDArray[np.bool_]
    """Shape (receivers, blocks): the event-free blocks."""

    @property
    def period_samples(self) -> float:
        return self.period * self.sample_rate

    @property
    def duration(self) -> float:
        return self.samples.shape[-1] / self.sample_rate

    def whole(self, receivers: NDArray[np.intp], start: Floats, end: Floats) -> NDArray[np.bool_]:
        """Which channels of these receivers were recorded throughout their windows (s), shape (k, 3)."""
        edges = (np.array([start, end]) * self.sample_rate // self.block).astype(int)
        first, last = np.clip(edges, 0, self.recorded.shape[-1] - 1)
        inside = (start >= 0) & (end <= self.duration)
        return self.recorded[receivers, :, first] & self.recorded[receivers, :, last] & inside[:, None]


def condition(segment: Segment, tuning: Tuning) -> Traces:
    """Uses up the segment's samples."""
    raw, rate = np.ascontiguousarray(segment.samples, dtype=np.float32), segment.sample_rate
    fewest = max(_FEWEST_SAMPLES_A_PERIOD / tuning.period, 2.2 * tuning.band[3])
    resample = 2.0 ** np.ceil(np.log2(fewest / rate))
    count = int(raw.shape[-1] * resample)
    # Whole samples of the raw data, so that gaps map onto blocks.
    raw_block = max(1, round(1 / resample)) * max(1, round(_BLOCK_PERIODS * tuning.period * rate * min(resample, 1)))
    block = round(raw_block * resample)
    samples = np.zeros((len(raw), 3, count), dtype=np.float32)
    recorded = np.ones((len(raw), 3, -(-raw.shape[-1] // raw_block)), dtype=np.bool_)
    remove_crosstalk(raw)
    tones = tuple(tone for tone in tuning.hum if tone < 1.5 * tuning.band[3])

    def mend_and_filter(start: int, stop: int) -> None:
        for group in range(start, stop):
            part = slice(group * _GROUP, (group + 1) * _GROUP)
            present = clean(raw[part])
            remove_tones(raw[part], present, rate, tones)
            if not present.all():
                bridge_gaps(raw[part], present)
                recorded[part] = np.logical_and.reduceat(present, np.arange(0, raw.shape[-1], raw_block), axis=-1)
            samples[part] = causal_ormsby(raw[part], rate, tuning.band, resample)

    in_threads(mend_and_filter, -(-len(raw) // _GROUP))
    live = np.any(recorded, axis=-1)
    samples[~live] = 0
    noise, amplitude, quiet = _measure_noise(samples, recorded, live, block)
    lags = int(_NOISE_LAGS * tuning.period * rate * resample)
    spectra = _noise_spectra(samples, quiet, block)
    return Traces(
        mended=Segment(segment.start_ns, rate, raw),
        start_ns=after(segment.start_ns, -causal_delay(rate, tuning.band)),
        sample_rate=rate * resample,
        period=tuning.period,
        band=tuning.band,
        samples=samples,
        recorded=recorded,
        block=block,
        live=live,
        noise=noise,
        noise_amplitude=amplitude,
        noise_correlation=_noise_correlation(spectra, lags),
        noise_spectra=spectra,
        quiet=quiet,
    )


def _measure_noise(
    samples: NDArray[np.float32], recorded: NDArray[np.bool_], live: NDArray[np.bool_], block: int
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    products, amplitudes = _block_moments(samples, block)
    blocks = products.shape[1]
    usable = np.all(recorded[..., :blocks] | ~live[..., None], axis=1)
    noise, amplitude = np.tile(np.eye(3), (len(samples), 1, 1)), np.zeros((len(samples), 3))
    quiet = np.zeros(usable.shape, dtype=np.bool_)
    for receiver in np.flatnonzero(live.any(axis=1) & (blocks > 0)):
        chosen = usable[receiver] if usable[receiver].any() else ~usable[receiver]
        power = np.einsum("bcc->bc", products[receiver])[:, live[receiver]]
        floor = _DYNAMIC_RANGE**2 * power.max() + 1e-300
        relative = (power / (_lower_quartile(power[chosen]) + floor)).mean(axis=1)
        quiet[receiver] = chosen & (
            relative <= _QUIET * 1.5 ** (3 - power.shape[1]) * _lower_quartile(relative[chosen])
        )
        measured = products[receiver, quiet[receiver]].mean(axis=0)
        noise[receiver] = measured + np.diag(np.where(live[receiver], floor + 1e-6 * np.diag(measured), 1.0))
        amplitude[receiver] = amplitudes[receiver, quiet[receiver]].mean(axis=0) if measured.trace() > floor else np.nan
    return noise, amplitude, quiet


def _lower_quartile(values: Floats) -> Floats:
    return np.partition(values, len(values) // 4, axis=0)[len(values) // 4]


@compiled(fastmath=True)
def _block_moments(samples: NDArray[np.float32], block: int) -> tuple[Floats, Floats]:
    blocks = samples.shape[2] // block
    products, amplitudes = np.empty((len(samples), blocks, 3, 3)), np.empty((len(samples), blocks, 3))
    for receiver in range(len(samples)):
        for index in range(blocks):
            for i in range(3):
                a = samples[receiver, i, index * block : (index + 1) * block]
                b = samples[receiver, i - 1, index * block : (index + 1) * block]
                square = cross = size = 0.0
                for sample in range(block):
                    square += np.float64(a[sample]) * a[sample]
                    cross += np.float64(a[sample]) * b[sample]
                    size += abs(a[sample])
                products[receiver, index, i, i] = square / block
                products[receiver, index, i, i - 1] = products[receiver, index, i - 1, i] = cross / block
                amplitudes[receiver, index, i] = size / block
    return products, amplitudes


def _noise_spectra(samples: NDArray[np.float32], quiet: NDArray[np.bool_], block: int) -> Floats:
    spectra = np.zeros((len(samples), 3, 2 * block + 1))
    taper = np.sin(np.pi * (np.arange(2 * block) + 0.5) / (2 * block))
    for receiver, own in enumerate(quiet):
        pairs = np.flatnonzero(own[1:] & own[:-1])
        columns = pairs[:: -(-pairs.size // _NOISE_PIECES) or 1, None] * block + np.arange(2 * block)
        if pairs.size:
            transform = fft.rfft(samples[receiver][:, columns] * taper, 4 * block)
            spectra[receiver] = (transform.real**2 + transform.imag**2).sum(axis=1)
    return spectra / spectra.mean(axis=-1, keepdims=True).clip(1e-300)


def _noise_correlation(spectra: Floats, lags: int) -> Floats:
    """The array's average."""
    if not spectra.any():
        return np.ones(1)
    correlation = fft.irfft(spectra.sum(axis=(0, 1)))[:lags]
    return correlation / correlation[0] * np.cos(np.pi / 2 * np.arange(correlation.size) / correlation.size) ** 0.5
