"""Tight clusters of events for relative relocation, and how it is scored."""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.synth.complete import CompleteModel
from hypobeam.synth.forward import ForwardModel, Samples
from hypobeam.synth.noise import add_noise
from hypobeam.synth.sources import Source, double_couple
from hypobeam.synth.synthetic import Synthetic, Truth, as_recording
from hypobeam.synth.wavelets import Wavelet

_CHI_SQUARED_90 = 6.251
_MODEL_ERROR = 0.04
_NOISE = 1.0


class Score(NamedTuple):
    """For each located event."""

    errors: Floats
    """Metres from the truth, once the median shift is removed."""
    held: Floats
    """1 where the relative ellipsoid holds that error."""
    held_on_map: Floats
    """1 where the whole ellipsoid holds the truth."""


def score(catalog: Catalog, truth: Truth) -> Score:
    """Each true event counts once, by the located one that is nearest in time."""
    found = [event.location for event in catalog.located if event.location]
    gaps = np.abs(np.array(truth.times_ns)[:, None] - [one.origin_time_ns for one in found])
    heard = gaps.min(axis=1) < np.diff(truth.times_ns).min() / 3
    found = [found[index] for index in gaps.argmin(axis=1)[heard]]
    offsets = np.array([one.position for one in found]) - truth.positions[heard]
    relative = offsets - np.median(offsets, axis=0)

    def inside(misses: Floats, covariances: list) -> Floats:
        return 1.0 * (np.einsum("ea,eab,eb->e", misses, np.linalg.inv(covariances), misses) <= _CHI_SQUARED_90)

    own, whole = [one.relative_covariance for one in found], [one.covariance for one in found]
    return Score(np.linalg.norm(relative, axis=1), inside(relative, own), inside(offsets, whole))


def under_surface_array(seed: int, count: int = 40, stations: int = 20) -> Synthetic:
    """A fault 100 m long at 1.2 km. Each station has a delay of 4 ms rms, and echoes of its own on each component."""
    rng, rate = np.random.default_rng(seed), 500.0
    radius, bearing = 1500 * np.sqrt((np.arange(stations) + 0.5) / stations), 2.4 * np.arange(stations)
    places = np.column_stack([radius * np.sin(bearing), radius * np.cos(bearing), 0 * radius])
    model = LayeredModel(depth=(0, 300, 800), vp=(2800, 3600, 4300), vs=(1550, 2050, 2480))
    survey = _survey(places, model, Volume(easting=(-600, 600), northing=(-600, 600), depth=(600, 1800), spacing=40))
    forward = ForwardModel(survey, rate)
    sources = _sources(rng, forward, np.array([80, -50, 1200]), (50, 30), count, 2.0, 35.0, (8, 80))
    samples = forward.record(sources, int(rate * 2.0 * (count + 1.5)))
    lags = np.arange(-20, 100)
    for channels in samples:
        direct = np.sinc(lags - rate * rng.normal(0, 0.004)) * np.exp(-((lags / 10) ** 4))
        echoes = 0.25 * rng.normal(size=(3, lags.size)) * np.exp(-np.abs(lags) / 25) * (lags > 6)
        channels[:] = fftconvolve(channels, direct + echoes, axes=-1)[:, 20 : 20 + channels.shape[-1]]
    return _finished(rng, survey, forward, samples, sources)


def beside_one_well(seed: int, count: int = 30) -> Synthetic:
    """A fracture 50 m long, 300 m from twelve tools in five formations, with the complete wavefield."""
    rng, rate = np.random.default_rng(seed), 2000.0
    places = np.array([(0, 0, 2020 + 20 * level) for level in range(12)], float)
    vp = np.array([4100, 4500, 4250, 4000, 4600])
    model = LayeredModel(depth=(1800, 2060, 2150, 2230, 2380), vp=tuple(vp), vs=tuple(vp / 1.72))
    survey = _survey(places, model, Volume(easting=(-100, 500), northing=(0, 600), depth=(2050, 2550), spacing=20))
    forward = CompleteModel(survey, rate)
    sources = _sources(rng, forward, np.array([150, 260, 2300]), (25, 15), count, 0.5, 110.0, (8, 80))
    return _finished(rng, survey, forward, forward.record(sources, int(rate * 0.5 * (count + 2))), sources)


def _survey(places: Floats, model: LayeredModel, volume: Volume) -> Survey:
    receivers = tuple(Receiver(name=f"R{row + 1:02d}", position=tuple(place)) for row, place in enumerate(places))
    return Survey(name="Swarm", receivers=receivers, velocity=model, volume=volume, synthetic=True)


def _sources(
    rng: np.random.Generator,
    forward: ForwardModel,
    centre: Floats,
    reach: tuple[float, float],
    count: int,
    interval: float,
    frequency: float,
    peaks: tuple[float, float],
) -> list[Source]:
    """On an upright plane. One in three slips another way, and mechanisms and frequencies scatter."""
    strike, sources = rng.uniform(0, 180), []
    plane = np.array([[np.sin(np.radians(strike)), np.cos(np.radians(strike)), 0], [0, 0, 1]])
    for number in range(count):
        tensor = double_couple(*rng.normal((strike, 85, 90 * (number % 3 == 0)), (4, 3, 6)))
        wavelet = Wavelet("kuepper", frequency * rng.lognormal(0, 0.08))
        place, time = centre + rng.uniform(-1, 1, 2) * reach @ plane, interval * (number + 1 + rng.uniform(0, 0.1))
        peak = _NOISE * np.exp(rng.uniform(*np.log(peaks)))
        sources.append(forward.with_peak(Source(place, time, wavelet, tensor), peak))
    return sources


def _finished(
    rng: np.random.Generator, survey: Survey, forward: ForwardModel, samples: Samples, sources: list[Source]
) -> Synthetic:
    """With noise, and each layer of the user's model 4% off either way."""
    add_noise(samples, _NOISE, "coloured", rng)
    model = survey.velocity
    factors = 1 + _MODEL_ERROR * rng.choice([-1, 1], len(model.vp))
    wrong = model.replace(vp=tuple(model.vp * factors), vs=tuple(model.vs * factors))
    truth = Truth(tuple(sources), survey.receivers)
    return Synthetic(survey.replace(velocity=wrong), as_recording(forward, samples), truth)
