"""The error that a calibration leaves in the model and the station terms, as sites that are slightly otherwise."""

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.paths import Paths
from hypobeam.traveltime.tracer import Rays, Tracer

NUDGE = 0.01
"""Standard errors."""
_FASTEST_S = 0.85
"""Vs over Vp. No rock has more."""


@per_site
def calibration_modes(site: Site) -> list[Site]:
    """The site, moved by `NUDGE` along each independent mode of its calibration's error; empty if that has none."""
    errors = site.calibration.errors
    if errors is None:
        return []
    column = {name: index for index, name in enumerate(errors.receivers)}
    # A receiver that the calibration does not know takes the column of zeros at the end.
    columns = [column.get(receiver.name, -1) for receiver in site.survey.receivers]
    terms = np.pad(errors.terms, ((0, 0), (0, 0), (0, 1)))[..., columns]
    modes = [changed_site(site, errors.tops, NUDGE * change) for change in errors.model]
    for mode, change in zip(modes, terms, strict=True):
        mode._station_terms = site._station_terms + NUDGE * change.T
    return modes


def changed_site(site: Site, tops: ArrayLike, change: Floats) -> Site:
    """A copy, with its velocities changed as by a row of `CalibrationErrors.model`."""
    if isinstance(site.model, LayeredModel):
        return site.with_model(changed_layers(site.model, tops, change))
    other = site.within(site.volume)
    other.tracer = ScaledTracer(site.tracer, *_mean_factors(change))
    return other


def changed_layers(model: LayeredModel, tops: ArrayLike, change: Floats) -> LayeredModel:
    """Thomsen's parameters change only in the rows that are anisotropic already."""
    p, s = np.exp(change[:-3].reshape(2, -1))[:, np.searchsorted(tops, model.depth, "right")]
    vp, vs = np.array(model.vp), np.array(model.vs)
    columns = {"vp": vp * p, "vs": np.minimum(vs * s, np.maximum(_FASTEST_S * vp, vs) * p)}
    thomsen = np.array([values or (0.0,) * vp.size for values in (model.epsilon, model.delta, model.gamma)])
    if thomsen.any():
        columns |= zip(("epsilon", "delta", "gamma"), thomsen + np.outer(change[-3:], thomsen.any(axis=0)), strict=True)
    return model.model_copy(update={name: tuple(values.tolist()) for name, values in columns.items()})


def changed_grid(model: GridModel, change: Floats) -> GridModel:
    p, s = _mean_factors(change)
    return model.replace(vp=model.vp * p, vs=model.vs * s)


def _mean_factors(change: Floats) -> Floats:
    return np.exp(change[:-3].reshape(2, -1).mean(axis=1))


class ScaledTracer:
    """A factor on all velocities leaves the rays as they are, which spares a 3D model its tables."""

    def __init__(self, tracer: Tracer, p_factor: float, s_factor: float) -> None:
        self._tracer, self._factor, self.receivers = tracer, {"P": p_factor, "S": s_factor}, tracer.receivers

    def rays(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Rays:
        rays = self._tracer.rays(sources, phase, head_waves=head_waves)
        return rays._replace(time=rays.time / self._factor[phase], gradient=rays.gradient / self._factor[phase])

    def times(self, sources: Floats, phase: Phase, *, head_waves: bool = False) -> Floats:
        return self._tracer.times(sources, phase, head_waves=head_waves) / self._factor[phase]

    def path(self, source: Floats, receiver: int, phase: Phase) -> Floats:
        return self._tracer.path(source, receiver, phase)

    def shoot(self, receivers: ArrayLike, directions: Floats, volume: Volume) -> Paths:
        return self._tracer.shoot(receivers, directions, volume)

    def velocity(self, points: Floats, phase: Phase) -> Floats:
        return self._tracer.velocity(points, phase) * self._factor[phase]
