import numpy as np
import pytest
from scipy.stats import norm

from hypobeam.analysis.cloud import measure_cloud

NORMAL_SPAN = 2 * norm.ppf(0.95)
CENTRE = np.array([500_000.0, 6_000_000.0, 2000.0])


def turned(local, azimuth):
    """From along, across and down to easting, northing and depth."""
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return CENTRE + local @ np.array([[sin, cos, 0], [cos, -sin, 0], [0, 0, 1]])


def blurred(rng, positions, sigmas):
    sigmas = np.broadcast_to(sigmas, positions.shape)
    return measure_cloud(positions + rng.normal(size=positions.shape) * sigmas, sigmas[:, :, None] ** 2 * np.eye(3))


def extents(cloud):
    return [cloud.length, cloud.width, cloud.height]


@pytest.mark.parametrize("azimuth", [0, 35, 90, 160])
def test_a_filled_box_gives_its_azimuth_and_nine_tenths_of_its_sides(azimuth):
    rng = np.random.default_rng(azimuth)
    cloud = blurred(rng, turned(rng.uniform(-0.5, 0.5, (4000, 3)) * (400, 40, 100), azimuth), 0.0)
    assert abs((cloud.azimuth - azimuth + 90) % 180 - 90) < 0.5
    assert [extent.value for extent in extents(cloud)] == pytest.approx([360, 36, 90], rel=0.03)
    assert cloud.centre == pytest.approx(CENTRE, abs=10)


def test_unequal_errors_are_taken_out_and_the_range_still_reaches_the_located_size():
    rng = np.random.default_rng(1)
    true = turned(rng.normal(size=(6000, 3)) * (60, 10, 15), 90)
    sigmas = 15 * rng.lognormal(0, 0.4, (6000, 1))
    cloud = blurred(rng, true, sigmas)
    assert [extent.value for extent in extents(cloud)] == pytest.approx(NORMAL_SPAN * np.array([60, 10, 15]), rel=0.07)
    assert cloud.width.high > NORMAL_SPAN * np.hypot(10, 15)


def test_errors_that_all_point_one_way_do_not_make_a_fracture():
    rng = np.random.default_rng(2)
    cloud = blurred(rng, turned(rng.normal(size=(500, 3)) * 8, 0), (60, 3, 3))
    assert cloud.azimuth is None
    assert cloud.length.low == 0 or cloud.length.value < 70


def test_errors_across_a_fracture_do_not_turn_its_azimuth():
    rng = np.random.default_rng(3)
    cloud = blurred(rng, turned(rng.normal(size=(5000, 3)) * (50, 5, 10), 30), (30, 3, 3))
    as_located = 90 - np.degrees(np.arctan2(2 * 2475 * np.sqrt(3) / 4, 644 + 900 - 1881 - 9)) / 2
    assert as_located > 39
    assert cloud.azimuth == pytest.approx(30, abs=1.5)
    assert cloud.azimuth_error == pytest.approx(as_located - 30, abs=1.5)


def test_the_azimuths_error_follows_the_closed_form():
    rng = np.random.default_rng(4)
    cloud = blurred(rng, turned(rng.normal(size=(2000, 3)) * (50, 20, 10), 70), 0.0)
    assert cloud.azimuth_error == pytest.approx(1.645 * np.degrees(50 * 20 / (50**2 - 20**2) / np.sqrt(2000)), rel=0.2)


@pytest.mark.parametrize("n", [12, 40])
def test_ranges_hold_the_truth_about_nine_times_in_ten(n):
    rng, size = np.random.default_rng(n), np.array([60, 10, 20])
    clouds = [blurred(rng, turned(rng.normal(size=(n, 3)) * size, 60), 2.0) for _ in range(80)]
    held = [[e.low <= true <= e.high for e, true in zip(extents(c), NORMAL_SPAN * size, strict=True)] for c in clouds]
    assert 0.83 < np.mean(held) < 0.98
    assert np.mean([abs(c.azimuth - 60) <= c.azimuth_error for c in clouds if c.azimuth]) > 0.85


def test_round_clouds_seldom_get_an_azimuth():
    rng = np.random.default_rng(5)
    assert sum(blurred(rng, rng.normal(size=(15, 3)) * 30, 0.0).azimuth is not None for _ in range(60)) <= 2


def test_strays_are_counted_and_left_out():
    rng = np.random.default_rng(6)
    positions = turned(rng.normal(size=(60, 3)) * (50, 5, 10), 0)
    positions[:3, 0] += 3000
    cloud = measure_cloud(positions, np.full((60, 3, 3), np.nan))
    assert (cloud.n_events, cloud.n_strays) == (57, 3)
    assert min(cloud.azimuth, 180 - cloud.azimuth) < 3


def test_too_few_events_give_nothing_and_one_place_gives_no_size():
    assert measure_cloud(np.random.default_rng(7).normal(size=(9, 3)), np.zeros((9, 3, 3))) is None
    point = measure_cloud(np.tile(CENTRE, (20, 1)), np.tile(np.eye(3), (20, 1, 1)))
    assert (point.azimuth, point.length.value) == (None, 0)
