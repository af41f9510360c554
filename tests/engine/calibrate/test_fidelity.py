import numpy as np
import pytest
from scipy import signal

from hypobeam.calibrate.fidelity import check_receivers
from hypobeam.detect.traces import condition
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.survey.plan import Tuning
from hypobeam.survey.recording import Segment
from tests.engine.constant_ground import string, survey_of

RATE = 2000.0
SURFACE = string(8, (-700, 0, 0), (200, 0, 0))


def noise(count=8):
    return np.random.default_rng(0).normal(size=(count, 3, 8000))


def health_of(positions, samples):
    site = Site(survey_of(positions))
    traces = condition(Segment(0, RATE, samples.astype("f4")), Tuning(band=(15, 30, 400, 600), period=1 / 120))
    return check_receivers(site, ("ENZ",) * len(positions), [traces], at_surface(site))


def suspects(health):
    return [index for index, entry in enumerate(health) if entry.status == "suspect"]


def test_a_resonance_passes_and_a_gain_of_the_same_size_fails():
    samples, w = noise(), 2 * np.pi * 300
    samples[1, :2] = signal.lfilter(*signal.bilinear([0.16 * w, w * w], [1, 0.16 * w, w * w], RATE), samples[1, :2])
    samples[4, 2] *= 0.4
    health = health_of(string(8), samples)
    assert suspects(health) == [4]
    assert (health[1].fidelity[2], health[4].fidelity[2]) == (pytest.approx(40, abs=8), pytest.approx(40, abs=4))
    assert "resonance" in health[1].remarks[-1]


def test_agreement_in_one_octave_does_not_excuse_a_channel_that_holds_only_the_recorders_noise():
    samples = noise()
    samples[3, 1:] += 30 * signal.sosfilt(signal.butter(8, 120, fs=RATE, output="sos"), noise(1)[0, :2, ::-1])
    assert suspects(health_of(string(8), samples)) == [3]


@pytest.mark.parametrize(
    ("positions", "vertical", "expected"),
    [(SURFACE, 0.45, [2]), (string(8), 0.45, range(8)), (SURFACE, 25, range(8)), (SURFACE, 0.1, range(8))],
)
def test_only_on_the_ground_may_all_vertical_noise_be_somewhat_weak(positions, vertical, expected):
    samples = noise() * [[1], [1], [vertical]]
    samples[2, 0] *= 0.45
    assert suspects(health_of(positions, samples)) == list(expected)
