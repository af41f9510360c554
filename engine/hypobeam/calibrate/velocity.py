"""Velocities, anisotropy and station terms from the onsets of shots whose firing times are not known.

Nothing is changed unless the shots clearly call for it, so a good model comes back as it was.
"""

from dataclasses import dataclass

import numpy as np

from hypobeam.calibrate.time_fit import ShotPicks, TimeFit, fit_times
from hypobeam.errors import InputError
from hypobeam.inversion.calibration_errors import changed_grid, changed_layers, changed_site
from hypobeam.inversion.site import Site
from hypobeam.survey.calibration import Calibration, CalibrationErrors, StationTerm
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.velocity import LayeredModel, VelocityModel
from hypobeam.traveltime.medium import is_anisotropic

_USUAL_ERROR = 0.04
"""Of a layer's velocities, where no `uncertainty` is stated."""
_SHARES = 1.0, 0.6, 0.9, 0.3
"""Of that error: for all velocities together, Vs against Vp, each block of layers, and each block's Vs alone."""
_SHALE = np.array([0.12, 0.06, 0.12])
_SHALE_ERRORS = np.array([[0.06, 0.03, 0.06], [0.0, 0.04, 0.0], [0.0, 0.0, 0.06]])
"""Thomsen's epsilon, delta and gamma of a usual shale, and the ways in which shales differ."""
_MOST_BLOCKS, _MOST_MODES = 10, 12
_SIGNIFICANT = 5.0
"""Nats of evidence that each step has to gain: station terms, other velocities, anisotropy."""
_LARGEST_CHANGE = 0.3
_SMALLER_ERRORS = 2.0 ** -np.arange(0, 10, 0.5)
_LEAST_SHARE = 0.25
"""Of the usual error, which remains wherever the shots' onsets scatter by more than their noise."""


@dataclass(frozen=True)
class _Trial:
    """A starting model, its possible changes as rows like those of `CalibrationErrors.model`, and their fit."""

    site: Site
    tops: Floats
    basis: Floats
    fit: TimeFit

    @property
    def change(self) -> Floats:
        return self.fit.values[: len(self.basis)] @ self.basis


def calibrate_times(site: Site, picks: ShotPicks, *, keep_model: bool = False) -> tuple[Calibration, list[str]]:
    """The model, terms and errors, and warnings. With `keep_model` only the errors are found."""
    tops, warnings = _block_tops(site, picks.positions), []
    best = kept = _trial(site, tops, picks, free=False)
    if not keep_model and not site.model.exact:
        best = _better(kept, [_trial(site, tops, picks)])
        if _scatters(kept, picks):
            trials = [_trial(other, tops, picks) for other in _anisotropic(site)]
            # Layered rock is never slower along its bedding: such a fit makes up for something else.
            best = _better(best, [one for one in trials if (_SHALE + one.change[-3:])[[0, 2]].min() > 0])
    if np.abs(np.expm1(best.change[:-3])).max() > _LARGEST_CHANGE:
        best, keep_model = kept, True
        warnings.append(
            "The shots would need velocities more than 30% from the model's, so no times were calibrated. Check the "
            "shots' positions and the model."
        )
    count, receivers = len(best.basis), site.survey.receivers
    prior, terms = best.fit.prior.copy(), slice(count, count + 2 * len(receivers))
    without = prior.copy()
    without[terms] = 0
    with_terms = best.fit.posterior(prior)[2] > best.fit.posterior(without)[2] + _SIGNIFICANT
    prior = prior if with_terms else without
    values = best.fit.posterior(prior)[0] * (not keep_model)
    p, s = np.cumsum(values[terms].reshape(2, -1), axis=0)
    if best is kept:
        prior[:count] = _remaining_share(kept, picks, prior)
    named = zip(receivers, p, s, strict=True)
    velocity = None if best is kept else _changed(best)
    return Calibration(
        velocity=velocity,
        station_terms=tuple(StationTerm(receiver=r.name, p=a, s=b) for r, a, b in named) if p.any() else (),
        errors=_errors(best, prior, picks, values, keep_model),
        notes=tuple(_notes(site.model, velocity, np.array([p, s]))),
    ), warnings


def _block_tops(site: Site, shots: Floats) -> Floats:
    """The layers that rays may cross, in a few groups."""
    if not isinstance(site.model, LayeredModel):
        return np.zeros(0)
    depths = np.r_[shots[:, 2], site.positions[:, 2], site.volume.depth]
    first, last = np.searchsorted(site.model.depth, [depths.min(), depths.max()], "right")
    crossed = np.array(site.model.depth[max(first - 1, 0) : last + 1])
    return np.array([group[0] for group in np.array_split(crossed, min(_MOST_BLOCKS, crossed.size))[1:]])


def _trial(site: Site, tops: Floats, picks: ShotPicks, *, free: bool = True) -> _Trial:
    model, blocks = site.model, tops.size + 1
    patterns = np.ones((1, blocks)), np.eye(blocks)[: blocks * (blocks > 1)]
    parts = [np.kron(phases, pattern) for pattern in patterns for phases in ([1, 1], [0, 1])]
    basis = (model.uncertainty or _USUAL_ERROR) * np.vstack([a * part for a, part in zip(_SHARES, parts, strict=True)])
    basis = np.pad(basis, ((0, 0), (0, 3)))
    if isinstance(model, LayeredModel) and is_anisotropic(model):
        basis = np.vstack([basis, np.pad(_SHALE_ERRORS, ((0, 0), (2 * blocks, 0)))])

    def predict(values: Floats) -> Floats:
        change = (values @ basis).clip(-0.4, 0.4)
        try:
            return _times(changed_site(site, tops, change), picks.positions)
        except InputError:
            # No rock has the anisotropy that this step tried.
            return _times(changed_site(site, tops, np.r_[change[:-3], 0, 0, 0]), picks.positions)

    return _Trial(site, tops, basis, fit_times(picks, predict, len(basis), free=free))


def _times(site: Site, sources: Floats) -> Floats:
    return np.array(
        [[site.tracer.times(sources, phase, head_waves=head) for head in (True, False)] for phase in PHASES]
    )


def _better(standing: _Trial, others: list[_Trial]) -> _Trial:
    best = max((other for other in others if _is_rock(other)), key=lambda other: other.fit.evidence, default=standing)
    return best if best.fit.evidence > standing.fit.evidence + _SIGNIFICANT else standing


def _is_rock(trial: _Trial) -> bool:
    try:
        changed_site(trial.site, trial.tops, trial.change)
    except InputError:
        return False
    return True


def _anisotropic(site: Site) -> list[Site]:
    """Where the model is isotropic: the same with shale's anisotropy in its slower layers, and in all."""
    model = site.model
    if not isinstance(model, LayeredModel) or is_anisotropic(model):
        return []
    vp, depth = np.array(model.vp), np.array(model.depth)
    # Slow against its neighbours, since velocities also grow with depth.
    slow = (
        vp < np.polyval(np.polyfit(depth - depth[0], vp, 1), depth - depth[0]) if np.unique(depth).size > 2 else vp < 0
    )
    sites = []
    for rows in [slow] * bool(slow.any()) + [np.ones(vp.size)]:
        epsilon, delta, gamma = (tuple(column) for column in np.outer(_SHALE, rows))
        sites.append(site.with_model(model.replace(epsilon=epsilon, delta=delta, gamma=gamma)))
    return sites


def _changed(trial: _Trial) -> VelocityModel:
    model = trial.site.model
    if isinstance(model, LayeredModel):
        return changed_layers(model, trial.tops, trial.change)
    return changed_grid(model, trial.change)


def _scatters(trial: _Trial, picks: ShotPicks) -> bool:
    """Whether P misfits the model by more than its noise."""
    count = len(trial.basis)
    usual_term = np.median(trial.fit.prior[count : count + picks.time.shape[2]])
    return bool(np.hypot(trial.fit.scatter[0], usual_term) > np.nanmedian(picks.sigma[0]))


def _remaining_share(kept: _Trial, picks: ShotPicks, prior: Floats) -> float:
    """Of the prior error, for a model that stays: the largest within one standard error of the likeliest."""
    model, count = kept.site.model, len(kept.basis)
    if model.exact or model.uncertainty:
        return float(not model.exact)
    evidence = np.array([kept.fit.posterior(np.r_[[share] * count, prior[count:]])[2] for share in _SMALLER_ERRORS])
    return max(float(_SMALLER_ERRORS[evidence > evidence.max() - 0.5][0]), _LEAST_SHARE * _scatters(kept, picks))


def _errors(trial: _Trial, prior: Floats, picks: ShotPicks, used: Floats, unfitted: bool) -> CalibrationErrors | None:
    """The modes of the posterior, about the values that are used, that move events most."""
    site, count, receivers = trial.site, len(trial.basis), len(trial.site.positions)
    size = count + 2 * receivers
    values, covariance, _ = trial.fit.posterior(prior)
    bias = (values - used)[:size]
    moments, scale = covariance[:size, :size] + np.outer(bias, bias), np.where(prior > 0, prior, 1.0)[:size]
    if unfitted:
        moments[:count, :count] += np.eye(count) * prior[:count] ** 2
    variances, vectors = np.linalg.eigh(moments / np.outer(scale, scale))
    root = (scale[:, None] * vectors * np.sqrt(variances.clip(0))).T
    terms = np.cumsum(root[:, count:].reshape(size, 2, receivers), axis=1)

    volume, shares = site.volume, np.stack(np.meshgrid(*[[0.2, 0.5, 0.8]] * 3), axis=-1).reshape(-1, 3)
    points = np.vstack([volume.lower + shares * (volume.upper - volume.lower), picks.positions[:10]])
    centre = changed_site(site, trial.tops, trial.change)
    rays = [centre.tracer.rays(points, phase) for phase in PHASES]
    nudged = [changed_site(site, trial.tops, trial.change + 1e-3 * row).tracer for row in trial.basis]
    slopes = 1e3 * np.array(
        [[other.times(points, phase) - own.time for phase, own in zip(PHASES, rays, strict=True)] for other in nudged]
    )
    delays = (
        (np.tensordot(root[:, :count], slopes, 1) + terms[:, :, None])
        .transpose(2, 0, 1, 3)
        .reshape(len(points), size, -1)
    )
    gradient = np.concatenate([own.gradient for own in rays], axis=1)
    shifts = delays @ np.linalg.pinv(gradient - gradient.mean(axis=1, keepdims=True), 1e-3).swapaxes(1, 2)
    # Every point counts alike, or the least well located would choose all the modes.
    shifts /= np.linalg.norm(shifts, axis=(1, 2), keepdims=True).clip(1e-30)
    mixing, effect, _ = np.linalg.svd(shifts.swapaxes(0, 1).reshape(size, -1), full_matrices=False)
    mixing = mixing.T[effect > 0.02 * effect[0]][:_MOST_MODES]
    if not len(mixing):
        return None
    return CalibrationErrors(
        tops=tuple(trial.tops),
        model=(mixing @ root[:, :count] @ trial.basis).round(8),
        receivers=tuple(receiver.name for receiver in site.survey.receivers),
        terms=np.tensordot(mixing, terms, 1).round(9),
    )


def _notes(before: VelocityModel, after: VelocityModel | None, terms: Floats) -> list[str]:
    notes = []
    if after is not None:
        p, s = (100 * (np.divide(new, old) - 1) for new, old in ((after.vp, before.vp), (after.vs, before.vs)))
        notes.append(
            f"The shots changed Vp by {p.min():+.1f} to {p.max():+.1f}%, Vs by {s.min():+.1f} to {s.max():+.1f}%."
        )
    if isinstance(after, LayeredModel) and is_anisotropic(after):
        thomsen = np.array([after.epsilon, after.delta, after.gamma])
        epsilon, delta, gamma = thomsen[:, thomsen.any(axis=0)].mean(axis=1)
        notes.append(
            f"They give {thomsen.any(axis=0).sum()} of {len(after.vp)} layers an anisotropy of epsilon {epsilon:.2f}, "
            f"delta {delta:.2f} and gamma {gamma:.2f}."
        )
    if terms.any():
        notes.append(f"The shots gave station terms of up to {1e3 * np.abs(terms).max():.3g} ms.")
    return notes
