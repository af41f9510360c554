import numpy as np
import pytest

from hypobeam.errors import NotLocatedError
from hypobeam.locate.crossings import Tracks, cluster, nearest_to_lines, shortest_join
from hypobeam.locate.methods import locate
from hypobeam.survey.arrivals import Motion
from hypobeam.survey.calibration import Calibration, StationTerm
from hypobeam.survey.velocity import LayeredModel
from tests.engine.locate import straight_rays as rays
from tests.engine.locate.straight_rays import ONE_WELL, SOURCE, THREE_WELLS, TWO_WELLS, arrivals_at, error, site_of

CASES = {
    "hodogram-2d": ONE_WELL,
    "hodogram-3d": THREE_WELLS,
    "s-p": ONE_WELL,
    "traveltime": THREE_WELLS,
    "four-receiver": THREE_WELLS,
}


@pytest.mark.parametrize("method", CASES)
def test_exact_arrivals_give_the_source_and_its_time(method):
    location = locate(method, arrivals_at(CASES[method]), site_of(CASES[method]))
    assert error(location) < 0.01
    assert location.origin_time_ns == pytest.approx(rays.ORIGIN * 1e9, abs=2000)
    assert (location.method, location.n_receivers, location.flags) == (method, len(CASES[method]), ())


@pytest.mark.parametrize("method", CASES)
def test_rays_bend_at_an_interface(method):
    positions = CASES[method] - (0, 0, 400)
    model = LayeredModel(depth=(0, 1000), vp=(3000, rays.VP), vs=(3000 * rays.VS / rays.VP, rays.VS), exact=True)
    assert error(locate(method, rays.refracted_arrivals(positions, 1000, 3000), site_of(positions, model))) < 0.1


@pytest.mark.parametrize("method", CASES)
def test_the_ellipsoid_holds_the_truth_about_nine_times_in_ten(method):
    site, rng = site_of(CASES[method]), np.random.default_rng(1)
    found = [locate(method, arrivals_at(CASES[method], rng=rng), site) for _ in range(30)]
    assert sum(map(rays.holds, found)) >= 24
    stated, made = np.mean([np.trace(one.covariance) for one in found]), np.mean([error(one) ** 2 for one in found])
    assert stated < 2.5 * made


@pytest.mark.parametrize("method", CASES)
def test_one_bad_receiver_does_not_move_the_event(method):
    arrivals = arrivals_at(CASES[method])
    arrivals.p_direction[0] = (0.0, 0.6, 0.8)
    arrivals.p_time[0] += 0.03
    assert error(locate(method, arrivals, site_of(CASES[method]))) < 3


@pytest.mark.parametrize("method", CASES)
def test_too_few_receivers_are_refused(method):
    with pytest.raises(NotLocatedError, match="only 3 of the 4"):
        locate(method, arrivals_at(ONE_WELL[:3]), site_of(ONE_WELL[:3]))


@pytest.mark.parametrize("source", [(0, 400, 1250), (0, -400, 1250), (-400, 0, 1100), (-1, 400, 700)])
def test_no_azimuth_is_singular(source):
    arrivals = arrivals_at(ONE_WELL, np.array(source), np.random.default_rng(0), angle_sigma=0.003)
    assert error(locate("hodogram-2d", arrivals, site_of(ONE_WELL)), np.array(source)) < 10


def test_directions_come_from_the_waveforms_through_polarity_flips():
    exact, rng = arrivals_at(THREE_WELLS), np.random.default_rng(0)
    lag = np.arange(1000) / 2000 - exact.p_time[:, None]
    pulses = np.where(lag > 0, np.sin(2 * np.pi * 100 * lag) * np.exp(-100 * np.abs(lag)), 0)
    samples = exact.p_direction[:, :, None] * (pulses * rng.choice([-1, 1], (30, 1)))[:, None]
    arrivals = exact.replace(
        motion=Motion(0.0, 2000.0, (samples + 0.005 * rng.standard_normal(samples.shape)).astype(np.float32)),
        p_window=exact.p_time[:, None] + (-0.005, 0.025),
        p_direction=np.tile([1.0, 0.0, 0.0], (30, 1)),
    )
    location = locate("hodogram-3d", arrivals, site_of(THREE_WELLS))
    assert error(location) < 2
    assert 400 < len(location.cloud) <= 30 * 29 / 2


def test_directions_that_meet_where_the_times_do_not_are_refused():
    steep = arrivals_at(THREE_WELLS, np.array([320.0, 210.0, 1750.0])).p_direction
    with pytest.raises(NotLocatedError, match="miss those of the hypocenter"):
        locate("hodogram-3d", arrivals_at(THREE_WELLS).replace(p_direction=steep), site_of(THREE_WELLS))


def test_random_directions_are_refused():
    arrivals = arrivals_at(THREE_WELLS, rng=np.random.default_rng(0), angle_sigma=10.0)
    with pytest.raises(NotLocatedError):
        locate("hodogram-3d", arrivals.replace(p_direction_sigma=np.full(30, 0.02)), site_of(THREE_WELLS))


@pytest.mark.parametrize("method", ["traveltime", "four-receiver"])
def test_times_from_one_straight_well_are_a_ring(method):
    with pytest.raises(NotLocatedError, match="ring"):
        locate(method, arrivals_at(ONE_WELL), site_of(ONE_WELL))


def test_two_wells_leave_a_mirror_image_unless_directions_or_the_volume_rule_it_out():
    arrivals = arrivals_at(TWO_WELLS, rng=np.random.default_rng(0))
    picks = rays.times_only(arrivals, "p_time", "s_time")
    with pytest.raises(NotLocatedError, match="fit equally well"):
        locate("traveltime", picks, site_of(TWO_WELLS))
    assert error(locate("traveltime", arrivals, site_of(TWO_WELLS))) < 5
    assert error(locate("traveltime", picks, site_of(TWO_WELLS, volume=rays.VOLUME.replace(easting=(0, 800))))) < 5


def test_picks_without_errors_get_them_from_their_scatter():
    site = site_of(THREE_WELLS)
    arrivals = arrivals_at(THREE_WELLS, rng=np.random.default_rng(0), time_sigma=0.004)
    stated = locate("traveltime", arrivals, site)
    unstated = locate("traveltime", rays.times_only(arrivals, "p_time", "s_time"), site)
    assert unstated.scatter["p_time"] == pytest.approx(0.004, rel=0.25)
    assert np.trace(unstated.covariance) == pytest.approx(np.trace(stated.covariance), rel=0.5)


def test_a_stated_velocity_error_is_in_the_ellipsoid():
    wrong = LayeredModel(vp=(1.05 * rays.VP,), vs=(1.05 * rays.VS,))
    arrivals = arrivals_at(ONE_WELL, time_sigma=1e-4)
    assert not rays.holds(locate("s-p", arrivals, site_of(ONE_WELL, wrong.replace(exact=True))))
    assert rays.holds(locate("s-p", arrivals, site_of(ONE_WELL, wrong.replace(uncertainty=0.05))))


def test_a_wrong_vs_shows_in_the_ellipsoid_and_in_the_scatter_of_s():
    arrivals = arrivals_at(THREE_WELLS, rng=np.random.default_rng(0), time_sigma=2e-4)
    location = locate("traveltime", arrivals, site_of(THREE_WELLS, LayeredModel(vp=(rays.VP,), vs=(1.1 * rays.VS,))))
    assert rays.holds(location)
    assert location.scatter["s_time"] > 10 * location.scatter["p_time"]


def test_a_distant_source_is_refused():
    with pytest.raises(NotLocatedError, match="far outside"):
        locate("traveltime", arrivals_at(THREE_WELLS, np.array([9000.0, 0, 1200])), site_of(THREE_WELLS))


@pytest.mark.parametrize("method", ["traveltime", "four-receiver"])
def test_station_terms_are_applied(method):
    arrivals = arrivals_at(THREE_WELLS)
    arrivals.p_time[:10] += 0.005
    terms = Calibration(station_terms=tuple(StationTerm(receiver=f"R{index}", p=0.005) for index in range(10)))
    assert error(locate(method, arrivals, site_of(THREE_WELLS, calibration=terms))) < 0.01


def test_a_source_outside_the_volume_is_flagged():
    site = site_of(THREE_WELLS, volume=rays.VOLUME.replace(depth=(500, 1200)))
    location = locate("traveltime", arrivals_at(THREE_WELLS), site)
    assert error(location) < 0.01
    assert location.flags == ("edge",)


def test_a_crossing_solves_the_six_by_five_system():
    a, b, u, v = np.random.default_rng(0).normal(size=(4, 3))
    u, v = u / np.linalg.norm(u), v / np.linalg.norm(v)
    system = np.block([[np.eye(3), -u[:, None], np.zeros((3, 1))], [np.eye(3), np.zeros((3, 1)), -v[:, None]]])
    solution = np.linalg.lstsq(system, np.r_[a, b])[0]
    tracks = Tracks([np.array([a, a + u]), np.array([b, b + v])])
    assert tracks.crossings(np.array([0]), np.array([1]), np.ones(2))[0] == pytest.approx(solution[:3])
    assert nearest_to_lines(np.array([a, b]), np.array([u, v])) == pytest.approx(solution[:3])
    assert np.isnan(shortest_join(a, u, b, u)).all()


def test_clustering_drops_wild_points():
    cloud = SOURCE + np.random.default_rng(0).normal(size=(200, 3))
    cloud[:20] += np.geomspace(100, 1000, 20)[:, None]
    assert cluster(cloud) == pytest.approx(SOURCE, abs=0.3)
