"""Shots whose records hold more than one clean P."""

import csv

import numpy as np
import pytest
from scipy.signal import bilinear, lfilter

import hypobeam
from hypobeam.calibrate.checks import is_worse
from hypobeam.pipeline.processor import Processor
from hypobeam.survey.calibration import Calibration, ShotCheck
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.wells import Shot
from tests.engine.calibrate.test_calibration import ROLLS, roll_errors
from tests.engine.constant_ground import START_NS, VP, VS, Ground, double_couple, string, survey_of

PLACES = np.array([[350.0, 100.0, 2100.0], [150.0, 380.0, 2050.0], [300.0, 280.0, 2080.0]])
TOOLS = string(10, step=(0, 0, 15))


def fired(places=PLACES[:2], positions=TOOLS, tensor=None):
    ground = Ground(positions, 0.8 * len(places) + 0.6)
    for index, place in enumerate(places):
        ground.add_event(place, 0.4 + 0.8 * index, 60, tensor)
    return ground


def listed(places):
    return [Shot(name=f"P{i}", position=at, time_ns=START_NS + (500 + 800 * i) * 10**6) for i, at in enumerate(places)]


def prepared(ground, places=PLACES[:2], spoil=lambda samples: samples):
    recording = ground.recording(spoil(ground.channels(ROLLS[:10])), "12Z")
    return Processor(survey_of(ground.positions, shots=listed(places)), recording).prepare()


def in_plane(place, positions=TOOLS):
    """Unit vectors square to the rays, in their vertical plane: the motion of SV."""
    rays = positions - place
    sv = np.cross(np.cross(rays, [0, 0, 1]), rays)
    return sv / np.linalg.norm(sv, axis=1, keepdims=True)


def test_the_first_swing_orients_tools_that_level_rays_leave_open():
    places = PLACES[:2] * [1, 1, 0] + [0, 0, 1770]
    ground = fired(places, string(10, (0, 0, 1761), (0, 0, 2)))
    plan = prepared(ground, places)
    assert np.abs(roll_errors(plan.calibration, ROLLS[:10])).max() < 2
    assert ["too level to confirm" in warning for warning in plan.warnings] == [True]


def test_the_dips_overrule_the_first_swing_of_a_reversed_recording():
    plan = prepared(fired(), spoil=np.negative)
    assert np.abs(roll_errors(plan.calibration, ROLLS[:10])).max() < 2
    assert ["polarity seems to be reversed" in warning for warning in plan.warnings] == [True]


def test_tools_whose_side_cannot_be_told_are_left_unoriented():
    places = PLACES[:2] * [1, 1, 0] + [0, 0, 1770]
    ground = Ground(string(10, (0, 0, 1761), (0, 0, 2)), 2.2)
    for index, place in enumerate(places):
        ground.add_event(place, 0.4 + 0.8 * index, 60, (-1) ** index * np.eye(3))
    plan = prepared(ground, places)
    assert plan.calibration.orientations == ()
    assert any("cannot tell which way round R00" in warning for warning in plan.warnings)


def test_resonant_tools_are_oriented_within_their_stated_errors():
    ground = fired()

    def ring(samples):
        for channel in np.ndindex(10, 2):
            natural = 2 * np.pi * ground.rng.uniform(250, 400)
            sensor = bilinear([0.2 * natural, natural**2], [1, 0.2 * natural, natural**2], ground.rate)
            samples[channel] = lfilter(*sensor, samples[channel])
        return samples

    calibration = prepared(ground, spoil=ring).calibration
    errors = roll_errors(calibration, ROLLS[:10])
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean((errors / [one.sigma for one in calibration.orientations]) ** 2)) < 2


def test_a_converted_wave_is_not_taken_for_s():
    ground = fired()
    for index, place in enumerate(PLACES[:2]):
        ground.add(0.4 + 0.8 * index + 0.93 * ground.travel_times(place, VS), 80 * in_plane(place))
    plan = prepared(ground)
    assert [check.n_s for check in plan.calibration.shot_checks] == [0, 0]
    assert plan.calibration.velocity is None
    assert np.abs(roll_errors(plan.calibration, ROLLS[:10])).max() < 2


def test_a_true_s_is_picked_behind_a_stronger_converted_wave():
    ground = fired(tensor=np.diag([0.6, 1, 1]))
    for index, place in enumerate(PLACES[:2]):
        ground.add(0.4 + 0.8 * index + 0.9 * ground.travel_times(place, VS), 80 * in_plane(place))
    for shot, place in zip(prepared(ground).shots, PLACES[:2], strict=True):
        lag = ground.travel_times(place, VS) - ground.travel_times(place, VP)
        assert shot.arrivals.s_time - shot.arrivals.p_time == pytest.approx(lag, abs=5e-4)


def test_two_shots_that_disagree_raise_a_warning():
    plan = prepared(fired(tensor=np.diag([0.6, 1, 1])), PLACES[:2] + np.diag([0, 0, 80])[1:])
    assert any("came back more than 10% of the distance" in warning for warning in plan.warnings)


def test_a_shot_is_told_from_stronger_events_beside_it():
    ground = fired(PLACES[:1])
    for origin in (0.2, 0.65):
        ground.add_event(PLACES[0] + np.array([10, 20, -10]), origin, 90, double_couple(ground.rng))
    (shot,) = prepared(ground, PLACES[:1]).shots
    times = (shot.arrivals.reference_ns - START_NS) / 1e9 + shot.arrivals.p_time
    assert times == pytest.approx(0.4 + ground.travel_times(PLACES[0]), abs=1e-3)


def test_a_shot_listed_too_deep_comes_back_far_off_and_the_user_is_told(tmp_path):
    ground = fired(PLACES, tensor=np.diag([0.6, 1, 1]))
    survey = survey_of(ground.positions, shots=listed(PLACES + np.diag([0, 0, 80])))
    catalog = hypobeam.run(survey, ground.recording())
    assert any(warning.startswith("Shot P2 comes back") for warning in catalog.warnings)
    assert (catalog.calibration.velocity, catalog.calibration.station_terms) == (None, ())
    hypobeam.write_results(catalog, tmp_path)
    with (tmp_path / "shot_checks.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [(row["shot"], row["left_out"]) for row in rows] == [("P0", "yes"), ("P1", "yes"), ("P2", "yes")]
    assert float(rows[2]["miss_depth"]) == pytest.approx(-80, abs=5)


def came_back(offset, **fields):
    return ShotCheck(shot="P", n_p=10, n_s=10, distance=400.0, offset=offset, **{"left_out": True} | fields)


def test_one_lucky_shot_does_not_decide_between_the_models():
    def verdict(pairs):
        return is_worse([came_back((0, 0, new), uncalibrated_miss=old) for new, old in pairs])

    assert not verdict([(20, 40), (25, 45), (20, 0.1)])
    assert verdict([(40, 20), (45, 25), (0.1, 20)])
    assert not verdict([])


def test_no_event_claims_to_be_placed_better_than_the_left_out_shots():
    ground = Ground(TOOLS, 1.0)
    ground.add_event(PLACES[2], 0.3, 60, double_couple(ground.rng))
    recording = ground.recording()

    def location(*checks):
        model = LayeredModel(vp=(VP,), vs=(VS,), uncertainty=0.001)
        survey = survey_of(TOOLS, velocity=model, calibration=Calibration(shot_checks=checks))
        return hypobeam.run(survey, recording).located[0].location

    plain = location()
    missed = location(came_back((0, 0, 20)), came_back((0, 0, -20)), came_back((0, 0, 300)))
    share = np.linalg.norm(PLACES[2] - TOOLS.mean(axis=0)) / 400
    assert np.sqrt(plain.covariance[2, 2]) < 5
    assert np.sqrt(missed.covariance[2, 2]) == pytest.approx(20 * share, rel=0.1)
    assert missed.position == plain.position
    assert (missed.relative_covariance == plain.relative_covariance).all()
    unchecked = location(came_back((0, 0, 20), left_out=False), came_back((0, 0, 90), is_misplaced=True))
    assert (unchecked.covariance == plain.covariance).all()
