"""Every source that explains an event: from the global search, the array's mirror images and both types of ray."""

import math
from dataclasses import replace

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.descent import Fit, descend
from hypobeam.inversion.observations import AZIMUTH, DIP, ORIGIN, P_TIME, S_DIRECTION, S_OFFSET, S_TIME, Observations
from hypobeam.inversion.search import starting_points
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import PHASES, Floats, Vector
from hypobeam.survey.velocity import LayeredModel, VelocityModel

USELESS_SCATTER = np.radians(15.0)
"""Directions that miss by more are wrong in a way that they share, so many of them would not average out."""
_HEAD_WAVE_COST = 1.0
"""Nats. Head waves are weak, so where both kinds of ray fit, the picks are likelier to be of direct ones."""
_WIDEST_S_OFFSET = 2.0
_CHOICE_COST = math.log(2)
"""Nats for each pick that had two kinds of ray to choose from."""
_FEWEST_PLACES = 5
_STRAYS = 0.02
"""The share of events that are expected away from all others."""
_NEIGHBOURHOOD = 0.6
"""As a share of the events' distance from the array: wide enough to tell only its sides apart."""
_DEPTH_STEPS = np.array([-0.2, -0.06, 0.06, 0.2])
_RULED_OUT = 8.0
_OUTSIDE_COST = 6.0
"""The user expects the source in the volume: a solution outside has to be this much likelier, in nats."""


def solve(observations: Observations) -> list[Fit]:
    """Distinct fits, likeliest first."""
    counts, picks = observations.counts, sum(observations.counts[:2])
    if not picks or picks + counts[AZIMUTH] + counts[DIP] < 4:
        raise NotLocatedError(f"{picks} picks and {counts[AZIMUTH]} directions cannot fix a source")
    fits = _all_valleys(observations)
    if abs(fits[0].unknowns[S_OFFSET]) > _WIDEST_S_OFFSET * observations.sp_sigma > 0:
        # No doubt about the onsets explains so much: the model is at fault, and S - P must not be given up for it.
        observations = replace(observations, sp_sigma=0.0)
        fits = _refitted(observations, fits)
    if fits[0].excess[:2].any() and (observations.growth == 1).all():
        observations = observations.from_origin(fits[0].unknowns[ORIGIN])
        fits = _refitted(observations, fits)
    if observations.period and _layers_may_mislead(fits[0]):
        fits = _with_mixed_rays(fits)
        observations = fits[0].observations
    while useless := _useless_kinds(fits[0]):
        # Directions too poor to place the source may still have ruled its mirror image out.
        observations = observations.without(*useless)
        fits = _refitted(observations, fits)
    return fits


def is_inside(fit: Fit) -> bool:
    """Whether the source may lie in the volume, within two standard errors."""
    volume = fit.observations.site.volume
    ranges = zip(fit.position.tolist(), (volume.easting, volume.northing, volume.depth), strict=True)
    if all(low <= value <= high for value, (low, high) in ranges):
        return True
    return fit.is_near(np.clip(fit.position, volume.lower, volume.upper), 2.0)


def penalised_cost(fit: Fit) -> float:
    """Nats, with what was expected before the picks were seen. It chooses between fits, and moves none."""
    outside = 0.0 if is_inside(fit) else _OUTSIDE_COST
    return fit.cost + _HEAD_WAVE_COST * fit.head_waves + outside + _isolation(fit)


def _isolation(fit: Fit) -> float:
    """Nats against a place where few of the run's other events lie."""
    site = fit.observations.site
    if len(site.prior.places) < _FEWEST_PLACES:
        return 0.0
    places, reach = _cloud(site, site.prior.places)
    return -math.log(_STRAYS + np.exp(-((places - fit.position) ** 2).sum(axis=1) / reach**2).mean())


@per_site
def _cloud(site: Site, places: tuple[Vector, ...]) -> tuple[Floats, float]:
    return np.array(places), _NEIGHBOURHOOD * float(np.linalg.norm(places - site.positions.mean(axis=0), axis=1).mean())


def _with_mixed_rays(fits: list[Fit]) -> list[Fit]:
    """These fits, or better ones in which each pick is a head wave or the direct one, whichever lies nearer.

    A head wave is weak, so noise hides it on some receivers, and there the pick is the direct wave.
    """
    observations, mixed = replace(fits[0].observations, direct=None), list[Fit]()
    for position in (fits[0].position, *starting_points(observations, mixed=True)):
        for _ in range(2):
            misses = _misses_by_ray(observations, position)
            fit = descend(replace(observations, direct=misses[0] < misses[1]), position, head_waves=True)
            position = fit.position
        choices = np.sum(np.abs(misses[0] - misses[1]) > np.sqrt(fit.variance[:2]))
        mixed.append(replace(fit, cost=fit.cost + _CHOICE_COST * choices))
    best = min(mixed, key=penalised_cost)
    return _distinct([*fits, *mixed]) if penalised_cost(best) < penalised_cost(fits[0]) else fits


def _misses_by_ray(observations: Observations, position: Floats) -> Floats:
    """Seconds from each pick to the direct and to the first arrival, at the origin time that suits the nearer ones."""
    tracer = observations.site.tracer
    times = np.array(
        [[tracer.times(position[None], one, head_waves=head)[0] for one in PHASES] for head in (False, True)]
    )
    lags = observations.times - times
    origins = lags[np.isfinite(lags)]
    misses = np.abs(lags - origins[:, None, None, None])
    return misses[np.argmin(np.nansum(np.sqrt(misses.min(axis=1)), axis=(1, 2)))]


def with_starts(fits: list[Fit], starts: list[Fit]) -> list[Fit]:
    """These fits and the ones that the `starts` lead to, each by its own kind of ray; likeliest first."""
    for head_waves in (False, True):
        alike = [fit for fit in fits if fit.head_waves == head_waves]
        places = [start.position for start in starts if start.head_waves == head_waves]
        _explore(fits[0].observations, places, alike, head_waves)
        fits = [*alike, *(fit for fit in fits if fit.head_waves != head_waves)]
    return _distinct(fits)


def array_frame(observations: Observations) -> tuple[Floats, Floats, Floats]:
    """Centre of the receivers with picks, their principal axes as rows (longest first), and rms extents along them."""
    positions = observations.site.positions[observations.present[:2].any(axis=0)]
    centre = positions.mean(axis=0)
    values, vectors = np.linalg.eigh((positions - centre).T @ (positions - centre) / len(positions))
    return centre, vectors.T[::-1], np.sqrt(np.maximum(values[::-1], 0))


def _useless_kinds(fit: Fit) -> tuple[int, ...]:
    if fit.excess[AZIMUTH] > USELESS_SCATTER**2:
        return AZIMUTH, S_DIRECTION
    return tuple(kind for kind in (DIP, S_DIRECTION) if fit.excess[kind] > USELESS_SCATTER**2)


def _explore(
    observations: Observations, starts: Floats | list[Floats], fits: list[Fit], head_waves: bool = False
) -> None:
    for start in starts:
        fit = descend(observations, start, head_waves=head_waves, known=fits)
        if all(fit is not other for other in fits):
            fits.append(fit)
    fits.sort(key=penalised_cost)


def _distinct(fits: list[Fit]) -> list[Fit]:
    """Where both kinds of ray lead to one place, the likelier stands for it."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=penalised_cost):
        if not any(other.head_waves != fit.head_waves and other.is_near(fit.position, 3.0) for other in kept):
            kept.append(fit)
    return kept


def _refitted(observations: Observations, fits: list[Fit]) -> list[Fit]:
    again: list[Fit] = []
    for fit in fits:
        if penalised_cost(fit) < penalised_cost(fits[0]) + _RULED_OUT:
            _explore(observations, [fit.position], again, fit.head_waves)
    return again


def _all_valleys(observations: Observations) -> list[Fit]:
    fits: list[Fit] = []
    _explore(observations, starting_points(observations), fits)
    if _s_may_mislead(fits[0]):
        _explore(observations, [descend(observations.without(S_TIME, S_DIRECTION), fits[0].position).position], fits)
    _explore(observations, _mirror_images(fits[0]), fits)
    if _layers_may_mislead(fits[0]):
        _explore(observations, _at_other_depths(fits[0]), fits)
    if _layers_may_mislead(fits[0]):
        refracted: list[Fit] = []
        # From within a fast layer nothing leads back up to the sources whose waves run along its top.
        above = fits[0].position - [0, 0, observations.site.volume.spacing]
        _explore(observations, [above, *starting_points(observations, head_waves=True)], refracted, True)
        if _layers_may_mislead(refracted[0]):
            _explore(observations, _at_other_depths(refracted[0]), refracted, True)
        fits += refracted
    return _distinct(fits)


def _at_other_depths(fit: Fit) -> Floats:
    """Times jump at an interface, so the best fit may lie in a valley of its own in another layer."""
    return fit.position + np.outer(_DEPTH_STEPS * np.ptp(fit.observations.site.volume.depth), [0, 0, 1])


def _mirror_images(fit: Fit) -> list[Floats]:
    """Times cannot tell one side of a flat array from the other, nor the two ends of a line of P motion."""
    centre, axes, extents = array_frame(fit.observations)
    offset = axes @ (fit.position - centre)
    flips = [(1, -1, -1)] if extents[1] < 0.2 * extents[0] else []
    if extents[2] < 0.2 * extents[1]:
        flips.append((1, 1, -1))
    volume = fit.observations.site.volume
    images = [centre + (offset * flip) @ axes for flip in flips]
    if extents[1] < 0.2 * extents[0] and np.hypot(*offset[1:]) < 0.2 * abs(offset[0]):
        # Off the end of a string, the line that S polarization allows cuts the ring anywhere.
        images += [centre + np.array([offset[0], -side * offset[2], side * offset[1]]) @ axes for side in (1, -1)]
    slack = 0.1 * (volume.upper - volume.lower)
    return [image for image in images if ((image > volume.lower - slack) & (image < volume.upper + slack)).all()]


def _s_may_mislead(fit: Fit) -> bool:
    """Wrong S picks can hold the fit in a compromise, where P alone would agree far better."""
    p_picks, s_picks = fit.observations.counts[:2]
    return bool(p_picks > 5 and s_picks and fit.excess[P_TIME] > 4 * np.nanmedian(fit.observations.variance[P_TIME]))


def _casts_out_many(fit: Fit) -> bool:
    """The robust loss can fit some receivers and ignore the rest, with no scatter to show for it."""
    gross = fit.residual[:2] ** 2 > 16 * fit.observations.variance[:2]
    return bool(gross.sum() > 0.1 * sum(fit.observations.counts[:2]))


def _layers_may_mislead(fit: Fit) -> bool:
    """Whether the picks misfit in a model with interfaces. They may then be of head waves, weak as those are."""
    return has_interfaces(fit.observations.site.model) and bool(fit.excess[:2].any() or _casts_out_many(fit))


def has_interfaces(model: VelocityModel) -> bool:
    if not isinstance(model, LayeredModel):
        return False
    return len(set(model.depth)) < len(model.depth) if model.between_rows == "linear" else len(model.depth) > 1
