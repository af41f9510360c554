import numpy as np
import pytest
from scipy.signal import lsim

from hypobeam.survey.receivers import Response
from hypobeam.survey.velocity import LayeredModel
from hypobeam.synth import noise
from hypobeam.synth.forward import ForwardModel
from hypobeam.synth.sources import Source, double_couple, radiation, random_double_couple
from hypobeam.synth.wavelets import Wavelet
from tests.engine.locate import straight_rays as rays

RATE = 4000.0
WAVELET = Wavelet("kuepper", 100.0)


def model_of(positions, layout="ENZ", velocity=rays.CONSTANT, **receiver):
    survey = rays.survey_of(np.array(positions, dtype=float), velocity)
    return ForwardModel(survey.replace(receivers=[one.replace(**receiver) for one in survey.receivers]), RATE, layout)


def test_a_double_couple_has_the_textbook_radiation_pattern():
    """Aki and Richards, Quantitative Seismology."""
    strike, dip, rake, azimuth, takeoff = np.radians([40, 65, 25, 110, 50])
    turn = azimuth - strike
    p = (
        np.cos(rake) * np.sin(dip) * np.sin(takeoff) ** 2 * np.sin(2 * turn)
        - np.cos(rake) * np.cos(dip) * np.sin(2 * takeoff) * np.cos(turn)
        + np.sin(rake) * np.sin(2 * dip) * (np.cos(takeoff) ** 2 - np.sin(takeoff) ** 2 * np.sin(turn) ** 2)
        + np.sin(rake) * np.cos(2 * dip) * np.sin(2 * takeoff) * np.sin(turn)
    )
    ray = np.array([[np.sin(takeoff) * np.sin(azimuth), np.sin(takeoff) * np.cos(azimuth), np.cos(takeoff)]])
    assert radiation(double_couple(40, 65, 25), ray, "P") == pytest.approx(p * ray)


def test_random_double_couples_have_the_known_mean_square_radiation():
    rng, ray = np.random.default_rng(0), np.array([[0.0, 0.0, 1.0]])
    tensors = [random_double_couple(rng) for _ in range(1500)]
    for phase, expected in (("P", 4 / 15), ("S", 2 / 5)):
        assert np.mean([np.sum(radiation(one, ray, phase) ** 2) for one in tensors]) == pytest.approx(
            expected, rel=0.07
        )


@pytest.mark.parametrize("kind", ["kuepper", "brune"])
@pytest.mark.parametrize("response", [Response(sensitivity=30.0), Response(sensitivity=30.0, quantity="displacement")])
def test_the_displacement_pulse_has_the_area_that_the_moment_gives(kind, response):
    model = model_of([(400, 0, 1000)], response=response)
    east = model.record([Source(np.array([0, 0, 1000]), 0.0, Wavelet(kind, 100.0), moment=1e8)], 560, "P")[0, 0]
    displacement = east if response.quantity == "displacement" else np.cumsum(east, dtype=float) / RATE
    expected = 1e8 / (4 * np.pi * 2500 * rays.VP**3 * 400)
    assert displacement.sum() / RATE / 30 == pytest.approx(expected, rel=0.02)


def test_a_geophone_obeys_its_equation_of_motion():
    time, natural = np.arange(8000) / 1e5, 2 * np.pi * 15
    expected = lsim(([1, 0, 0], [1, 2 * 0.7 * natural, natural**2]), WAVELET(time), time)[1]
    pulse = WAVELET.recorded(Response(sensitivity=1, natural_frequency=15, damping=0.7), RATE)
    assert pulse.shape(time) == pytest.approx(expected, abs=0.005)


def test_wavelets_arrive_between_samples_on_the_right_channels():
    samples = model_of([(300, 0, 600)]).record([Source(np.array([0, 0, 1000]), 0.01234, WAVELET)], 1000)[0]
    shape = WAVELET(np.arange(1000) / RATE - 0.01234 - 500 / rays.VP)
    # An explosion below and to the west pushes east and up.
    assert samples / (samples[0] @ shape / (shape @ shape)) == pytest.approx(np.outer([1, 0, 4 / 3], shape), abs=1e-5)


def test_channel_two_is_clockwise_of_channel_one():
    source = Source(np.array([0, 0, 1000]), 0.0, WAVELET)
    east = model_of([(400, 0, 1000)]).record([source], 600)[0, 0]
    turned = model_of([(400, 0, 1000)], "12Z", h1_azimuth=60.0).record([source], 600)[0]
    assert turned == pytest.approx(np.outer([np.cos(np.pi / 6), 0.5, 0], east), abs=1e-4)


def test_p_and_s_follow_a_refracted_ray():
    positions = np.array([(0.0, 0.0, 600.0)])
    layers = LayeredModel(depth=(0, 1000), vp=(3000, rays.VP), vs=(3000 * rays.VS / rays.VP, rays.VS))
    model, exact = model_of(positions, velocity=layers), rays.refracted_arrivals(positions, 1000, 3000)
    source = Source(rays.SOURCE, rays.ORIGIN, WAVELET, double_couple(20, 70, 40))
    (p_time, p_motion), (s_time, s_motion) = (model.arrival(source, phase) for phase in "PS")
    assert (p_time[0], s_time[0]) == pytest.approx((exact.p_time[0], exact.s_time[0]))
    assert abs(p_motion[0] @ exact.p_direction[0]) == pytest.approx(np.linalg.norm(p_motion), rel=1e-6)
    assert abs(s_motion[0] @ exact.p_direction[0]) < 1e-6 * np.linalg.norm(s_motion)


@pytest.mark.parametrize("kind", ["uniform", "gaussian", "coloured", "directed"])
def test_each_noise_has_the_asked_rms_and_its_own_character(kind):
    samples = np.zeros((1, 3, 40000), dtype=np.float32)
    noise.add_noise(samples, 2.0, kind, np.random.default_rng(0))
    first, second, _ = samples[0]
    assert samples.std() == pytest.approx(2, rel=0.03)
    assert (np.abs(samples).max() <= 2 * np.sqrt(3)) == (kind == "uniform")
    assert (np.corrcoef(first[1:], first[:-1])[0, 1] > 0.3) == (kind == "coloured")
    assert (np.corrcoef(first, second)[0, 1] > 0.5) == (kind == "directed")


def test_a_tube_wave_runs_along_the_hole_at_the_speed_of_the_fluid():
    model, samples = model_of([(0, 0, 1000), (0, 0, 1145)], well="A"), np.zeros((2, 3, 800), dtype=np.float32)
    noise.add_tube_wave(samples, model, 0.02, 1.0, WAVELET)
    assert np.diff(samples[:, 2].argmax(axis=1)) == [0.1 * RATE]
    assert not samples[:, :2].any()
