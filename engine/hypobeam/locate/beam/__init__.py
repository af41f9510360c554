"""`beam`: one Gaussian beam each way along every receiver's P direction (Rentsch, 2007, section 3.2)."""

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.locate.beam.focus import Beams, find_focus, locate_beams
from hypobeam.locate.peak import Image
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location


def locate(arrivals: Arrivals, site: Site) -> Location:
    return locate_beams("beam", _beams(arrivals), arrivals, site)


def image(arrivals: Arrivals, site: Site) -> Image:
    """The share of the P energy that reaches each node, of shape `site.volume.shape`; zeros without directions."""
    beams = _beams(arrivals)
    return find_focus(beams, arrivals, site).image if len(beams.receivers) else np.zeros(site.volume.shape, np.float32)


def _beams(arrivals: Arrivals) -> Beams:
    known = np.isfinite(arrivals.p_energy)
    energies = np.where(known, arrivals.p_energy, np.median(arrivals.p_energy[known]) if known.any() else 1.0)
    norms = np.linalg.norm(arrivals.p_direction, axis=1)
    receivers = np.flatnonzero(arrivals.has_direction & (energies > 0) & (norms > 0))
    return Beams(receivers, arrivals.p_direction[receivers] / norms[receivers, None], energies[receivers])
