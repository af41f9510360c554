"""Far-field waves and their measurement in a constant medium, written apart from the engine's own synthetics."""

import numpy as np

from hypobeam.inversion.site import Site
from hypobeam.signal.filters import ormsby
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume

VP, VS, PERIOD, RATE = 5000.0, 2900.0, 0.0125, 1000.0
SOURCE = np.array([310.0, 240.0, 620.0])
VOLUME = Volume(easting=(-600, 800), northing=(-600, 800), depth=(100, 1100), spacing=25)
SLIP = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 0]])


def well(east, north, top=300.0, count=12, step=50.0):
    return np.array([[east, north, top + step * k] for k in range(count)])


TWO_WELLS = np.r_[well(0, 0), well(600, -100)]
CROSS = np.array([point for x in np.linspace(-800, 800, 33) for point in ([x, 0, 0], [0, x, 0])])


def site_of(positions, velocity=None, volume=VOLUME, **settings):
    receivers = tuple(Receiver(name=f"R{k}", position=tuple(point)) for k, point in enumerate(positions))
    velocity = velocity or LayeredModel(vp=(VP,), vs=(VS,), exact=True)
    return Site(
        Survey(name="t", receivers=receivers, velocity=velocity, volume=volume, processing=Processing(**settings))
    )


def record(positions, source=SOURCE, tensor=None, phases="PS", snr=20.0, seed=0, vertical=False, window="P"):
    """Arrivals measured in windows at the true times of the phase `window`. `snr` is of a whole explosion's P."""
    rng, tensor = np.random.default_rng(seed), np.eye(3) if tensor is None else tensor
    distance = np.linalg.norm(positions - source, axis=1)
    ray = (positions - source) / distance[:, None]
    along = np.sum(ray @ tensor * ray, axis=1, keepdims=True) * ray
    times, clock = {"P": 0.1 + distance / VP, "S": 0.1 + distance / VS}, np.arange(700) / RATE
    samples = rng.normal(0, 0.35 / snr, (len(positions), 3, len(clock)))
    for phase in phases:
        lag = (clock - times[phase][:, None]).clip(0)
        amplitude = along if phase == "P" else (ray @ tensor - along) * (VP / VS) ** 3
        samples += amplitude[..., None] * (np.sin(2 * np.pi * lag / PERIOD) * np.exp(-50 * lag))[:, None]
    samples[:, :2] *= not vertical
    samples = ormsby(samples, RATE, (20, 40, 120, 160)) / distance[:, None, None]
    spans = times[window][:, None] + [0, 3 * PERIOD]
    cut = samples * ((clock >= spans[:, :1]) & (clock < spans[:, 1:]))[:, None]
    energies, axes = np.linalg.eigh(cut @ cut.swapaxes(1, 2))
    has_s = "S" in phases and window == "P" and not np.allclose(tensor, np.eye(3))
    return Arrivals.of(
        len(positions),
        p_time=times[window],
        s_time=times["S"] if has_s else np.full(len(positions), np.nan),
        p_direction=axes[..., -1],
        p_direction_sigma=np.sqrt(abs(energies[:, 1]) / energies[:, 2] / 8),
        roll_sigma=np.full(len(positions), np.nan if vertical else 0.0),
        p_window=spans,
        p_energy=np.sum(cut**2, axis=(1, 2)),
        period=PERIOD,
        motion=Motion(0.0, RATE, samples.astype(np.float32)),
    )


def miss(location, source=SOURCE):
    return np.linalg.norm(location.position - source)


def sigmas_off(location, source=SOURCE):
    error = location.position - source
    return np.sqrt(error @ np.linalg.solve(location.covariance, error))
