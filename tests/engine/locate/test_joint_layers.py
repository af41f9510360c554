"""`joint` over a fast half-space, where direct and head waves have closed forms."""

import numpy as np
import pytest

from hypobeam.locate import joint
from hypobeam.locate.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.velocity import LayeredModel
from tests.engine.constant_ground import string, survey_of
from tests.engine.locate.test_joint import chi_squared

INTERFACE, ERROR, ANGLE_ERROR = 2200.0, 5e-4, np.radians(4)
MODEL = LayeredModel(depth=(0, INTERFACE), vp=(3000, 5000), vs=(1700, 2900))
POSITIONS = string(12, (0, 0, 1950), (0, 0, 20))


def first_arrivals(source, slow, fast):
    """Times, and directions at the receivers."""
    offsets = POSITIONS - source
    distance, across = np.linalg.norm(offsets, axis=1), np.hypot(*offsets[0, :2])
    sin, legs = slow / fast, 2 * INTERFACE - source[2] - POSITIONS[:, 2]
    cos = np.sqrt(1 - sin**2)
    refracted = np.where(across > legs * sin / cos, across / fast + legs * cos / slow, np.inf)
    rising = [*(offsets[0, :2] * sin / across), -cos]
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
