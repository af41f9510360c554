"""Orients a survey's tools from its shots or, failing those, from its events."""

from collections.abc import Sequence

import numpy as np

from hypobeam.calibrate.orientation import Rolls, Sightings, as_orientation, common_turns, disagreements, fit_rolls
from hypobeam.calibrate.wording import listed
from hypobeam.detect.events import Detection
from hypobeam.inversion.site import Site
from hypobeam.survey.calibration import Calibration, Orientation
from hypobeam.survey.catalog import Event
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Floats

_CONTRADICTION = np.radians(12.0)
_NOTICEABLE = np.radians(2.0)
_MOST_EVENTS = 200


def misfits(site: Site, layouts: tuple[Layout, ...], positions: Floats, shots: Sequence[Detection]) -> dict[int, float]:
    """The shots whose P motion the others contradict, by index, with the degrees by which they do."""
    turns, sigma = disagreements(_sightings(site, positions, shots), _assumed_axes(site, layouts))
    if np.isfinite(sigma).sum() < 3:
        return {}
    usual = np.sort(np.abs(turns[np.isfinite(sigma)]))[np.isfinite(sigma).sum() // 2]
    odd = np.abs(turns) > np.maximum(5 * sigma, max(_NOTICEABLE, 4 * usual))
    return {int(index): float(np.degrees(abs(turns[index]))) for index in np.flatnonzero(odd)}


def from_shots(
    site: Site, layouts: tuple[Layout, ...], positions: Floats, shots: Sequence[Detection]
) -> tuple[tuple[Orientation, ...], list[str]]:
    """Orientations, and warnings. A stated orientation stands unless the shots clearly contradict it."""
    sightings, axes = _sightings(site, positions, shots), _assumed_axes(site, layouts)
    rolls, shared = fit_rolls(sightings, axes), _shared_sigma(*disagreements(sightings, axes))

    names = np.array([receiver.name for receiver in site.survey.receivers])
    found, stated = np.isfinite(rolls.sigma), _stated(site, layouts)
    turn = np.abs(np.angle(np.exp(1j * rolls.angle)))
    # Where the ray is square to the tool, half a turn leaves the line of motion as it was and proves nothing.
    steep = np.nanmax(np.abs(sightings.channels[..., 2]), axis=0, initial=0) > 0.3
    turn = np.where(steep, turn, np.minimum(turn, np.pi - turn))
    wrong = found & stated & (rolls.mirrored | (turn > np.maximum(4 * rolls.sigma, _CONTRADICTION)))
    warnings = []
    if shared > _NOTICEABLE / 2:
        warnings.append(
            f"The shots disagree about the array's azimuth, which leaves it uncertain by {np.degrees(shared):.1f}°. "
            "Check their positions."
        )
    if wrong.any():
        warnings.append(
            f"The shots contradict the stated orientation of {listed(names[wrong])} (turned, or with components "
            "swapped or reversed). The orientation from the shots is used."
        )
    if (found & rolls.mirrored).any():
        warnings.append(
            f"The horizontal components of {listed(names[found & rolls.mirrored])} are swapped, or one is reversed. "
            "The calibration corrects this."
        )
    if (missing := ~found & ~stated & [len(layout) == 3 for layout in layouts]).any():
        warnings.append(f"The shots could not orient {listed(names[missing])}; only times are taken from there.")
    replaced = wrong | stated & (wrong.sum() > 0.5 * (found & stated).sum())
    orientations = _orientations(site, axes, rolls, found & (~stated | replaced))
    return tuple(one.replace(shared_sigma=np.degrees(shared)) for one in orientations), warnings


def from_events(site: Site, layouts: tuple[Layout, ...], events: Sequence[Event]) -> Calibration | None:
    """A calibration for the user to accept, of the tools that were unoriented when these events were located."""
    seen = [(event.arrivals, event.location) for event in events if event.arrivals and event.location]
    fixed = [pair for pair in seen if not pair[1].flags]
    chosen = fixed or [pair for pair in seen if pair[1].flags == ("ring",)]
    chosen = sorted(chosen, key=lambda pair: -np.nansum(np.log1p(pair[0].p_snr)))[:_MOST_EVENTS]
    wanted = ~_stated(site, layouts) & [len(layout) == 3 for layout in layouts]
    if not chosen or not wanted.any():
        return None
    axes = _assumed_axes(site, layouts)
    channels = np.einsum("nkc,snc->snk", axes, [arrivals.p_direction for arrivals, _ in chosen])
    sigma = np.array([arrivals.p_direction_sigma for arrivals, _ in chosen])
    rays = site.tracer.rays(np.array([location.position for _, location in chosen]), "P")
    if not fixed:
        turns = common_turns(Sightings(channels, sigma, rays.direction, signed=False), axes)
        turned = (channels[..., 0] + 1j * channels[..., 1]) * np.exp(-1j * turns)[:, None]
        channels = np.stack([turned.real, turned.imag, channels[..., 2]], axis=-1)
    rolls = fit_rolls(Sightings(channels, sigma, rays.direction, signed=False), axes)
    if fixed:
        # The events' errors of position are much the same from one to the next, so they do not average out.
        spread = np.array([np.trace(location.covariance[:2, :2]) / 2 for _, location in chosen])
        across = rays.length**2 * (1 - np.einsum("snc,nc->sn", rays.direction, axes[:, 2]) ** 2)
        shared = np.median(spread[:, None] / np.maximum(across, 1e-6), axis=0)
        rolls = Rolls(rolls.angle, np.sqrt(rolls.sigma**2 + shared), rolls.mirrored, rolls.n_sources)
    orientations = _orientations(site, axes, rolls, wanted & (rolls.sigma < 0.5))
    if not orientations:
        return None
    note = f"Orientations from {len(chosen)} of the run's events, which the run itself did not use. " + (
        "Accept them to locate with directions."
        if fixed
        else "They share one unknown turn about the string, so they cannot give an azimuth; a shot would fix it."
    )
    return Calibration(orientations=orientations, relative=not fixed, notes=(note,))


def _sightings(site: Site, positions: Floats, shots: Sequence[Detection]) -> Sightings:
    amplitudes = np.array([shot.p_amplitude for shot in shots])
    channels = amplitudes / np.linalg.norm(amplitudes, axis=-1, keepdims=True).clip(1e-150)
    sigma = np.array([shot.arrivals.p_direction_sigma for shot in shots])
    return Sightings(channels, sigma, site.tracer.rays(positions, "P").direction, signed=True)


def _shared_sigma(turns: Floats, sigma: Floats) -> float:
    """Standard error of the turn that all tools share, from the shots' disagreement beyond noise."""
    known = np.isfinite(sigma)
    if known.sum() < 2:
        return 0.0
    return float(np.sqrt(max(0.0, turns[known].var(ddof=1) - 3 * np.mean(sigma[known] ** 2)) / known.sum()))


def _assumed_axes(site: Site, layouts: tuple[Layout, ...]) -> Floats:
    return np.array([receiver.axes(layout) for receiver, layout in zip(site.survey.receivers, layouts, strict=True)])


def _stated(site: Site, layouts: tuple[Layout, ...]) -> np.ndarray:
    return np.array([one.is_oriented(layout) for one, layout in zip(site.survey.receivers, layouts, strict=True)])


def _orientations(site: Site, axes: Floats, rolls: Rolls, wanted: np.ndarray) -> tuple[Orientation, ...]:
    receivers = site.survey.receivers
    return tuple(
        as_orientation(receivers[index].name, axes[index], rolls, int(index)) for index in np.flatnonzero(wanted)
    )
