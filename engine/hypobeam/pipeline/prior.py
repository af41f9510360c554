"""What a sample of a run's events says to expect of the rest."""

from collections.abc import Sequence

import numpy as np

from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.model_errors import DEFAULT_UNCERTAINTY, velocity_uncertainty
from hypobeam.inversion.observations import KINDS
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import USELESS_SCATTER
from hypobeam.locate import joint
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.plan import Prior
from hypobeam.survey.values import Floats

_FEWEST_EVENTS = 3
"""For a median that one bad event cannot spoil."""
_WELL_PICKED = 3
"""Picks of each phase that leave no doubt about their names."""
_FEWEST_PICKS = 8
"""Twice the unknowns. With fewer, the residuals say little about the scatter."""
_S_OVER_P = 3.0
"""The most by which a model errs more for S than for P: S is slower, and its velocities are less well known."""
_HIDDEN = 2.0
"""The velocities' error over the scatter's share of the travel time: a moved source absorbs about half of it."""
_LARGEST_UNCERTAINTY = 0.1


def learn_prior(site: Site, events: Sequence[Event]) -> Prior:
    """From events that were located without one."""
    found = [(one.arrivals, one.location) for one in events if one.arrivals and one.location]
    found = [(arrivals, location) for arrivals, location in found if "faint" not in location.flags]
    named = [(arrivals, location) for arrivals, location in found if _counts(arrivals).min() >= _WELL_PICKED]
    prior = Prior(
        places=(*(shot.position for shot in site.survey.shots), *(location.position for _, location in named)),
        unlikeness=np.median([one.unlikeness for one, _ in found if one.unlikeness is not None] or 0.0),
        with_s=len(named) / (len(found) + 1),
    )
    fitted = [(arrivals, location) for arrivals, location in found if _counts(arrivals).sum() >= _FEWEST_PICKS]
    return _with_misfit(site, prior, fitted) if len(fitted) >= _FEWEST_EVENTS else prior


def _with_misfit(site: Site, prior: Prior, fitted: list[tuple[Arrivals, Location]]) -> Prior:
    scatter = _scatter(site, [location for _, location in fitted])
    if not scatter[1]:
        return prior.replace(scatter=scatter)
    # Left to itself, an event fits P closely and blames S for all that the model gets wrong.
    balanced = site.with_prior(Prior(scatter=(scatter[1] / _S_OVER_P, 0.0, *scatter[2:])))
    locations = [joint.locate(arrivals, balanced) for arrivals, _ in fitted]
    scatter = _scatter(site, locations)
    positions = np.array([location.position for location in locations])
    residuals = np.array([(one.p_residual, one.s_residual) for one in locations], float).reshape(len(locations), -1)
    travel = np.median(site.times(positions, "P")[np.isfinite(residuals).reshape(len(positions), 2, -1).any(axis=1)])
    repeating = _repeating(positions, residuals)
    return prior.replace(
        scatter=scatter,
        delays=tuple(_usual(own) * (repeating > 0.2) for own in residuals.T),
        repeating=repeating,
        uncertainty=min(_HIDDEN * scatter[0] / max(travel, 1e-9), _LARGEST_UNCERTAINTY),
    )


def _scatter(site: Site, locations: Sequence[Location]) -> tuple[float, ...]:
    """The usual one of each kind. That of S is no less than that of P."""
    p, s, *angles = (
        np.median([one.scatter[kind] for one in locations if kind in one.scatter] or 0.0) for kind in KINDS
    )
    azimuth, dip, s_direction = np.radians(angles)
    if dip > USELESS_SCATTER and at_surface(site).mean() > 0.5:
        # Ground that bends P so much also turns it, in ways that a few noisy azimuths do not reveal.
        azimuth = max(azimuth, dip)
    return p, max(p, s), azimuth, dip, s_direction


def prior_notes(site: Site) -> list[str]:
    """What the run assumes of a model whose error nobody stated."""
    if site.model.uncertainty or site.model.exact or site.calibration.errors:
        return []
    uncertainty = velocity_uncertainty(site)
    cause = "as the residuals suggest" if uncertainty > DEFAULT_UNCERTAINTY else "the default"
    return [f"The velocity model states no uncertainty, so the events' errors allow for {uncertainty:.1%}, {cause}."]


def _counts(arrivals: Arrivals) -> Floats:
    return np.isfinite([arrivals.p_time, arrivals.s_time]).sum(axis=1)


def _usual(residuals: Floats) -> float:
    """Their median, drawn towards 0 where they are few or disagree."""
    residuals = residuals[np.isfinite(residuals)]
    if residuals.size < _FEWEST_EVENTS:
        return 0.0
    middle = np.median(residuals)
    variance = 3.5 * np.median((residuals - middle) ** 2) / (residuals.size - 2)
    return float(middle**3 / (middle**2 + variance + 1e-30))


def _repeating(positions: Floats, residuals: Floats) -> float:
    """The share of the residuals' variance that each event has in common with its nearest neighbour."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1) + np.diag(np.full(len(positions), np.inf))
    differences = residuals - residuals[distances.argmin(axis=1)]
    if not (both := np.isfinite(differences)).any():
        return 0.0
    own, whole = np.median(differences[both] ** 2) / 2, np.median(residuals[both] ** 2)
    return float(np.clip(1 - own / max(whole, 1e-30), 0.0, 0.7))
