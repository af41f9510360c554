"""`hodogram-2d`: for one vertical well, a common azimuth and then crossings in its plane (Han, 2010)."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.arrays import is_upright
from hypobeam.inversion.least_squares.measurements import directions
from hypobeam.inversion.least_squares.solver import fit
from hypobeam.inversion.site import Site
from hypobeam.locate.back_propagation import denoised_p, locate_by_crossings
from hypobeam.locate.crossings import cluster
from hypobeam.locate.outcome import require
from hypobeam.signal.hodogram import hodogram_2d, hodogram_angle
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats


def locate(arrivals: Arrivals, site: Site) -> Location:
    rows = np.flatnonzero(arrivals.has_direction)
    require(rows, 2, "an oriented P direction", site)
    if not is_upright(site.positions[rows]):
        raise NotLocatedError("the receivers that gave directions are not in one vertical well")
    motion = denoised_p(arrivals, rows)
    azimuths, dips = np.radians(hodogram_2d(motion))
    best = fit([directions(arrivals, site, rows, _lines(azimuths, dips))], site)

    azimuth = common_azimuth(azimuths, (np.cos(dips) / best.sigmas[0][: rows.size]) ** 2)
    radial = motion[:, 0] * np.sin(azimuth) + motion[:, 1] * np.cos(azimuth)
    in_plane = _lines(np.full(rows.size, azimuth), np.radians(hodogram_angle(radial, motion[:, 2])))
    return locate_by_crossings("hodogram-2d", rows, in_plane, best, arrivals, site)


def common_azimuth(azimuths: Floats, weights: Floats) -> float:
    """The cluster's centre, in radians. Lines half a turn apart are one, so they are unwrapped about their mean."""
    mean = np.angle(np.sum(weights * np.exp(2j * azimuths))) / 2
    offsets = (azimuths - mean + np.pi / 2) % np.pi - np.pi / 2
    return float(mean + cluster(offsets[:, None], weights)[0])


def _lines(azimuths: Floats, dips: Floats) -> Floats:
    return np.column_stack([np.cos(dips) * np.sin(azimuths), np.cos(dips) * np.cos(azimuths), np.sin(dips)])
