"""The Ormsby band-pass: a trapezoid in frequency, with zero phase or with minimum phase."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.survey.settings import Band
from hypobeam.survey.values import Floats

# A causal filter cannot stop a band entirely; deeper stop bands would delay and ring more.
_STOP_GAIN = 2e-3


def ormsby_gain(frequencies: Floats, band: Band) -> Floats:
    """0 outside the first and last corner (Hz), 1 between the inner two, and linear on the ramps."""
    low_stop, low_pass, high_pass, high_stop = band
    rising = (frequencies - low_stop) / (low_pass - low_stop) if low_pass > low_stop else frequencies >= low_stop
    falling = (high_stop - frequencies) / (high_stop - high_pass) if high_stop > high_pass else frequencies <= high_stop
    return np.clip(np.minimum(rising, falling), 0.0, 1.0)


def ormsby(samples: NDArray[Any], sample_rate: float, band: Band) -> NDArray[Any]:
    """Zero-phase band-pass, whose gain rises linearly from f1 to f2, is 1 up to f3 and falls linearly to f4.

    Args:
        samples: Time runs along the last axis.
        sample_rate: In Hz.
        band: The corners f1 to f4, in Hz.
    """
    padded = _closed_loop(samples, _ringing(sample_rate, band), 1)
    size = padded.shape[-1]
    gain = ormsby_gain(fft.rfftfreq(size, 1 / sample_rate), band).astype(padded.dtype)
    return fft.irfft(fft.rfft(padded) * gain, size)[..., : samples.shape[-1]]


def causal_ormsby(samples: NDArray[Any], sample_rate: float, band: Band, resample: float = 1.0) -> NDArray[Any]:
    """Minimum-phase band-pass along the last axis: nothing comes out before an onset, however strong it is.

    The result has `resample` times the sample rate, which must be a power of two.
    """
    padded = _closed_loop(samples, _ringing(sample_rate, band), max(1, round(1 / resample)))
    size = padded.shape[-1]
    spectrum = fft.rfft(padded, overwrite_x=True)
    spectrum *= _minimum_phase(size, sample_rate, band) * np.float32(resample)
    return fft.irfft(spectrum, round(size * resample), overwrite_x=True)[..., : int(samples.shape[-1] * resample)]


def causal_delay(sample_rate: float, band: Band) -> float:
    """Seconds by which `causal_ormsby` holds an onset back: the time its step response takes to reach half height."""
    size = fft.next_fast_len(4 * _ringing(sample_rate, band), real=True)
    step = np.cumsum(fft.irfft(_minimum_phase(size, sample_rate, band), size)[: size // 2])
    rise = np.concatenate([[0.0], step[: np.argmax(step) + 1]])
    return max(0.0, float(np.interp(rise[-1] / 2, rise, np.arange(rise.size) - 0.5))) / sample_rate


@lru_cache(maxsize=8)
def _minimum_phase(size: int, sample_rate: float, band: Band) -> NDArray[np.complex64]:
    gain = np.hypot(ormsby_gain(fft.rfftfreq(size, 1 / sample_rate), band), _STOP_GAIN)
    cepstrum = fft.irfft(np.log(gain), size)
    # Cut off abruptly, the cepstrum would leave a faint echo, which for a strong event is another event.
    length = min(size // 2, 2 * _ringing(sample_rate, band))
    cepstrum[1:length] *= 2 * np.cos(np.pi / 2 * np.clip(2 * np.arange(1, length) / length - 1, 0, 1)) ** 2
    cepstrum[length:] = 0
    return np.exp(fft.rfft(cepstrum)).astype(np.complex64)


def _ringing(sample_rate: float, band: Band) -> int:
    """Samples after which the filter's response has died away."""
    return int(6 * sample_rate / max(band[1] - band[0], band[2] / 50)) + 16


def _closed_loop(samples: NDArray[Any], padding: int, multiple: int) -> NDArray[Any]:
    """The samples, followed by a smooth return to the first one, so that the transform meets no step."""
    count = samples.shape[-1]
    size = 2 * multiple * fft.next_fast_len(-(-(count + padding) // (2 * multiple)), real=True)
    padded = np.empty((*samples.shape[:-1], size), dtype=np.result_type(samples.dtype, np.float32))
    padded[..., :count] = samples
    start, end = samples[..., :1], samples[..., -1:]
    padded[..., count:] = end + (start - end) * np.sin(np.linspace(0, np.pi / 2, size - count)) ** 2
    return padded
