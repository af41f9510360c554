"""Orients a survey's tools from its shots or, failing those, from its events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from hypobeam.calibrate.orientation import Polarizations, Rolls, as_orientation, fit_rolls
from hypobeam.calibrate.records import ShotRecord
from hypobeam.calibrate.wording import listed
from hypobeam.inversion.site import Site, receiver_velocities
from hypobeam.survey.calibration import Calibration, Orientation
from hypobeam.survey.catalog import Event
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Floats

_CONTRADICTION = np.radians(12.0)
_NOTICEABLE = np.radians(2.0)
_DISTORTION = 0.25
"""What throws motion off its plane (poor coupling, scattering) also turns the plane, by this share of the angle."""
_MOST_EVENTS = 100
_SIDE_KNOWN = 2.0
"""Nats against the half-turn, below which a tool is left unoriented: a wrong side would mislead every event."""


def misplaced(site: Site, layouts: tuple[Layout, ...], records: Sequence[ShotRecord]) -> dict[int, float]:
    """The shots whose P motion the others contradict, by index, with the degrees by which they do."""
    turns, sigma = _array_turns(rolls_from_shots(site, layouts, records))
    if np.isfinite(sigma).sum() < 3:
        return {}
    usual = np.sort(np.abs(turns[np.isfinite(sigma)]))[np.isfinite(sigma).sum() // 2]
    odd = np.abs(turns) > np.maximum(5 * sigma, max(_NOTICEABLE, 4 * usual))
    return {int(index): float(np.degrees(abs(turns[index]))) for index in np.flatnonzero(odd)}


def from_shots(
    site: Site, layouts: tuple[Layout, ...], records: Sequence[ShotRecord]
) -> tuple[tuple[Orientation, ...], list[str]]:
    """Orientations, and warnings. A stated orientation stands unless the shots clearly contradict it."""
    rolls = rolls_from_shots(site, layouts, records)
    disagreement = _shared_sigma(*_array_turns(rolls))
    names, stated = np.array([receiver.name for receiver in site.survey.receivers]), _stated(site, layouts)
    measured = np.isfinite(rolls.sigma)
    found = measured & (rolls.side > _SIDE_KNOWN)
    turn = np.abs(np.angle(np.exp(1j * rolls.angle)))
    # Unless the dips confirm the polarity, half a turn may be that of the recording and proves nothing.
    turn = turn if abs(rolls.outward) > 2 * _SIDE_KNOWN else np.minimum(turn, np.pi - turn)
    error = np.hypot(rolls.sigma, rolls.dip_sigma)
    wrong = found & stated & (rolls.mirrored | (turn > np.maximum(4 * error, _CONTRADICTION)))
    replaced = wrong | stated & (wrong.sum() > 0.5 * (found & stated).sum())
    oriented = found & (~stated | replaced)
    unheard = ~measured & ~stated & [len(layout) == 3 for layout in layouts]
    about_tools = {
        "The shots contradict the stated orientation of {} (turned, or with components swapped or reversed). The "
        "orientation from the shots is used.": wrong,
        "The horizontal components of {} are swapped, or one is reversed. The calibration corrects this.": found
        & rolls.mirrored,
        "The shots could not orient {}; only times are taken from there.": unheard,
        "The shots cannot tell which way round {} lie, since their first swings and dips disagree or are unclear. No "
        "azimuth is taken from there. A shot well above or below the tools would settle it.": measured
        & ~found
        & ~stated,
    }
    warnings = [text.format(listed(names[tools])) for text, tools in about_tools.items() if tools.any()]
    if disagreement > _NOTICEABLE / 2:
        warnings.insert(
            0,
            f"The shots disagree, which leaves the array's azimuth uncertain by {np.degrees(disagreement):.1f}°. "
            "Check their positions.",
        )
    if oriented.any() and rolls.outward < -_SIDE_KNOWN:
        warnings.append("The shots' first swings point towards them, so the recording's polarity seems to be reversed.")
    elif oriented.any() and rolls.outward < _SIDE_KNOWN:
        warnings.append(
            "The shots' rays are too level to confirm the recording's polarity, so their first swings were taken to "
            "point away from them. If all channels are reversed, every tool is turned by 180°, and events may be put "
            "on the wrong side of the well. A shot well above or below the tools would settle it."
        )
    shared = np.degrees(np.hypot(disagreement, rolls.dip_sigma))
    return tuple(one.replace(shared_sigma=shared) for one in _orientations(site, layouts, rolls, oriented)), warnings


def from_events(site: Site, layouts: tuple[Layout, ...], events: Sequence[Event]) -> Calibration | None:
    """A calibration for the user to accept, of the tools that were unoriented when these events were located."""
    seen = [(event.arrivals, event.location) for event in events if event.arrivals and event.location]
    fixed = [pair for pair in seen if not pair[1].flags]
    chosen = fixed or [pair for pair in seen if pair[1].flags == ("ring",)]
    chosen = sorted(chosen, key=lambda pair: -np.nansum(np.log1p(pair[0].p_snr)))[:_MOST_EVENTS]
    wanted = ~_stated(site, layouts) & [len(layout) == 3 for layout in layouts]
    if not chosen or not wanted.any():
        return None
    axes = assumed_axes(site, layouts)
    sigma = np.array([arrivals.p_direction_sigma for arrivals, _ in chosen])
    channels = np.einsum("nkc,snc->snk", axes, [arrivals.p_direction for arrivals, _ in chosen])
    channels[np.isnan(sigma)] = np.nan
    positions = np.array([location.position for _, location in chosen])
    rays = site.tracer.rays(positions, "P")
    if not fixed:
        channels = _turned_alike(channels, sigma, np.einsum("nkc,snc->snk", axes, rays.direction))
    plane = np.nan_to_num(np.einsum("sni,snj,sn->snij", channels, channels, sigma.clip(1e-4) ** -2.0))
    rolls = fit_rolls(_polarizations(site, axes, positions, channels[:, None], sigma[:, None], plane, signed=False))
    if fixed:
        # The events' errors of position are much the same from one to the next, so they do not average out.
        spread = np.array([np.trace(location.covariance[:2, :2]) / 2 for _, location in chosen])
        across = rays.length**2 * (1 - np.einsum("snc,nc->sn", rays.direction, axes[:, 2]) ** 2)
        shared = np.median(spread[:, None] / np.maximum(across, 1e-6), axis=0)
        rolls = replace(rolls, sigma=np.sqrt(rolls.sigma**2 + shared))
    orientations = _orientations(site, layouts, rolls, wanted & (rolls.sigma < 0.5) & (rolls.side > _SIDE_KNOWN))
    if not orientations:
        return None
    note = f"Orientations from {len(chosen)} of the run's events, which the run itself did not use. " + (
        "Accept them to locate with directions."
        if fixed
        else "They share one unknown turn about the string, so they cannot give an azimuth; a shot would fix it."
    )
    return Calibration(orientations=orientations, relative=not fixed, notes=(note,))


def assumed_axes(site: Site, layouts: tuple[Layout, ...]) -> Floats:
    """Each channel's unit vector as the survey states it, with an unknown roll taken as 0, shape (n, 3, 3)."""
    return np.array([receiver.axes(layout) for receiver, layout in zip(site.survey.receivers, layouts, strict=True)])


def ray_normals(directions: Floats) -> Floats:
    """Level unit vectors square to rays of shape (..., 3): the motion of SH."""
    azimuth = np.arctan2(directions[..., 0], directions[..., 1])
    return np.stack([np.cos(azimuth), -np.sin(azimuth), np.zeros_like(azimuth)], axis=-1)


def rolls_from_shots(site: Site, layouts: tuple[Layout, ...], records: Sequence[ShotRecord]) -> Rolls:
    """In the band in which the shots agree best."""
    positions, axes = np.array([record.shot.position for record in records]), assumed_axes(site, layouts)
    swing, sigma = np.array([one.swing for one in records]), np.array([one.swing_sigma for one in records])
    planes = np.stack([record.plane for record in records], axis=1)
    seen = _polarizations(site, axes, positions, swing, sigma, planes[-1], signed=True)
    likeness = np.mean([_likeness(site, axes, record) for record in records], axis=0)
    distortion = _DISTORTION * np.sqrt(np.median([record.off_plane for record in records]))
    seen = replace(seen, likeness=likeness, distortion=distortion)
    fits = [fit_rolls(replace(seen, plane=plane)) for plane in planes[::-1]]
    return min(fits, key=lambda rolls: np.log(np.nan_to_num(np.hypot(rolls.sigma, rolls.dip_sigma), nan=1.0)).sum())


def _likeness(site: Site, axes: Floats, record: ShotRecord) -> NDArray[np.complex128]:
    """`Polarizations.likeness`, of the displacement: its long waves cross thin layers little changed."""
    cycle, heard = record.period * record.sample_rate, np.flatnonzero(np.isfinite(record.swing_sigma[0]))
    likeness, speed = np.zeros((len(axes), len(axes)), complex), receiver_velocities(site, "P")
    moved = lfilter([1.0], [1.0, -np.exp(-1 / cycle)], record.samples[:, 0] + 1j * record.samples[:, 1])
    travel = np.linalg.norm(site.positions - record.shot.position, axis=1) / np.median(speed) * record.sample_rate
    basis = axes[:, 0] + 1j * axes[:, 1]
    for own in heard:
        apart = np.linalg.norm(site.positions[heard] - site.positions[own], axis=1)
        near = np.argsort(apart)[1:3]
        window = np.arange(round(4 * cycle)) + record.time[0, own] * record.sample_rate
        for other in heard[near[apart[near] < speed[own] * record.period]]:
            columns = [np.rint(window + travel[row] - travel[own]).astype(int) for row in (own, other)]
            ours, theirs = (moved[row].take(at, mode="clip") for row, at in zip((own, other), columns, strict=True))
            product = np.vdot(ours, theirs) * np.vdot(basis[other], basis[own]) / 2
            likeness[other, own] = product / max(np.linalg.norm(ours) * np.linalg.norm(theirs), 1e-300)
    return likeness


def _polarizations(
    site: Site, axes: Floats, positions: Floats, swing: Floats, sigma: Floats, plane: Floats, *, signed: bool
) -> Polarizations:
    rays = np.stack([site.tracer.rays(positions, "P", head_waves=head).direction for head in (True, False)], axis=1)
    on_channels, normal = (np.einsum("nkc,...nc->...nk", axes, vectors) for vectors in (rays, ray_normals(rays[:, 1])))
    return Polarizations(swing, sigma, plane, on_channels, normal, axes[..., 2], signed)


def _turned_alike(channels: Floats, sigma: Floats, rays: Floats) -> Floats:
    """The motion of events whose azimuths about a string are unknown, each turned to agree with the others."""
    across = channels[..., 0] + 1j * channels[..., 1]
    rolls = (rays[..., 0] + 1j * rays[..., 1]) * across.conj() * np.sign(channels[..., 2] * rays[..., 2])
    weighted = np.nan_to_num(rolls / (sigma**2 + (2 * _NOTICEABLE) ** 2))
    reference = weighted[np.argmax(np.abs(weighted).sum(axis=1))]
    for _ in range(3):
        turns = np.angle(weighted.conj() @ np.exp(1j * np.angle(reference)))
        reference = (weighted * np.exp(1j * turns)[:, None]).sum(axis=0)
    across = across * np.exp(-1j * turns)[:, None]
    return np.stack([across.real, across.imag, channels[..., 2]], axis=-1)


def _array_turns(rolls: Rolls) -> tuple[Floats, Floats]:
    """Radians by which each source would turn the whole array against the others, and the noise in that."""
    turns, sigma = np.zeros(len(rolls.by_source)), np.full(len(rolls.by_source), np.inf)
    for source, (own, noise) in enumerate(zip(rolls.by_source, rolls.by_source_sigma, strict=True)):
        told = np.isfinite(own)
        if told.sum() >= 3:
            turns[source] = np.median(own[told])
            scatter = max(1.48 * np.median(np.abs(own[told] - turns[source])), np.median(noise[told]))
            sigma[source] = 1.25 * scatter / np.sqrt(told.sum())
    known = np.isfinite(sigma)
    return turns - np.median(turns[known]) if known.any() else turns, sigma


def _shared_sigma(turns: Floats, sigma: Floats) -> float:
    """Standard error of the turn that all tools share, from the shots' disagreement beyond noise."""
    known = sigma < 3 * sigma.min()
    if known.sum() < 2:
        return 0.0
    return float(np.sqrt(max(0.0, turns[known].var(ddof=1) - 3 * np.mean(sigma[known] ** 2)) / known.sum()))


def _stated(site: Site, layouts: tuple[Layout, ...]) -> np.ndarray:
    return np.array([one.is_oriented(layout) for one, layout in zip(site.survey.receivers, layouts, strict=True)])


def _orientations(site: Site, layouts: tuple[Layout, ...], rolls: Rolls, wanted: np.ndarray) -> tuple[Orientation, ...]:
    receivers, axes = site.survey.receivers, assumed_axes(site, layouts)
    return tuple(
        as_orientation(receivers[index].name, axes[index], rolls, int(index)) for index in np.flatnonzero(wanted)
    )
