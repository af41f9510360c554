import numpy as np

from hypobeam.detect.criteria import criteria
from hypobeam.detect.thresholds import RECTILINEAR, STRONG_TRIGGER
from hypobeam.detect.traces import condition
from hypobeam.detect.trigger import find_triggers
from hypobeam.detect.whitened import whiten
from hypobeam.survey.plan import Tuning
from tests.engine.constant_ground import Ground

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
