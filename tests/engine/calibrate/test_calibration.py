import re

import numpy as np
import pytest

import hypobeam
from hypobeam.calibrate.fidelity import fidelity, implied_azimuth_error
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.wells import Shot
from tests.engine.constant_ground import (
    START_NS,
    VP,
    VS,
    Ground,
    double_couple,
    miss,
    sigmas_off,
    string,
    survey_of,
    two_strings,
)

SHOTS = np.array([[350.0, 100.0, 2100.0], [150.0, 380.0, 2050.0]])
SOURCE = np.array([300.0, 250.0, 2100.0])
ROLLS = np.random.default_rng(3).uniform(0, 360, 20)


def shot_and_event(positions, delays=0.0):
    """Two shots, listed with firing times that are off, then one event."""
    ground = Ground(positions, 3.4)
    for index, place in enumerate(SHOTS):
        ground.add_event(place, 0.6 + index, 40, delays=delays)
    ground.add_event(SOURCE, 2.7, 20, double_couple(ground.rng), delays=delays)
    times = START_NS + np.array([900, 1250]) * 10**6
    return ground, [Shot(name=f"P{i}", position=place, time_ns=times[i]) for i, place in enumerate(SHOTS)]


def three_events(positions, **options):
    ground = Ground(positions, 2.2)
    for index, source in enumerate([*SHOTS, SOURCE]):
        ground.add_event(source, 0.3 + 0.6 * index, 30, np.eye(3) + double_couple(ground.rng) / 2, **options)
    return ground


def roll_errors(calibration, rolls):
    return (np.array([one.h1_azimuth for one in calibration.orientations]) - rolls + 180) % 360 - 180


def test_fidelity_and_the_azimuth_error_it_implies():
    noise = np.random.default_rng(0).uniform(-1, 1, (3, 20_000)) * [[0.3], [2], [1]] + 7
    assert fidelity(noise) == pytest.approx([15, 100, 50], abs=1)
    true = np.linspace(0, np.pi / 2, 10_000)
    assert implied_azimuth_error(100, 40) == pytest.approx(
        np.degrees(true - np.arctan(0.4 * np.tan(true))).max(), abs=0.01
    )
    with pytest.raises(hypobeam.InputError, match="100 samples"):
        fidelity(noise[:, :99])


def test_a_weak_or_dead_channel_costs_a_receiver_its_direction_but_not_its_times():
    ground = three_events(string())
    samples = ground.channels()
    samples[2, 0] *= 0.3
    samples[5, 1] = 17
    catalog = hypobeam.run(survey_of(ground.positions), ground.recording(samples))
    assert [entry.receiver for entry in catalog.health if entry.status == "suspect"] == ["R02", "R05"]
    assert (catalog.health[2].fidelity[0], catalog.health[5].fidelity[1]) == (pytest.approx(30, abs=4), 0)
    arrivals = catalog.events[2].arrivals
    assert np.isfinite(arrivals.p_time).all()
    assert np.flatnonzero(~arrivals.has_direction).tolist() == [2, 5]
    assert miss(catalog.events[2], SOURCE) < 3


def test_shots_orient_the_tools_and_leave_a_true_model_alone():
    ground, shots = shot_and_event(string())
    recording = ground.recording(ground.channels(ROLLS[:16]), "12Z")
    catalog = hypobeam.run(survey_of(ground.positions, shots=shots), recording)
    assert [event.status for event in catalog.events] == ["shot", "shot", "located"]
    normalised = roll_errors(catalog.calibration, ROLLS[:16]) / [one.sigma for one in catalog.calibration.orientations]
    assert 0.5 < np.sqrt(np.mean(normalised**2)) < 1.6
    assert (catalog.calibration.velocity, catalog.calibration.station_terms, catalog.warnings) == (None, (), ())
    assert miss(catalog.events[2], SOURCE) < 3

    saved = Calibration.model_validate_json(catalog.calibration.model_dump_json())
    again = hypobeam.run(survey_of(ground.positions, calibration=saved), recording)
    assert miss(again.events[2], catalog.events[2].location.position) < 0.01


@pytest.mark.parametrize("inclination", [35, 90])
def test_tools_in_a_deviated_well(inclination):
    down = np.array([-np.sin(np.radians(inclination)), 0, np.cos(np.radians(inclination))])
    ground, shots = shot_and_event(string(16, (0, 0, 1800), 20 * down))
    # Looking down the hole with the high side up, north is on the right.
    high_side, right = np.array([-down[2], 0, down[0]]), np.array([0, 1.0, 0])
    cosine, sine = (trig(np.radians(ROLLS[:16]))[:, None] for trig in (np.cos, np.sin))
    axes = np.stack(
        [cosine * high_side + sine * right, cosine * right - sine * high_side, np.tile(-down, (16, 1))], axis=1
    )
    samples = axes @ ground.motion + ground.rng.normal(size=ground.motion.shape)
    receivers = [Receiver(name=f"R{i}", position=place, axis=-down) for i, place in enumerate(ground.positions)]
    catalog = hypobeam.run(
        survey_of(ground.positions, receivers=receivers, shots=shots), ground.recording(samples, "12Z")
    )
    np.testing.assert_allclose([one.channel_axes for one in catalog.calibration.orientations], axes, atol=0.04)
    assert sigmas_off(catalog.events[2], SOURCE) < 3.4
    assert miss(catalog.events[2], SOURCE) < 10
    assert catalog.warnings == ()


def test_shots_reveal_and_mend_swapped_horizontals():
    ground, shots = shot_and_event(string())
    samples = ground.channels(ROLLS[:16])
    samples[4, :2] = samples[4, 1::-1].copy()
    catalog = hypobeam.run(survey_of(ground.positions, shots=shots), ground.recording(samples, "12Z"))
    assert [warning[:46] for warning in catalog.warnings] == ["The horizontal components of R04 are swapped, "]


def test_shots_correct_the_velocities_and_a_late_clock():
    ground, shots = shot_and_event(two_strings(), delays=0.004 * (np.arange(20) == 6))
    survey = survey_of(ground.positions, shots=shots, velocity=LayeredModel(vp=(1.07 * VP,), vs=(1.07 * VS,)))
    catalog = hypobeam.run(survey, ground.recording())
    model, terms = catalog.calibration.velocity, catalog.calibration.station_terms
    assert (model.vp[0], model.vs[0]) == pytest.approx((VP, VS), rel=0.005)
    assert [term.p for term in terms] == pytest.approx(0.004 * (np.arange(20) == 6), abs=1e-4)
    assert miss(catalog.events[2], SOURCE) < 3
    assert any(re.match(r"Arrivals at R06 come (3\.9|4)\S* ms late", warning) for warning in catalog.warnings)


@pytest.mark.parametrize("count", [2, 3])
def test_a_misplaced_shot_is_outvoted_or_else_widens_the_errors(count):
    ground, shots = shot_and_event(string())
    ground.add_event(np.array([300.0, 300.0, 2150.0]), 2.1, 40)
    misplaced = Shot(name="P9", position=(345, 247, 2150), time_ns=START_NS + 2_200_000_000)
    survey = survey_of(ground.positions, shots=[*shots[: count - 1], misplaced])
    catalog = hypobeam.run(survey, ground.recording(ground.channels(ROLLS[:16]), "12Z"))
    assert catalog.warnings[0].startswith("Shot P9 comes from 9° off" if count == 3 else "The shots disagree")
    assert sigmas_off(catalog.events[-1], SOURCE) < 3.4


def test_a_shot_that_was_not_recorded_is_named():
    ground, shots = shot_and_event(string())
    lost = Shot(name="misfire", position=(0, 300, 2000), time_ns=START_NS + 60 * 10**9)
    catalog = hypobeam.run(survey_of(ground.positions, shots=[*shots, lost]), ground.recording())
    assert [warning[:50] for warning in catalog.warnings] == ["No arrivals fit the place and time of shot misfire"]


def test_events_orient_one_string_only_relatively_and_that_gives_no_azimuth():
    ground = three_events(string())
    recording = ground.recording(ground.channels(ROLLS[:16]), "12Z")
    calibration = hypobeam.run(survey_of(ground.positions), recording).calibration
    errors = np.exp(1j * np.radians(roll_errors(calibration, ROLLS[:16])))
    assert calibration.relative
    assert np.degrees(np.abs(np.angle(errors / errors.mean()))).max() < 2
    again = hypobeam.run(survey_of(ground.positions, calibration=calibration), recording)
    assert [event.location.flags for event in again.events] == [("ring",)] * 3


def test_events_orient_tools_absolutely_where_times_alone_locate_them():
    ground = three_events(
        np.vstack([string(6, (east, north, 1750), (0, 0, 40)) for east, north in ((0, 0), (600, 0), (0, 700))])
    )
    calibration = hypobeam.run(
        survey_of(ground.positions), ground.recording(ground.channels(ROLLS[:18]), "12Z")
    ).calibration
    assert not calibration.relative
    assert np.abs(roll_errors(calibration, ROLLS[:18])).max() < 2


def test_crossed_wires_and_a_clock_error_are_named_and_do_no_harm():
    ground = three_events(two_strings(), delays=-0.03 * (np.arange(20) == 12))
    samples = ground.channels()
    samples[3, 2] *= -1
    samples[17, [1, 2]] = samples[17, [2, 1]]
    catalog = hypobeam.run(survey_of(ground.positions), ground.recording(samples))
    told = " ".join(catalog.warnings)
    assert "Arrivals at R12 come 30 ms early" in told
    assert "At R03, P moves as if component Z is reversed" in told
    assert "At R17, P moves as if components N and Z are swapped" in told
    assert len(catalog.warnings) == 3
    assert miss(catalog.events[2], SOURCE) < 1
