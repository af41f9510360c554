"""Recordings in a constant medium, written without the engine's forward modelling so that the two share no mistake."""

from dataclasses import dataclass, field

import numpy as np

from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import MemoryRecording, Segment
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume

START_NS = 1_700_000_000 * 10**9
VP, VS = 4200.0, 2400.0


def ricker(time, frequency):
    square = (np.pi * frequency * time) ** 2
    return (1 - 2 * square) * np.exp(-square)


def berlage(time, frequency):
    cycles = np.maximum(time, 0) * frequency
    return 9.0 * cycles * np.exp(-3 * cycles) * np.sin(2 * np.pi * cycles)


def string(count=16, top=(0.0, 0.0, 1700.0), step=(0.0, 0.0, 20.0)):
    return np.array(top) + np.arange(count)[:, None] * np.array(step)


def two_strings():
    return np.vstack([string(10, step=(0, 0, 30)), string(10, (500, -300, 1700), (0, 0, 30))])


def survey_of(positions, *, scale=1.0, **fields):
    """`scale` stretches the standard volume, which suits `string` and `two_strings`."""
    east, north, depth = scale * np.array([(-800, 800), (-800, 800), (1400, 2600)])
    standard = {
        "name": "straight rays",
        "receivers": [Receiver(name=f"R{index:02d}", position=place) for index, place in enumerate(positions)],
        "velocity": LayeredModel(vp=(VP,), vs=(VS,), exact=True),
        "volume": Volume(easting=east, northing=north, depth=depth, spacing=25 * scale),
    }
    return Survey(**(standard | fields))


def double_couple(rng):
    normal, slip = np.linalg.qr(rng.normal(size=(3, 3)))[0].T[:2]
    return np.outer(normal, slip) + np.outer(slip, normal)


@dataclass
class Ground:
    """Motion along easting, northing and depth, in units of the white noise that `recording` adds."""

    positions: np.ndarray
    duration: float
    rate: float = 2000.0
    frequency: float = 120.0
    wavelet: object = berlage
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def __post_init__(self):
        self.time = np.arange(round(self.duration * self.rate)) / self.rate
        self.motion = np.zeros((len(self.positions), 3, self.time.size))

    def travel_times(self, source, speed=VP):
        return np.linalg.norm(self.positions - source, axis=1) / speed

    def add(self, arrival, amplitude, frequency=None):
        """One wavelet on each receiver, at `arrival` (n,) seconds and with vector `amplitude` (n, 3)."""
        frequency = frequency or self.frequency
        near = slice(*np.searchsorted(self.time, [arrival.min() - 3 / frequency, arrival.max() + 8 / frequency]))
        pulses = self.wavelet(self.time[near] - arrival[:, None], frequency)
        self.motion[:, :, near] += amplitude[:, :, None] * pulses[:, None, :]

    def add_event(self, source, origin, snr, tensor=None, phases="PS", s_frequency=None, delays=0.0):
        """The far field of Aki and Richards (4.29), an explosion by default; `snr` is the largest P amplitude."""
        offsets = self.positions - source
        distance = np.linalg.norm(offsets, axis=1, keepdims=True)
        rays = offsets / distance
        traction = rays @ (np.eye(3) if tensor is None else tensor)
        radial = (traction * rays).sum(axis=1, keepdims=True) * rays
        scale = snr / np.linalg.norm(radial / distance, axis=1).max() / distance
        if "P" in phases:
            self.add(origin + distance[:, 0] / VP + delays, scale * radial)
        if "S" in phases:
            self.add(origin + distance[:, 0] / VS + delays, scale * (VP / VS) ** 3 * (traction - radial), s_frequency)

    def channels(self, h1_azimuths=None, noise=1.0):
        """E, N, Z or, given the azimuths of channel 1 in degrees, 1, 2, Z."""
        east, north, up = self.motion[:, 0], self.motion[:, 1], -self.motion[:, 2]
        if h1_azimuths is not None:
            sine, cosine = (trig(np.radians(h1_azimuths))[:, None] for trig in (np.sin, np.cos))
            east, north = east * sine + north * cosine, east * cosine - north * sine
        return np.stack([east, north, up], axis=1) + noise * self.rng.normal(size=self.motion.shape)

    def recording(self, samples=None, layout="ENZ"):
        samples = self.channels() if samples is None else samples
        return MemoryRecording((Segment(START_NS, self.rate, samples.astype(np.float32)),), (layout,) * len(samples))


def miss(event, source):
    return float(np.linalg.norm(np.array(event.location.position) - source))


def sigmas_off(event, source):
    """The Mahalanobis distance of the truth: below 2.5 for 90% of honest locations."""
    offset = np.array(event.location.position) - source
    return float(np.sqrt(offset @ np.linalg.solve(event.location.covariance, offset)))
