"""Moment magnitude from the low-frequency level of the displacement spectra of P and S."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.analysis.radiation import scalar_moment
from hypobeam.inversion.site import Site, per_site, receiver_velocities
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.receivers import Response
from hypobeam.survey.recording import Segment
from hypobeam.survey.values import PHASES, Floats

MagnitudeType = Literal["Mw", "relative"]

_WINDOW_PERIODS = 8.0
_MOST_RECEIVERS = 24
_SHALLOW = 100.0
_ORDERS = {"displacement": 0, "velocity": 1, "acceleration": 2}


def moment_magnitude(moment: float) -> float:
    """Of a moment in N·m (Hanks and Kanamori, 1979)."""
    return 2 / 3 * (np.log10(moment) - 9.1)


def magnitude(
    site: Site, segment: Segment, arrivals: Arrivals, position: Floats, period: float, noise: float
) -> tuple[float, MagnitudeType] | None:
    """From unfiltered samples. Without the sensors' response, 0 is a P wave as large as `noise` at 1 km."""
    known = np.array([one.response is not None for one in site.survey.receivers])
    absolute = bool((known & np.isfinite(np.fmin(arrivals.p_time, arrivals.s_time))).any())
    frequencies = fft.rfftfreq(2 * round(_WINDOW_PERIODS / 2 * period * segment.sample_rate), 1 / segment.sample_rate)[
        1:
    ]
    gains = _gains(site, tuple(frequencies), absolute)
    apparent, take_off, is_s = [], [], []
    for index, snr in enumerate((arrivals.p_snr, arrivals.s_snr)):
        receivers = np.flatnonzero(np.isfinite(snr) & (known | (not absolute)))
        receivers = receivers[:: -(-receivers.size // _MOST_RECEIVERS) or 1]
        if not receivers.size:
            continue
        power = _power_spectra(segment, arrivals, index, receivers, period, 2 * frequencies.size)
        power *= (_moment_per_level(site, position, index)[receivers, None] / gains[receivers]) ** 2
        if level := _plateau(frequencies, *power.mean(axis=1)):
            # The array's mean spectrum gives the level, and each receiver its share in the band of the signal.
            signal, floor = power.mean(axis=1) + 1e-30 * power.max()
            weights = np.maximum(signal - floor, 0) / (floor + 1e-4 * signal) / signal
            energy = np.maximum((power[0] - power[1]) @ weights, 1e-12)
            apparent.append(level * np.sqrt(energy / energy.mean()))
            take_off.append(site.tracer.rays(position[None], PHASES[index]).gradient[0, receivers])
            is_s.append(np.full(receivers.size, float(index)))
    if not apparent:
        return None
    slowness = np.concatenate(take_off)
    directions = slowness / np.linalg.norm(slowness, axis=1, keepdims=True).clip(1e-300)
    size = moment_magnitude(scalar_moment(np.concatenate(apparent), directions, np.concatenate(is_s)))
    if absolute:
        return size, "Mw"
    velocity = float(site.tracer.velocity((site.volume.lower + site.volume.upper)[None] / 2, "P")[0])
    reference = 4 * np.pi * site.settings.density * velocity**3 * 1000 * noise * (period / (2 * np.pi)) ** 2
    return size - moment_magnitude(reference), "relative"


@per_site
def _gains(site: Site, hertz: tuple[float, ...], absolute: bool) -> Floats:
    """Recorded units for each metre of displacement, shape (receivers, frequencies)."""
    frequencies, gains = np.array(hertz), []
    for receiver in site.survey.receivers:
        response = receiver.response if absolute and receiver.response else Response(sensitivity=1.0)
        gain = abs(response.sensitivity) * (2 * np.pi * frequencies) ** _ORDERS[response.quantity]
        if response.natural_frequency:
            ratio = frequencies / response.natural_frequency
            gain = gain * ratio**2 / np.hypot(1 - ratio**2, 2 * response.damping * ratio)
        gains.append(gain)
    return np.array(gains) * np.where(_at_surface(site), 2.0, 1.0)[:, None]


def _at_surface(site: Site) -> NDArray[np.bool_]:
    """The free surface doubles what an areal array of shallow receivers records."""
    extent = np.ptp(site.positions, axis=0)
    areal = extent[2] < 0.25 * np.hypot(*extent[:2])
    return areal & (site.positions[:, 2] < _SHALLOW)


def _moment_per_level(site: Site, position: Floats, index: int) -> Floats:
    """4πρ √(v_receiver v_source⁵) R: N·m for each m·s of spectral level, before the radiation pattern."""
    phase = PHASES[index]
    at_receivers = receiver_velocities(site, phase)
    at_source = site.tracer.velocity(position[None], phase)[0]
    distance = np.linalg.norm(site.positions - position, axis=1)
    return 4 * np.pi * site.settings.density * np.sqrt(at_receivers * at_source**5) * distance


def _power_spectra(
    segment: Segment, arrivals: Arrivals, index: int, receivers: NDArray[np.intp], period: float, length: int
) -> Floats:
    """Of the phase and of the noise before P, summed over components, shape (2, receivers, frequencies)."""
    rate, shift = segment.sample_rate, seconds_between(segment.start_ns, arrivals.reference_ns)
    p_time, s_time = arrivals.p_time[receivers], arrivals.s_time[receivers]
    start = (s_time if index else p_time) - 1.5 * period
    quiet = np.fmin(p_time, np.nanmin(np.fmin(arrivals.p_time, arrivals.s_time))) - (2 + _WINDOW_PERIODS) * period
    columns = np.rint((np.array([start, quiet]) + shift) * rate).astype(int)[..., None] + np.arange(length)
    windows = segment.samples[receivers[:, None], :, columns.clip(0, segment.samples.shape[-1] - 1)]
    end = np.fmin(length, (s_time - 0.5 * period - start) * rate if index == 0 else np.full(receivers.size, length))
    ramp = np.clip(np.minimum(np.arange(length) + 0.5, end[:, None] - np.arange(length)) / (period * rate), 0, 1)
    taper = np.sin(np.pi / 2 * ramp)[..., None] ** 2
    windows = windows - (windows * taper).sum(axis=2, keepdims=True) / taper.sum(axis=1, keepdims=True).clip(1e-9)
    return (np.abs(fft.rfft(windows * taper, axis=2)[:, :, 1:] / rate) ** 2).sum(axis=-1)


def _plateau(frequencies: Floats, power: Floats, noise: Floats) -> float:
    """Ω₀ of Brune's spectrum Ω₀ / (1 + (f / f_c)²), fitted where the signal stands above the noise."""
    signal = np.maximum(power - noise, 1e-3 * power) + 1e-300
    energy = signal * frequencies**2
    weights = np.maximum(1 - 1.4 * noise / (power + 1e-300), 0) ** 2 / frequencies
    weights *= frequencies <= 2.5 * frequencies[np.argmax(energy * (weights > 0))]
    if not weights.any():
        return 0.0
    corners = np.geomspace(frequencies[weights > 0][0], 2 * frequencies[-1], 40)
    levels = np.log(signal) / 2 + np.log1p((frequencies / corners[:, None]) ** 2)
    means = levels @ weights / weights.sum()
    return float(np.exp(means[np.argmin((levels - means[:, None]) ** 2 @ weights)]))
