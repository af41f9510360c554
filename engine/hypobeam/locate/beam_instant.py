"""`beam-instant`: a pair of beams for each sample of every P window (Rentsch, 2007, section 3.2)."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.locate.beam.focus import Beams, locate_beams
from hypobeam.locate.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location

_SAMPLES_PER_PERIOD = 6
"""Band-passed motion that is sampled more densely than this only repeats its beams."""


def locate(arrivals: Arrivals, site: Site) -> Location:
    return locate_beams("beam-instant", _beams(arrivals), arrivals, site)


def _beams(arrivals: Arrivals) -> Beams:
    motion = arrivals.motion
    if motion is None:
        raise NotLocatedError("beam-instant needs the event's waveforms")
    stride = max(1, int((arrivals.period or 0.0) * motion.sample_rate / _SAMPLES_PER_PERIOD))
    windows = (arrivals.p_window - motion.start) * motion.sample_rate
    columns = np.arange(0, motion.samples.shape[-1], stride)
    inside = (columns >= windows[:, :1]) & (columns < windows[:, 1:]) & arrivals.has_direction[:, None]
    receivers, column = np.nonzero(inside)
    samples = motion.samples[receivers, :, columns[column]].astype(np.float64)
    energies = np.sum(samples**2, axis=1)
    moved = energies > 0
    return Beams(receivers[moved], samples[moved] / np.sqrt(energies[moved, None]), energies[moved])
