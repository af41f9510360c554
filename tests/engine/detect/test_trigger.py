import numpy as np
import pytest

from hypobeam.detect import thresholds, trigger
from hypobeam.detect.criteria import criteria
from hypobeam.detect.picking import onsets
from hypobeam.detect.thresholds import RECTILINEAR, STRONG_TRIGGER
from hypobeam.detect.traces import condition
from hypobeam.detect.trigger import find_triggers
from hypobeam.detect.whitened import whiten
from hypobeam.survey.plan import Tuning
from tests.engine.constant_ground import Ground, ricker

TUNING = Tuning(band=(25, 50, 230, 360), period=1 / 120)
ALONG, ACROSS = np.array([[0.6, 0, 0.8]]), np.array([[0, 1.0, 0]])


def triggers_of(ground):
    traces = condition(ground.recording().segments[0], TUNING)
    return find_triggers(traces, whiten(traces))


def flags(ground):
    triggers = triggers_of(ground)
    return triggers.time[triggers.surprise > STRONG_TRIGGER]


def one_receiver(duration=4.0):
    return Ground(np.zeros((1, 3)), duration)


def test_all_three_curves_rise_at_an_arrival():
    ground = one_receiver()
    ground.add(np.array([2.0]), 20 * ALONG)
    curves = criteria(ground.channels()[0], ground.rate, TUNING.period)
    for curve in curves[:2]:
        assert abs(ground.time[np.argmax(curve)] - 2) < 1.5 * TUNING.period
    assert curves.rectilinearity[4000] > 0.95 > 0.6 > np.median(curves.rectilinearity)


def test_an_arrival_is_flagged_and_a_minute_of_noise_hardly_ever():
    ground = one_receiver()
    ground.add(np.array([2.0]), 6 * ALONG)
    np.testing.assert_allclose(flags(ground), [2.0], atol=TUNING.period)
    assert flags(one_receiver(60)).size <= 2


def test_a_burst_without_polarization_is_not_rectilinear():
    ground = one_receiver()
    for axis, frequency in zip(np.eye(3), (70, 125, 190), strict=True):
        ground.motion[0, :, 4000:4100] += 8 * axis[:, None] * np.sin(2 * np.pi * frequency * ground.time[:100])
    ground.add(np.array([3.0]), 8 * ALONG)
    burst, arrival = (values := triggers_of(ground).rectilinearity)[np.isfinite(values)]
    assert burst < RECTILINEAR < 0.9 < arrival


def test_a_turn_of_the_motion_triggers_inside_a_coda_as_strong():
    ground = one_receiver()
    ringing = 30 * np.sin(2 * np.pi * 120 * ground.time[:400])
    ground.motion[0, :, 4000:4400] += ALONG.T * ringing
    ground.motion[0, :, 4400:4800] += ACROSS.T * ringing
    np.testing.assert_allclose(flags(ground), [2.0, 2.2], atol=TUNING.period)


@pytest.fixture
def switch_off(monkeypatch):
    """Changes a constant of a kernel, which then has to run as plain Python."""

    def change(module, kernel, name, value):
        monkeypatch.setattr(module, kernel, getattr(module, kernel).py_func)
        monkeypatch.setattr(module, name, value)

    return change


def wave_train(size):
    """From 2 s on, with the size that a function of the time since then gives."""
    ground = one_receiver()
    ground.motion[0] = ground.rng.normal(size=ground.motion.shape[1:]) * size(ground.time - 2) * (ground.time > 2)
    return ground


def test_the_long_window_finds_a_train_that_grows_slowly(switch_off):
    def surprise():
        return triggers_of(wave_train(lambda lag: 4 * np.minimum(lag / 0.12, 1))).surprise.max()

    found = surprise()
    switch_off(trigger, "_peaks", "TRAIN_WEIGHT", 1e-9)
    assert surprise() < 0.7 * found


def test_the_long_window_credits_no_onset_with_the_pulse_behind_it(switch_off):
    def strongest():
        ground = one_receiver()
        ground.wavelet = ricker
        ground.add(np.array([2.0]), 6 * ALONG)
        ground.add(np.array([2.0 + 6 * TUNING.period]), 20 * ACROSS)
        triggers = triggers_of(ground)
        return triggers.surprise[triggers.time < 2.0 + 4 * TUNING.period].max()

    own = strongest()
    switch_off(trigger, "_peaks", "SHARPER", np.inf)
    assert strongest() > 2 * own


def test_the_swings_of_a_coda_seldom_make_strong_triggers(monkeypatch):
    def count():
        return flags(wave_train(lambda lag: 20 * np.exp(0.3 * np.sin(60 * lag)))).size

    few = count()
    monkeypatch.setattr(thresholds, "CODA_TAIL", 1.0)
    assert count() > 2 * few


def test_a_faint_forerunner_is_not_the_onset_of_a_strong_arrival(switch_off):
    ground = one_receiver()
    ground.wavelet = ricker
    ground.add(np.array([2.0]), 50_000 * ALONG)
    ground.motion[0, :, 3950:4000] += 100 * ground.rng.normal(size=(3, 50))
    traces = condition(ground.recording().segments[0], TUNING)

    def onset():
        limits = np.array([[1.99], [2 * TUNING.period], [0], [4]])
        return onsets.find_onsets(traces, whiten(traces), np.array([0]), limits, np.ones((1, 3))).time[0]

    assert onset() == pytest.approx(2, abs=TUNING.period)
    switch_off(onsets, "_find", "PRECURSOR", 0.0)
    assert onset() < 2 - 2 * TUNING.period
