"""`traveltime`: least-squares inversion of the P and S picks for position and origin time."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.locate.arrays import is_straight
from hypobeam.locate.fitting import Fit, fit
from hypobeam.locate.observations import Observations, directions, picks
from hypobeam.locate.outcome import conclude, require
from hypobeam.locate.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats


def locate(arrivals: Arrivals, site: Site) -> Location:
    times = picks(arrivals)
    require(times.rows, 3, "a pick", site)
    best = fit_times(times, arrivals, site)
    location = conclude("traveltime", best.position, best, times.rows, arrivals, site)
    picked = {"p_time": arrivals.p_time, "s_time": arrivals.s_time}
    return location.replace(scatter={name: best.scatter[0] for name in picked if np.isfinite(picked[name]).any()})


def fit_times(times: Observations, arrivals: Arrivals, site: Site, starts: Floats | None = None) -> Fit:
    """Receivers in one plane, such as two wells, cannot tell its sides apart by times. There P directions choose."""
    if is_straight(site.positions[times.rows]):
        raise NotLocatedError("the picks are on one straight line of receivers, so any point on a ring around it fits")
    rows = np.flatnonzero(arrivals.has_direction)
    return fit([times], site, starts, directions(arrivals, site, rows, arrivals.p_direction[rows]))
