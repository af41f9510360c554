import numpy as np
import pytest

from hypobeam.analysis.planning import ErrorMap, Precision, error_map, expected_covariance
from hypobeam.analysis.sensitivity import Perturbation, monte_carlo, velocity_sweep
from hypobeam.errors import InputError
from hypobeam.locate.four_times import solve_square
from hypobeam.survey.velocity import LayeredModel
from hypobeam.synth import scenarios
from tests.engine.locate.waves import CROSS, SOURCE, TWO_WELLS, VP, VS, site_of, well
from tests.engine.traveltime.grounds import LAYERS

TIMES = Precision(direction=None)
STAR = SOURCE + 400 * np.r_[np.eye(3), -np.eye(3)]
SQUARE_SOURCE = (30.0, 20.0, 50.0)


def rms(positions, precision, velocity=None, source=SOURCE):
    return np.sqrt(np.trace(expected_covariance(site_of(positions, velocity).survey, source, precision)[0]))


@pytest.fixture(scope="module")
def square():
    return scenarios.build("bancroft-square").survey


def test_six_receivers_around_the_source_match_the_closed_forms():
    by_time = 2 * (1 / (VP * 0.001) ** 2 + 1 / (VS * 0.002) ** 2)
    by_direction = 4 / (400 * np.radians(5)) ** 2
    assert rms(STAR, TIMES) == pytest.approx(np.sqrt(3 / by_time))
    assert rms(STAR, Precision(p_time=None, s_time=None)) == pytest.approx(np.sqrt(3 / by_direction), rel=1e-4)
    assert rms(STAR, Precision(reference_distance=100)) == pytest.approx(4 * np.sqrt(3 / (by_time + by_direction)))


@pytest.mark.parametrize(("spacing", "bound"), [(10, 25.5), (25, 10.9), (50, 7.8)])
def test_the_bound_for_directions_in_one_vertical_well(spacing, bound):
    precision = Precision(p_time=None, s_time=None, direction=np.degrees(1 / (10 * np.sqrt(37.5))))
    assert rms(well(0, 0, 2000, 15, spacing), precision, source=(400, 300, 2150)) == pytest.approx(bound, rel=0.02)


def test_times_from_one_straight_well_fix_nothing():
    assert rms(well(0, 0), TIMES) == np.inf
    assert rms(well(0, 0), Precision(p_time=None, s_time=None, direction=None)) == np.inf
    assert rms(well(0, 0), Precision()) < 20


def test_an_uncertain_velocity_widens_the_bound():
    assert rms(well(0, 0), Precision(), LayeredModel(vp=(VP,), vs=(VS,), uncertainty=0.1)) > 1.2 * rms(well(0, 0), None)


def test_switched_off_and_vertical_receivers_give_less():
    survey = site_of(np.r_[CROSS[::3], STAR]).survey
    receivers = [one.replace(vertical_only=True, enabled=k < 22) for k, one in enumerate(survey.receivers)]
    covariance = expected_covariance(survey.replace(receivers=receivers), SOURCE)[0]
    assert np.sqrt(np.trace(covariance)) == pytest.approx(rms(CROSS[::3], Precision(s_time=None, direction=None)))


def test_a_section_is_indexed_by_its_axes_and_survives_json():
    survey, seen = site_of(TWO_WELLS, LAYERS).survey, []
    section = error_map(survey, "northing", 240.0, points=11, progress=lambda share, _: seen.append(share))
    assert (section.across_axis, section.along_axis, seen) == ("easting", "depth", [0])
    variances = np.diag(expected_covariance(survey, (section.across[3], 240, section.along[8]))[0])
    assert section.horizontal[3, 8] == pytest.approx(np.sqrt(variances[:2].sum()))
    np.testing.assert_allclose(section.total, np.hypot(section.horizontal, section.vertical))
    np.testing.assert_array_equal(ErrorMap.model_validate_json(section.model_dump_json()).total, section.total)


def test_the_joint_locator_scatters_as_the_bound_says():
    errors = Perturbation(time=0.001, direction=3, phases="PS")
    scatter = monte_carlo(site_of(TWO_WELLS, LAYERS).survey, (310, 240, 700), errors, trials=60, trim=0)
    bound = rms(TWO_WELLS, Precision(s_time=0.001, direction=3), LAYERS, (310, 240, 700))
    assert scatter.rms_error == pytest.approx(bound, rel=0.3)


@pytest.mark.parametrize("errors", [{"time": 1e-5}, {"horizontal": 0.02}, {"vertical": 0.02}])
def test_the_estimates_of_a_square_fall_along_the_line_to_its_centre(square, errors):
    scatter = monte_carlo(square, SQUARE_SOURCE, Perturbation(**errors), method="four-receiver", trials=12)
    line = np.subtract(SQUARE_SOURCE, (5, 5, 0))
    assert abs(scatter.long_axis @ line) / np.linalg.norm(line) > 0.999
    located = 12 - sum(scatter.failures.values())
    assert (len(scatter.trimmed), len(scatter.estimates)) == (2 * (located // 10), located - 2 * (located // 10))
    assert 1 < scatter.rms_error < 30


def test_the_velocity_sweep_follows_the_closed_form(square):
    times = np.linalg.norm(square.positions - SQUARE_SOURCE, axis=1) / 2000
    expected = [solve_square(times, 10, 2000 * factor).position for factor in (0.4, 1, 1.4)]
    np.testing.assert_allclose(
        velocity_sweep(square, SQUARE_SOURCE, (0.4, 1, 1.4), method="four-receiver"), expected, atol=1e-3
    )


def test_directions_keep_the_sweep_of_one_well_on_the_source_side():
    slow, exact, fast = velocity_sweep(site_of(well(0, 0)).survey, SOURCE, (0.9, 1, 1.1), phases="PS", direction=5)
    np.testing.assert_allclose(exact, SOURCE, atol=0.1)
    for moved in (slow, fast):
        assert np.arctan2(*moved[:2]) == pytest.approx(np.arctan2(*SOURCE[:2]), abs=0.01)
        assert 10 < np.linalg.norm(moved - SOURCE) < 80


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "beam"}, "no waveforms"),
        ({"trials": 10**6}, "trials"),
        ({"trim": 0.5}, "trimmed"),
        ({"source": (0, 0, -50)}, "outside the volume"),
        ({"source": (5, 20, 50), "method": "four-receiver", "trials": 3}, "axis of symmetry"),
    ],
)
def test_a_study_that_cannot_be_made_says_why(square, options, message):
    with pytest.raises(InputError, match=message):
        monte_carlo(square, **{"source": SQUARE_SOURCE, "perturbation": Perturbation()} | options)
