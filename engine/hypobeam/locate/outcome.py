"""From a published method's estimate to a `Location` whose error can be trusted."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.least_squares.measurements import Predictions, Rows
from hypobeam.inversion.least_squares.solver import Estimate
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats

CHI_SQUARED_99 = 11.34
"""Chance leaves a position within this squared number of standard errors 99 times in 100."""


def require(rows: Rows, least: int, what: str, site: Site) -> int:
    """The number of different receivers, if there are enough."""
    count, least = np.unique(rows).size, max(least, site.settings.min_receivers)
    if count < least:
        raise NotLocatedError(f"{what} on only {count} of the {least} receivers needed")
    return count


def conclude(
    method: str,
    position: Floats,
    best: Estimate,
    rows: Rows,
    arrivals: Arrivals,
    site: Site,
    cloud: Floats | None = None,
) -> Location:
    """`best` is the weighted least-squares fit of the same measurements, taken at the receivers `rows`.

    No estimate from those measurements errs less than that fit does, and what another adds to its error is the
    difference between the two. So the covariance is the fit's plus the square of that difference.
    """
    trial = Predictions(site, position[None])
    p_lag, s_lag = arrivals.p_time - trial.p_time[0], arrivals.s_time - trial.s_time[0]
    lags = np.r_[p_lag, s_lag][np.isfinite(np.r_[p_lag, s_lag])]
    if not lags.size:
        raise NotLocatedError("no arrival was picked")
    origin = float(np.median(lags))
    volume, departure = site.volume, position - best.position
    on_edge = np.any((position <= volume.lower + 1e-3) | (position >= volume.upper - 1e-3))
    return Location(
        method=method,
        position=tuple(position),
        origin_time_ns=after(arrivals.reference_ns, origin),
        covariance=best.covariance + np.outer(departure, departure),
        n_receivers=np.unique(rows).size,
        p_residual=p_lag - origin,
        s_residual=s_lag - origin,
        rms_residual=float(np.sqrt(np.mean((lags - origin) ** 2))),
        flags=("edge",) if on_edge else (),
        cloud=None if cloud is None else cloud.round(2),
    )
