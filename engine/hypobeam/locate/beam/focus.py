"""From a bundle of beams to a checked hypocenter: the part that `beam` and `beam-instant` share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.beam.kernel import sum_beams
from hypobeam.locate.beam.times import time_weight
from hypobeam.locate.consistency import Timing, check_times
from hypobeam.locate.peak import Image, Peak, find_peak
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import after
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

_POOR_APERTURE = np.radians(10.0)
"""Rms angle between the rays and their mean direction."""
_APERTURE_OVER_SCATTER = 4.0
"""Scattered beams cross too near the receivers: below this ratio, by more than about 3% of the distance."""
_LEAST_MISS, _WIDEST_MISS = np.radians([10.0, 30.0])
"""Bounds on how far a receiver may point from the hypocenter. One random direction in seven is within the wider."""
_UNEXPLAINED = 0.3
"""Of the aperture: the miss that is allowed where the directions differ widely."""
_FEWEST_DIFFERENCES = 3


@dataclass(frozen=True)
class Beams:
    """Lines of motion, each of which gives two rays."""

    receivers: NDArray[np.intp]
    directions: Floats
    energies: Floats


class Focus(NamedTuple):
    image: Image
    peak: Peak
    timing: Timing | None
    """None without P picks."""
    stray: str
    """Why the beams are not held to meet at the peak; empty if they do."""


def locate_beams(method: str, beams: Beams, arrivals: Arrivals, site: Site) -> Location:
    aimed = np.unique(beams.receivers)
    if len(aimed) < 2:
        raise NotLocatedError(f"beams need P directions from 2 oriented three-component receivers, not {len(aimed)}")
    used = len(np.union1d(aimed, np.flatnonzero(np.isfinite(arrivals.p_time))))
    if used < site.settings.min_receivers:
        raise NotLocatedError(f"P was measured on {used} receivers, and {site.settings.min_receivers} are needed")
    _, peak, timing, stray = find_focus(beams, arrivals, site)
    if timing is None:
        raise NotLocatedError("there is no P time against which to check the beams")
    if stray or timing.rejection:
        raise NotLocatedError(stray or timing.rejection)
    return Location(
        method=method,
        position=tuple(peak.position),
        origin_time_ns=after(arrivals.reference_ns, timing.origin),
        covariance=peak.covariance,
        n_receivers=used,
        p_residual=timing.p_residual,
        s_residual=timing.s_residual,
        rms_residual=timing.rms,
        flags=peak.flags,
    )


def find_focus(beams: Beams, arrivals: Arrivals, site: Site) -> Focus:
    """The image and its peak, drawn again as the settings ask: corrected for spreading, and weighted by times."""
    found = _focus(beams, arrivals, site, None)
    if site.settings.beam_spreading:
        lengths = site.tracer.rays(found.peak.position[None], "P").length[0, beams.receivers]
        beams = Beams(beams.receivers, beams.directions, beams.energies * np.maximum(lengths, site.volume.spacing) ** 2)
        found = _focus(beams, arrivals, site, None)
    if _needs_times(found, beams, arrivals, site):
        weight = time_weight(arrivals, site, found.peak.position, _period(arrivals, site))
        found = _focus(beams, arrivals, site, weight)
    return found


def _focus(beams: Beams, arrivals: Arrivals, site: Site, weight: Callable[[Volume], Image] | None) -> Focus:
    paths = site.tracer.shoot(np.tile(beams.receivers, 2), np.r_[beams.directions, -beams.directions], site.volume)
    energies, period = np.tile(beams.energies / beams.energies.sum(), 2), _period(arrivals, site)

    def draw(grid: Volume) -> Image:
        image = sum_beams(paths, energies, period * _speed(site), grid)
        return image if weight is None else image * weight(grid)

    image = draw(site.volume)
    # Beams that miss each other leave a low peak, and also draw it towards the receivers, so more of it counts.
    peak = find_peak(image, site.volume, draw, drop=0.1 + 0.3 * max(1 - float(image.max()), 0.0))
    timing = check_times(arrivals, site, peak.position, period) if np.isfinite(arrivals.p_time).any() else None
    return Focus(image, peak, timing, _stray_beams(beams, arrivals, site, peak.position))


def _speed(site: Site) -> float:
    return float(site.tracer.velocity((site.volume.lower + site.volume.upper)[None] / 2, "P")[0])


def _period(arrivals: Arrivals, site: Site) -> float:
    """No shorter than makes a wavelength a quarter of a cell: narrower beams would pass between the nodes."""
    return max(arrivals.period or 0.0, site.volume.spacing / 4 / _speed(site))


def _needs_times(found: Focus, beams: Beams, arrivals: Arrivals, site: Site) -> bool:
    picks = np.isfinite(np.r_[arrivals.p_time, arrivals.s_time]).sum()
    if found.timing is None or picks <= _FEWEST_DIFFERENCES or site.settings.beam_times == "never":
        return False
    if (found.timing.rejection and not found.stray) or site.settings.beam_times == "always":
        return True
    predicted = site.tracer.rays(found.peak.position[None], "P").direction[0, beams.receivers]
    aperture = min(_aperture(lines, beams.energies) for lines in (predicted, beams.directions))
    squares = np.sum(np.cross(predicted, beams.directions) ** 2, axis=1)
    scatter = np.sqrt(np.average(squares, weights=beams.energies))
    return aperture < _POOR_APERTURE or (not found.stray and aperture < _APERTURE_OVER_SCATTER * scatter)


def _aperture(directions: Floats, energies: Floats) -> float:
    along = np.linalg.eigvalsh(directions.T * energies @ directions)[-1] / energies.sum()
    return float(np.arccos(np.sqrt(min(along, 1.0))))


def _stray_beams(beams: Beams, arrivals: Arrivals, site: Site, position: Floats) -> str:
    """Why to reject a position at which most receivers do not point, as in windows of noise or of S; else empty."""
    aimed, owner = np.unique(beams.receivers, return_inverse=True)
    motion = np.zeros((len(aimed), 3, 3))
    np.add.at(motion, owner, np.einsum("k,ki,kj->kij", beams.energies, beams.directions, beams.directions))
    energies, axes = np.linalg.eigh(motion)
    rays = site.tracer.rays(position[None], "P")
    misses = np.arccos(abs(np.sum(axes[..., -1] * rays.direction[0, aimed], axis=1)).clip(max=1))
    # Receivers on a nodal plane have little say, and no loud one has more than an ordinary one.
    votes = np.minimum(energies[:, -1], np.quantile(energies[:, -1], 0.75))
    aperture = _aperture(axes[..., -1], votes)
    errors = np.nan_to_num(np.hypot(2 * arrivals.p_direction_sigma, arrivals.roll_sigma)[aimed])
    misses /= np.minimum(np.hypot(errors, max(_LEAST_MISS, _UNEXPLAINED * aperture)), _WIDEST_MISS)
    hits = misses <= 1
    if hits.sum() < 2 or np.average(hits, weights=votes) <= 0.5 or np.average(misses.clip(max=2), weights=votes) > 1:
        return f"the beams do not meet: {hits.sum()} of {len(aimed)} receivers point at the image's peak"
    if _aperture(rays.direction[0, aimed], votes) > 2 * aperture + _LEAST_MISS / 4:
        return "the beams are too nearly parallel to come from the image's peak"
    return ""
