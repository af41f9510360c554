"""Green's functions between sources and receivers, as spectra at complex frequencies.

There are ten for each path: the radial motion for four parts of the tensor, the downward motion for the same four, and
the transverse motion for the other two (see `tensors`). They are metres of displacement for each N·m.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Floats
from hypobeam.threads import in_threads
from hypobeam.wavefield import lanes
from hypobeam.wavefield.kernel import BATCH, TERMS, add_batch, finish
from hypobeam.wavefield.lanes import WIDTH, Rows

Spectra = NDArray[np.complex64]
Complexes = NDArray[np.complex128]

_INTERFACE_WAVES = 0.87
"""No wave along a surface or an interface is slower than this share of the slowest S."""
_EASING = 2.5
"""Steps over which the wavenumbers ease in from 0, where an even step would leave a false vertical wave."""
_TAPER_CYCLES = 0.65
"""Cycles of the shortest path's Bessel functions over which the sum is faded out, for each neper of accuracy."""


@dataclass(frozen=True)
class Sampling:
    """The frequencies at which a wavefield is computed, and how exactly."""

    duration: float
    """Seconds, after which the wavefield repeats."""
    highest: float
    """Hz."""
    wrap: float = 1.5
    """Nepers by which a wave is damped over the duration."""
    accuracy: float = 3.5
    """Nepers by which the artefacts of the sum over wavenumbers are damped."""

    @property
    def blocks(self) -> int:
        return int(self.highest * self.duration) // WIDTH + 1

    @cached_property
    def s(self) -> Complexes:
        """Damping + i omega, from 0 Hz up, in whole blocks. Those above `highest` are not converged."""
        return (self.wrap + 2j * np.pi * np.arange(self.blocks * WIDTH, dtype=np.complex128)) / self.duration


def stiffness(strata: Strata, s: Complexes) -> Complexes:
    """c11, c13, c33, c44 and c66 in Pa, with the constant Q of Kjartansson (1979), shape (layers, 5, frequencies)."""
    octaves = np.log(s / (2 * np.pi * strata.reference_frequency))

    def modulus(velocity: Floats, q: Floats) -> Complexes:
        distinct, index = np.unique(q, return_inverse=True)
        dispersion = np.exp(2 / np.pi * np.arctan(1 / distinct)[:, None] * octaves)
        return np.asarray((strata.density * velocity**2)[:, None] * dispersion[index], complex)

    c33, c44 = modulus(strata.vp, strata.qp), modulus(strata.vs, strata.qs)
    epsilon, delta, gamma = (1 + 2 * column[:, None] for column in (strata.epsilon, strata.delta, strata.gamma))
    return np.stack([c33 * epsilon, np.sqrt((c33 - c44) * (c33 * delta - c44)) - c44, c33, c44, c44 * gamma], axis=1)


class Wavenumbers:
    """The terms of the sum for some ranges. They also serve rock that differs a little from the one given."""

    def __init__(self, sampling: Sampling, ranges: Floats, nearest: float, slowest: float, fastest: float) -> None:
        """`nearest` is the length of the shortest path in metres, and the speeds are those of body waves."""
        self.sampling = sampling
        # An even step stands for rings of false sources, whose waves must come so long after the true ones that they
        # are damped. A window may begin at the first arrival.
        delay = sampling.duration * max(sampling.accuracy / sampling.wrap, 1.1)
        step = 2 * np.pi / (2 * ranges.max() + fastest * delay)
        self._taper = 2 * np.pi * _TAPER_CYCLES * sampling.accuracy / nearest
        tops = np.minimum(np.abs(sampling.s[WIDTH - 1 :: WIDTH]), 2 * np.pi * sampling.highest)
        ends = tops / (_INTERFACE_WAVES * slowest) + self._taper
        index = np.arange(1, ends[-1] / step + _EASING + 1)
        eased = np.tanh(index / _EASING)
        k = step * (index - _EASING * eased)
        table = _bessel(ranges[:, None] * k) * (k * step * eased**2 / (2 * np.pi)).astype(np.float32)[:, None]
        self.unit = float(tops[-1] / slowest)
        """Of wavenumber, in 1/m: it keeps the kernel's numbers near 1 at any scale."""
        self.batches = [self._batches(k, table, end) for end in ends]

    def _batches(self, k: Floats, table: NDArray[np.float32], end: float) -> list[tuple[Floats, NDArray[np.float32]]]:
        k = k[k < end]
        x = np.minimum((end - k) / self._taper, 1)
        fade = (x - np.sin(2 * np.pi * x) / (2 * np.pi)).astype(np.float32)[:, None]
        parts = [slice(start, min(start + BATCH, len(k))) for start in range(0, len(k), BATCH)]
        return [(k[part] / self.unit, table[:, part] * fade[part]) for part in parts]


def _bessel(x: Floats) -> NDArray[np.float32]:
    """Orders 0 to 3 along a new last axis."""
    j0, j1, near = special.j0(x), special.j1(x), x < 0.02
    inverse = 1 / np.maximum(x, 0.02)
    j2 = np.where(near, x * x / 8, 2 * inverse * j1 - j0)
    return np.stack([j0, j1, j2, np.where(near, x * x * x / 48, 4 * inverse * j2 - j1)], axis=-1, dtype=np.float32)


def sum_wavenumbers(
    strata: Strata,
    wavenumbers: Wavenumbers,
    depths: tuple[Floats, Floats],
    first_range: NDArray[np.intp],
    factors: Complexes,
    rock: Strata | None = None,
) -> Rows:
    """Green's functions of shape (sources, receivers, ranges, blocks, 10), for the `depths` of the first two.

    Each pair has as many consecutive ranges as `factors` has rows, from its `first_range`. A factor multiplies the
    spectra at its range. With `rock`, tensors are given as in that one layer, which makes the functions continuous
    across interfaces; see `tensors.moved`.
    """
    sampling, unit, (sources, receivers) = wavenumbers.sampling, wavenumbers.unit, depths
    table = [
        np.concatenate([stiffness(one, sampling.s), (one.density[:, None] * (sampling.s / unit) ** 2)[:, None]], axis=1)
        for one in (strata, rock)
        if one is not None
    ]
    pascals = float(np.median(strata.density * strata.vs**2))
    moduli = lanes.to_rows(np.concatenate(table) / pascals)
    rocks = strata.layer_at(sources) if rock is None else np.full(len(sources), len(strata.top))
    nodes = _nodes(strata, sources, receivers, unit)
    out = lanes.zeros(len(sources), len(receivers), len(factors), sampling.blocks, 10)
    scaled = lanes.to_rows(factors / pascals)

    def work(start: int, stop: int) -> None:
        stops = len(sources) + len(receivers)
        scratch = (
            lanes.zeros(len(nodes[0]), 2, 5),
            lanes.zeros(stops, BATCH, 20),
            lanes.zeros(2, BATCH, 5),
            lanes.zeros(BATCH, TERMS),
        )
        for block in range(sampling.blocks - 1 - start, sampling.blocks - 1 - stop, -1):
            own = lanes.zeros(len(moduli), 6)
            own[:] = moduli[:, :, block]
            for k, bessel in wavenumbers.batches[block]:
                add_batch(own, k, bessel, first_range, nodes, strata.free_surface, scratch, out, block)
            finish(own, rocks, scaled, out, block)

    in_threads(work, sampling.blocks)
    return out


def _nodes(strata: Strata, sources: Floats, receivers: Floats, unit: float) -> tuple[Any, ...]:
    ends = np.concatenate([receivers, sources])
    every = np.concatenate([ends.clip(strata.top[0]) if strata.free_surface else ends, strata.top])
    # Among equal depths the interface comes first, so that a free surface is the first node.
    order = np.lexsort((np.arange(len(every)) < len(ends), every))
    is_stop = order < len(ends)
    stop = np.where(is_stop, np.cumsum(is_stop) - 1, -1)
    source_at = np.maximum(order[is_stop] - len(receivers), -1)
    return (
        every[order] * unit,
        strata.layer_at(every[order]),
        stop,
        source_at,
        np.argsort(order[is_stop])[: len(receivers)],
    )


def as_spectra(rows: Rows) -> Spectra:
    """From rows of shape (..., blocks, 10) to spectra of shape (..., 10, frequencies)."""
    by_function = rows.swapaxes(-2, -3)
    spectra = np.empty((*by_function.shape[:-1], WIDTH), np.complex64)
    spectra.real, spectra.imag = by_function[..., :WIDTH], by_function[..., WIDTH:]
    return spectra.reshape(*spectra.shape[:-2], -1)


class Paths:
    """From every source to every receiver, ready to be computed in this rock and in others like it."""

    def __init__(
        self,
        strata: Strata,
        sampling: Sampling,
        sources: Floats,
        receivers: Floats,
        slowest: float | None = None,
        farther: float = 0.0,
    ) -> None:
        """`slowest` leaves out waves that cross the ground more slowly (m/s). `farther` adds metres to every range."""
        offsets = sources[:, None] - receivers
        ranges, index = np.unique(np.hypot(offsets[..., 0], offsets[..., 1]) + farther, return_inverse=True)
        self._depths, self._index = (sources[:, 2], receivers[:, 2]), index.reshape(offsets.shape[:2])
        ends = np.concatenate(self._depths)
        nearest = float(np.linalg.norm(offsets, axis=-1).min())
        slow, fast = strata.speeds(ends.min() - nearest / 2, ends.max() + nearest / 2)
        self._wavenumbers = Wavenumbers(sampling, ranges, max(nearest, slow / sampling.highest), slowest or slow, fast)

    def green(self, strata: Strata, rock: Strata | None = None, deeper: float = 0.0, moment: float = 1.0) -> Spectra:
        """For a tensor of `moment` N·m, so many metres `deeper`, shape (sources, receivers, 10, frequencies)."""
        factors = np.full((1, len(self._wavenumbers.sampling.s)), moment, complex)
        depths = self._depths[0] + deeper, self._depths[1]
        return as_spectra(sum_wavenumbers(strata, self._wavenumbers, depths, self._index, factors, rock)[:, :, 0])
