"""`joint` on arrivals worked out by hand, with errors of known size."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate import joint
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.velocity import LayeredModel
from tests.engine.constant_ground import VP, VS, string, survey_of, two_strings

SOURCE = np.array([300.0, 250.0, 2100.0])
TIME_ERROR, ANGLE_ERROR = 2e-4, np.radians(3.0)
SURFACE = np.column_stack([np.random.default_rng(5).uniform(-1500, 1500, (30, 2)), np.zeros(30)])


def observed(positions, rng, source=SOURCE, *, oriented=True, exact=False, speed=1.0):
    count, offsets = len(positions), positions - source
    distance, jitter = np.linalg.norm(offsets, axis=1), 0.0 if exact else 1.0
    motion = offsets / distance[:, None] + jitter * ANGLE_ERROR * rng.normal(size=(count, 3))
    motion *= rng.choice([-1, 1], (count, 1)) / np.linalg.norm(motion, axis=1, keepdims=True)
    p_time, s_time = (1 + distance / (speed * v) + jitter * TIME_ERROR * rng.normal(size=count) for v in (VP, VS))
    return Arrivals.of(
        count,
        p_time=p_time,
        s_time=s_time,
        p_sigma=np.full(count, TIME_ERROR),
        s_sigma=np.full(count, TIME_ERROR),
        p_direction=motion,
        p_direction_sigma=np.full(count, ANGLE_ERROR),
        roll_sigma=np.full(count, 0.0 if oriented else np.nan),
    )


def times_only(arrivals):
    return arrivals.replace(p_direction=np.full(arrivals.p_direction.shape, np.nan))


def chi_squared(location, source=SOURCE):
    offset = location.position - source
    return offset @ np.linalg.solve(location.covariance, offset)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.mark.parametrize("positions", [string(), two_strings(), string(16, (0, 0, 2000), (20, 5, 2)), SURFACE])
def test_exact_arrivals_give_the_source_and_its_time(positions, rng):
    location = joint.locate(observed(positions, rng, exact=True), Site(survey_of(positions)))
    assert location.position == pytest.approx(SOURCE, abs=0.01)
    assert location.origin_time_ns == pytest.approx(1e9, abs=2000)
    assert location.flags == ()


def test_it_agrees_with_plain_least_squares_and_its_covariance(rng):
    positions = two_strings()
    arrivals = observed(positions, rng)

    def misfit(guess):
        distance = np.linalg.norm(positions - guess[:3], axis=1)
        across = np.cross(arrivals.p_direction, (positions - guess[:3]) / distance[:, None])
        times = np.concatenate([arrivals.p_time - distance / VP, arrivals.s_time - distance / VS]) - guess[3]
        return np.concatenate([times / TIME_ERROR, across.ravel() / ANGLE_ERROR])

    plain = least_squares(misfit, [*SOURCE, 1.0], x_scale="jac")
    sigma = np.sqrt(np.diag(np.linalg.inv(plain.jac.T @ plain.jac)))[:3]
    location = joint.locate(arrivals, Site(survey_of(positions)))
    assert np.all(np.abs(location.position - plain.x[:3]) < 0.7 * sigma)
    assert np.sqrt(np.diag(location.covariance)) == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("understated", [1, 5], ids=["true errors", "errors stated five times too small"])
def test_the_ninety_percent_ellipsoid_holds_the_truth_as_often(understated, rng):
    site, inside = Site(survey_of(string())), []
    for _ in range(150):
        arrivals = observed(site.positions, rng)
        stated = {name: getattr(arrivals, name) / understated for name in ("p_sigma", "s_sigma", "p_direction_sigma")}
        inside.append(chi_squared(joint.locate(arrivals.replace(**stated), site)) < 6.251)
    assert 0.84 <= np.mean(inside) <= 0.98


def test_a_fifth_of_gross_picks_and_directions_does_little(rng):
    arrivals = observed(two_strings(), rng)
    arrivals.p_time[::5] += [0.05, -0.02, 0.3, 0.008]
    arrivals.p_direction[1::5] = [0, 0, 1]
    location = joint.locate(arrivals, Site(survey_of(two_strings())))
    assert location.position == pytest.approx(SOURCE, abs=1.5)
    assert location.p_residual[10] == pytest.approx(0.3, abs=1e-3)


def test_dips_steepened_by_slow_ground_lose_their_weight(rng):
    arrivals = observed(SURFACE, rng)
    steep = arrivals.p_direction * [0.25, 0.25, 1]
    steep /= np.linalg.norm(steep, axis=1, keepdims=True)
    location = joint.locate(arrivals.replace(p_direction=steep), Site(survey_of(SURFACE)))
    assert location.position == pytest.approx(SOURCE, abs=2)
    assert location.scatter["dip"] > 15


def test_an_unoriented_string_gives_a_ring_and_says_so(rng):
    site = Site(survey_of(string()))
    arrivals = observed(site.positions, rng, oriented=False)
    location = joint.locate(arrivals, site)
    assert location.flags == ("ring",)
    assert np.hypot(*location.position[:2]) == pytest.approx(np.hypot(*SOURCE[:2]), abs=2)
    assert chi_squared(location) < 6.251
    box, density = joint.probability(arrivals, site, location)
    likely = box.nodes()[density.ravel() > 0.3]
    assert np.hypot(*likely[:, :2].T) == pytest.approx(np.hypot(*SOURCE[:2]), abs=30)
    assert np.ptp(np.arctan2(*likely[:, :2].T)) > 6


def test_two_vertical_wells_without_directions_give_two_peaks(rng):
    site = Site(survey_of(two_strings()))
    location = joint.locate(times_only(observed(site.positions, rng)), site)
    assert location.flags == ("two-peaks",)
    assert chi_squared(location) < 6.251


def test_a_source_outside_the_volume_is_flagged_and_within_its_stated_error(rng):
    outside = np.array([950.0, 250.0, 2100.0])
    location = joint.locate(observed(two_strings(), rng, outside), Site(survey_of(two_strings())))
    assert (location.flags, location.position[0]) == (("edge",), 800)
    assert chi_squared(location, outside) < 6.251


def test_an_error_of_orientation_spreads_the_source_along_an_arc(rng):
    site, source = Site(survey_of(string())), np.array([400.0, 0.0, 2100.0])
    arrivals = observed(site.positions, rng, source, exact=True)
    sure, unsure = (
        np.diag(joint.locate(arrivals.replace(roll_sigma=[roll] * 16), site).covariance) for roll in (0, 0.1)
    )
    assert unsure[1] - sure[1] == pytest.approx((400 * 0.1) ** 2 / 16, rel=0.15)
    sagitta = 0.75 * (unsure[1] ** 2 - sure[1] ** 2) / 400**2
    assert unsure[[0, 2]] == pytest.approx(sure[[0, 2]] + [sagitta, 0], rel=0.01)


@pytest.mark.parametrize("stated", [0.0, 0.05])
def test_a_wrong_velocity_shows_in_the_ellipsoid_whether_or_not_the_user_doubted_it(stated, rng):
    site = Site(survey_of(two_strings(), velocity=LayeredModel(vp=(VP,), vs=(VS,), uncertainty=stated)))
    location = joint.locate(observed(site.positions, rng, speed=0.95), site)
    assert chi_squared(location) < 11.3
    assert location.velocity_change == pytest.approx((-0.05, -0.05), abs=0.015)


def test_picks_of_head_waves_are_fitted_as_such():
    positions = np.vstack(
        [string(8, (east, north, 1900), (0, 0, 25)) for east, north in ((-700, 0), (0, -600), (700, 700))]
    )
    source, offset = np.array([100.0, 150.0, 2050.0]), np.linalg.norm(positions[:, :2] - [100, 150], axis=1)
    direct = np.linalg.norm(positions - source, axis=1) / 3000
    refracted = offset / 5000 + (2 * 2100 - source[2] - positions[:, 2]) * np.sqrt(3000.0**-2 - 5000.0**-2)
    assert (refracted < direct - 0.01).all()
    model = LayeredModel(depth=(0, 2100), vp=(3000, 5000), vs=(1700, 2900))
    arrivals = Arrivals.of(
        24, p_time=refracted, s_time=offset / 2900 + (4200 - 2050 - positions[:, 2]) * np.sqrt(1700.0**-2 - 2900.0**-2)
    )
    assert joint.locate(arrivals, Site(survey_of(positions, velocity=model))).position == pytest.approx(source, abs=0.5)


def test_three_picks_are_refused():
    arrivals = Arrivals.of(16, p_time=[1.0, 1.01, 1.02, *[np.nan] * 13])
    with pytest.raises(NotLocatedError, match="3 picks"):
        joint.locate(arrivals, Site(survey_of(string())))


def test_a_gross_pick_is_recorded_as_discounted(rng):
    arrivals = observed(two_strings(), rng)
    location = joint.locate(
        arrivals.replace(s_time=arrivals.s_time + 0.02 * (np.arange(20) == 4)), Site(survey_of(two_strings()))
    )
    assert location.s_weight[4] < 0.01
    assert np.median(location.s_weight) > 0.8
    assert location.discounted[1][4]


def test_the_array_s_position_error_is_in_the_ellipsoid_and_not_in_the_relative_error(rng):
    arrivals = observed(two_strings(), rng)
    sure, unsure = (
        joint.locate(arrivals, Site(survey_of(two_strings(), processing={"receiver_uncertainty": metres})))
        for metres in (None, 5)
    )
    assert unsure.covariance - sure.covariance == pytest.approx(25 * np.eye(3))
    assert unsure.relative_covariance == pytest.approx(sure.covariance, rel=0.2, abs=0.02)
