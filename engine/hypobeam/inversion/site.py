"""What a locator knows besides the event: receivers, rays, volume and settings."""

import copy
import threading
from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from hypobeam.survey.calibration import Calibration
from hypobeam.survey.plan import Prior
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats, Phase
from hypobeam.survey.velocity import VelocityModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.models import make_tracer

P = ParamSpec("P")
T = TypeVar("T")


class Site:
    """Built once for a run and shared by all its events, so tables that depend on geometry alone are kept here."""

    def __init__(self, survey: Survey, calibration: Calibration | None = None) -> None:
        calibration = calibration or survey.calibration or Calibration()
        self.survey, self.calibration = survey, calibration
        self.positions = survey.positions
        self.tool_axes = np.array([receiver.axis for receiver in survey.receivers])
        self.volume, self.prior = survey.volume, Prior()
        self.settings = survey.processing
        self.model = calibration.velocity or survey.velocity
        self.tracer = make_tracer(self.model, self.positions, self.volume, [shot.position for shot in survey.shots])
        terms = {term.receiver: (term.p, term.s) for term in calibration.station_terms}
        self._station_terms = np.array([terms.get(receiver.name, (0.0, 0.0)) for receiver in survey.receivers])
        self._tables: dict[Hashable, Any] = {}
        self._building = threading.RLock()

    def station_terms(self, phase: Phase) -> Floats:
        """Seconds to add to the model's time at each receiver."""
        return self._station_terms[:, "PS".index(phase)]

    def times(self, sources: Floats, phase: Phase) -> Floats:
        """Predicted travel times with station terms, in seconds, shape (sources, receivers)."""
        return self.tracer.times(sources, phase) + self.station_terms(phase)

    def within(self, volume: Volume) -> "Site":
        """The same receivers and rays, searching another volume."""
        other = copy.copy(self)
        other.volume, other._tables = volume, {}
        return other

    def with_prior(self, prior: Prior) -> "Site":
        """It shares this site's tables, so those must not depend on the prior."""
        other = copy.copy(self)
        other.prior = prior
        return other

    def with_delays(self) -> "Site":
        """As a guide to picking: with the prior's delays among the station terms, and the scatter that they leave."""
        prior = self.prior
        if not any(prior.delays):
            return self
        scatter = (*np.multiply(prior.scatter[:2], np.sqrt(1 - prior.repeating)), *prior.scatter[2:])
        other = self.with_prior(prior.replace(delays=(), scatter=scatter))
        other._station_terms = self._station_terms + np.reshape(prior.delays, (2, -1)).T
        return other

    def with_model(self, model: VelocityModel) -> "Site":
        other = self.within(self.volume)
        other.model, other.tracer = model, make_tracer(model, self.positions, self.volume)
        return other


def per_site(build: Callable[Concatenate[Site, P], T]) -> Callable[Concatenate[Site, P], T]:
    """Like `functools.cache` for a function of a site and hashable arguments, but the results go when the site does."""

    @wraps(build)
    def kept(site: Site, /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (build, args, *kwargs.items())
        with site._building:
            if key not in site._tables:
                site._tables[key] = build(site, *args, **kwargs)
            return cast(T, site._tables[key])

    return kept


@per_site
def receiver_velocities(site: Site, phase: Phase) -> Floats:
    """The model's velocity at each receiver, in m/s."""
    return site.tracer.velocity(site.positions, phase)
