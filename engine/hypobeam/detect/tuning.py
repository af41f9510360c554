"""Finds a recording's band, dominant period and hum from the events in a sample of it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.detect.bands import Transient, centres, transients
from hypobeam.errors import InputError
from hypobeam.signal.cleaning import bridge_gaps, clean, remove_crosstalk
from hypobeam.signal.hum import find_tones, remove_tones
from hypobeam.survey.plan import Tuning
from hypobeam.survey.recording import Segment
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Floats

_MOST_RECEIVERS = 24
_FAINT, _CLEAR = 1.35, 3.0
"""A transient's strength that hints at an event, and that settles it."""
_ENOUGH = 12
_HUM_SAMPLES = 3
_EDGE = 0.2
"""The band ends where the events' SNR has fallen to this share of its best."""
_HIGHEST_CORNER = 0.48
"""Share of the sample rate."""


def tune(samples: Iterable[Segment], rate: float, crossing_time: float, band: Band | None) -> tuple[Tuning, bool]:
    """The tuning, and whether any event was seen to guide it. Reads no more of `samples` than it needs."""
    found: list[Transient] = []
    tones: list[float] = []
    if band and band[1] >= rate / 2:
        raise InputError(
            f"[processing] band passes fully from {band[1]:g} Hz, but recordings at {rate:g} samples a second "
            f"end at {rate / 2:g} Hz; lower the band or leave it out"
        )
    for count, segment in enumerate(samples):
        traces = _some_receivers(segment.samples)
        remove_crosstalk(traces)
        recorded = clean(traces)
        heard = find_tones(traces, rate)
        remove_tones(traces, recorded, rate, heard)
        bridge_gaps(traces, recorded)
        if count < _HUM_SAMPLES:
            tones += [tone for tone in heard if all(abs(tone - known) > 1.0 for known in tones)]
        found += transients(traces, recorded, rate, crossing_time)
        clear = sum(transient.strength > _CLEAR for transient in found)
        if clear >= 3 * _ENOUGH or len(_brief(found, rate, crossing_time)) >= _ENOUGH:
            break
    found = _brief(found, rate, crossing_time) or found
    found = sorted((t for t in found if t.strength > _FAINT), key=lambda transient: -transient.strength)[: 2 * _ENOUGH]
    found = [transient for transient in found if transient.strength > min(_CLEAR, 0.8 * found[0].strength)]
    frequency, chosen = _from_events(found, rate, band) if found else _without_events(rate, band)
    return Tuning(band=band or chosen, period=1 / frequency, hum=tuple(sorted(tones))), bool(found)


def _brief(found: list[Transient], rate: float, crossing_time: float) -> list[Transient]:
    """The clear transients whose periods are short enough to part P from S, unlike distant quakes and machinery."""
    brief = []
    for transient in found:
        count = int((centres(rate, transient.snr.size) * crossing_time > 2).sum())
        if count > 2 and transient.snr[:count].max() > max(_CLEAR, 1.5 * transient.snr[count - 1]):
            brief.append(Transient(transient.snr[:count], transient.noise[:count]))
    return brief


def _some_receivers(samples: NDArray[Any]) -> NDArray[np.float32]:
    heard = np.flatnonzero(np.isfinite(samples[:, :, :: max(1, samples.shape[-1] // 16)]).any(axis=(1, 2)))
    return np.ascontiguousarray(samples[heard[:: -(-heard.size // _MOST_RECEIVERS) or 1]], dtype=np.float32)


def _without_events(rate: float, band: Band | None) -> tuple[float, Band]:
    frequency = np.sqrt(max(band[1], band[2] / 8) * min(band[2], rate / 2)) if band else rate / 14
    return frequency, _corners(frequency / 3, frequency / 2, frequency * 2.5, rate)


def _from_events(found: list[Transient], rate: float, band: Band | None) -> tuple[float, Band]:
    frequencies = centres(rate, max(transient.snr.size for transient in found))
    profile = np.mean([_profile(transient, frequencies, band) for transient in found], axis=0)
    if not profile.any():
        return _without_events(rate, band)
    profile /= profile.max()
    best, octaves = int(np.argmax(profile)), np.log(frequencies)
    high, low = _edge(profile[best::-1], octaves[best::-1]), _edge(profile[best:], octaves[best:])
    weights = np.maximum(profile - _EDGE, 0) * (frequencies >= low) * (frequencies <= high)
    frequency = float(np.exp(weights @ octaves / weights.sum()))
    low, high = min(low, frequency / 2), max(high, 1.9 * frequency)
    # Where noise rises steeply towards low frequencies, a longer ramp keeps it from drowning the rest of the band.
    noise = max(found, key=lambda transient: transient.snr.size).noise / frequencies
    loud = frequencies[(noise > 3 * np.interp(-np.log(frequency), -octaves, noise)) & (frequencies < frequency)]
    return frequency, _corners(low, float(np.clip(1.7 * loud.max(initial=0), low, frequency)), high, rate)


def _profile(transient: Transient, frequencies: Floats, band: Band | None) -> Floats:
    """An event's excess SNR by band, with peak 1, leaving out bands that hold next to none of its energy."""
    excess = np.maximum(transient.snr - 1.1, 0)
    energy = excess * transient.noise * (excess > 0.1 * excess.max() ** 0.5)
    excess[energy < 0.01 * energy.max()] = 0
    excess = np.pad(excess, (0, frequencies.size - excess.size))
    if band:
        excess[(frequencies < (band[0] + band[1]) / 2.4) | (frequencies > (band[2] + band[3]) / 1.7)] = 0
    return excess / max(excess.max(), 1e-300)


def _edge(profile: Floats, octaves: Floats) -> float:
    """The frequency at which a profile that starts at its peak first falls to the edge's level."""
    below = np.flatnonzero(profile < _EDGE)
    if not below.size:
        return float(np.exp(octaves[-1]))
    pair = [below[0], below[0] - 1]
    return float(np.exp(np.interp(_EDGE, profile[pair], octaves[pair])))


def _corners(low: float, flat_from: float, high: float, rate: float) -> Band:
    top = min(1.6 * high, _HIGHEST_CORNER * rate)
    corners = low / 2.2, min(flat_from, top / 1.5), min(high, top / 1.25), top
    first, second, third, fourth = (float(f"{corner:.3g}") for corner in corners)
    return first, second, third, fourth
