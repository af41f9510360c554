"""`joint` over a fast half-space, where direct and head waves have closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from hypobeam.inversion.site import Site
from hypobeam.locate import joint
from hypobeam.locate.methods import locate
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.velocity import LayeredModel
from tests.engine.constant_ground import string, survey_of, two_strings
from tests.engine.locate.test_joint import chi_squared

INTERFACE, ERROR, ANGLE_ERROR = 2200.0, 5e-4, np.radians(4)
MODEL = LayeredModel(depth=(0, INTERFACE), vp=(3000, 5000), vs=(1700, 2900), exact=True)
POSITIONS = string(12, (0, 0, 1950), (0, 0, 20))


def first_arrivals(source, slow, fast, positions=POSITIONS):
    """Times, and directions at the receivers."""
    offsets = positions - source
    distance, across = np.linalg.norm(offsets, axis=1), np.linalg.norm(offsets[:, :2], axis=1)
    sin, legs = slow / fast, 2 * INTERFACE - source[2] - positions[:, 2]
    cos = np.sqrt(1 - sin**2)
    refracted = np.where(across > legs * sin / cos, across / fast + legs * cos / slow, np.inf)
    rising = np.column_stack([offsets[:, :2] * sin / across[:, None], np.full(len(offsets), -cos)])
    directions = np.where((refracted < distance / slow)[:, None], rising, offsets / distance[:, None])
    return np.minimum(refracted, distance / slow), directions


def observed(source, rng, with_s):
    (p_time, motion), (s_time, _) = (first_arrivals(source, *speeds) for speeds in (MODEL.vp, MODEL.vs))
    motion = motion + rng.normal(0, ANGLE_ERROR, motion.shape)
    return Arrivals.of(
        12,
        p_time=p_time + rng.normal(0, ERROR, 12),
        s_time=s_time + rng.normal(0, ERROR, 12) + (0 if with_s else np.nan),
        p_sigma=np.full(12, ERROR),
        s_sigma=np.full(12, ERROR),
        p_direction=motion / np.linalg.norm(motion, axis=1, keepdims=True),
        p_direction_sigma=np.full(12, ANGLE_ERROR),
        roll_sigma=np.zeros(12),
    )


@pytest.mark.parametrize("with_s", [False, True])
def test_head_waves_that_a_direct_wave_from_below_would_mimic_give_no_false_confidence(with_s):
    site, rng = Site(survey_of(POSITIONS, velocity=MODEL)), np.random.default_rng(0)
    sources = rng.uniform((380, 250, 2110), (480, 450, 2190), (20, 3))
    squares = [chi_squared(joint.locate(observed(source, rng, with_s), site), source) for source in sources]
    assert max(squares) < 21


def test_direct_waves_far_above_the_interface_keep_their_small_ellipsoid():
    site, rng = Site(survey_of(POSITIONS, velocity=MODEL)), np.random.default_rng(1)
    for source in rng.uniform((150, 100, 1920), (250, 200, 2000), (10, 3)):
        location = joint.locate(observed(source, rng, with_s=True), site)
        assert location.flags == ()
        assert np.sqrt(location.covariance[2, 2]) < 3
        assert chi_squared(location, source) < 16


THREE_WELLS = np.vstack([string(8, (*head, 1950), (0, 0, 30)) for head in ((-400, 0), (100, -450), (450, 400))])


def picked(p_time, s_time):
    errors = np.full(p_time.size, ERROR)
    return Arrivals.of(p_time.size, p_time=p_time, s_time=s_time, p_sigma=errors, s_sigma=errors)


@pytest.mark.parametrize(("depth", "flags"), [(1700, ()), (2120, ("head-waves",))])
def test_a_method_of_direct_rays_says_when_the_picks_are_head_waves(depth, flags):
    source = np.array([50.0, 20.0, depth])
    arrivals = picked(*(first_arrivals(source, *speeds, THREE_WELLS)[0] for speeds in (MODEL.vp, MODEL.vs)))
    location = locate("traveltime", arrivals, Site(survey_of(THREE_WELLS, velocity=MODEL)))
    assert location.flags == flags
    assert chi_squared(location, source) < 6.25


def from_below(source, receiver, slow, fast):
    """By Fermat's principle: the least time over the places where the ray may cross the interface."""
    across, under, over = np.hypot(*(receiver - source)[:2]), source[2] - INTERFACE, INTERFACE - receiver[2]
    return minimize_scalar(
        lambda x: np.hypot(x, under) / fast + np.hypot(across - x, over) / slow, bounds=(0, across), method="bounded"
    ).fun


def test_a_stated_uncertainty_covers_layers_that_err_each_in_its_own_way():
    source, positions = np.array([300.0, 250.0, 2350.0]), np.vstack([two_strings(), THREE_WELLS])
    site, misses, errors = Site(survey_of(positions, velocity=MODEL.replace(uncertainty=0.02))), [], []
    for factors in product((0.98, 1.02), repeat=2):
        true = np.array([MODEL.vp, MODEL.vs]) * factors
        arrivals = picked(*(np.array([from_below(source, place, *speeds) for place in positions]) for speeds in true))
        location = joint.locate(arrivals, site)
        assert chi_squared(location, source) < 6.25
        misses.append(location.position - source)
        errors.append(np.trace(location.covariance))
    # The four cases have the variance of independent errors of 2%.
    assert np.sqrt(np.mean(errors)) == pytest.approx(np.linalg.norm(misses) / 2, rel=0.15)


def test_a_stated_uncertainty_gives_errors_of_the_size_that_wrong_layers_cause():
    rng = np.random.default_rng(2)
    surface = np.column_stack([rng.uniform(-1500, 1500, (20, 2)), np.zeros(20)])
    site = Site(survey_of(surface, velocity=MODEL.replace(uncertainty=0.03)))
    misses, errors, flagged = [], [], []
    for source in rng.uniform((-500, -500, 2250), (500, 500, 2400), (30, 3)):
        true = np.array([MODEL.vp, MODEL.vs]) * rng.normal(1, 0.03, 2)
        times = np.array([[from_below(source, place, *speeds) for place in surface] for speeds in true])
        location = joint.locate(picked(*rng.normal(times, ERROR)), site)
        misses.append(np.linalg.norm(location.position - source))
        errors.append(np.sqrt(np.trace(location.covariance)))
        flagged.append(bool(location.flags))
    typical = np.sqrt(np.mean(np.square(misses)))
    # The worst models show in the residuals. Such an event is flagged, and its error follows its own large miss.
    assert typical / 2 < np.median(errors)
    assert (errors < np.maximum(3 * typical, 2 * np.multiply(flagged, misses))).all()


def test_a_head_wave_may_be_picked_on_some_receivers_and_the_direct_wave_on_others():
    source = np.array([500.0, 300.0, 2120.0])
    arrivals = observed(source, np.random.default_rng(3), True).replace(period=0.008)
    direct = np.linalg.norm(POSITIONS - source, axis=1) / np.array([[3000], [1700]])
    hidden = np.arange(12) % 2 == 0
    assert (direct[0] - arrivals.p_time)[hidden].mean() > 20 * ERROR
    p_time, s_time = np.where(hidden, direct, [arrivals.p_time, arrivals.s_time])
    mixed = arrivals.replace(p_time=p_time, s_time=s_time, p_direction_sigma=np.full(12, 0.3))
    location = joint.locate(mixed, Site(survey_of(POSITIONS, velocity=MODEL)))
    assert location.rms_residual < 2 * ERROR
    assert chi_squared(location, source) < 11.3


def test_waves_that_may_interfere_among_sharp_layers_widen_the_ellipsoid():
    arrivals = observed(np.array([250.0, 100.0, 1900.0]), np.random.default_rng(3), True)
    site = Site(survey_of(POSITIONS, velocity=MODEL.replace(exact=False, uncertainty=1e-3)))
    picks, waves = (joint.locate(arrivals.replace(period=period), site) for period in (None, 0.008))
    assert waves.position == pytest.approx(picks.position, abs=0.1)
    assert waves.covariance.trace() > 4 * picks.covariance.trace()
