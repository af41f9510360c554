"""What a sample of a run's events says to expect of the rest."""

from collections.abc import Sequence

import numpy as np

from hypobeam.inversion.model_errors import DEFAULT_UNCERTAINTY, velocity_uncertainty
from hypobeam.inversion.site import Site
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
_HIDDEN = 2.0
"""The velocities' error over the scatter's share of the travel time: a moved source absorbs about half of it."""
_LARGEST_UNCERTAINTY = 0.1


def learn_prior(site: Site, events: Sequence[Event]) -> Prior:
    """From events that were located without one."""
    found = [(one.arrivals, one.location) for one in events if one.arrivals and one.location]
    found = [(arrivals, location) for arrivals, location in found if "faint" not in location.flags]
    named = [(arrivals, location) for arrivals, location in found if _counts(arrivals).min() >= _WELL_PICKED]
    s_stronger = [np.nansum(arrivals.s_snr) > np.nansum(arrivals.p_snr) for arrivals, _ in named]
    prior = Prior(
        places=[*(shot.position for shot in site.survey.shots), *(location.position for _, location in named)],
        unlikeness=np.median([one.unlikeness for one, _ in found if one.unlikeness is not None] or 0.0),
        s_stronger=sum(s_stronger) / (len(s_stronger) + 1),
    )
    fitted = [location for arrivals, location in found if _counts(arrivals).sum() >= _FEWEST_PICKS]
    if len(fitted) < _FEWEST_EVENTS:
        return prior
    p, s = (
        np.median([one.scatter[kind] for one in fitted if kind in one.scatter] or 0.0) for kind in ("p_time", "s_time")
    )
    travel = np.median(site.times(np.array([location.position for location in fitted]), "P"))
    uncertainty = min(_HIDDEN * p / max(travel, 1e-9), _LARGEST_UNCERTAINTY)
    return prior.replace(scatter=(p, max(p, s)), repeating=_repeating(fitted), uncertainty=uncertainty)


def prior_notes(site: Site) -> list[str]:
    """What the run assumes of a model whose error nobody stated."""
    if site.model.uncertainty or site.model.exact or site.calibration.errors:
        return []
    uncertainty = velocity_uncertainty(site)
    cause = "as the residuals suggest" if uncertainty > DEFAULT_UNCERTAINTY else "the default"
    return [f"The velocity model states no uncertainty, so the events' errors allow for {uncertainty:.1%}, {cause}."]


def _counts(arrivals: Arrivals) -> Floats:
    return np.isfinite([arrivals.p_time, arrivals.s_time]).sum(axis=1)


def _repeating(locations: Sequence[Location]) -> float:
    """The share of the residuals' variance that each event has in common with its nearest neighbour."""
    positions = np.array([location.position for location in locations])
    distances = np.linalg.norm(positions[:, None] - positions, axis=-1) + np.diag(np.full(len(positions), np.inf))
    residuals = np.array([[location.p_residual, location.s_residual] for location in locations], dtype=float)
    differences = residuals - residuals[distances.argmin(axis=1)]
    if not (both := np.isfinite(differences)).any():
        return 0.0
    own, whole = np.median(differences[both] ** 2) / 2, np.median(residuals[both] ** 2)
    return float(np.clip(1 - own / max(whole, 1e-30), 0.0, 0.9))
