import eikonalfm
import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.locate import beam
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.velocity import GridModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime import store
from hypobeam.traveltime.layered import LayeredTracer
from hypobeam.traveltime.models import make_tracer
from hypobeam.traveltime.tables import node_times
from tests.engine.locate.waves import miss, site_of
from tests.engine.traveltime.grounds import LAYERS, distance_to_polyline, scatter

VOLUME = Volume(easting=(-500, 500), northing=(-500, 500), depth=(0, 1000), spacing=50)
TILT = np.array([0.5, -0.3, 1.0])
RECEIVERS, SOURCES = scatter(0, 3, (0, 300), 600), scatter(1, 30, (300, 1000), 500)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HYPOBEAM_CACHE", str(tmp_path))
    return tmp_path / "traveltimes"


def speed(points):
    return 4000 + points @ TILT


def tilted(vs=lambda vp: vp / 1.7):
    vp = speed(np.moveaxis(np.indices((5, 5, 5)), 0, -1) * 900.0 - 1500).astype(np.float32)
    return GridModel(origin=(-1500,) * 3, spacing=(900,) * 3, vp=vp, vs=vs(vp))


def exact_times(sources, receivers, velocity=speed, gradient=TILT):
    distance, slope = np.linalg.norm(sources[:, None] - receivers, axis=-1), np.linalg.norm(gradient)
    return 2 / slope * np.arcsinh(slope * distance / 2 / np.sqrt(np.outer(velocity(sources), velocity(receivers))))


def exact_directions(sources, receivers):
    change = np.stack(
        [exact_times(sources, receivers + d) - exact_times(sources, receivers - d) for d in np.eye(3)], -1
    )
    return change / np.linalg.norm(change, axis=-1, keepdims=True)


def test_a_tilted_gradient_matches_the_closed_form():
    tracer = make_tracer(tilted(), RECEIVERS, VOLUME)
    rays, directions = tracer.rays(SOURCES, "P"), exact_directions(SOURCES, RECEIVERS)
    np.testing.assert_allclose(rays.time, exact_times(SOURCES, RECEIVERS), atol=2e-5)
    np.testing.assert_allclose(rays.direction, directions, atol=np.radians(0.2))
    leaving = exact_directions(RECEIVERS, SOURCES).swapaxes(0, 1) / speed(SOURCES)[:, None, None]
    np.testing.assert_allclose(rays.gradient, leaving, atol=1e-6)
    np.testing.assert_allclose(tracer.velocity(SOURCES, "P"), speed(SOURCES), rtol=1e-6)
    np.testing.assert_allclose(node_times(tracer, VOLUME, "S"), 1.7 * exact_times(RECEIVERS, VOLUME.nodes()), atol=5e-5)
    path, shot = tracer.path(SOURCES[0], 1, "P"), tracer.shoot([1], -directions[0, 1], VOLUME).ray(0)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(rays.length[0, 1])
    assert max(distance_to_polyline(point, shot) for point in path) < 1.5
    assert all(np.isfinite(values).all() for values in tracer.rays(np.r_[RECEIVERS, [[9e3, 0, 0]]], "P"))


def test_s_has_its_own_tables_where_vp_over_vs_changes():
    times = make_tracer(tilted(lambda vp: vp - 1000), RECEIVERS[:1], VOLUME).times(SOURCES, "S")
    np.testing.assert_allclose(times, exact_times(SOURCES, RECEIVERS[:1], lambda at: speed(at) - 1000), atol=5e-5)


def test_sharp_layers_come_close_to_exact_first_arrivals():
    exact, depths = LayeredTracer(LAYERS, RECEIVERS[:1]), np.arange(-97.5, 1100, 5)
    vp = np.broadcast_to(exact.velocity(np.outer(depths, [0, 0, 1]), "P"), (2, 2, len(depths)))
    ground = GridModel(origin=(0, 0, depths[0]), spacing=(100, 100, 5), vp=vp, vs=vp / 2)
    times = make_tracer(ground, RECEIVERS[:1], VOLUME.replace(spacing=10)).times(SOURCES, "P")
    np.testing.assert_allclose(times, exact.times(SOURCES, "P", head_waves=True), atol=1.5e-3)


def test_a_shot_outside_the_volume_is_covered():
    shot = np.array([[1500.0, 0, 600]])
    times = make_tracer(tilted(), RECEIVERS[:1], VOLUME, shot).times(shot, "P")
    np.testing.assert_allclose(times, exact_times(shot, RECEIVERS[:1]), atol=5e-5)


def test_beams_bend_in_three_dimensions():
    receivers, source = np.r_[RECEIVERS, [[500, 500, 100]]], SOURCES[:1]
    measured = {"p_time": exact_times(source, receivers)[0], "p_direction": exact_directions(source, receivers)[0]}
    arrivals = Arrivals.of(4, roll_sigma=np.zeros(4), period=0.01, **measured)
    assert miss(beam.locate(arrivals, site_of(receivers, tilted(), VOLUME)), source[0]) < 12


def test_tables_are_solved_once_and_again_only_if_changed_or_damaged(cache, monkeypatch):
    solve, calls = eikonalfm.factored_fast_marching, []
    monkeypatch.setattr(eikonalfm, "factored_fast_marching", lambda *args: calls.append(1) or solve(*args))

    def times(receivers=RECEIVERS[:1]):
        return make_tracer(tilted(), receivers, VOLUME).times(SOURCES, "P")

    first = times()
    assert ((times() == first).all(), len(calls)) == (True, 1)
    (table,) = cache.iterdir()
    table.write_bytes(table.read_bytes()[:1000])
    assert ((times() == first).all(), len(calls)) == (True, 2)
    monkeypatch.setattr(store, "MOST_STORED_BYTES", table.stat().st_size)
    assert ((times(RECEIVERS[:1] + 1) != first).all(), len(calls)) == (True, 3)
    assert not table.exists()


def test_an_unusable_cache_costs_only_a_warning(cache, caplog):
    cache.write_text("a file where the folder should be")
    assert store.stored_table("key", (2,), lambda table: table.fill(7)).tolist() == [7, 7]
    assert "HYPOBEAM_CACHE" in caplog.text


def test_tables_past_the_limit_are_refused_before_any_is_made():
    fine = tilted().replace(spacing=(1, 1, 1))
    with pytest.raises(InputError, match="larger spacing"):
        make_tracer(fine, RECEIVERS, VOLUME.replace(spacing=4))
    with pytest.raises(InputError, match="5,000 receivers"):
        make_tracer(fine, scatter(0, 5000, width=500), VOLUME.replace(spacing=25))
