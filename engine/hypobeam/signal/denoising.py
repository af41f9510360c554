"""Han's (2010) noise attenuation: band-pass, alignment, matched-filter stack, and noise-signal separation."""

from typing import NamedTuple

import numpy as np

from hypobeam.signal.alignment import align_by_mer, matched_stack, stack, windows
from hypobeam.signal.energy_ratio import pick_mer
from hypobeam.signal.filters import ormsby
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Floats

_MER_PERIODS = 2.5
_LEAD_PERIODS = 1.5
_WINDOW_PERIODS = 5.0


class Denoised(NamedTuple):
    signal: Floats
    """The traces with all but the arrival taken out."""
    picks: Floats
    """The arrival at each receiver, in samples."""


def separate(aligned: Floats, wavelet: Floats) -> tuple[Floats, Floats]:
    """Split each aligned trace g into its signal ``a·s``, with ``a = (g·s)/(s·s)`` for the wavelet s, and its noise."""
    signal = (aligned @ wavelet / (wavelet @ wavelet))[..., None] * wavelet
    return signal, aligned - signal


def denoise(traces: Floats, sample_rate: float, period: float, band: Band) -> Denoised:
    """Keeps the strongest arrival: band-pass, alignment by MER, matched stack and `separate` (Han, 2010).

    Args:
        traces: Shape (receivers, components, samples), in order along the array.
        sample_rate: In Hz.
        period: The arrival's dominant period, in seconds.
        band: Corners of the Ormsby band-pass, in Hz.

    Returns:
        The signal, and each receiver's pick in samples.
    """
    cycle = period * sample_rate
    mer_length, lead, length = (round(cycle * count) for count in (_MER_PERIODS, _LEAD_PERIODS, _WINDOW_PERIODS))
    traces = np.nan_to_num(np.asarray(traces, dtype=float))
    filtered = ormsby(traces, sample_rate, band)
    starts, wavelet = matched_stack(filtered, align_by_mer(filtered, mer_length) - lead, length, 2 * mer_length)
    signal = separate(windows(filtered, starts, length), wavelet)[0]
    # A zero-phase filter rings before the onset, so the one pick that all receivers share comes from the raw stack.
    raw = stack(windows(traces, starts - mer_length, length + 2 * mer_length))
    onset = pick_mer(raw, mer_length) - mer_length
    return Denoised(windows(signal, -starts, traces.shape[-1]), starts + onset)
