"""What an event's arrivals say about its position, in the form that `fitting` takes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.values import Floats, Phase
from hypobeam.traveltime.tracer import Rays

Rows = NDArray[np.intp]


class Predictions:
    """What m trial positions would give at every receiver. Each kind of ray is traced once, and only if needed."""

    def __init__(self, site: Site, points: Floats) -> None:
        self.site = site
        self.points = points

    @cached_property
    def p_rays(self) -> Rays:
        return self.site.tracer.rays(self.points, "P")

    @cached_property
    def p_time(self) -> Floats:
        return self.p_rays.time + self.site.station_terms("P")

    @cached_property
    def s_time(self) -> Floats:
        return self.site.times(self.points, "S")


@dataclass(frozen=True)
class Measurements:
    """k measurements of one kind. A `time` counts from an unknown origin time; a `delay` does not."""

    kind: Literal["time", "delay", "angle"]
    rows: Rows
    """The receiver of each."""
    values: Floats
    sigma: Floats
    """Seconds or radians; NaN where none was given."""
    predict: Callable[[Predictions], Floats]
    """Shape (m, k)."""
    split: int = 0
    """Those before this index may scatter differently from those after it, as P and S picks do."""


def picks(arrivals: Arrivals, phases: tuple[Phase, ...] = ("P", "S")) -> Measurements:
    p_rows, s_rows = (np.flatnonzero(np.isfinite(arrivals.times(phase)[0]) & (phase in phases)) for phase in ("P", "S"))

    def predict(trial: Predictions) -> Floats:
        p_time = trial.p_time[:, p_rows]
        return np.hstack([p_time, trial.s_time[:, s_rows]]) if s_rows.size else p_time

    values = np.r_[arrivals.p_time[p_rows], arrivals.s_time[s_rows]]
    sigma = np.r_[arrivals.p_sigma[p_rows], arrivals.s_sigma[s_rows]]
    return Measurements("time", np.r_[p_rows, s_rows], values, sigma, predict, p_rows.size)


def s_minus_p(arrivals: Arrivals, rows: Rows) -> Measurements:
    delays = (arrivals.s_time - arrivals.p_time)[rows]
    sigma = np.hypot(arrivals.s_sigma, arrivals.p_sigma)[rows]
    return Measurements("delay", rows, delays, sigma, lambda trial: (trial.s_time - trial.p_time)[:, rows])


def directions(arrivals: Arrivals, site: Site, rows: Rows, lines: Floats) -> Measurements:
    """Two angles between each line of motion and the predicted ray: about the tool's axis, and towards it."""
    axes = site.tool_axes[rows]
    around = np.cross(axes, lines)
    leverage = np.linalg.norm(around, axis=1)
    around[leverage < 1e-9] = np.cross(lines[leverage < 1e-9], (0.48, 0.6, 0.64))
    around /= np.linalg.norm(around, axis=1, keepdims=True)
    across = np.stack([around, np.cross(lines, around)])
    noise = arrivals.p_direction_sigma[rows]

    def predict(trial: Predictions) -> Floats:
        return np.einsum("mrx,arx->mar", trial.p_rays.direction[:, rows], across).reshape(len(trial.points), -1)

    sigma = np.r_[np.hypot(noise, leverage * arrivals.roll_sigma[rows]), noise]
    return Measurements("angle", np.tile(rows, 2), np.zeros(2 * rows.size), sigma, predict)
