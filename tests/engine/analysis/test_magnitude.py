import numpy as np
import pytest

import hypobeam
from hypobeam.survey.receivers import Receiver, Response
from tests.engine.constant_ground import VP, VS, Ground, double_couple, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])
GEOPHONE = Response(sensitivity=8e9, natural_frequency=30, damping=0.6)


def brune_recording(magnitudes, corner=90.0):
    """Built in the frequency domain from Brune's spectrum, the far field and a geophone's transfer function."""
    ground = Ground(two_strings(), 0.7 * len(magnitudes) + 0.4, 4000.0)
    s = 2j * np.pi * np.fft.rfftfreq(ground.time.size, 1 / ground.rate)
    natural = 2 * np.pi * GEOPHONE.natural_frequency
    sensor = GEOPHONE.sensitivity * s**3 / (s**2 + 2 * GEOPHONE.damping * natural * s + natural**2)
    anti_alias = 1 / (1 + s / (2 * np.pi * 900)) ** 4
    distance = np.linalg.norm(ground.positions - SOURCE, axis=1, keepdims=True)
    rays = (ground.positions - SOURCE) / distance
    for index, magnitude in enumerate(magnitudes):
        traction = rays @ double_couple(ground.rng) * 10 ** (1.5 * magnitude + 9.1)
        radial = (traction * rays).sum(axis=1, keepdims=True) * rays
        for speed, pattern in ((VP, radial), (VS, traction - radial)):
            pulse = np.exp(-s * (0.3 + 0.7 * index + distance / speed)) / (1 + s / (2 * np.pi * corner)) ** 2
            level = pattern / (4 * np.pi * 2500 * speed**3 * distance)
            ground.motion += level[:, :, None] * np.fft.irfft(pulse * sensor * anti_alias)[:, None] * ground.rate
    return ground


def test_moment_magnitudes_and_relative_ones():
    true = np.array([-2.5, -2.0, -1.5, -1.0])
    ground = brune_recording(true)
    recording, plain = ground.recording(), survey_of(ground.positions)
    known = [Receiver(name=one.name, position=one.position, response=GEOPHONE) for one in plain.receivers]
    events = hypobeam.run(plain.replace(receivers=known), recording).located
    assert {event.magnitude_type for event in events} == {"Mw"}
    assert [event.magnitude for event in events] == pytest.approx(true, abs=0.2)

    events = hypobeam.run(plain, recording).located
    assert {event.magnitude_type for event in events} == {"relative"}
    assert np.ptp([event.magnitude for event in events] - true) < 0.3
