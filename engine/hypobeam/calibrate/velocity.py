"""Velocities and station terms from the picks of shots whose places are known and whose firing times are not.

Neither is changed unless the shots clearly call for it, so a good model comes back as it was.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.inversion.weights import FREEDOM, excess_variance
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import StationTerm
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.velocity import GridModel, LayeredModel, VelocityModel
from hypobeam.traveltime.models import make_tracer

_SCALE_PRIOR, _RATIO_PRIOR, _LAYER_PRIOR = 0.06, 0.04, 0.03
"""Standard errors, as fractions, of all velocities together, of Vs against Vp, and of each block of layers."""
_MOST_BLOCKS = 8
_SIGNIFICANT = 25.0
"""χ² that a change of the model has to remove."""
_LARGEST_CHANGE = 0.3
_NUDGE = 1e-3
_FINEST_PICK = 5e-3
"""Periods. Nothing finer is worth a correction."""


@dataclass(frozen=True)
class TimeCalibration:
    velocity: VelocityModel | None
    station_terms: tuple[StationTerm, ...]
    notes: list[str]
    warnings: list[str]


def calibrate_times(site: Site, positions: Floats, shots: Sequence[Arrivals]) -> TimeCalibration:
    picks = np.array([[shot.times(phase)[0] for shot in shots] for phase in PHASES])
    sigma = np.array([[shot.times(phase)[1] for shot in shots] for phase in PHASES])
    # Explosions make little S: a few picks of it are likelier noise than a measure of Vs.
    picks[1, np.isfinite(picks[1]).sum(axis=1) < np.maximum(3, 0.4 * np.isfinite(picks[0]).sum(axis=1))] = np.nan
    variance = sigma**2 + (_FINEST_PICK * (shots[0].period or 0.0)) ** 2
    models = _Models(site, positions)
    changes, gain = _fit_velocities(models, picks, variance)
    velocity, notes = None, []
    if gain > _SIGNIFICANT and np.abs(models.factors(changes) - 1).max() > _LARGEST_CHANGE:
        warning = "The shots would need velocities more than 30% from the model's, so no times were calibrated."
        return TimeCalibration(None, (), [], [f"{warning} Check the shots' positions and the model."])
    if gain > _SIGNIFICANT:
        velocity = models.changed(changes)
        p, s = (100 * (factors - 1) for factors in models.factors(changes))
        notes.append(
            f"The shots changed Vp by {p.min():+.1f} to {p.max():+.1f}%, Vs by {s.min():+.1f} to {s.max():+.1f}%."
        )
    terms = _station_terms(picks - models.times(changes if velocity else 0 * changes), variance)
    if not terms.any():
        return TimeCalibration(velocity, (), notes, [])
    notes.append(f"The shots gave station terms of up to {1e3 * np.abs(terms).max():.2g} ms.")
    named = zip(site.survey.receivers, *terms, strict=True)
    return TimeCalibration(velocity, tuple(StationTerm(receiver=r.name, p=p, s=s) for r, p, s in named), notes, [])


class _Models:
    """The survey's model with logarithmic changes: all velocities, Vs alone, then Vp and Vs of each block of layers."""

    def __init__(self, site: Site, positions: Floats) -> None:
        self._site, self._positions, self._model = site, positions, site.model
        blocks = np.zeros((0, 1))
        if isinstance(self._model, LayeredModel) and len(self._model.depth) > 1:
            depths = np.concatenate([positions[:, 2], site.positions[:, 2]])
            first, last = np.searchsorted(self._model.depth, [depths.min(), depths.max()], side="right")
            crossed = np.arange(max(first - 1, 0), min(last + 1, len(self._model.depth)))
            groups = np.array_split(crossed, min(_MOST_BLOCKS, crossed.size))
            blocks = np.array([np.isin(np.arange(len(self._model.depth)), group) for group in groups], dtype=float)
        self._blocks = blocks
        self.prior = np.array(
            [_SCALE_PRIOR, _RATIO_PRIOR, *[_LAYER_PRIOR] * len(blocks), *[_LAYER_PRIOR / 2] * len(blocks)]
        )

    def factors(self, changes: Floats) -> Floats:
        """For Vp and Vs of each row."""
        both, shear = changes[2:].reshape(2, -1) @ self._blocks
        return np.exp([changes[0] + both, changes[0] + changes[1] + both + shear])

    def changed(self, changes: Floats) -> VelocityModel:
        p, s = self.factors(changes)
        model = self._model
        if isinstance(model, GridModel):
            return model.replace(vp=model.vp * p, vs=model.vs * s)
        vp = np.array(model.vp) * p
        return model.replace(
            vp=tuple(vp), vs=tuple(np.minimum(np.array(model.vs) * s, np.maximum(0.85 * vp, model.vs * p)))
        )

    def times(self, changes: Floats) -> Floats:
        """Shape (2, shots, receivers)."""
        site, layered = self._site, len(self._blocks) > 0
        tracer = make_tracer(self.changed(changes), site.positions, site.volume) if layered else site.tracer
        times = np.array([tracer.times(self._positions, phase) for phase in PHASES])
        return times if layered else times / self.factors(changes)[:, :, None]


def _fit_velocities(models: _Models, picks: Floats, variance: Floats) -> tuple[Floats, float]:
    """The changes, and the χ² that they remove."""
    count, used = models.prior.size, np.isfinite(picks)
    changes = np.zeros(count)
    before = _centred(picks - models.times(changes))
    origins = np.broadcast_to(np.eye(picks.shape[1])[None, :, None], (*picks.shape, picks.shape[1]))[used]
    for _ in range(5):
        times = models.times(changes)
        slopes = [(models.times(changes + nudge) - times)[used] / _NUDGE for nudge in _NUDGE * np.eye(count)]
        design = np.column_stack([*slopes, origins])
        precision = np.concatenate([models.prior**-2, np.full(picks.shape[1], 1e-6)])
        pull = precision * np.pad(changes, (0, picks.shape[1]))
        start = _centred(picks - times)
        residual = start.copy()
        for _ in range(6):
            total = variance + _excess(residual, variance)[:, None, None]
            weights = ((FREEDOM + 1) / (FREEDOM * total + residual**2))[used]
            matrix = (design.T * weights) @ design + np.diag(precision)
            step = np.linalg.solve(matrix, design.T @ (weights * start[used]) - pull)
            residual[used] = start[used] - design @ step
        changes = np.clip(changes + step[:count], -0.4, 0.4)
    cost_before, cost_after = (np.nansum(np.log1p(r**2 / total / FREEDOM)) for r in (before, residual))
    return changes, float((FREEDOM + 1) * (cost_before - cost_after))


def _centred(residual: Floats) -> Floats:
    """Less each shot's firing time, for which P speaks."""
    return residual - np.nanmedian(residual[0], axis=1)[None, :, None]


def _excess(residual: Floats, variance: Floats) -> Floats:
    rows = np.ascontiguousarray(residual.reshape(2, -1))
    return excess_variance(rows, np.where(np.isfinite(rows), variance.reshape(2, -1), np.nan), np.isfinite(rows) * 0.9)


def _station_terms(residual: Floats, variance: Floats) -> Floats:
    """Each receiver's mean residual, drawn towards 0 as far as noise could explain it, shape (2, receivers)."""
    residual = _centred(residual)
    shots = np.isfinite(residual).any(axis=2).sum(axis=1, keepdims=True)
    seen = np.isfinite(residual).sum(axis=1) > shots / 3
    residual = np.where(seen[:, None], residual, np.nan)
    middle = np.nanmedian(np.where(seen[:, None], residual, 0.0), axis=1)
    repeated = np.isfinite(residual).sum(axis=1, keepdims=True) > 1
    total = variance + _excess(np.where(repeated, 1.3 * (residual - middle[:, None]), np.nan), variance)[:, None, None]
    weights = np.nan_to_num((FREEDOM + 1) / (FREEDOM * total + (residual - middle[:, None]) ** 2))
    noise = np.where(seen, 1.15 / weights.sum(axis=1).clip(1e-300), np.nan)
    means = np.nansum(weights * residual, axis=1) * noise / 1.15
    spread = np.maximum(_excess(means, noise)[:, None], np.where(means**2 > 25 * noise, means**2, 0.0))
    terms = np.nan_to_num(means * spread / (spread + noise))
    # Where S was not seen, at least a clock's error is the same for it.
    terms[1] = np.where(
        seen[1], terms[1], terms[0] + (np.median((terms[1] - terms[0])[seen[1]]) if seen[1].any() else 0)
    )
    return terms
