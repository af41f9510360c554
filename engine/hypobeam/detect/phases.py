"""First fits of an event's picks, which also tell P from S where it shows only one of them."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.locate.joint.descent import Fit, descend
from hypobeam.locate.joint.observations import AZIMUTH, DIP, S_DIRECTION, Observations
from hypobeam.locate.joint.solve import penalised_cost, solve
from hypobeam.locate.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats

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


def is_p_wave(as_p: Fit | None, as_s: Fit | None) -> bool:
    """Compares the fits of one arrival taken as P and as S.

    This holds Rentsch's test, that P has one azimuth all along a string, and goes further: SH has one azimuth too, but
    its moveout is that of S and its motion lies across the ray.
    """
    cost_p, cost_s = (np.inf if fit is None else penalised_cost(fit) for fit in (as_p, as_s))
    return cost_p <= cost_s + _P_PREFERENCE
