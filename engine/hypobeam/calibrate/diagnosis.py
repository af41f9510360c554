"""Names what the located events reveal about the receivers: clock errors, crossed wires, polarization that misleads."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hypobeam.calibrate.wording import listed
from hypobeam.detect.sensors import Sensors
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import USELESS_SCATTER
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Floats

_MOST_EVENTS = 300
_CLEAR_SNR = 2.5
_MISFIT = np.radians(20.0)

# How a receiver may be miswired, simplest first: the matrix that would mend its channels, and the fault in words.
_FAULTS = [
    (np.diag([-1, 1, 1]), "component {0} is reversed"),
    (np.diag([1, -1, 1]), "component {1} is reversed"),
    (np.diag([1, 1, -1]), "component {2} is reversed (or both horizontals are)"),
    (np.eye(3)[[1, 0, 2]], "components {0} and {1} are swapped"),
    (np.eye(3)[[2, 1, 0]], "components {0} and {2} are swapped"),
    (np.eye(3)[[0, 2, 1]], "components {1} and {2} are swapped"),
]
_KINDS = {"azimuth": "P azimuths", "dip": "P dips", "s_direction": "S polarizations"}

Located = list[tuple[Arrivals, Location]]


def diagnose(site: Site, sensors: Sensors | None, layouts: tuple[Layout, ...], events: Sequence[Event]) -> list[str]:
    """Warnings, from an even sample of the events. `sensors` is None in a survey of picks."""
    located = [(event.arrivals, event.location) for event in events if event.arrivals and event.location]
    located = [pair for pair in located if "edge" not in pair[1].flags]
    located = located[:: -(-len(located) // _MOST_EVENTS) or 1]
    if not located:
        return []
    if np.mean([location.source is not None for _, location in located]) > 0.5:
        # Whole waveforms were fitted because the waves do not follow rays, so their directions prove no fault.
        return _clocks(site, located)
    wiring = [] if sensors is None else _wiring(site, sensors, layouts, located)
    return [*_clocks(site, located), *wiring, *_misleading_polarization(located), *_rejected_model(located)]


def _clocks(site: Site, located: Located) -> list[str]:
    residuals = [location.p_residual for _, location in located if location.p_residual is not None]
    if not residuals or not np.isfinite(residuals).any():
        return []
    late = np.array(residuals) + site.station_terms("P")
    period = np.median([arrivals.period or 0.0 for arrivals, _ in located])
    noticeable = max(6 * float(np.nanmedian(np.abs(late))), 0.25 * period, 2e-4)
    warnings = []
    for receiver, own in zip(site.survey.receivers, late.T, strict=True):
        own = own[np.isfinite(own)]
        error = float(np.median(own)) if own.size >= max(min(2, len(late)), len(late) / 4) else 0.0
        if abs(error) > noticeable and np.mean(np.abs(own - error) < 0.4 * abs(error)) >= 0.55:
            warnings.append(
                f"Arrivals at {receiver.name} come {1e3 * abs(error):.3g} ms {'late' if error > 0 else 'early'} "
                f"(median of {own.size}). Check its clock and its position."
            )
    return warnings


def _wiring(site: Site, sensors: Sensors, layouts: tuple[Layout, ...], located: Located) -> list[str]:
    to_channels = np.linalg.pinv(sensors.to_motion)
    channels = np.einsum("nkc,snc->snk", to_channels, [arrivals.p_direction for arrivals, _ in located])
    directions = site.tracer.rays(np.array([location.position for _, location in located]), "P").direction
    rays = np.einsum("nkc,snc->snk", to_channels, directions)
    clear = np.array([arrivals.p_snr > _CLEAR_SNR for arrivals, _ in located]) & np.isfinite(channels[..., 0])
    fixed = np.array([not location.flags for _, location in located])
    faults = defaultdict(list)
    for index in np.flatnonzero(clear.any(axis=0)):
        seen, aimed = clear[:, index], clear[:, index] & fixed
        fault = None
        if np.isfinite(sensors.roll_sigma[index]) and aimed.any():
            fault = _oriented_fault(channels[aimed, index], rays[aimed, index], layouts[index])
        if fault := fault or _false_vertical(channels[seen, index], rays[seen, index], layouts[index]):
            faults[fault].append(site.survey.receivers[index].name)
    return [
        f"At {listed(names)}, P moves as if {fault}. Check the wiring and the channel names."
        for fault, names in faults.items()
    ]


def _oriented_fault(channels: Floats, rays: Floats, layout: Layout) -> str | None:
    def misfit(mend: Floats) -> float:
        return float(np.median(np.arccos(np.abs(((channels @ mend.T) * rays).sum(axis=1)).clip(0, 1))))

    as_is = misfit(np.eye(3))
    misfits = np.array([misfit(mend) for mend, _ in _FAULTS])
    # Slow ground near the surface steepens P at every station, and is no fault of this one.
    same_azimuth = np.abs((channels[:, :2] * rays[:, :2]).sum(axis=1)) > 0.9 * np.prod(
        [np.linalg.norm(vectors[:, :2], axis=1) for vectors in (channels, rays)], axis=0
    )
    if (
        as_is < _MISFIT
        or misfits.min() > min(as_is / 3, _MISFIT / 2)
        or (same_azimuth.mean() > 0.5 and misfits.argmin() != 2)
    ):
        return None
    fitting = np.flatnonzero(misfits < misfits.min() + np.radians(2.0))
    return " or ".join(_FAULTS[index][1].format(*layout) for index in fitting[:2])


def _false_vertical(channels: Floats, rays: Floats, layout: Layout) -> str | None:
    """Whatever a tool's roll, a steep ray has to show on its Z channel."""
    first, second, vertical = np.median(np.abs(channels), axis=0)
    if np.median(np.abs(rays[:, 2])) > 0.6 and vertical < 0.35 and max(first, second) > 0.8:
        return f"component {layout[int(second > first)]} is the vertical, swapped with Z"
    return None


def _rejected_model(located: Located) -> list[str]:
    changes = [location.velocity_change for _, location in located if location.velocity_change]
    if len(changes) < 0.4 * len(located):
        return []
    p, s = 100 * np.median(changes, axis=0)
    if max(abs(p), abs(s)) < 1:
        return []
    return [
        f"The picks of {len(changes)} of {len(located)} events tested suggest that Vp is {_differs(p)} and Vs "
        f"{_differs(s)} than in the model. "
        "Their stated errors include the shift that this would cause. Calibrate the model with a shot if you can."
    ]


def _differs(percent: float) -> str:
    size = f"{abs(percent):.0f}%" if abs(percent) >= 1 else "under 1%"
    return f"{size} {'higher' if percent > 0 else 'lower'}"


def _misleading_polarization(located: Located) -> list[str]:
    warnings = []
    for kind, words in _KINDS.items():
        scatter = [location.scatter[kind] for _, location in located if kind in location.scatter]
        if scatter and np.median(scatter) > np.degrees(USELESS_SCATTER):
            warnings.append(f"{words} by {np.median(scatter):.0f}°")
    if not warnings:
        return []
    return [
        f"The polarization does not fit, and was given no weight where it misses: {listed(warnings)}. Slow ground near "
        "the surface steepens dips; wrong azimuths point to unoriented, swapped or reversed components."
    ]
