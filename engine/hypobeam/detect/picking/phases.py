"""First fits of an event's picks, which also tell P from S where it shows only one of them."""

import numpy as np

from hypobeam.detect import thresholds as limit
from hypobeam.detect.association.prior import Cloud, travel_times
from hypobeam.detect.picking.picker import Picker, Picks
from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import is_upright
from hypobeam.inversion.descent import Fit, descend
from hypobeam.inversion.observations import AZIMUTH, DIP, S_DIRECTION, Observations, predict
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import penalised_cost, solve
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats

_PLENTY = 12
"""Picks that leave no room for a second source if they fit."""


def name_phases(
    site: Site, picker: Picker, picks: Picks, zero: float, near: Floats, cloud: Cloud
) -> tuple[Picks, Fit | None]:
    """The picks under their likelier names, and their fit with times counted from `zero` (s). `near` is a start."""
    if all(phase.picked.any() for phase in picks):
        return picks, _quick_fit(picker.arrivals(picks, zero), site, near)
    as_p = picks if picks[0].picked.any() else (picks[1], picks[0])
    as_s = as_p[1], as_p[0]
    arrivals = picker.arrivals(as_p, zero)
    p_fit, s_fit = _fit(arrivals, site), _fit(picker.arrivals(as_s, zero), site)
    return (as_p, p_fit) if is_p_wave(arrivals, site, p_fit, s_fit, cloud) else (as_s, s_fit)


def predicted_times(fit: Fit, zero: float) -> tuple[Floats, Floats]:
    """Where P and S should be on every receiver, and how far off they may be, in seconds."""
    times, sigma = predict(fit.observations, fit.unknowns, fit.covariance, fit.head_waves)
    return times + zero, np.sqrt(sigma**2 + np.maximum.accumulate(fit.excess[:2])[:, None])


def order_phases(picks: Picks) -> None:
    """Where S does not come after P, drops the fainter of the two."""
    p, s = picks
    crossed, p_is_clearer = s.time <= p.time, p.significance > s.significance
    s.drop(crossed & p_is_clearer)
    p.drop(crossed & ~p_is_clearer)


def _fit(arrivals: Arrivals, site: Site) -> Fit | None:
    try:
        return solve(Observations.of(arrivals, site))[0]
    except NotLocatedError:
        return None


def _quick_fit(arrivals: Arrivals, site: Site, near: Floats) -> Fit | None:
    """A fit of the times alone from a source near the true one, which is all that predicting other times needs."""
    observations = Observations.of(arrivals, site).without(AZIMUTH, DIP, S_DIRECTION)
    if observations.present.sum() >= _PLENTY:
        fit = descend(observations, near)
        if not fit.own_excess.any():
            return fit
    return _fit(arrivals, site)


def azimuth_spread(directions: Floats) -> float:
    """Rentsch's test: degrees by which the azimuths of motions of either sign, shape (n, 3), scatter about one.

    On a vertical string P has one azimuth at every level. S has not, unless it is nearly pure SH or pure SV.
    """
    doubled = (directions[:, 1] + 1j * directions[:, 0]) ** 2
    agreement = abs(doubled.sum()) / max(np.abs(doubled).sum(), 1e-300)
    return float(np.degrees(np.sqrt(-2 * np.log(np.clip(agreement, 1e-12, 1))) / 2))


def is_p_wave(arrivals: Arrivals, site: Site, as_p: Fit | None, as_s: Fit | None, cloud: Cloud) -> bool:
    """Compares the fits of one arrival, which `arrivals` holds as P, under both names.

    They tell SH from P although it has one azimuth too: its moveout is that of S, and its motion lies across the ray.
    """
    cost_p, cost_s = (np.inf if fit is None else _cost(fit, cloud) for fit in (as_p, as_s))
    clear = arrivals.has_direction & (arrivals.p_direction_sigma < np.radians(limit.ONE_AZIMUTH / 2))
    testable = clear.sum() >= 3 and is_upright(site.positions[clear])
    scattered = testable and azimuth_spread(arrivals.p_direction[clear]) > limit.ONE_AZIMUTH
    return cost_p <= cost_s + limit.P_PREFERENCE * (1 - 2 * scattered - 4 * site.prior.with_s)


def _cost(fit: Fit, cloud: Cloud) -> float:
    """Nats, with where the run's other events lie."""
    site, counts = fit.observations.site, fit.observations.counts
    position = np.clip(fit.position, site.volume.lower, site.volume.upper)
    share = min(1.0, limit.INDEPENDENT_DIRECTIONS / max(sum(counts[AZIMUTH:]), 1))
    of_directions = fit.direction_cost - max(share * fit.direction_cost, -limit.DIRECTION_EVIDENCE)
    prior = float(cloud.log_odds(travel_times(site, position[None]))[0])
    return penalised_cost(fit) - of_directions - (1 + limit.NAMING_PRIOR) * prior
