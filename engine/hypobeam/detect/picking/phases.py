"""First fits of an event's picks, which also tell P from S where it shows only one of them."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import is_upright
from hypobeam.inversion.descent import Fit, descend
from hypobeam.inversion.observations import AZIMUTH, DIP, S_DIRECTION, Observations
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import penalised_cost, solve
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats

_ONE_AZIMUTH = 20.0
_PLAIN = 15.0
_PLENTY = 12
_P_PREFERENCE = 3.0
"""Nats. Explosions and vertical geophones give P alone; S alone, from a source in the volume, is rarer."""


def first_fit(arrivals: Arrivals, site: Site) -> Fit | None:
    try:
        return solve(Observations.of(arrivals, site))[0]
    except NotLocatedError:
        return None


def quick_fit(arrivals: Arrivals, site: Site, near: Floats) -> Fit | None:
    """A fit of the times alone from a source near the true one, which is all that predicting other times needs."""
    observations = Observations.of(arrivals, site).without(AZIMUTH, DIP, S_DIRECTION)
    if observations.present.sum() >= _PLENTY:
        fit = descend(observations, near)
        if not fit.excess.any():
            return fit
    return first_fit(arrivals, site)


def fit_if_s(as_p: Arrivals, as_s: Arrivals, site: Site, pair: Fit) -> Fit | None:
    """Where the first of a `pair` of arrivals is plainly an S wave, and the second its reflection: its fit as one."""
    p_fits = pair.observations.present[[AZIMUTH, DIP]].any(axis=1).all()
    if p_fits or as_p.has_direction.sum() < _PLENTY / 2:
        return None
    s_fit = first_fit(as_s, site)
    if s_fit is None or not s_fit.observations.present[S_DIRECTION].any() or s_fit.excess[S_DIRECTION] > 0.02:
        return None
    p_fit = first_fit(as_p, site)
    return s_fit if p_fit is None or penalised_cost(s_fit) < penalised_cost(p_fit) - _PLAIN else None


def azimuth_spread(directions: Floats) -> float:
    """Rentsch's test: degrees by which the azimuths of motions of either sign, shape (n, 3), scatter about one.

    On a vertical string P has one azimuth at every level. S has not, unless it is nearly pure SH or pure SV.
    """
    doubled = (directions[:, 1] + 1j * directions[:, 0]) ** 2
    agreement = abs(doubled.sum()) / max(np.abs(doubled).sum(), 1e-300)
    return float(np.degrees(np.sqrt(-2 * np.log(np.clip(agreement, 1e-12, 1))) / 2))


def is_p_wave(arrivals: Arrivals, site: Site, as_p: Fit | None, as_s: Fit | None) -> bool:
    """Compares the fits of one arrival, which `arrivals` holds as P, under both names.

    They tell SH from P although it has one azimuth too: its moveout is that of S, and its motion lies across the ray.
    """
    cost_p, cost_s = (np.inf if fit is None else penalised_cost(fit) for fit in (as_p, as_s))
    clear = arrivals.has_direction & (arrivals.p_direction_sigma < np.radians(_ONE_AZIMUTH / 2))
    testable = clear.sum() >= 3 and is_upright(site.positions[clear])
    scattered = testable and azimuth_spread(arrivals.p_direction[clear]) > _ONE_AZIMUTH
    return cost_p <= cost_s + (-_P_PREFERENCE if scattered else _P_PREFERENCE)
