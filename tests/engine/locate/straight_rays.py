"""Arrivals worked out from straight rays or Snell's law, without the engine's tracer or its forward model."""

import numpy as np
from scipy.optimize import brentq

from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume

VP, VS = 4000.0, 2300.0
CONSTANT = LayeredModel(vp=(VP,), vs=(VS,), exact=True)
SOURCE = np.array([320.0, 210.0, 1250.0])
ORIGIN = 0.25
VOLUME = Volume(easting=(-800, 800), northing=(-800, 800), depth=(500, 1800), spacing=20)


def well(east, north, top=900.0, count=10, spacing=40.0):
    return np.array([(east, north, top + spacing * level) for level in range(count)])


ONE_WELL = well(0, 0)
TWO_WELLS = np.vstack([ONE_WELL, well(100, 600)])
THREE_WELLS = np.vstack([TWO_WELLS, well(650, -100)])


def survey_of(positions, model=CONSTANT, volume=VOLUME, **fields):
    receivers = tuple(Receiver(name=f"R{index}", position=tuple(place)) for index, place in enumerate(positions))
    return Survey(name="test", receivers=receivers, velocity=model, volume=volume, **fields)


def site_of(*arguments, **fields):
    return Site(survey_of(*arguments, **fields))


def arrivals_at(positions, source=SOURCE, rng=None, time_sigma=5e-4, angle_sigma=0.02):
    """Exact without `rng`; with it, as noisy as their stated errors, and with directions of either sign."""
    offsets = positions - source
    distances = np.linalg.norm(offsets, axis=1)
    return _measured(distances / VP, offsets / distances[:, None], rng, time_sigma, angle_sigma)


def refracted_arrivals(positions, interface, upper_vp):
    """From SOURCE, in rock of VP, up through one interface. Vp/Vs is the same on both sides."""
    times, lines = [], []
    for position in positions:
        level = (position - SOURCE)[:2]
        offset, heights = np.linalg.norm(level), np.array([SOURCE[2] - interface, interface - position[2]])
        speeds = np.array([VP, upper_vp])
        p = brentq(
            lambda p, h=heights, v=speeds, x=offset: h @ np.tan(np.arcsin(p * v)) - x, 0, 0.999999 / VP, xtol=1e-18
        )
        angles = np.arcsin(p * speeds)
        times.append(np.sum(heights / np.cos(angles) / speeds))
        lines.append([*(np.sin(angles[1]) * level / offset), -np.cos(angles[1])])
    return _measured(np.array(times), np.array(lines), None, 1e-4, 0.005)


def _measured(p_times, lines, rng, time_sigma, angle_sigma):
    count = len(p_times)
    times = ORIGIN + np.outer([1, VP / VS], p_times)
    if rng:
        times += time_sigma * rng.standard_normal(times.shape)
        lines = (lines + angle_sigma * rng.standard_normal(lines.shape)) * rng.choice([-1, 1], (count, 1))
    return Arrivals.of(
        count,
        p_time=times[0],
        s_time=times[1],
        p_sigma=np.full(count, time_sigma),
        s_sigma=np.full(count, time_sigma),
        p_direction=lines / np.linalg.norm(lines, axis=1, keepdims=True),
        p_direction_sigma=np.full(count, angle_sigma),
        roll_sigma=np.zeros(count),
        period=0.01,
    )


def times_only(arrivals, *fields):
    """As a user's picks: the given fields and nothing else."""
    return Arrivals.of(len(arrivals.p_time), **{name: getattr(arrivals, name) for name in fields})


def error(location, source=SOURCE):
    return float(np.linalg.norm(location.position - source))


def holds(location, source=SOURCE):
    """Whether the 90% ellipsoid holds the source."""
    miss = location.position - source
    return miss @ np.linalg.solve(location.covariance, miss) < 6.25
