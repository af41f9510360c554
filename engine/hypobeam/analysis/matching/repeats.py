"""The event that a hit stands for: located, picked, sized and graded against its template."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypobeam.analysis.matching.hits import Hit
from hypobeam.analysis.matching.offsets import Offset, Windows, fit_offset
from hypobeam.analysis.matching.sizes import sized
from hypobeam.analysis.matching.templates import LENGTH, Template, windows
from hypobeam.analysis.quality import caution, event_snr, grade
from hypobeam.analysis.similarity.neighbours import location_of, own_covariance
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.thresholds import FAINT
from hypobeam.detect.traces import Traces
from hypobeam.inversion.model_errors import DEFAULT_UNCERTAINTY
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.clock import after
from hypobeam.survey.values import PHASES, Floats

_REACH = 2.0
"""Dominant periods by which a window may slide from where the scan had it."""
_NEAR = 0.1
"""The most that a find is expected to lie from its template along an axis, as a share of the way to the receivers."""
_IN_BAND = 6.0
"""Independent samples of a channel that an arrival fills, and with it whatever the template fails to explain."""
_NEVER_ALIKE = 0.005
"""Share of the energy by which even repeats differ."""
_PICKED = 3.0
"""Standard deviations that a window must reach alone to count as a pick."""
_LEAST_EXPLAINED, _UNSTEADY = 0.3, 0.5
"""The share that a template must explain of the energy above the noise, which itself may vary by the second share."""


class _Fit(NamedTuple):
    """Arrays have a row for each window."""

    offset: Offset
    products: Floats
    """Of the unturned template by lag."""
    doubt: Floats
    """The factor on the noise's variance that the misfit calls for."""
    power: Floats
    freedom: Floats
    """The whitened energy that was recorded, and what noise alone would give."""
    snr: Floats


def repeat_of(template: Template, hit: Hit, spacing: float, site: Site, sensors: Sensors, traces: Traces) -> Event:
    """Without an id, a size and a grade, which `finished` adds once the threshold is known.

    It is expected about as far from the template as the known events there lie apart, which is `spacing` metres.
    """
    master, used = location_of(template.event), hit.used & (template.signal > 0)
    present, rate = used.any(axis=-1), traces.sample_rate
    fit = _fit(template, hit, spacing, site, sensors, traces)
    offset = fit.offset
    product, energy = (offset.products / fit.doubt).sum(), (offset.energies / fit.doubt).sum()
    reference = after(traces.start_ns, hit.sample / rate + template.origin)
    lags, sigmas = _picks(fit, traces.period_samples)
    times, sigma, snr, residual = np.full((4, *present.shape), np.nan)
    times[present], snr[present] = template.onsets[present] + lags / rate, fit.snr
    sigma[present], residual[present] = sigmas / rate, (lags - offset.lags) / rate
    own = template.event.arrivals
    assert own is not None
    sigma = np.hypot(sigma, np.nan_to_num([own.p_sigma, own.s_sigma], nan=traces.period / 2))
    measured = {"p_time": times[0], "s_time": times[1], "p_sigma": sigma[0], "s_sigma": sigma[1]}
    arrivals = Arrivals.of(
        len(site.positions), reference, **measured, p_snr=snr[0], s_snr=snr[1], sp_sigma=own.sp_sigma, period=own.period
    )
    # The template's picks miss the model, and so do these by as much.
    residual += np.nan_to_num([0 * times[0] if one is None else one for one in (master.p_residual, master.s_residual)])
    stretch = (site.model.uncertainty or DEFAULT_UNCERTAINTY) ** 2 * (offset.mean @ offset.mean) * np.eye(3)
    position = np.array(master.position) + offset.mean
    outside = (position < site.volume.lower).any() or (position > site.volume.upper).any()
    location = Location(
        method="match",
        position=tuple(position),
        origin_time_ns=after(reference, offset.delay / rate),
        covariance=master.covariance + offset.covariance + stretch,
        relative_covariance=own_covariance(master) + offset.covariance + stretch,
        n_receivers=int(np.isfinite(times).any(axis=0).sum()),
        p_residual=residual[0],
        s_residual=residual[1],
        rms_residual=float(np.sqrt(np.nanmean(residual**2))),
        flags=tuple(dict.fromkeys((*master.flags, *["edge"] * bool(outside)))),
        scatter=master.scatter,
    )
    event = Event(
        event_id="",
        status="located",
        time_ns=location.origin_time_ns,
        location=location,
        arrivals=arrivals,
        snr=event_snr(arrivals),
    )
    explained = offset.products.sum() ** 2 / offset.energies.sum()
    if product <= 0 or explained < _LEAST_EXPLAINED * (fit.power.sum() - (1 + _UNSTEADY) * fit.freedom.sum()):
        reason = f"something passed the array, but it is too unlike template {template.event.event_id} to be located"
        event = event.replace(status="rejected", location=None, reason=reason)
    return event.with_quantities(
        template=template.event.event_id,
        match_score=hit.score,
        correlation=np.sqrt(min(explained / fit.power.sum(), 1)),
        amplitude_ratio=product / energy if event.location else None,
    )


def finished(event: Event, template: Event, threshold: float, receivers: Floats) -> Event:
    """With its strength, flags, size and grade. It is graded as any event is, and never above its template."""
    assert event.arrivals is not None
    strength = float(event.quantities["match_score"]) / threshold
    arrivals = event.arrivals.replace(strength=strength)
    if (location := event.location) is None:
        return event.replace(arrivals=arrivals)
    location = location.replace(flags=tuple(dict.fromkeys((*location.flags, *["faint"] * (strength < FAINT)))))
    quality = max(grade(location, arrivals, receivers), template.quality or "D")
    event = event.replace(arrivals=arrivals, location=location, reason=caution(location), quality=quality)
    return sized(event, template).with_quantities(resembles=template.event_id, family=template.quantities.get("family"))


def _fit(template: Template, hit: Hit, spacing: float, site: Site, sensors: Sensors, traces: Traces) -> _Fit:
    used = hit.used & (template.signal > 0)
    phase, receiver = rows = np.nonzero(used.any(axis=-1))
    length, reach = template.waves.shape[-1], round(_REACH * traces.period_samples)
    starts = hit.sample + template.pattern.starts
    before = windows(traces.samples, starts.min(axis=0) - 3 * length - reach, 3 * length).astype(float)
    noise = np.median((before.reshape(-1, 3, 3, length) ** 2).mean(axis=-1), axis=-1)
    noise = np.maximum(noise, np.einsum("rcc->rc", traces.noise))[receiver]
    # P can only be turned where all three channels are sound, and then each of them counts.
    turns = (phase == 0) & sensors.trusted[receiver] & hit.used[rows].all(axis=-1)
    counted = used[rows] | turns[:, None]
    samples = sliding_window_view(windows(traces.samples, starts - reach, length + 2 * reach)[rows], length, axis=-1)
    to_motion, axis = sensors.to_motion[receiver], site.tool_axes[receiver]
    quarter = np.linalg.pinv(to_motion) @ np.cross(axis[:, :, None], to_motion, axis=1) * turns[:, None, None]
    wave = (template.waves * template.signal[..., None])[rows]
    waves = np.stack([wave, quarter @ wave, quarter @ quarter @ wave], axis=1)
    filters = waves @ template.whitener * (counted / noise)[:, None, :, None]
    curves, energies = np.einsum("kwcn,kcln->kwl", filters, samples), np.einsum("kvcn,kwcn->kvw", filters, waves)
    middle = samples[:, :, reach] * counted[..., None] / np.sqrt(noise)[..., None]
    power, freedom = (middle @ template.whitener * middle).sum(axis=(1, 2)), counted.sum(axis=1) * template.freedom

    position = np.array([location_of(template.event).position])
    rays = [site.tracer.rays(position, one) for one in PHASES]
    gradient, distance = (
        np.array([ray.gradient[0] for ray in rays])[rows],
        np.array([ray.length[0] for ray in rays])[rows],
    )
    slowness = np.linalg.norm(gradient, axis=1).clip(1e-12)
    radial = position - site.positions[receiver]
    radial -= axis * (radial * axis).sum(axis=1, keepdims=True)
    swing = np.stack([radial, np.cross(axis, radial)], axis=1) / (radial**2).sum(axis=1).clip(1)[:, None, None]
    geometry = gradient * (distance / slowness)[:, None], slowness * traces.sample_rate, swing * turns[:, None, None]
    scale = max(min(spacing, _NEAR * float(np.median(distance))), traces.period / slowness.max() / 2)

    # At first each window may take its own lag and amplitude; then what the common fit leaves over counts against it.
    left = power - (curves[:, 0] ** 2).max(axis=1) / energies[:, 0, 0]
    for _ in range(2):
        excess = (left - freedom - 2 * np.sqrt(2 * freedom)).clip(0) + _NEVER_ALIKE * (power - freedom).clip(0)
        doubt = 1 + excess / (_IN_BAND * counted.sum(axis=1))
        weighed = Windows(curves / doubt[:, None, None], energies / doubt[:, None, None], *geometry)
        offset = fit_offset(weighed, scale, traces.period_samples)
        amplitude = offset.products.sum() / offset.energies.sum()
        offset = offset._replace(products=offset.products * doubt, energies=offset.energies * doubt)
        left = power - 2 * amplitude * offset.products + amplitude**2 * offset.energies
    snr = np.sqrt((offset.products.clip(0) ** 2 / offset.energies) / template.freedom * LENGTH / 3)
    return _Fit(offset, curves[:, 0], doubt, power, freedom, snr)


def _picks(fit: _Fit, period: float) -> tuple[Floats, Floats]:
    """Each window's own lag and its error, in samples. NaN where it shows nothing alone, unless it is the clearest."""
    reach, rows = fit.products.shape[1] // 2, np.arange(len(fit.products))
    near = np.abs(np.arange(-reach, reach + 1) - fit.offset.lags.clip(-reach, reach)[:, None]) <= period / 3
    at = np.where(near, fit.products, -np.inf).argmax(axis=1).clip(1, 2 * reach - 1)
    before, top, after = (fit.products[rows, at + step] for step in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * top - before - after, np.abs(after - before)).clip(1e-300))
    height = fit.offset.products / np.sqrt(fit.offset.energies * fit.doubt)
    shown = np.where(height >= min(_PICKED, height.max()), 1, np.nan)
    return shown * (at + shift - reach), shown * period / (2 * np.pi * height.clip(1))
