"""`beam-instant`: a pair of beams for each sample of every P window (Rentsch, 2007, section 3.2)."""

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.beam.focus import Beams, locate_beams
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.catalog import Location
from hypobeam.survey.values import Floats

_SAMPLES_PER_PERIOD = 6
"""Band-passed motion that is sampled more densely than this only repeats its beams."""
_QUIET = 0.4
"""Of a window's peak energy. Weaker samples point mostly with the noise, and would draw the peak to the receivers."""


def locate(arrivals: Arrivals, site: Site) -> Location:
    return locate_beams("beam-instant", _beams(arrivals), arrivals, site)


def _beams(arrivals: Arrivals) -> Beams:
    if arrivals.motion is None:
        raise NotLocatedError("beam-instant needs the event's waveforms")
    rows = np.flatnonzero(arrivals.has_direction & (arrivals.p_window[:, 1] > arrivals.p_window[:, 0]))
    stride = max(1, int((arrivals.period or 0.0) * arrivals.motion.sample_rate / _SAMPLES_PER_PERIOD))
    samples = _matched(_windows(arrivals.motion, rows, arrivals.p_window[rows]))[..., ::stride].swapaxes(1, 2)
    energies = np.sum(samples**2, axis=2)
    above = energies - _QUIET * energies.max(axis=1, keepdims=True)
    loud = above > 0
    return Beams(rows[np.nonzero(loud)[0]], samples[loud] / np.sqrt(energies[loud])[:, None], above[loud])


def _windows(motion: Motion, rows: NDArray[np.intp], windows: Floats) -> Floats:
    """The motion in each window, followed by zeros, shape (rows, 3, samples)."""
    bounds = np.ceil((windows - motion.start) * motion.sample_rate).clip(0, motion.samples.shape[-1]).astype(int)
    cut = np.zeros((len(rows), 3, np.diff(bounds).max(initial=1)))
    for k, (first, stop) in enumerate(bounds):
        cut[k, :, : stop - first] = motion.samples[rows[k], :, first:stop]
    return cut


def _matched(windows: Floats) -> Floats:
    """Filtered, with zero phase, by the array's own P spectrum: a run's band is wider than one event needs."""
    count = windows.shape[-1]
    spectra = np.fft.rfft(windows, 2 * count)
    power = np.sum(abs(spectra) ** 2, axis=1)
    gain = np.sum(power / power.sum(axis=1, keepdims=True).clip(np.finfo(float).tiny), axis=0)
    return np.fft.irfft(spectra * gain**0.5)[..., :count]
