"""Each tool's roll about its axis, from the P motion of sources at known places.

The plane in which P moves fixes the roll finely, whatever the velocities. The first swing and its dip choose among the
rolls that fit that plane.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0e, log_softmax, logsumexp, ndtr

from hypobeam.survey.calibration import Orientation
from hypobeam.survey.values import Floats

_ROLLS = np.radians(np.arange(0.0, 360.0, 3.0))
_PLANE_ERROR = np.radians(4.0)
"""Allowed in the search over all rolls, so that precise sources that disagree a little still support each other."""
_DIP_ERROR = np.radians(8.0)
"""Of a first swing about a modelled ray."""
_UNMODELLED = 0.3
"""Chance that it came by a path that the model lacks."""
_GROSS = 0.01
"""Chance that a plane is simply wrong."""
_MISREAD = 0.03
"""Chance that some later swing was taken for the first."""
_POLARITIES = np.array([1.0, 0.0, 0.5])
"""The share of outward first swings: from an explosion, in a reversed recording, and from slip."""
_POLARITY_PRIOR = np.log([0.96, 0.03, 0.01])
_ALIKE_TOOLS = 0.3
"""Neighbouring tools share the model's errors of dip, so each counts this much towards the polarity."""
_TILTS = np.radians([0.01, 0.5, 1.0, 2.0, 4.0])
"""Trial standard errors of the tools' axes. A tilt spoils the roll most where rays cross a level tool squarely."""
_ALIKE_SOURCES = 0.6
"""Sources near each other share their paths' oddities, so n of them count as n to this power."""
_SAME_WAVES = 4.0
"""Nats for two neighbours whose waveforms are alike moving the same way, and as many against the opposite."""
_ALIKE = 0.8
"""Correlation above which two tools are taken to record the same waves."""
_TILT_EVIDENCE = 5.0
_MIRROR_EVIDENCE = 6.0
"""Nats."""
_VAGUEST = np.radians(25.0)


@dataclass(frozen=True)
class Polarizations:
    """P motion from s sources at n tools, in channel order."""

    swing: Floats
    """Unit vector of the first swing of up to k onsets, shape (s, k, n, 3); NaN where there is none."""
    sigma: Floats
    """Its error from noise, in radians, shape (s, k, n)."""
    plane: Floats
    """One band of `ShotRecord.plane`, shape (s, n, 3, 3); 0 where there is none."""
    rays: Floats
    """Directions of the earliest and the direct ray, along the channels of the unrolled tool, shape (s, 2, n, 3)."""
    normal: Floats
    """Unit vector square to the vertical plane of the rays, likewise, shape (s, n, 3)."""
    down: Floats
    """Likewise, shape (n, 3)."""
    signed: bool
    """False where the swings' signs mean nothing."""
    distortion: float = 0.0
    """Radians by which the tools themselves may turn all motion, so that no number of sources would reveal it."""
    likeness: NDArray[np.complex128] | None = None
    """Shape (n, n): the correlation of two neighbouring tools' motion across their axes, whose phase is the roll of
    the second less that of the first; 0 for other pairs."""

    def mirrored(self, tools: NDArray[np.bool_]) -> "Polarizations":
        """With channel 2 of these tools reversed."""
        sign = np.where(tools[:, None], [1, -1, 1], 1)
        return replace(self, swing=self.swing * sign, plane=self.plane * sign[:, None] * sign[..., None])


@dataclass(frozen=True)
class Rolls:
    """For each tool; NaN where it cannot be oriented. Angles are radians."""

    angle: Floats
    """From the assumed axes, turning channel 1 towards channel 2."""
    sigma: Floats
    mirrored: NDArray[np.bool_]
    """The horizontals are swapped, or one of them is reversed."""
    side: Floats
    """Nats for this roll against all that lie over 45° from it, such as the half-turn."""
    by_source: Floats
    """How much further each source alone would turn the tool, shape (s, n)."""
    by_source_sigma: Floats
    n_sources: NDArray[np.intp]
    dip_sigma: float
    """The error that all rolls share because they lean on modelled dips, or on planes that resonance has bent."""
    outward: float
    """Nats from the dips alone for first swings that point away from the source, against a reversed recording."""


def fit_rolls(seen: Polarizations) -> Rolls:
    count = len(seen.down)
    support = np.array([_support(seen.mirrored(np.full(count, flipped))) for flipped in (False, True)])
    evidence = logsumexp(support, axis=-1)
    by_polarity = _ALIKE_TOOLS * np.logaddexp(evidence[0], evidence[1] - _MIRROR_EVIDENCE).sum(axis=-1)
    chance = by_polarity + _POLARITY_PRIOR if seen.signed else np.zeros(1)
    plain, mirror = logsumexp(evidence - evidence.max(axis=0) + chance[:, None], axis=1)
    mirrored = mirror > plain + _MIRROR_EVIDENCE
    support = log_softmax(np.where(mirrored[:, None], support[1], support[0]), axis=-1)
    if seen.likeness is not None:
        suggested = (np.exp(support) @ np.exp(1j * _ROLLS)) @ (seen.likeness * np.outer(~mirrored, ~mirrored))
        support = support + _SAME_WAVES * (suggested[..., None] * np.exp(-1j * _ROLLS)).real
        # First swings that make neighbours move alike were not those of slip.
        agreement = logsumexp(support, axis=-1).sum(axis=-1)
        chance = chance + _ALIKE_TOOLS * np.r_[[agreement[:2].max()] * 2, agreement[2]]
        support = log_softmax(support, axis=-1)
    support = logsumexp(support + chance[:, None, None], axis=0)
    angle = _ROLLS[support.argmax(axis=1)]
    near = np.cos(_ROLLS - angle[:, None]) > np.cos(np.pi / 4)
    side = logsumexp(support, b=near, axis=1) - logsumexp(support, b=~near, axis=1)

    seen = seen.mirrored(mirrored)
    for _ in range(5):
        matrix, pull, dip_part = _normal_equations(seen, angle)
        weight = matrix[..., 2, 2].clip(1e-9)
        trust = _agreement(pull[..., 2] / weight, weight)
        solution, covariance = _with_tilts(
            (trust[..., None, None] * matrix).sum(axis=0), (trust[..., None] * pull).sum(axis=0)
        )
        turn = (pull[..., 2] - (matrix[..., 2, :] * solution).sum(axis=-1)) / weight
        angle = angle + solution[:, 2].clip(-0.5, 0.5)
    used, told = trust * weight, weight > _VAGUEST**-2
    total = used.sum(axis=0).clip(1e-9)
    variance = covariance[:, 2, 2] + _scatter(turn, used) * (used**2).sum(axis=0) / total**2
    variance, observed = variance + seen.distortion**2, _neighbours_scatter(seen, angle, mirrored)
    # What the tools' coupling does not explain may well be shared, as the dips' error is.
    unexplained = np.clip(observed - seen.distortion**2, 0, _DIP_ERROR**2)
    variance = np.maximum(variance, observed)
    known = variance < _VAGUEST**2
    shared = ((used * dip_part).sum(axis=0) / total)[known]
    return Rolls(
        angle=angle,
        sigma=np.where(known, np.sqrt(variance), np.nan),
        mirrored=mirrored,
        side=side,
        by_source=np.where(told, turn, np.nan),
        by_source_sigma=np.where(told, weight, np.nan) ** -0.5,
        n_sources=(told & (trust > 0)).sum(axis=0),
        dip_sigma=float(np.sqrt(np.median(shared) ** 2 + unexplained)) if shared.size else 0.0,
        outward=float(by_polarity[0] - by_polarity[1]) if seen.signed else 0.0,
    )


def as_orientation(name: str, axes: Floats, rolls: Rolls, index: int) -> Orientation:
    cosine, sine = np.cos(rolls.angle[index]), np.sin(rolls.angle[index])
    first, second = cosine * axes[0] + sine * axes[1], cosine * axes[1] - sine * axes[0]
    rows = first, -second if rolls.mirrored[index] else second, axes[2]
    one, two, three = ((float(east), float(north), float(down)) for east, north, down in rows)
    return Orientation(
        receiver=name,
        channel_axes=(one, two, three),
        h1_azimuth=float(np.degrees(np.arctan2(first[0], first[1])) % 360),
        sigma=float(np.degrees(rolls.sigma[index])),
        n_sources=int(rolls.n_sources[index]),
    )


def _rolled(vectors: Floats, angle: Floats) -> Floats:
    """Vectors of shape (..., 3), along the channels of the tool once it has been rolled."""
    across = (vectors[..., 0] + 1j * vectors[..., 1]) * np.exp(-1j * angle)
    return np.stack(np.broadcast_arrays(across.real, across.imag, vectors[..., 2]), axis=-1)


def _tilts(rays: Floats, normal: Floats) -> Floats:
    """Unit vectors in the vertical plane, square to the rays."""
    return np.cross(rays, normal[..., None, :, :])


def _support(seen: Polarizations) -> Floats:
    """Log-likelihood, shape (polarities, tools, rolls)."""
    shares = _POLARITIES if seen.signed else _POLARITIES[2:]
    planes, swings = np.zeros((len(seen.down), _ROLLS.size)), np.zeros((shares.size, len(seen.down), _ROLLS.size))
    for swing, sigma, plane, rays, normal in zip(
        seen.swing, seen.sigma, seen.plane, seen.rays, seen.normal, strict=True
    ):
        across = _rolled(normal[:, None], _ROLLS)
        off_plane = np.einsum("nrc,nrc->nr", across @ plane, across)
        planes += np.log(_GROSS + np.exp(-off_plane / 2 / (1 + _PLANE_ERROR**2 * np.einsum("ncc->n", plane))[:, None]))

        level = rays[1] - (rays[1] * seen.down).sum(axis=-1, keepdims=True) * seen.down
        paths = np.array([*rays, level / np.linalg.norm(level, axis=-1, keepdims=True).clip(1e-9)])
        along, tilt = (
            np.einsum("knc,pnrc->kpnr", swing, _rolled(vectors[:, :, None], _ROLLS))
            for vectors in (paths, _tilts(paths, normal))
        )
        cosine = along / np.hypot(along, tilt).clip(1e-9)
        sharpness = 1 / (sigma[:, None, :, None] ** 2 + _DIP_ERROR**2)
        # Whatever its path and dip, P pushes away from the source.
        away = cosine[:, 2] / np.hypot(sigma[..., None], _PLANE_ERROR)
        outward, inward = (
            ndtr(sign * away)
            * (
                (1 - _UNMODELLED) * (np.exp(sharpness * (sign * cosine[:, :2] - 1)) / i0e(sharpness)).mean(axis=1)
                + 2 * _UNMODELLED
            )
            for sign in (1, -1)
        )
        density = np.multiply.outer(shares, outward) + np.multiply.outer(1 - shares, inward) + 2 * _MISREAD
        swings += np.nansum(np.log(density), axis=1) / np.isfinite(sigma).sum(axis=0).clip(1)[:, None]
    heard = np.isfinite(seen.sigma[:, 0]).sum(axis=0).clip(1)
    return planes + swings * heard[:, None] ** (_ALIKE_SOURCES - 1)


def _normal_equations(seen: Polarizations, angle: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each source, for further small turns of each tool about its three channels; and the modelled dip's error."""

    def rates(vectors: Floats) -> Floats:
        return np.cross(vectors[..., None, :], np.eye(3))

    normal = _rolled(seen.normal, angle)
    plane = seen.plane
    matrix = rates(normal) @ plane @ rates(normal).swapaxes(-1, -2)
    pull = -(rates(normal) @ plane @ normal[..., None])[..., 0]

    strongest = np.nan_to_num(seen.sigma, nan=np.inf).argmin(axis=1)[:, None]
    swing = np.take_along_axis(seen.swing, strongest[..., None], axis=1)
    noise = np.take_along_axis(seen.sigma, strongest, axis=1)[:, 0] ** 2
    tilts = _rolled(_tilts(seen.rays, seen.normal), angle)
    misses, slopes = ((swing * vectors).sum(axis=-1) for vectors in (tilts, rates(tilts)[..., 2, :]))
    nearer = np.nan_to_num(np.abs(misses)).argmin(axis=1)[:, None]
    miss, slope = (np.take_along_axis(values, nearer, axis=1)[:, 0] for values in (misses, slopes))
    # A swing that curves shows interfering waves, whose dip is no ray's even where a roll can make it so.
    values = np.linalg.eigvalsh(plane)
    curved = values[..., 1].clip(0) / values[..., 2].clip(1e-9)
    surplus = (miss**2 / 0.455 - 2.5 * noise + np.minimum(curved, _DIP_ERROR**2))[np.isfinite(miss)]
    model = max(0.0, float(np.median(surplus))) if surplus.size else 0.0
    dip_weight = np.nan_to_num(1 / (noise + 4 * model + miss**2 / 9))
    slope, miss = np.nan_to_num(slope), np.nan_to_num(miss)
    pull[..., 2] -= dip_weight * slope * miss
    matrix[..., 2, 2] += dip_weight * slope**2
    return matrix, pull, np.sqrt(model) * dip_weight * np.abs(slope) / matrix[..., 2, 2].clip(1e-9)


def _agreement(turn: Floats, weight: Floats) -> Floats:
    """Factors on the sources' weights: 0 for one that the others contradict, and less where they all scatter."""
    variance = 1 / weight + _PLANE_ERROR**2
    backing = (np.exp(-((turn[:, None] - turn) ** 2) / (2 * variance)) / np.sqrt(variance)).sum(axis=1)
    middle = np.take_along_axis(turn, backing.argmax(axis=0)[None], axis=0)
    agrees = (turn - middle) ** 2 < 9 * variance
    return agrees / (1 + weight * _scatter(turn, weight * agrees))


def _with_tilts(matrix: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Each tool's three turns and their covariance, for the error of the axes that the whole array makes likeliest."""
    precision = np.column_stack([_TILTS**-2, _TILTS**-2, np.ones(_TILTS.size)])[:, None, None] * np.eye(3)
    covariance = np.linalg.inv(matrix + precision)
    solution = (covariance @ pull[..., None])[..., 0]
    evidence = (solution * pull).sum(axis=-1) + np.linalg.slogdet(covariance @ precision)[1]
    best = int(np.argmax(evidence.sum(axis=1) / 2 - _TILT_EVIDENCE * (np.arange(_TILTS.size) > 0)))
    return solution[best], covariance[best]


def _neighbours_scatter(seen: Polarizations, angle: Floats, mirrored: NDArray[np.bool_]) -> float:
    """The rolls' variance, as far as neighbours that record the same waves show them to be wrong."""
    # Among sound tools, a difference is likelier that of the rays.
    if seen.likeness is None or seen.distortion < _PLANE_ERROR / 8:
        return 0.0
    first, second = np.nonzero(np.abs(seen.likeness) * np.outer(~mirrored, ~mirrored) > _ALIKE)
    misses = np.angle(seen.likeness[first, second] * np.exp(1j * (angle[first] - angle[second])))
    return float(np.median(misses**2) / 0.455 / 2 - _PLANE_ERROR**2 / 4) if misses.size > 5 else 0.0


def _scatter(turn: Floats, weight: Floats) -> float:
    """Variance beyond noise, from how the sources disagree about each tool (DerSimonian and Laird, 1986)."""
    repeated = (weight > _VAGUEST**-2).sum(axis=0) > 1
    turn, weight = turn[:, repeated], (weight * (weight > _VAGUEST**-2))[:, repeated]
    freedom, total = (weight > 0).sum() - repeated.sum(), weight.sum(axis=0)
    surplus = (weight * (turn - (weight * turn).sum(axis=0) / total) ** 2).sum() - freedom
    if freedom < 3 or surplus < 2 * np.sqrt(2 * freedom):
        return 0.0
    return float(surplus / (total - (weight**2).sum(axis=0) / total).sum())
