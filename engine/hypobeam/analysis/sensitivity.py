"""How errors in receiver positions, times and velocities move a location (Bancroft and Han, 2010), for any array."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ConfigDict, Field

from hypobeam.analysis.planning import Progress
from hypobeam.errors import InputError, NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate import methods
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Array, Floats, Phase, Value, Vector
from hypobeam.traveltime.layered import LayeredTracer

Draw = Callable[[tuple[int, ...]], Floats]
"""Gives errors of this shape, in standard deviations."""

TIME_METHODS = tuple(name for name, method in methods.METHODS.items() if "waveforms" not in method.needs)
MOST_TRIALS = 10_000
PUBLISHED_FACTORS = tuple(tenths / 10 for tenths in range(4, 15))
_LEAST_TIME_ERROR = 1e-7
"""Seconds: the error stated for exact picks, since a method weighs by it."""


class Perturbation(Value):
    """Standard deviations of the normal errors that each trial draws anew."""

    model_config = ConfigDict(allow_inf_nan=False)

    horizontal: float = Field(default=0.0, ge=0, description="Of each receiver's easting and northing, in metres.")
    vertical: float = Field(default=0.0, ge=0, description="Of each receiver's depth, in metres.")
    time: float = Field(default=0.0, ge=0, description="Of each pick, in seconds.")
    velocity: float = Field(default=0.0, ge=0, le=0.5, description="Of all velocities together, as a fraction.")
    direction: float | None = Field(
        default=None, gt=0, le=45, description="Of each P direction, in degrees. Without it no directions are given."
    )
    phases: Literal["P", "PS"] = Field(default="P", description="What is picked.")


class Scatter(Value):
    """Metres. The statistics are of the estimates that are kept."""

    source: Vector
    estimates: Array
    """Shape (k, 3)."""
    trimmed: Array
    """The estimates that were left out, at both ends of the cloud's long axis."""
    failures: dict[str, int]
    """How many trials the method refused, by its reason."""

    @property
    def bias(self) -> Floats:
        """The mean estimate less the source."""
        return self.estimates.mean(axis=0) - self.source

    @property
    def deviation(self) -> Floats:
        """Standard deviations in easting, northing and depth."""
        return self.estimates.std(axis=0)

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.sum(self.bias**2 + self.deviation**2)))

    @property
    def long_axis(self) -> Floats:
        """A unit vector, of either sign."""
        return _long_axis(self.estimates)


def monte_carlo(
    survey: Survey,
    source: Vector,
    perturbation: Perturbation,
    *,
    method: str = "joint",
    trials: int = 100,
    trim: float = 0.1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scatter:
    """Locates, with the survey as it is stated, picks that were made in a perturbed one (Bancroft and Han, 2010).

    Args:
        survey: Its receivers, velocity model and volume are used.
        source: The true position in metres, inside the volume.
        perturbation: The errors that each trial draws.
        method: ``"joint"``, ``"traveltime"`` or ``"four-receiver"``.
        trials: From 2 to 10,000.
        trim: The share of the estimates that is cut at each end of the cloud's long axis.
        seed: The same seed gives the same trials.
        progress: Called with the fraction done and a message.
    """
    if not 2 <= trials <= MOST_TRIALS:
        raise InputError(f"the study takes 2 to {MOST_TRIALS:,} trials, not {trials}")
    if not 0 <= trim < 0.5:
        raise InputError(f"the share trimmed at each end must be at least 0 and below 0.5, not {trim}")
    site, rng = _site(survey, source, method), np.random.default_rng(seed)
    found, failures = [], dict[str, int]()
    for trial in range(trials):
        if progress:
            progress(trial / trials, f"Trial {trial + 1} of {trials}")
        arrivals = _arrivals(
            site, source, perturbation, np.exp(rng.normal(0, perturbation.velocity)), rng.standard_normal
        )
        try:
            found.append(methods.locate(method, arrivals, site).position)
        except NotLocatedError as refusal:
            failures[str(refusal)] = failures.get(str(refusal), 0) + 1
    if len(found) < 2:
        raise InputError(f"{method} located {len(found)} of {trials} trials: {max(failures, key=failures.__getitem__)}")
    estimates, cut = np.array(found), int(trim * len(found))
    rank = np.argsort(np.argsort(estimates @ _long_axis(estimates)))
    kept = (rank >= cut) & (rank < len(found) - cut)
    return Scatter(source=source, estimates=estimates[kept], trimmed=estimates[~kept], failures=failures)


def velocity_sweep(
    survey: Survey,
    source: Vector,
    factors: ArrayLike = PUBLISHED_FACTORS,
    *,
    method: str = "joint",
    phases: Literal["P", "PS"] = "P",
    direction: float | None = None,
) -> Floats:
    """Where exact picks are located when the velocities are wrong by each of several factors.

    Args:
        survey: Its receivers, velocity model and volume are used.
        source: The true position in metres, inside the volume.
        factors: The velocities used, over the true ones.
        method: ``"joint"``, ``"traveltime"`` or ``"four-receiver"``.
        phases: What is picked.
        direction: If given, exact P directions are used too, weighted as if this were their error in degrees.

    Returns:
        A position in metres for each factor, shape (k, 3); NaN where the method refuses.
    """
    factors = np.ravel(factors).astype(float)
    if len(factors) > MOST_TRIALS or not (np.isfinite(factors) & (factors > 0)).all():
        raise InputError(f"give at most {MOST_TRIALS:,} velocity factors, all above 0")
    site, stated = _site(survey, source, method), Perturbation(phases=phases, direction=direction)
    positions = np.full((len(factors), 3), np.nan)
    for row, factor in enumerate(factors):
        try:
            positions[row] = methods.locate(method, _arrivals(site, source, stated, factor, np.zeros), site).position
        except NotLocatedError:
            continue
    return positions


def _long_axis(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1][:, -1]


def _site(survey: Survey, source: Vector, method: str) -> Site:
    if method not in TIME_METHODS:
        raise InputError(f"the study has no waveforms, so choose one of {', '.join(TIME_METHODS)}, not {method!r}")
    if reason := methods.why_unsuited(method, survey):
        raise InputError(reason)
    if not ((survey.volume.lower <= source) & (source <= survey.volume.upper)).all():
        raise InputError("the source lies outside the volume in which it would be sought; move one or the other")
    return Site(survey)


def _arrivals(site: Site, source: Vector, errors: Perturbation, slower: float, draw: Draw) -> Arrivals:
    """Picks in rock that is `slower` times slower than the model, with honest standard errors."""
    count, point, receivers = len(site.positions), np.array([source]), site.survey.receivers
    enabled = np.array([receiver.enabled for receiver in receivers])
    three_component = enabled & ~np.array([receiver.vertical_only for receiver in receivers])
    deviations = np.array([errors.horizontal, errors.horizontal, errors.vertical])
    shifts, measured = deviations * draw((count, 3)), {}
    phases: tuple[Phase, ...] = ("P", "S") if errors.phases == "PS" else ("P",)
    for phase in phases:
        slowness = site.tracer.rays(point, phase).direction[0] / site.tracer.velocity(site.positions, phase)[:, None]
        if isinstance(site.tracer, LayeredTracer):
            times = LayeredTracer(site.tracer.model, site.positions + shifts).times(point, phase)[0]
        else:
            # To first order, since every moved receiver of a 3D model would need a table of its own.
            times = site.tracer.times(point, phase)[0] + np.sum(slowness * shifts, axis=1)
        times = slower * times + site.station_terms(phase) + errors.time * draw((count,))
        sigmas = np.hypot(errors.time, np.linalg.norm(slowness * deviations, axis=1)).clip(_LEAST_TIME_ERROR)
        measured[f"{phase.lower()}_time"] = np.where(enabled if phase == "P" else three_component, times, np.nan)
        measured[f"{phase.lower()}_sigma"] = sigmas
    if errors.direction is not None:
        sigmas = np.where(three_component, np.radians(errors.direction), np.nan)
        lines = site.tracer.rays(point, "P").direction[0] + sigmas[:, None] * draw((count, 3))
        lines /= np.linalg.norm(lines, axis=1, keepdims=True)
        measured |= {"p_direction": lines, "p_direction_sigma": sigmas, "roll_sigma": 0 * sigmas}
    return Arrivals.of(count, 0, **measured)
