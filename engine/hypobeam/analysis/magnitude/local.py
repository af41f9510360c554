"""Local magnitude: the largest swing that a Wood-Anderson seismometer would have drawn."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hypobeam.analysis.magnitude.spectra import Spectra, Windows, sensor_response
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.receivers import Response
from hypobeam.survey.settings import LocalScale
from hypobeam.survey.values import Floats

_WOOD_ANDERSON = Response(sensitivity=1.0, quantity="displacement", natural_frequency=1.25, damping=0.7)
"""With a magnification of 1, as IASPEI's standard has it."""
_LEAST_RATIO = 3.0
"""Of a receiver's power to its noise. Below it the largest swing is much the noise's."""
_SCALE_ERROR = 0.1
"""The sites' amplification is in part common to all, so the error of ML does not fall below this."""


def local_magnitude(
    site: Site, position: Floats, windows: Windows, spectra: Spectra, used: NDArray[np.bool_]
) -> tuple[float, float] | None:
    """The median over the receivers, and its error. Frequencies below the `used` bands are noise, and are cut."""
    ratio = (spectra.power / spectra.noise * used).sum(axis=1) / used.sum(axis=1).clip(1)
    clear = ratio >= _LEAST_RATIO
    # P stands in only for an event without S, such as a shot.
    rows = np.flatnonzero(clear & windows.is_s if used[windows.is_s].any() else clear)
    if not rows.size:
        return None
    receivers, lowest = windows.receiver[rows], spectra.frequencies[used.any(axis=0)][0]
    low_cut = np.sin(np.pi / 2 * np.clip(4 * spectra.bins / lowest - 1, 0, 2) / 2).astype(np.float32) ** 2
    filters = _simulation(site, spectra.bins.size, float(spectra.bins[1]))[receivers] * low_cut
    swings = np.abs(fft.irfft(spectra.transform[rows] * filters[:, None])).max(axis=-1)
    live = (windows.weight[rows] > 0) & (swings > 0)
    # Z stands in only at a receiver that has no other channel.
    live[live[:, :2].any(axis=1), 2] = False
    amplitude = np.log10(np.where(live, swings, 1)).sum(axis=1) / live.sum(axis=1)
    kilometres = np.linalg.norm(site.positions[receivers] - position, axis=1).clip(1.0) / 1000
    sizes = amplitude + _distance_term(site.settings.ml_scale, kilometres)
    return float(np.median(sizes)), float(np.hypot(1.25 * sizes.std() / np.sqrt(sizes.size), _SCALE_ERROR))


def _distance_term(scale: LocalScale, kilometres: Floats) -> Floats:
    spreading, loss, constant, near, fading = scale
    return spreading * np.log10(kilometres) + loss * kilometres + constant + near * np.exp(-fading * kilometres)


@per_site
def _simulation(site: Site, count: int, step: float) -> NDArray[np.complex64]:
    """From each receiver's recorded units to the seismometer's nanometres, shape (receivers, bins)."""
    bins, filters = (
        step * np.arange(1, count, dtype=np.float64),
        np.zeros((len(site.positions), count), dtype=np.complex64),
    )
    for row, receiver in enumerate(site.survey.receivers):
        if receiver.response:
            filters[row, 1:] = 1e9 * sensor_response(_WOOD_ANDERSON, bins) / sensor_response(receiver.response, bins)
    return filters
