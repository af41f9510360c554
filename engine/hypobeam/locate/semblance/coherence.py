"""Semblance of P waveforms whose sign and size follow the radiation of an unknown moment tensor.

With the aligned traces as the rows of U, and weights a, ``‖aᵀU‖² / (‖a‖²·‖U‖²)`` is the usual semblance when all
weights are 1. Here a is the best of the patterns ``γᵀMγ`` that a tensor M can radiate along the take-off directions
γ. Six numbers then settle every polarity, so noise cannot be flipped into line trace by trace.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Motion
from hypobeam.survey.values import Floats
from hypobeam.traveltime.tracer import Rays

_WINDOW = 18
_PER_PERIOD = 6
_PHASES = 16
"""Delays are rounded to this fraction of a window's sample."""
_INDEPENDENT = 5
"""Independent values of band-passed noise in a window of three periods."""
_LEAST_ERROR = 0.02
"""Of a period: how well one trace is timed however little noise there is."""
_PAIRS = np.triu_indices(3)


class RadiationFit(NamedTuple):
    """Of m trial positions and n live receivers."""

    semblance: Floats
    energies: Floats
    """Of the fitted wavelet on each receiver, as a share of all recorded energy, shape (m, n)."""
    rays: Rays


class Coherence:
    def __init__(
        self,
        motion: Motion,
        site: Site,
        live: NDArray[np.intp],
        oriented: NDArray[np.bool_],
        centres: Floats,
        period: float,
    ) -> None:
        """`centres` are the rough times of the middle of P, and `oriented` the 3C tools, among the `live` receivers."""
        self._site, self._live, self._oriented, self._centres, self._period = site, live, oriented, centres, period
        self._axes = site.tool_axes[live]
        self._rate = _PER_PERIOD * _PHASES / period
        fine, self._starts = _upsampled(motion, live, centres, 6 * period, self._rate)
        # Where the roll is unknown, or there is one channel, only the motion along the tool can be compared.
        along = np.einsum("ni,nit->nt", self._axes, fine)[:, None] * self._axes[..., None]
        fine = np.where(oriented[:, None, None], fine, along)
        middle = fine[..., fine.shape[-1] // 3 : -fine.shape[-1] // 3]
        level = np.sqrt(np.mean(middle**2, axis=(1, 2), keepdims=True))
        fine = (fine / np.where(level > 0, level, 1)).astype(np.float32)
        self._windows = sliding_window_view(fine, _WINDOW * _PHASES, axis=-1)[..., ::_PHASES]

    @property
    def chance(self) -> float:
        """About the semblance that a search finds among unrelated wavelets."""
        return min(0.9, 8 / len(self._live))

    def fit(self, positions: Floats) -> RadiationFit:
        rays = Rays(*(values[:, self._live] for values in self._site.tracer.rays(positions, "P")))
        times = rays.time + self._site.station_terms("P")[self._live]
        motion = self._cut(times + np.mean(self._centres - times, axis=1, keepdims=True))
        up = np.sign(np.sum(rays.direction * self._axes, axis=-1, keepdims=True)) * self._axes
        lines = np.where(self._oriented[:, None], rays.direction, up).astype(np.float32)
        traces = np.einsum("mni,mnit->mnt", lines, motion)
        takeoff = rays.gradient / np.linalg.norm(rays.gradient, axis=-1, keepdims=True)
        patterns = takeoff[..., _PAIRS[0]] * takeoff[..., _PAIRS[1]]
        # Orthonormal, less the combinations that the array cannot tell apart: all but three, from one straight well.
        squares, mixes = np.linalg.eigh(patterns.swapaxes(1, 2) @ patterns)
        basis = patterns @ (mixes / np.sqrt(squares.clip(0) + 1e-6 * squares[:, -1:])[:, None])
        stacks = basis.swapaxes(1, 2) @ traces
        powers, tensors = np.linalg.eigh(stacks @ stacks.swapaxes(1, 2))
        semblance = powers[:, -1] / np.einsum("mnit,mnit->m", motion, motion).clip(1e-30)
        return RadiationFit(semblance, semblance[:, None] * (basis @ tensors[..., -1:])[..., 0] ** 2, rays)

    def alignment(self, positions: Floats) -> Floats:
        """The share of the oriented tools' P energy that lies along the rays from each position; 1 without any."""
        if not self._oriented.any():
            return np.ones(len(positions))
        motion = self._cut(self._centres[None])[0, self._oriented]
        lines = self._site.tracer.rays(positions, "P").direction[:, self._live[self._oriented]].swapaxes(0, 1)
        return np.sum(lines @ (motion @ motion.swapaxes(1, 2)) * lines, axis=(0, 2)) / max(np.sum(motion**2), 1e-30)

    def information(self, position: Floats) -> Floats:
        """Inverse covariance of the position, in m⁻², taking all that the fit leaves unexplained for noise."""
        semblance, energies, rays = self.fit(position[None])
        channels = len(self._live) + 2 * self._oriented.sum()
        weights = energies[0] * channels * _INDEPENDENT / max(1 - semblance[0], 1e-3)
        weights /= 1 + weights * (2 * np.pi * _LEAST_ERROR) ** 2
        slopes = rays.gradient[0] - np.average(rays.gradient[0], axis=0, weights=weights)
        timing = (2 * np.pi / self._period) ** 2 * (slopes.T * weights) @ slopes
        turning = weights * self._oriented / rays.length[0].clip(1) ** 2
        return timing + turning.sum() * np.eye(3) - (rays.direction[0].T * turning) @ rays.direction[0]

    def _cut(self, centres: Floats) -> NDArray[np.floating]:
        """Windows around times of shape (m, n), shape (m, n, 3, samples)."""
        first = np.rint((centres - self._starts) * self._rate - _WINDOW * _PHASES / 2).astype(int)
        return self._windows[np.arange(len(self._live)), :, first.clip(0, self._windows.shape[2] - 1)]


def _upsampled(
    motion: Motion, live: NDArray[np.intp], centres: Floats, reach: float, rate: float
) -> tuple[Floats, Floats]:
    """Each receiver's motion within `reach` seconds of its centre at nearly `rate`, and the time at which it starts."""
    count = 2 * max(2, round(reach * motion.sample_rate))
    first = np.rint((centres - motion.start) * motion.sample_rate).astype(int) - count // 2
    columns = first[:, None] + np.arange(count)
    recorded = (columns >= 0) & (columns < motion.samples.shape[-1])
    cut = motion.samples[live[:, None], :, np.where(recorded, columns, 0)] * recorded[..., None]
    taper = np.minimum(1, 8 * np.minimum(np.arange(count), np.arange(count)[::-1]) / count + 4 / count)
    size = max(round(count * rate / motion.sample_rate), _WINDOW * _PHASES)
    return fft.irfft(fft.rfft(cut.swapaxes(1, 2) * taper), size), motion.start + first / motion.sample_rate
