"""Events on a sparse surface network, where each station has a wave train, a delay and a noise of its own."""

import numpy as np
from scipy.signal import butter, lfilter

from hypobeam.survey.recording import MemoryRecording, Segment
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from tests.engine.constant_ground import START_NS, VP, VS, survey_of

RATE, GAP = 200.0, 9.0
CLUSTER = np.array([4500.0, -3000.0, 3500.0])
"""Outside the network."""


class Network:
    def __init__(self, count=6, seed=0, delay=0.02, snr=12.0):
        self.rng = rng = np.random.default_rng(seed)
        self.positions = np.column_stack([rng.uniform(-3500, 3500, (12, 2)), np.zeros(12)])
        self.time = np.arange(round(RATE * (GAP * count + 4))) / RATE
        self.samples = rng.normal(size=(12, 3, self.time.size))
        self.delays = np.outer([1, 1.75], rng.normal(0, delay, 12))
        self.sources, self.onsets = [], []
        for index, own in enumerate(np.broadcast_to(snr, count)):
            self.add_event(CLUSTER + rng.normal(0, 200, 3), 2 + GAP * index, own)

    def add_event(self, source, origin, snr=12.0):
        """Slow ground puts P on Z and S on the horizontals."""
        distances = np.linalg.norm(self.positions - source, axis=1)
        onsets = origin + np.outer([1 / VP, 1 / VS], distances) + self.delays
        self.add_train(onsets[0], snr * np.array([0.25, 0.25, 1]), (8, 25))
        self.add_train(onsets[1], 2.5 * snr * np.array([1, 1, 0.3]), (5, 15))
        self.sources.append(source)
        self.onsets.append(onsets)

    def add_train(self, onsets, sizes, band, decay=0.5):
        lag = self.time - onsets[:, None, None]
        white = self.rng.normal(size=self.samples.shape) * (lag > 0) * np.exp(-np.abs(lag) / decay)
        self.samples += 2.5 * sizes[:, None] * lfilter(*butter(1, band, "bandpass", fs=RATE), white)

    def survey(self, reach=9000, **fields):
        volume = Volume(easting=(-reach, reach), northing=(-reach, reach), depth=(0, reach), spacing=reach / 30)
        return survey_of(self.positions, **{"volume": volume, "velocity": LayeredModel(vp=(VP,), vs=(VS,))} | fields)

    def recording(self):
        return MemoryRecording((Segment(START_NS, RATE, self.samples.astype(np.float32)),), ("ENZ",) * 12)

    def pick_errors(self, events):
        """Seconds, and the stated errors, each of shape (events, 2, receivers)."""
        arrivals = [event.arrivals for event in events]
        times = [np.array([one.p_time, one.s_time]) + (one.reference_ns - START_NS) / 1e9 for one in arrivals]
        return np.array(times) - self.onsets, np.array([[one.p_sigma, one.s_sigma] for one in arrivals])
