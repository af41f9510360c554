import numpy as np
import pytest

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.four_receiver import find_squares
from hypobeam.locate.four_times import lowest_velocity, solve_four, solve_square
from hypobeam.locate.methods import locate
from hypobeam.synth import scenarios
from tests.engine.locate.straight_rays import error, holds

SQUARE = np.array([(0.0, 0, 0), (10, 0, 0), (0, 10, 0), (10, 10, 0)])
SOURCE = np.array([30.0, 20.0, 50.0])


def times_from(source, positions=SQUARE):
    return np.linalg.norm(positions - source, axis=1) / 2000


def located(method="four-receiver", seed=0, **options):
    survey = scenarios.build("bancroft-square", seed, **options).survey
    return locate(method, survey.picks[0].arrivals, Site(survey))


@pytest.mark.parametrize("clock", [0.0, 3600.0])
def test_the_square_gives_the_source_on_any_clock(clock):
    solution = solve_square(clock + times_from(SOURCE), 10, 2000)
    assert solution.position == pytest.approx(SOURCE, abs=1e-3)
    assert solution.origin_time == pytest.approx(clock, abs=1e-6)


def test_the_lowest_velocity_is_the_published_one():
    velocity, x, y = lowest_velocity(times_from(SOURCE), 10)
    assert velocity == pytest.approx(242.98, abs=0.01)
    assert (x, y) == pytest.approx((5.369, 5.221), abs=5e-4)
    with pytest.raises(NotLocatedError, match="no source"):
        solve_square(times_from(SOURCE), 10, velocity - 1)


def test_four_receivers_anywhere_give_only_sources_that_fit():
    rng = np.random.default_rng(0)
    for _ in range(50):
        positions, source = rng.uniform(-100, 100, (4, 3)) + 5e5, rng.uniform(-200, 200, 3) + 5e5
        times = 3600 + times_from(source, positions)
        solutions = solve_four(positions, times, 2000)
        assert min(np.linalg.norm(one.position - source) for one in solutions) < 0.01
        for one in solutions:
            assert one.origin_time + times_from(one.position, positions) == pytest.approx(times, abs=1e-7)


def test_the_general_form_gives_both_sides_of_a_square():
    depths = sorted(one.position[2] for one in solve_four(SQUARE, times_from(SOURCE), 2000))
    assert depths == pytest.approx([-50, 50])


@pytest.mark.parametrize("method", ["four-receiver", "traveltime"])
def test_four_exact_picks_locate_but_claim_no_precision(method):
    location = located(method, clock=3600.0)
    assert error(location, SOURCE) < 0.01
    assert np.sqrt(np.trace(location.covariance)) > 10


def test_a_source_on_an_axis_of_symmetry_is_refused():
    with pytest.raises(NotLocatedError, match="symmetry"):
        located(source=(5.0, 30.0, 50.0))


def test_the_lines_of_many_squares_beat_any_one_square():
    location = located(per_side=6, jitter=1e-5)
    assert error(location, SOURCE) < 1
    assert np.median(np.linalg.norm(location.cloud - SOURCE, axis=1)) > 3 * error(location, SOURCE)
    assert holds(location, SOURCE)


def test_squares_are_found_in_a_turned_and_shuffled_grid():
    grid = np.array([(east, north, 0.0) for east in range(4) for north in range(3)]) * 25
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    assert len(find_squares(np.random.default_rng(1).permutation(grid) @ turn)) == 6
