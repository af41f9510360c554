"""What Han's (2010) methods share: denoised P motion, and rays traced back along it."""

from typing import NamedTuple

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.least_squares.measurements import Rows
from hypobeam.inversion.least_squares.solver import Estimate
from hypobeam.inversion.site import Site
from hypobeam.locate.consistency import check_times
from hypobeam.locate.crossings import Tracks, cluster
from hypobeam.locate.outcome import conclude
from hypobeam.signal.alignment import matched_stack, windows
from hypobeam.signal.denoising import separate
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats

_MOST_PAIRS = 2000
_WILD_SCATTER = np.radians(25)


class BackRays(NamedTuple):
    tracks: Tracks
    length: Floats
    """Metres along each ray to about the source."""
    miss: Floats
    """The standard error, in metres, of each ray there."""


def denoised_p(arrivals: Arrivals, rows: Rows) -> Floats:
    """The signal part of the P windows, shape (rows, 3, samples). Without waveforms, the measured directions."""
    motion, window = arrivals.motion, arrivals.p_window[rows]
    measured = arrivals.p_direction[rows, :, None]
    if motion is None or not np.isfinite(window).all():
        return measured
    starts, ends = (window.T - motion.start) * motion.sample_rate
    length = max(int(np.median(ends - starts)), 4)
    reach = max(round((arrivals.period or 0) * motion.sample_rate / 4), 1)
    # A window may have been cut short at a second arrival, which must stay out.
    cut = windows(motion.samples[rows].astype(float), starts - reach, length + 2 * reach)
    cut *= (np.arange(cut.shape[-1]) <= (ends - starts + reach)[:, None])[:, None]
    moved, wavelet = matched_stack(cut, np.full(rows.size, float(reach)), length, reach)
    signal = separate(windows(cut, moved, length), wavelet)[0]
    return np.where(signal.any(axis=(1, 2), keepdims=True), signal, measured * wavelet)


def trace_back(site: Site, rows: Rows, lines: Floats, best: Estimate) -> BackRays:
    """Rays from the receivers along their lines of motion. `best`, whose first observations are those lines, gives
    each its sense and its weight."""
    if best.scatter[0].max() > _WILD_SCATTER:
        raise NotLocatedError(f"the P directions miss any one place by {np.degrees(best.scatter[0].max()):.0f}°")
    rays = site.tracer.rays(best.position[None], "P")
    senses = np.where(np.sum(lines * rays.direction[0, rows], axis=1) > 0, -1.0, 1.0)
    paths = site.tracer.shoot(rows, lines * senses[:, None], site.volume)
    length = rays.length[0, rows]
    angle = np.sqrt(np.mean(best.sigmas[0].reshape(2, -1) ** 2, axis=0))
    return BackRays(Tracks([paths.ray(index) for index in range(rows.size)]), length, angle * np.maximum(length, 1))


def locate_by_crossings(
    method: str, rows: Rows, lines: Floats, best: Estimate, arrivals: Arrivals, site: Site
) -> Location:
    rays = trace_back(site, rows, lines, best)
    first, second = np.triu_indices(rows.size, 1)
    if first.size > _MOST_PAIRS:
        some = np.random.default_rng(0).choice(first.size, _MOST_PAIRS, replace=False)
        first, second = first[some], second[some]
    cloud = rays.tracks.crossings(first, second, rays.length)

    # The angle that a pair should make, not the one it does: noise that widens a pair also pulls its crossing in.
    takeoff = site.tracer.rays(best.position[None], "P").gradient[0, rows]
    takeoff /= np.linalg.norm(takeoff, axis=1, keepdims=True) + 1e-30
    sine_squared = np.sum(np.cross(takeoff[first], takeoff[second]) ** 2, axis=1)
    weights = sine_squared / (rays.miss[first] * rays.miss[second]) ** 2
    usable = np.isfinite(cloud).all(axis=1) & (weights > 0)
    if not usable.any():
        raise NotLocatedError("the rays are parallel")
    return conclude_cloud(method, cloud[usable], weights[usable], rows, best, arrivals, site)


def conclude_cloud(
    method: str, cloud: Floats, weights: Floats, rows: Rows, best: Estimate, arrivals: Arrivals, site: Site
) -> Location:
    volume = site.volume
    shown = np.all(np.abs(cloud - (volume.lower + volume.upper) / 2) <= volume.upper - volume.lower, axis=1)
    position = cluster(cloud, weights)
    _check_times(position, best, arrivals, site)
    location = conclude(method, position, best, rows, arrivals, site, cloud[shown])
    scatter = float(np.degrees(best.scatter[0].max()))
    return location.replace(scatter={"azimuth": scatter, "dip": scatter})


def _check_times(position: Floats, best: Estimate, arrivals: Arrivals, site: Site) -> None:
    """Directions that a slow near-surface or a miswired tool has bent can meet neatly in the wrong place."""
    picked = np.isfinite(arrivals.p_time)
    if not picked.any():
        return
    # Two standard errors of the position, as time differences across the array.
    slopes = site.tracer.rays(position[None], "P").gradient[0, picked]
    blur = 2 * np.sqrt(np.sum(best.covariance * np.cov(slopes.T, bias=True)))
    if rejection := check_times(arrivals, site, position, arrivals.period or 0.0, blur=blur).rejection:
        raise NotLocatedError(rejection)
