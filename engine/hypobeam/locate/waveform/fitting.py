"""Weighted least squares between modelled and recorded waves, for several sources at a time.

A source has six parts of its tensor, which are linear, and the unknowns of `Sources`. Traces have the shape
(sources, tools, 3, samples).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.locate.waveform.records import Band, Observed, Singles
from hypobeam.survey.values import Floats
from hypobeam.wavefield import tensors
from hypobeam.wavefield.green import Spectra

POSITION, CORNER, ORIGINS = slice(6, 9), 9, slice(10, None)
"""Where the unknowns of a source stand, after the tensor's parts."""
CORNER_SPREAD = 0.5
"""Standard deviation of the logarithm of corner frequencies, about the usual one."""
_LEAD = 1.5
"""Periods by which a window opens before the fastest wave could come."""
_CLOSING = 0.08
"""The share of a window at its end that is not fitted, since the band-pass's precursor wraps round into it."""
_RIDGE = 1e-4
"""Parts of a tensor that radiate less than this share of the usual energy are held near 0 however clear the waves."""
_SIZE, _VOLUME = np.diag(tensors.SQUARED_NORM), np.outer(tensors.TRACE, tensors.TRACE)
_EVENT_PRIOR, _SHOT_PRIOR = _SIZE + _VOLUME, 4 * _SIZE - 1.3 * _VOLUME
"""Precisions: an event changes the volume less than it shears, and a shot more."""
_FREEDOM = 6.0
"""Each part of a tensor is expected to hold one so-manyth of its squared norm."""
_PIVOT = 0.3
"""Share of the band's end at which a pulse's slope leaves its level, and so the moment, as it is."""
_CLEAR = 100.0
"""Variances of one sample."""
_TURN = 1e-4
"""Radians, for differences."""


@dataclass(frozen=True)
class Tools:
    positions: Floats
    axes: Floats
    """The channels' unit vectors as rows, shape (tools, 3, 3)."""
    strings: NDArray[np.intp]
    """The number of each tool's string, from 0."""

    @cached_property
    def membership(self) -> Singles:
        """Shape (strings, tools)."""
        return (np.arange(self.strings.max() + 1)[:, None] == self.strings).astype(np.float32)

    def string(self, members: NDArray[np.intp]) -> "Tools":
        return Tools(self.positions[members], self.axes[members], np.zeros(len(members), np.intp))


@dataclass(frozen=True)
class Sources:
    positions: Floats
    corners: Floats
    """Hz."""
    origins: Floats
    """By the clock of each string, shape (sources, strings). Apart, they absorb what the rock does between wells."""

    def __getitem__(self, chosen: Any) -> "Sources":
        return Sources(self.positions[chosen], self.corners[chosen], self.origins[chosen])

    def __len__(self) -> int:
        return len(self.corners)

    def joined(self, other: "Sources") -> "Sources":
        return Sources(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))

    def stepped(self, step: NDArray[Any]) -> "Sources":
        corners = self.corners * np.exp(step[:, CORNER].clip(-1, 1))
        return Sources(self.positions + step[:, POSITION], corners, self.origins + step[:, ORIGINS])


@dataclass(frozen=True)
class Windows:
    """The stretch of each trace that a source's waves are fitted to."""

    band: Band
    first: NDArray[np.intp]
    """Of the first sample, counted from the middle of the record, shape (sources, tools)."""
    traces: Singles
    roots: Singles
    """Of the weights."""

    @classmethod
    def of(cls, observed: Observed, weights: Singles, tools: Tools, sources: Sources, fastest: float) -> "Windows":
        """Either each source has its own record, or all share one."""
        band, distances = observed.band, np.linalg.norm(sources.positions[:, None] - tools.positions, axis=-1)
        lead = min(_LEAD * band.period, band.sampling.duration / 4)
        first = np.rint((sources.origins[:, tools.strings] + distances / fastest - lead) / band.interval).astype(
            np.intp
        )
        half = observed.traces.shape[-1] // 2
        first = first.clip(-half, half - band.samples)
        closing = np.clip(np.linspace(1, 0, band.samples, dtype=np.float32) / _CLOSING - 0.5, 0, 1)
        return cls(band, first, cut(observed.traces, first, band), np.sqrt(cut(weights, first, band)) * closing)

    @cached_property
    def weighted(self) -> Singles:
        return self.traces * self.roots

    @cached_property
    def samples(self) -> Floats:
        """How many independent ones each source has."""
        return (self.roots > 0).sum(axis=(1, 2, 3)) * self.band.independent + 1


def cut(traces: Singles, first: NDArray[np.intp], band: Band) -> Singles:
    views = np.lib.stride_tricks.sliding_window_view(traces, band.samples, axis=-1)
    return views[
        np.arange(len(first))[:, None] % len(traces), np.arange(first.shape[1]), :, first + traces.shape[-1] // 2
    ]


class TensorFit:
    """The best tensors of sources whose other unknowns are given, and the waves that they make."""

    def __init__(
        self,
        windows: Windows,
        tools: Tools,
        sources: Sources,
        green: Spectra,
        slope: Any = 0.0,
        slowness: float = 0.0,
        shots: int = 0,
    ) -> None:
        """`green` is advanced by `slowness` times the range; `slope` is that of `WaveformModel`, for each source.

        The first so many sources are `shots`.
        """
        self.windows, self.tools, self.sources, self.green, self.slowness = windows, tools, sources, green, slowness
        band, self.s = windows.band, windows.band.sampling.s
        self.ranges, self.angles = tensors.bearings(sources.positions, tools.positions)
        self.log_frequency = np.log(self.s / (2 * np.pi * _PIVOT * band.sampling.highest))
        self.relative = self.s / (2 * np.pi * sources.corners[:, None])
        pulse = np.exp(np.reshape(slope, (-1, 1)) * self.log_frequency) / (1 + self.relative) ** 2
        delays = sources.origins[:, tools.strings] - windows.first * band.interval
        phases = ((delays + slowness * self.ranges)[..., None] * self.s.imag).astype(np.float32)
        self.factors = (np.cos(phases) - 1j * np.sin(phases)) * pulse[:, None].astype(np.complex64)
        self.factors *= (np.exp(-self.s[0].real * delays) * band.interval).astype(np.float32)[..., None]
        self.shares, self.projections = tensors.shares(self.angles), tensors.projections(self.angles, tools.axes)
        self._spectra = np.stack(
            [self._mixed(green, self.projections * self.shares[:, :, part, None]) for part in range(6)], 1
        )
        self.basis = self.weighted(self._spectra).reshape(len(sources), 6, -1)
        self._data = windows.weighted.reshape(len(sources), -1)
        self.energy = np.einsum("ni,ni->n", self._data, self._data).astype(float)
        self.parts, self.ridge = self._tensors(np.arange(len(sources)) < shots)
        self.modelled = (self.parts[:, None].astype(np.float32) @ self.basis)[:, 0]
        self.residual = self._data - self.modelled
        self.misfit = np.einsum("ni,ni->n", self.residual, self.residual).astype(float)

    def _tensors(self, is_shot: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """The parts, and the ridge that holds those near 0 that the noise would decide."""
        gram, products = (self.basis @ self.basis.swapaxes(1, 2)).astype(float), self.basis @ self._data[..., None]
        prior = np.where(is_shot[:, None, None], _SHOT_PRIOR, _EVENT_PRIOR)
        least = (_RIDGE / 12 * np.trace(gram, axis1=1, axis2=2) + 1e-30)[:, None, None] * prior
        rough = np.linalg.solve(gram + 10 * least, products)[..., 0]
        variance = np.maximum(self.energy - (rough * products[..., 0]).sum(axis=1), 0) / self.samples
        ridge = least + (_FREEDOM * variance / (rough**2 @ tensors.SQUARED_NORM + 1e-30))[:, None, None] * prior
        return np.linalg.solve(gram + ridge, products)[..., 0].astype(float), ridge

    def _mixed(self, green: Spectra, mix: Floats) -> Spectra:
        return (mix.astype(np.float32) @ green.view(np.float32)).view(np.complex64) * self.factors[:, :, None]

    def waves(self, spectra: Spectra) -> Singles:
        flat = np.ascontiguousarray(spectra, np.complex64).view(np.float32).reshape(-1, 2 * len(self.s))
        return (flat @ self.windows.band.synthesis).reshape(*spectra.shape[:-1], -1)

    def weighted(self, spectra: Spectra) -> Singles:
        """Of spectra of shape (sources, k, tools, 3, frequencies)."""
        waves = self.waves(spectra)
        waves *= self.windows.roots[:, None]
        return waves

    @cached_property
    def _excitation(self) -> Floats:
        return self.parts[:, None, None] @ self.shares

    @cached_property
    def spectra(self) -> Spectra:
        """Of the modelled waves, before the band-pass."""
        return self.radiated(self.green)

    def radiated(self, green: Spectra, axes: Floats | None = None) -> Spectra:
        """The spectra that the same tensors would give with other Green's functions, or on other channels."""
        projections = self.projections if axes is None else tensors.projections(self.angles, axes)
        return self._mixed(green, projections * self._excitation)

    def columns(self, outward: Spectra, downward: Spectra) -> Singles:
        """The weighted waves' change with each unknown of a source, given that of `green` with range and depth."""
        angles = self.angles + _TURN
        turned = tensors.projections(angles, self.tools.axes) * (self.parts[:, None, None] @ tensors.shares(angles))
        mix = (turned - self.projections * self._excitation) / (_TURN * np.maximum(self.ranges, 1))[..., None, None]
        across, s = self._mixed(self.green, mix), self.s.astype(np.complex64)
        along = self.radiated(outward) - (1j * self.slowness * s.imag) * self.spectra
        cosine, sine = (turn(self.angles).astype(np.float32)[..., None, None] for turn in (np.cos, np.sin))
        sharper = (2 * self.relative / (1 + self.relative)).astype(np.complex64)[:, None, None] * self.spectra
        later = [self.spectra * (-s * members[:, None, None]) for members in self.tools.membership]
        changes = [
            cosine * along - sine * across,
            sine * along + cosine * across,
            self.radiated(downward),
            sharper,
            *later,
        ]
        return np.concatenate([self.basis, self.weighted(np.stack(changes, 1)).reshape(len(sine), len(changes), -1)], 1)

    def normal_equations(self, columns: Singles, variance: Floats, corner: Any) -> tuple[Floats, Floats]:
        """Of each source, for independent samples of this variance, with the priors on the tensor and the corner."""
        matrix = (columns @ columns.swapaxes(1, 2)).astype(float)
        gradient = (columns @ self.residual[..., None])[..., 0].astype(float)
        # The ridge only damps. In the gradient it would reward whatever makes the waves larger, and the tensor smaller.
        matrix[:, :6, :6] += self.ridge
        matrix, gradient = matrix / variance[:, None, None], gradient / variance[:, None]
        matrix[:, CORNER, CORNER] += CORNER_SPREAD**-2
        gradient[:, CORNER] += np.log(corner / self.sources.corners) / CORNER_SPREAD**2
        # A string that recorded nothing leaves its origin time free, and then perhaps the position too.
        free = np.arange(6, matrix.shape[1])
        matrix[:, free, free] += 1e-8
        return matrix, gradient

    @property
    def samples(self) -> Floats:
        return self.windows.samples

    def beyond_noise(self, noise: Singles) -> Floats:
        """What each source's misfit has over that of noise with these variances."""
        expected = (self.windows.roots**2 * np.where(np.isfinite(noise), noise, 0)).sum(axis=(1, 2, 3))
        return np.maximum(self.misfit - expected, 0)

    def explains_all(self, source: int, noise: Singles) -> bool:
        """Whether a source explains much of what every string recorded, and far more than it could of noise."""
        shape = len(self.tools.strings), -1
        energy, misfit = (
            self.tools.membership @ (part[source].reshape(shape) ** 2).sum(axis=1)
            for part in (self._data, self.residual)
        )
        gains, left = energy - misfit, self.beyond_noise(noise)[source]
        return bool(gains.sum() > 3 * left and gains.min() > _CLEAR * self.misfit[source] / self.samples[source])

    def aligned(self, periods: float) -> Sources:
        """The sources with the origin times, within so many periods, that explain most: string after string."""
        band, count = self.windows.band, len(self.sources)
        lags = band.period * np.linspace(-periods, periods, 2 * round(16 * periods) + 1)
        adjoint = ((self.windows.weighted * self.windows.roots) @ band.synthesis.T).view(np.complex64).conj()
        by_string = self.tools.membership @ np.einsum("nprcf,nrcf->nprf", self._spectra, adjoint)
        products = (by_string @ np.exp(-self.s[:, None] * lags).astype(np.complex64)).real.transpose(0, 2, 1, 3)
        basis = self.basis.reshape(count, 6, len(self.tools.strings), -1).swapaxes(1, 2)
        grams = np.einsum("gr,nrpq->ngpq", self.tools.membership, basis @ basis.swapaxes(2, 3))
        alone = (products * np.linalg.solve(grams + self.ridge[:, None], products)).sum(axis=2).max(axis=2)
        origins, every = self.sources.origins.copy(), np.arange(count)
        gram, settled = self.ridge, np.zeros((count, 6))
        for string in np.argsort(-alone, axis=1).T:
            gram, trial = gram + grams[every, string], settled[..., None] + products[every, string]
            best = np.argmax((trial * np.linalg.solve(gram, trial)).sum(axis=1), axis=1)
            origins[every, string] += lags[best]
            settled = trial[every, :, best]
        return replace(self.sources, origins=origins)


Model = Callable[[Windows, Sources], tuple[TensorFit, Spectra]]
"""Gives the fit of some sources, and their Green's functions' change with range and depth."""


def descend(model: Model, windows: Windows, sources: Sources, corner: float, reach: float, steps: int) -> Sources:
    """Gauss-Newton steps, each of at most `reach` metres. It ends early once they are small."""
    for _ in range(steps):
        fit, slopes = model(windows, sources)
        matrix, gradient = fit.normal_equations(fit.columns(*slopes), fit.misfit / fit.samples + 1e-30, corner)
        step = np.linalg.solve(matrix, gradient[..., None])[..., 0]
        # Around a string the waves change slowly, so a step counts by how far it moves ranges and depth.
        radial = np.cos(fit.angles) * step[:, 6:7] + np.sin(fit.angles) * step[:, 7:8]
        length = np.hypot(np.abs(radial).max(axis=1), step[:, 8])
        length = np.maximum(
            length / reach, np.linalg.norm(step[:, POSITION], axis=1) / (0.15 * fit.ranges.min(axis=1) + reach)
        )
        step /= np.maximum(length, 1)[:, None]
        moved = sources.stepped(step)
        # A straight step along an arc lengthens the range, which the origin time makes up for.
        bulge = (
            tensors.bearings(moved.positions, fit.tools.positions)[0]
            - fit.ranges
            - radial / np.maximum(length, 1)[:, None]
        )
        inward = -bulge[..., None] * np.stack([np.cos(fit.angles), np.sin(fit.angles), 0 * bulge], axis=-1)
        sources = replace(moved, positions=moved.positions + inward.mean(axis=1))
        if length.max() < 0.05:
            break
    return sources
