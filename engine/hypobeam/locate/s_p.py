"""`s-p`: each receiver's S-P time, laid off as a distance along its P ray (Han, 2010)."""

import numpy as np

from hypobeam.inversion.least_squares.measurements import Predictions, directions, s_minus_p
from hypobeam.inversion.least_squares.solver import fit
from hypobeam.inversion.site import Site
from hypobeam.locate.back_propagation import conclude_cloud, denoised_p, trace_back
from hypobeam.locate.outcome import require
from hypobeam.signal.hodogram import hodogram_3d
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location


def locate(arrivals: Arrivals, site: Site) -> Location:
    rows = np.flatnonzero(arrivals.has_direction & (arrivals.s_time > arrivals.p_time))
    require(rows, 1, "an oriented P direction and both P and S picks", site)
    lines, delays = hodogram_3d(denoised_p(arrivals, rows)), s_minus_p(arrivals, rows)
    best = fit([directions(arrivals, site, rows, lines), delays], site)
    rays = trace_back(site, rows, lines, best)

    # R = (tS - tP) / (1/Vs - 1/Vp), with the slownesses averaged along the ray.
    per_metre = delays.predict(Predictions(site, best.position[None]))[0] / np.maximum(rays.length, 1e-6)
    cloud = rays.tracks.at(np.arange(rows.size), delays.values / per_metre)[0]
    weights = 1 / (2 * rays.miss**2 + (best.sigmas[1] / per_metre) ** 2)
    return conclude_cloud("s-p", cloud, weights, rows, best, arrivals, site)
