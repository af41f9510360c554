"""The rock that waveforms are fitted with: the survey's layers, and the unknowns that may change them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.wavefield.layers import blocked, columns_at, upscaled

_MOST_LAYERS, _MOST_FORMATIONS = 48, 10
_USUAL_Q = (100.0, 70.0)
_GARDNER = 0.25
"""Density goes as this power of Vp (Gardner, Gardner and Gregory, 1974)."""
_COMMON, _FORMATION, _RATIO, _BED = 0.04, 0.045, 0.02, 0.025
"""Prior standard deviations of ln velocity: of all layers, of a formation, of its Vp or Vs alone, and of a thin bed."""
_TOP = 0.02
"""That of a formation's top, as a share of the sources' distance."""
_SHALE, _OWN = 0.12, 0.03
"""Those of Thomsen's parameters: shared by the slow formations, and of each one."""
_THOMSEN_CORRELATION = np.array([[1.0, 0.35, 0.8], [0.35, 0.35, 0.35], [0.8, 0.35, 1.3]])
_Q, _DENSITY = 0.4, 0.15
"""Those of ln Q, and of Gardner's power."""


@dataclass(frozen=True)
class Rock:
    """The unknowns are, for each formation, changes of ln Vp, then of ln Vs, epsilon, delta and gamma; shifts of all
    tops but the first; changes of ln Qp, ln Qs and Gardner's power; and last the change of ln velocity in each bed."""

    tops: Floats
    columns: Floats
    """Of each layer, as in `columns_at`."""
    formations: Floats
    """Their tops, which are among the layers'."""
    bottom: float
    distance: float
    density: float
    frequency: float
    beds: Floats = field(default_factory=lambda: np.empty(0))
    """Depths of their edges."""

    @classmethod
    def of(cls, model: LayeredModel, ends: Floats, distance: float, density: float, frequency: float) -> "Rock":
        """For waves of about this frequency that travel `distance` metres between the depths `ends`."""
        layers = upscaled(model, ends, distance, _MOST_LAYERS)
        formations = blocked(np.log(layers.columns[:2].T), layers.weights, _MOST_FORMATIONS)
        return cls(
            layers.edges[:-1], layers.columns, layers.edges[formations], layers.edges[-1], distance, density, frequency
        )

    def with_beds(self, upper: float, lower: float, thickness: float, most: int) -> "Rock":
        """With thin beds between two depths, whose edges include the formations' tops."""
        thickness = max(thickness, (lower - upper) / most)
        fixed = np.r_[upper, self.formations[(self.formations > upper) & (self.formations < lower)], lower]
        counts = np.maximum(np.rint(np.diff(fixed) / thickness).astype(int), 1)
        runs = [np.linspace(fixed[i], fixed[i + 1], count, endpoint=False) for i, count in enumerate(counts)]
        return replace(self, beds=np.concatenate([*runs, [lower]]))

    def _by_formation(self, columns: Floats) -> Floats:
        firsts, thickness = np.searchsorted(self.tops, self.formations), np.diff(np.r_[self.tops, self.bottom])
        return np.add.reduceat(columns * thickness, firsts, axis=-1) / np.add.reduceat(thickness, firsts)

    @cached_property
    def shaliness(self) -> Floats:
        """From 1 for the slow formations, which are usually the anisotropic ones, to 0 for the fast."""
        speed = self._by_formation(np.log(self.columns[0]))
        return (
            (1.5 - 2 * (speed - speed.min()) / np.ptp(speed)).clip(0, 1) if np.ptp(speed) > 0 else np.ones(len(speed))
        )

    @cached_property
    def prior(self) -> Floats:
        """The unknowns' covariance before the fit."""
        count = len(self.formations)
        each = np.eye(count)
        velocities = _COMMON**2 + np.kron(np.ones((2, 2)), _FORMATION**2 * each) + _RATIO**2 * np.eye(2 * count)
        shared = _SHALE**2 * (np.outer(self.shaliness, self.shaliness) + 0.1)
        thomsen = np.kron(_THOMSEN_CORRELATION, shared + np.diag((_OWN * (1 + self.shaliness)) ** 2))
        losses = _Q**2 * np.array([[1, 0.7], [0.7, 1]])
        beds = _BED**2 * np.eye(max(len(self.beds) - 1, 0))
        return block_diag(velocities, thomsen, (_TOP * self.distance) ** 2 * each[1:, 1:], losses, _DENSITY**2, beds)

    def anisotropic(self, strength: float) -> Floats:
        """Unknowns that give the slow formations this epsilon."""
        unknowns, count = np.zeros(len(self.prior)), len(self.formations)
        unknowns[2 * count : 5 * count] = strength * np.outer([1, 0.5, 1], self.shaliness).ravel()
        return unknowns

    def like(self, model: LayeredModel) -> Floats:
        """Unknowns that bring each formation to its average in another model."""
        other = columns_at(model, (self.tops + np.r_[self.tops[1:], self.bottom]) / 2)
        changes = self._by_formation(np.vstack([np.log(other[:2] / self.columns[:2]), other[2:] - self.columns[2:]]))
        return np.r_[changes.ravel(), np.zeros(len(self.prior) - changes.size)]

    def strata(self, unknowns: Floats) -> Strata:
        count = len(self.formations)
        changes, shifts, (qp, qs, power), beds = np.split(unknowns, np.cumsum([5 * count, count - 1, 3]))
        tops = np.union1d(self.tops, self.beds[self.beds > self.tops[0]])
        columns = self.columns[:, np.searchsorted(self.tops, tops, "right") - 1]
        changes = changes.reshape(5, count)[:, np.searchsorted(self.formations, tops, "right") - 1]
        bedding = np.r_[0, beds, 0][np.searchsorted(self.beds, tops, "right")]
        vp, vs = columns[:2] * np.exp(changes[:2] + bedding)
        # Beyond these bounds lies rock that cannot exist.
        vs = np.minimum(vs, 0.75 * vp)
        epsilon, delta, gamma = (columns[2:] + changes[2:]).clip(-0.15, 0.8)
        knots = np.r_[self.formations, self.bottom]
        return Strata.of(
            np.interp(tops, knots, np.maximum.accumulate(knots + np.r_[0, shifts, 0])),
            self.frequency,
            vp=vp,
            vs=vs,
            density=self.density * (vp / np.median(self.columns[0])) ** (_GARDNER + power),
            qp=_USUAL_Q[0] * np.exp(qp),
            qs=_USUAL_Q[1] * np.exp(qs),
            epsilon=epsilon,
            delta=np.minimum(delta, epsilon + 0.2),
            gamma=gamma,
        )
