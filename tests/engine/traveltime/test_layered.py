import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from hypobeam.errors import InputError
from hypobeam.traveltime.layered import LayeredTracer
from hypobeam.traveltime.tables import node_times
from tests.engine.traveltime.grounds import LAYERS, MODELS, VOLUME, distance_to_polyline, every_model, model, scatter


def test_constant_model_gives_straight_rays():
    sources, receivers = scatter(0, 20, (-500, 500)), scatter(1, 10)
    sources[0, :2], sources[1, 2] = receivers[0, :2], receivers[1, 2]
    rays = LayeredTracer(model([0], [3600]), receivers).rays(sources, "S")
    joins = receivers - sources[:, None]
    distance = np.linalg.norm(joins, axis=-1)
    np.testing.assert_allclose(rays.time, distance / 2000, rtol=1e-12)
    np.testing.assert_allclose(rays.length, distance, rtol=1e-8)
    np.testing.assert_allclose(rays.direction, joins / distance[..., None], atol=1e-8)
    np.testing.assert_allclose(rays.gradient, -rays.direction / 2000, atol=1e-12)


@pytest.mark.parametrize("rows", [2, 41])
@pytest.mark.parametrize("gradient", [1.1, -0.4, 1e-7])
def test_gradient_matches_the_closed_form(gradient, rows):
    depth = np.linspace(-2000, 4000, rows)
    sources, receivers = scatter(2, 40), scatter(3, 10)
    sources[0, :2], sources[1, 2] = receivers[0, :2], receivers[1, 2]
    times = LayeredTracer(model(depth, 3000 + gradient * depth, "linear"), receivers).times(sources, "P")
    distance = np.linalg.norm(receivers - sources[:, None], axis=-1)
    speeds = np.outer(3000 + gradient * sources[:, 2], 3000 + gradient * receivers[:, 2])
    np.testing.assert_allclose(times, 2 * np.arcsinh(gradient * distance / (2 * np.sqrt(speeds))) / gradient, rtol=1e-9)


def test_direct_ray_obeys_fermat():
    depths, speeds = np.array([50.0, 200, 450, 600, 800, 950]), np.array(LAYERS.vp)
    fit = minimize(lambda x: 1e3 * np.sum(np.hypot(np.diff(np.r_[0, x, 1300]), np.diff(depths)) / speeds), np.zeros(4))
    tracer = LayeredTracer(LAYERS, [[0, 0, 50]])
    assert tracer.times([[1300, 0, 950]], "P")[0, 0] == pytest.approx(fit.fun / 1e3, abs=1e-7)
    np.testing.assert_allclose(tracer.path([1300, 0, 950], 0, "P")[-2:0:-1, 0], fit.x, atol=0.2)


@pytest.mark.parametrize("mirror", [1, -1])
def test_head_wave_comes_on_request_and_only_past_the_crossover(mirror):
    ground = model([-1000, 100 * mirror], [2000, 4000][::mirror])
    tracer = LayeredTracer(ground, [[0, 0, 0]])
    sources = np.array([[50, 0, 20 * mirror], [2000, 0, 20 * mirror]])
    direct = np.hypot(sources[:, 0], 20) / 2000
    np.testing.assert_allclose(tracer.times(sources, "P")[:, 0], direct)
    rays = tracer.rays(sources, "P", head_waves=True)
    np.testing.assert_allclose(rays.time[:, 0], [direct[0], 2000 / 4000 + 180 * np.sqrt(0.75) / 2000])
    np.testing.assert_allclose(rays.direction[1, 0], [-0.5, 0, -mirror * np.sqrt(0.75)])


@every_model
@pytest.mark.parametrize("head_waves", [False, True])
def test_gradient_is_the_derivative_of_the_time(ground, head_waves):
    tracer, sources = LayeredTracer(ground, scatter(4, 8)), scatter(5, 25)
    steps = [[tracer.times(sources + h, "P", head_waves=head_waves) for h in (d, -d)] for d in 1e-4 * np.eye(3)]
    slopes = np.stack([(ahead - behind) / 2e-4 for ahead, behind in steps], axis=-1)
    np.testing.assert_allclose(tracer.rays(sources, "P", head_waves=head_waves).gradient, slopes, atol=2e-9)


@every_model
@pytest.mark.parametrize("head_waves", [False, True])
def test_awkward_pairs_are_finite_and_reciprocal(ground, head_waves):
    depths = [-50, 0, 1e-9, 200, 300, 450, 450 + 1e-7, 600, 620, 700, 1000, 1500]
    points = np.array([[east, 0, depth] for east in (0, 1e-6, 40, 900, 20_000) for depth in depths])
    rays = LayeredTracer(ground, points).rays(points, "P", head_waves=head_waves)
    assert all(np.isfinite(values).all() for values in rays)
    np.testing.assert_allclose(rays.time, rays.time.T, rtol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(rays.direction, axis=-1), 1, atol=1e-7)
    distance = np.linalg.norm(points - points[:, None], axis=-1)
    assert (rays.length >= distance * (1 - 1e-6) - 1e-6).all()
    assert (rays.time <= distance / min(ground.vp) + 1e-12).all()


@pytest.mark.parametrize("name", ["layers", "shadows", "ramps"])
def test_first_arrivals_match_shortest_paths_through_a_graph(name):
    ground = MODELS[name]
    fine = np.linspace(0, 1000, 20_001)
    slowness = 1 / LayeredTracer(ground, []).velocity(np.outer(fine, [0, 0, 1]), "P")
    vertical = np.r_[0, np.cumsum(slowness[:-1]) * 0.05][::200]
    level = np.minimum(slowness, np.r_[1, slowness[:-1]])[::200]
    east, down = (index.ravel() for index in np.indices((121, 101)))
    links = []
    for right, up in ((a, b) for a in range(7) for b in range(-6, 7) if np.gcd(a, b) == 1):
        i = np.flatnonzero((east + right <= 120) & (down + up >= 0) & (down + up <= 100))
        mean = (vertical[down[i] + up] - vertical[down[i]]) / (10 * up) if up else level[down[i]]
        links.append((mean * np.hypot(20 * right, 10 * up), i, i + 101 * right + up))
    weights, starts, ends = (np.concatenate(column) for column in zip(*links, strict=True))
    graph = dijkstra(coo_array((weights, (starts, ends))).tocsr(), directed=False, indices=50)
    nodes = np.column_stack([20 * east, 0 * east, 10 * down])[::7]
    times = LayeredTracer(ground, [[0, 0, 500]]).times(nodes, "P", head_waves=True)[:, 0]
    # Any path through the graph is a real one, so it can only be later.
    assert (times <= graph[::7] + 2e-5).all()
    assert (times >= graph[::7] * 0.98).all()


@pytest.mark.parametrize("name", ["layers", "shadows", "log"])
def test_path_has_the_length_and_time_of_the_ray(name):
    tracer, sources = LayeredTracer(MODELS[name], scatter(6, 4)), scatter(7, 8)
    rays = tracer.rays(sources, "P")
    for i, j in np.ndindex(rays.time.shape):
        path = tracer.path(sources[i], j, "P")
        steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
        np.testing.assert_allclose(path[[0, -1]], [sources[i], tracer.receivers[j]])
        assert steps.sum() == pytest.approx(rays.length[i, j], rel=1e-3)
        assert steps @ (1 / tracer.velocity((path[1:] + path[:-1]) / 2, "P")) == pytest.approx(rays.time[i, j], 2e-3)


@pytest.mark.parametrize("ground", [LAYERS, MODELS["shale"], model([-2000, 4000], [900, 7000], "linear")])
def test_a_ray_shot_back_along_its_motion_passes_through_the_source(ground):
    tracer, sources = LayeredTracer(ground, scatter(8, 10)), scatter(9, 10)
    for source, directions in zip(sources, tracer.rays(sources, "P").direction, strict=True):
        paths = tracer.shoot(np.arange(10), -directions, VOLUME)
        assert max(distance_to_polyline(source, paths.ray(k)) for k in range(10)) < 0.2


def test_a_ray_past_the_critical_angle_glides_along_the_interface():
    ray = LayeredTracer(LAYERS, [[0, 0, 100]]).shoot([0], [[1, 0, 1]], VOLUME).ray(0)
    np.testing.assert_allclose(ray[:2], [[0, 0, 100], [100, 0, 200]])
    assert ray[2, 0] > 2000
    assert ray[2, 2] == pytest.approx(200)


@every_model
def test_rays_shot_from_awkward_places_keep_their_length(ground):
    receivers = [[0, 0, depth] for depth in (-10, 0, 200, 300, 450, 1000) for _ in range(5)]
    directions = np.tile([[1, 0, 0], [0, 0, 1], [0, 0, -1], [1, 1, 1e-9], [0, 1, -0.3]], (6, 1))
    paths = LayeredTracer(ground, receivers).shoot(np.arange(30), directions, VOLUME)
    lengths = [np.linalg.norm(np.diff(paths.ray(k), axis=0), axis=1).sum() for k in range(30)]
    assert 3200 < min(lengths) < max(lengths) < 3600


@every_model
def test_node_times_are_close_to_exact_ones(ground):
    volume = VOLUME.replace(easting=(0, 1000), northing=(0, 400), depth=(310, 910), spacing=50)
    tracer = LayeredTracer(ground, [[0, 0, 0], [900, -700, 0], [500, 200, 510]])
    errors = abs(node_times(tracer, volume, "S") - tracer.times(volume.nodes(), "S").T)
    assert np.median(errors) < 1e-5
    assert errors.max() < 1e-3


def test_too_many_node_times_are_refused():
    with pytest.raises(InputError, match="larger spacing"):
        node_times(LayeredTracer(LAYERS, scatter(0, 5000)), VOLUME, "P")
