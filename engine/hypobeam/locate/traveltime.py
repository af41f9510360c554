"""`traveltime`: least-squares inversion of the P and S picks for position and origin time."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import is_straight
from hypobeam.inversion.least_squares.measurements import Measurements, directions, picks
from hypobeam.inversion.least_squares.solver import Estimate, fit, refit
from hypobeam.inversion.site import Site
from hypobeam.locate.outcome import CHI_SQUARED_99, conclude, require
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats

_ENOUGH_P_PICKS = 8


def locate(arrivals: Arrivals, site: Site) -> Location:
    times = picks(arrivals)
    require(times.rows, 3, "a pick", site)
    best = fit_times(times, arrivals, site)
    location = conclude("traveltime", best.position, best, times.rows, arrivals, site)
    scatter = {"p_time": best.scatter[0][: times.split], "s_time": best.scatter[0][times.split :]}
    return location.replace(
        covariance=location.covariance + _disagreement(best, times, arrivals, site),
        scatter={name: extra[0] for name, extra in scatter.items() if extra.size},
    )


def fit_times(times: Measurements, arrivals: Arrivals, site: Site, starts: Floats | None = None) -> Estimate:
    """Receivers in one plane, such as two wells, cannot tell its sides apart by times. There P directions choose."""
    if is_straight(site.positions[times.rows]):
        raise NotLocatedError("the picks are on one straight line of receivers, so any point on a ring around it fits")
    rows = np.flatnonzero(arrivals.has_direction)
    return fit([times], site, starts, directions(arrivals, site, rows, arrivals.p_direction[rows]))


def _disagreement(best: Estimate, times: Measurements, arrivals: Arrivals, site: Site) -> Floats:
    """The square of the step to where P alone puts the event, if chance cannot explain it.

    A wrong Vp/Vs moves the event without leaving much in the residuals, and this is where it shows.
    """
    if _ENOUGH_P_PICKS <= times.split < times.values.size:
        position, covariance = refit([picks(arrivals, ("P",))], site, best.position)
        step = position - best.position
        if step @ np.linalg.solve(covariance, step) > CHI_SQUARED_99:
            return np.outer(step, step)
    return np.zeros((3, 3))
