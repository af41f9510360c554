"""`hodogram-3d`: the cluster of the points where pairs of back-traced P rays pass closest (Han, 2010)."""

import numpy as np

from hypobeam.inversion.least_squares.measurements import directions
from hypobeam.inversion.least_squares.solver import fit
from hypobeam.inversion.site import Site
from hypobeam.locate.back_propagation import denoised_p, locate_by_crossings
from hypobeam.locate.outcome import require
from hypobeam.signal.hodogram import hodogram_3d
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location


def locate(arrivals: Arrivals, site: Site) -> Location:
    rows = np.flatnonzero(arrivals.has_direction)
    require(rows, 2, "an oriented P direction", site)
    lines = hodogram_3d(denoised_p(arrivals, rows))
    best = fit([directions(arrivals, site, rows, lines)], site)
    return locate_by_crossings("hodogram-3d", rows, lines, best, arrivals, site)
