"""How well trial tensors explain first motions and amplitudes.

Rays give amplitudes only roughly, and are wrong in the same way for neighbours. So each array has a gain of its own for
each phase, errors have long tails, and arrivals that leave the source close together count as fewer than they are.
"""

from dataclasses import dataclass
from itertools import pairwise, starmap

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fclusterdata
from scipy.spatial import KDTree

from hypobeam.compiled import inner, kernel
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.mechanism import Radiation
from hypobeam.survey.tensors import COUNTS, couple, ray_frame
from hypobeam.survey.values import Floats

_SCATTERED = np.array([0.08, 0.12])
"""Of the largest P, and S, that a double couple radiates: what arrives even along a node."""
_UNEVEN = 0.25
"""The share by which one arrival's amplitude is wrong, from its site and its coupling."""
_ARRAY_GAIN = 0.35
"""Standard error of the logarithm of one phase's amplitudes on a whole array."""
_SV = 1.5
"""SV trades energy with P at every interface, so its errors are this much larger than those of SH."""
_ALIKE, _APART = 0.5, np.radians(15)
"""The correlation between the errors of two rays that leave together, and the angle over which it fades."""
_MISREAD = 0.02
"""The share of signs that are wrong however clear they look: a sensor wired backwards, or an unseen first swing."""
_TURNED = (0.01, 0.05)
"""The same for all the signs of P, and of S, on one array."""
_GAP = 4.0
"""Buried receivers belong to one array unless they lie this many usual spacings apart."""
_LOUDEST = 4.0
"""An amplitude counts as at most this multiple of its array's upper quartile: one wrong gain moves little."""
_SEEN = 0.05
"""A component is fixed if the rays see it at least this well against the best one."""
_SIGNED, _VECTOR, _SIZE, _SIGN_ONLY = range(4)


@per_site
def arrays(site: Site) -> NDArray[np.intp]:
    """A number for each receiver: 0 on the ground, and one for each well or cluster below it."""
    numbers, buried = np.zeros(len(site.positions), np.intp), ~at_surface(site)
    if buried.sum() > 1:
        spacing = np.median(KDTree(site.positions[buried]).query(site.positions[buried], 2)[0][:, 1])
        numbers[buried] = fclusterdata(site.positions[buried], _GAP * spacing, "distance")
    return numbers


@dataclass(frozen=True)
class Likelihood:
    """A row for each arrival, in groups of one phase on one array."""

    design: Floats
    """Takes a tensor to the one or two amplitudes of a row, shape (n, 2, 6)."""
    rows: Floats
    """Two amplitudes, their noise, the model's error, the sureness of the sign and whether an analyst gave it."""
    kinds: NDArray[np.intp]
    edges: NDArray[np.intp]
    groups: Floats
    """For each group: how much a row counts, the chance that all its signs are turned, how well its gain shows, that
    gain's error, and the sum of its amplitudes."""

    @classmethod
    def of(cls, radiation: Radiation, given: Floats | None, array: NDArray[np.intp]) -> "Likelihood":
        """`given` is `Arrivals.p_polarity`."""
        given = np.full(len(array), np.nan) if given is None else given
        designs, rows, kinds, groups = [np.zeros((0, 2, 6))], [np.zeros((0, 6))], [np.zeros(0, np.intp)], []
        gain_error = np.hypot(_ARRAY_GAIN, radiation.loss_error / np.sqrt(2))
        for phase in range(2):
            ray, design, row, kind = _p_rows(radiation, given) if phase == 0 else _s_rows(radiation)
            for number in np.unique(array[kind >= 0]):
                own = (array == number) & (kind >= 0)
                part, turned = row[own], max(radiation.reversal[phase], _TURNED[phase])
                alike = _ALIKE * np.exp((ray[own] @ ray[own].T - 1) / _APART**2).sum(axis=1) + 1 - _ALIKE
                heard, shown = _level(part, kind[own] != _SIGN_ONLY)
                groups.append((np.mean(1 / alike), turned, shown, gain_error, heard))
                designs.append(design[own])
                rows.append(part)
                kinds.append(kind[own])
        edges = np.cumsum([len(kind) for kind in kinds])
        return cls(np.vstack(designs), np.vstack(rows), np.hstack(kinds), edges, np.reshape(groups, (-1, 5)))

    @property
    def has_amplitudes(self) -> bool:
        return bool((self.kinds != _SIGN_ONLY).any())

    @property
    def n_signs(self) -> float:
        """A sign that is no better than a guess counts as none."""
        return float(np.sum(2 * self.rows[:, 4] - 1))

    @property
    def resolved(self) -> int:
        """How many independent components of a tensor the rays with a sign carry."""
        design = self.design[self.rows[:, 4] > 0.5].reshape(-1, 6) / np.sqrt(COUNTS)
        strengths = np.linalg.svd(design, compute_uv=False)
        return int(np.sum(strengths > _SEEN * strengths.max(initial=0)))

    def __call__(self, tensors: Floats, roughness: Floats) -> Floats:
        """Logarithms, for unit tensors and for factors on the model's errors."""
        predicted = (self.design.reshape(-1, 6) @ tensors.T).reshape(len(self.rows), 2, len(tensors))
        parts, total = list(starmap(slice, pairwise(self.edges))), np.zeros(len(tensors))
        if not parts:
            return total
        shares, chances, shown, gain_errors, heard = self.groups.T
        expected = np.array([_expected(predicted[at], roughness, self.rows[at], self.kinds[at]) for at in parts])
        scales = np.log(heard[:, None] / expected)
        usual = shown @ scales / (shown.sum() + 1e-12)
        gains = shown[:, None] * (scales - usual)
        for at, share, chance, inverse in zip(parts, shares, chances, np.exp(-usual - gains), strict=True):
            as_read, turned = share * _densities(predicted[at], roughness, inverse, self.rows[at], self.kinds[at])
            total += np.logaddexp(as_read + np.log(1 - chance + 1e-9), turned + np.log(chance))
        return total - 3 * np.log1p((gains / gain_errors[:, None]) ** 2 / 5).sum(axis=0)


def _level(rows: Floats, sized: NDArray[np.bool_]) -> tuple[float, float]:
    """Clips a group's amplitudes. Gives their sum without the noise, and from 0 to 1 how well that shows its gain."""
    if not sized.any():
        return 1.0, 0.0
    size = np.hypot(*rows[:, :2].T)
    rows[:, :2] /= (size / (_LOUDEST * np.quantile(size[sized], 0.75) + 1e-9)).clip(1)[:, None]
    power, noise = (rows[sized, :2] ** 2).sum(axis=1), rows[sized, 2] ** 2
    clear = 1 - np.minimum(noise, power).sum() / (power.sum() + 1e-30)
    return np.sqrt(np.maximum(power - noise, 0.1 * noise)).sum(), max(clear, 0.01) * len(power) / (len(power) + 2)


def _rows(radiation: Radiation, phase: int) -> Floats:
    rows = np.zeros((radiation.noise.shape[1], 6))
    rows[:, 2] = np.nan_to_num(radiation.noise[phase])
    rows[:, 3] = np.hypot(_SCATTERED[phase], np.radians(radiation.stray[phase]))
    rows[:, 4] = np.nan_to_num(radiation.sureness[phase]).clip(0.5, 1 - _MISREAD)
    return rows


def _p_rows(radiation: Radiation, given: Floats) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    ray, rows, amplitude = ray_frame(*radiation.take_off[0])[0], _rows(radiation, 0), radiation.amplitude[0]
    design = np.stack([couple(ray, ray) * COUNTS / 2, np.zeros((len(ray), 6))], axis=1)
    stated, measured = np.abs(given) > 0, np.isfinite(amplitude)
    rows[:, 0] = np.where(stated, np.sign(given) * np.abs(np.nan_to_num(amplitude)), np.nan_to_num(amplitude))
    rows[given == 0, 4] = 0.5
    rows[stated, 4], rows[stated, 5] = 1 - _MISREAD, np.sign(given[stated])
    return ray, design, rows, np.where(measured, _SIGNED, np.where(stated, _SIGN_ONLY, -1))


def _s_rows(radiation: Radiation) -> tuple[Floats, Floats, Floats, NDArray[np.intp]]:
    (ray, sv, sh), rows = ray_frame(*radiation.take_off[1]), _rows(radiation, 1)
    has_sv, has_sh = np.isfinite(radiation.amplitude[1:])
    design = np.stack([couple(ray, sh), couple(ray, sv) * has_sv[:, None]], axis=1) * COUNTS / 2
    rows[:, :2] = np.nan_to_num(radiation.amplitude[:0:-1].T)
    return ray, design, rows, np.where(has_sh, np.where(has_sv, _VECTOR, _SIGNED), np.where(has_sv, _SIZE, -1))


@kernel
def _expected(predicted: Floats, roughness: Floats, rows: Floats, kinds: NDArray[np.intp]) -> Floats:
    """The sum of a group's amplitudes that each trial leads one to expect."""
    total = np.full(len(roughness), 1e-12)
    for r in range(len(rows)):
        if kinds[r] != _SIGN_ONLY:
            first, second, floor = predicted[r, 0], predicted[r, 1], 2 / np.pi * rows[r, 3] ** 2
            for m in range(len(total)):
                total[m] += np.sqrt(first[m] ** 2 + second[m] ** 2 + floor * roughness[m] ** 2)
    return total


@kernel
def _densities(predicted: Floats, roughness: Floats, inverse: Floats, rows: Floats, kinds: NDArray[np.intp]) -> Floats:
    """The logarithm of a group's density for each trial: with its signs as they were read, and with all turned."""
    count = len(roughness)
    out, products, right, wrong = np.zeros((2, count)), np.ones((2, count)), np.empty(count), np.empty(count)
    for r in range(len(rows)):
        first, second, (a, b, noise, floor, sure, given) = predicted[r, 0], predicted[r, 1], rows[r]
        if kinds[r] == _SIGN_ONLY:
            for m in range(count):
                right[m] = 0.5 + 0.5 * given * first[m] / np.sqrt(first[m] ** 2 + (roughness[m] * floor) ** 2)
                wrong[m] = 1 - right[m]
        else:
            if kinds[r] == _SIZE:
                a, first = b, np.sqrt(first**2 + second**2 + (roughness * floor) ** 2 + (noise * inverse) ** 2)
                b, second = 0.0, np.zeros(count)
            _student(first, second, a, b, noise, floor, kinds[r] == _VECTOR, roughness, inverse, right, wrong)
        kept = sure if given else 1 - sure
        for m in range(count):
            products[0, m] *= sure * right[m] + (1 - sure) * wrong[m]
            products[1, m] *= kept * right[m] + (1 - kept) * wrong[m]
        if r % 12 == 11 or r == len(rows) - 1:
            out += np.log(products + 1e-300)
            products[:] = 1
    return out


@inner
def _student(
    first: Floats,
    second: Floats,
    a: float,
    b: float,
    noise: float,
    floor: float,
    both: bool,
    roughness: Floats,
    inverse: Floats,
    right: Floats,
    wrong: Floats,
) -> None:
    """Student's density of the amplitude `a`, or of `both` it and `b`, and that of their opposites."""
    for m in range(len(first)):
        x, y, scale = first[m], second[m], inverse[m]
        error = roughness[m] ** 2 * (floor**2 + _UNEVEN**2 * (x * x + y * y))
        one, other = error + (noise * scale) ** 2, _SV**2 * error + (noise * scale) ** 2 if both else scale * scale
        area = one * other
        even = 5 * area + ((a * scale) ** 2 + x * x) * other + ((b * scale) ** 2 + y * y) * one
        odd = 2 * scale * (a * x * other + b * y * one)
        near, far = (even - odd) ** 3, (even + odd) ** 3
        height = 125 * scale * scale * area * area * np.sqrt(area) / (near * far)
        right[m], wrong[m] = height * far, height * near
