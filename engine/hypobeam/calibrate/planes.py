"""The plane in which a shot's P moves each tool.

In flat layers P and all that it turns into move in the vertical plane through source and receiver, whatever their
paths. So head waves, reflections and conversions, which spoil a line of motion, only define this plane better.
"""

import numpy as np
from scipy import fft

from hypobeam.survey.values import Floats

CODA_PERIODS = 12
"""Of P's coda that are used. Later waves have been scattered out of the plane."""
_BAND_EDGES = np.array([0.12, 0.5, 1.0, 2.0, 8.0])
"""In multiples of the dominant frequency."""
_CLEAR = 3.0
"""A band is used where it has so many times the power of the noise."""
_LASTING = 0.3
"""Share of the motion off the plane, beyond noise, that is taken not to average out: resonance, or scattering."""


def planes_of_motion(samples: Floats, onsets: Floats, shear: Floats, cycle: float) -> tuple[Floats, float]:
    """`ShotRecord.plane` and `.off_plane`, of the main pulse or of P with its coda, whichever lies better in a plane.

    `onsets` of shape (2, receivers), the arrival of S and the period `cycle` are counted in samples.
    """
    first, main = onsets[0], np.fmax(*onsets)
    end = np.maximum(np.minimum(shear, first + CODA_PERIODS * cycle), first + 1.5 * cycle)
    (pulse, in_pulse), (coda, in_coda) = (
        _weighted(samples, first, start, stop, cycle)
        for start, stop in ((main, np.minimum(end, main + 2 * cycle)), (first, end))
    )
    values, vectors = np.linalg.eigh(np.where(_size(pulse) > _size(coda), pulse, coda))
    # What moves off the plane moves as much within it, and says nothing about it.
    values = (values - _CLEAR * values[..., :1]).clip(0)
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2), min(in_pulse, in_coda)


def _size(planes: Floats) -> Floats:
    return np.einsum("...cc->...", planes)[..., None, None]


def _weighted(samples: Floats, first: Floats, start: Floats, stop: Floats, cycle: float) -> tuple[Floats, float]:
    """Each band counts by how well it lies in a plane, so that the low ones speak for a resonant tool."""
    power = np.zeros((len(samples), _BAND_EDGES.size - 1, 3, 3))
    noise, freedom = np.ones((2, *power.shape[:2]))
    for row in np.flatnonzero(stop > start + cycle):
        begin = round(start[row] - cycle / 2)
        count = min(round(stop[row]), samples.shape[-1]) - begin
        quiet = samples[row, :, : max(0, round(first[row] - cycle))][:, -round(CODA_PERIODS * cycle) :]
        if begin >= 0 and min(count, quiet.shape[1]) > cycle:
            power[row], freedom[row] = _band_powers(samples[row, :, begin : begin + count], cycle)
            background, values = _band_powers(quiet, cycle)
            noise[row] = np.einsum("bcc->b", background) / 3 * count / quiet.shape[1] * freedom[row] / values
    total = np.einsum("nbcc->nb", power).clip(1e-300)
    noise += 1e-8 * total
    clear = total > 3 * _CLEAR * noise
    off_plane = np.maximum(np.linalg.eigvalsh(power)[..., 0], noise)
    share = np.where(clear, (off_plane - 2 * noise).clip(0) / total, 0.0)
    # Two channels that ring alike move in a plane too, but the wrong one. The other tools and lower bands betray that.
    usual = [np.mean(band[heard]) if heard.any() else 0.0 for band, heard in zip(share.T, clear.T, strict=True)]
    lasting = _LASTING * np.maximum.accumulate(np.maximum(share, usual), axis=1) * total
    return np.cumsum(np.einsum("nbij,nb->bnij", power, clear / (off_plane / freedom + lasting)), axis=0), max(usual)


def _band_powers(piece: Floats, cycle: float) -> tuple[Floats, Floats]:
    """Products of the channels in each band, shape (bands, 3, 3), and the independent values that went into them."""
    ramp = np.arange(piece.shape[1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(2 * ramp / cycle, 3 * ramp[::-1] / ramp.size), 1)) ** 2
    spectrum = fft.rfft(piece * taper)
    bands = np.searchsorted(_BAND_EDGES, fft.rfftfreq(ramp.size) * cycle) == np.arange(1, _BAND_EDGES.size)[:, None]
    return np.einsum("bf,if,jf->bij", bands, spectrum, spectrum.conj()).real, 1.5 * bands.sum(axis=1).clip(1)
