import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import chi2
from vtkmodules.vtkRenderingCore import vtkCamera

from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.waveform import Rival, SourceFit
from hypobeam.survey.zones import Zone
from hypobeam_ui.viewer import imaging, meshes, zones
from hypobeam_ui.viewer.imaging import Image, Imager
from hypobeam_ui.viewer.space import Box, Click, Space, pick
from hypobeam_ui.viewer.surroundings import p_velocity, wall_positions
from tests.frontend.viewer.scenes import EVENTS, PAD, SURVEY, event, scene

SPACE = Space(PAD + np.array([0, 0, 2000]))
CAMERA = {"position": (900, -1200, 700), "focal_point": (10, 20, -30), "view_up": (0, 0, 1)}
VIEW = {"width": 900, "height": 600, "reach": 8, "parallel_scale": 400, "view_angle": 30}


def real(points):
    return SPACE.origin + np.asarray(points, dtype=float) * [1, 1, -1]


def blob(centre, shape=(21, 17, 13)):
    lower = PAD + np.array([-100, -80, 1940])
    nodes = lower + 10 * np.stack(np.indices(shape), axis=-1)
    return Image("energy", lower, 10.0, np.exp(-((nodes - centre) ** 2).sum(axis=-1) / 800).astype(np.float32))


@pytest.mark.parametrize(
    ("offsets", "plane", "volume"),
    [
        ([(0, 0, 0)], {}, 4 / 3 * np.pi * 20**3),
        ([(0, 0, 0)], {"strike": 40, "dip": 65, "length": 600, "width": 300}, 600 * 300 * 40 + np.pi * 20**2 * 900),
        ([(0, 0, 0), (0, 0, 0), (100, 0, 5), (200, 10, 5), (200, 200, 50)], {}, None),
    ],
)
def test_a_zone_is_drawn_where_the_engine_counts_events_as_inside(offsets, plane, volume):
    zone = Zone(name="Z", points=(SPACE.origin + offsets).tolist(), radius=20, **plane)
    mesh = zones.surfaces(SPACE, [zone])
    outside = zone.outside(real(mesh.points))
    assert outside.max() < 0.01
    if volume:
        assert (outside.min(), mesh.volume) == (pytest.approx(0, abs=0.01), pytest.approx(volume, rel=0.04))
    else:
        corners = np.array(zone.points)
        assert np.array(real(mesh.bounds[::2])[:2]) == pytest.approx(corners.min(axis=0)[:2] - 20, abs=0.3)
        assert np.array(real(mesh.bounds[1::2])[:2]) == pytest.approx(corners.max(axis=0)[:2] + 20, abs=0.3)


def test_millimetres_survive_at_utm_northings():
    position = PAD + np.array([0.123, 0.456, 2000.789])
    np.testing.assert_allclose(SPACE.local(position), [0.123, 0.456, -0.789], atol=1e-6)


@pytest.mark.parametrize("parallel", [False, True])
def test_a_click_finds_the_point_that_vtk_would_draw_there(parallel):
    camera = vtkCamera(**CAMERA, parallel_projection=parallel, parallel_scale=400, view_angle=30)
    matrix = camera.GetCompositeProjectionTransformMatrix(900 / 600, -1, 1)
    points = np.random.default_rng(1).uniform(-300, 300, (20, 3)).astype(np.float32)
    for index, point in enumerate(points):
        x, y, _, w = matrix.MultiplyPoint([*point, 1])
        click = Click(x=450 * (1 + x / w) + 1, y=300 * (1 - y / w), parallel=parallel, **CAMERA, **VIEW)
        assert pick(points, np.full(20, 3.0), click) == index


def test_a_click_takes_the_frontmost_shown_point_within_reach():
    sight = np.subtract(CAMERA["focal_point"], CAMERA["position"])
    points = (CAMERA["position"] + np.outer([1, 0.8, 0.6, -0.5], sight)).astype(np.float32)
    diameters = np.array([6.0, 6, 0, 6])
    assert pick(points, diameters, Click(x=450, y=300, parallel=False, **CAMERA, **VIEW)) == 1
    assert pick(points, diameters, Click(x=460, y=300, parallel=False, **CAMERA, **VIEW)) in (0, 1)
    assert pick(points, diameters, Click(x=462, y=300, parallel=False, **CAMERA, **VIEW)) is None


def test_an_ellipsoid_is_the_surface_that_holds_90_percent():
    turn = Rotation.from_euler("zyx", [0.5, 0.9, -0.3]).as_matrix()
    covariance, centre = turn @ np.diag([400, 25, 4]) @ turn.T, SPACE.origin + 30
    rows = np.array([covariance[np.triu_indices(3)], np.full(6, np.nan)])
    mesh = meshes.ellipsoids(SPACE, np.array([centre, centre]), rows, np.zeros((2, 3), np.uint8))
    offsets = real(mesh.points) - centre
    gradients = offsets @ np.linalg.inv(covariance)
    np.testing.assert_allclose((gradients * offsets).sum(axis=1), chi2.ppf(0.9, 3), rtol=1e-3)
    outward = gradients * [1, 1, -1] / np.linalg.norm(gradients, axis=1, keepdims=True)
    np.testing.assert_allclose(mesh.point_data.active_normals, outward, atol=1e-3)


def test_slices_and_the_isosurface_stand_where_the_image_does():
    centre = PAD + np.array([30, -20, 1990])
    image = blob(centre)
    for axis in range(3):
        index = image.nearest(axis, centre[axis])
        mesh = meshes.image_slice(SPACE, image, axis, index)
        darkest = mesh["colour"][:, :3].sum(axis=1).argmin()
        np.testing.assert_allclose(real(mesh.points)[darkest], centre)
        np.testing.assert_allclose(image.outline(axis, index).min(axis=0), real(mesh.points).min(axis=0))
    radii = np.linalg.norm(real(meshes.isosurface(SPACE, image, 0.5).points) - centre, axis=1)
    np.testing.assert_allclose(radii, np.sqrt(800 * np.log(2)), atol=0.5)


def test_an_image_is_cut_to_the_box_and_a_huge_one_to_the_event(monkeypatch):
    centre = PAD + np.array([80, 0, 1990])
    part = blob(centre).within(Box(tuple(centre - 20), tuple(centre + 20)), centre)
    assert part.values.shape == (5, 5, 5)
    assert part.values[2, 2, 2] == 1
    assert blob(centre).within(Box((0, 0, 0), (1, 1, 1)), centre).values.shape == (2, 2, 2)
    monkeypatch.setattr(imaging, "MOST_NODES", 8)
    part = blob(centre).within(Box(tuple(centre - 900), tuple(centre + 900)), centre)
    assert part.values.shape == (8, 8, 8)
    assert part.values[tuple(part.nearest(axis, centre[axis]) for axis in range(3))] == 1


def test_walls_show_each_kind_of_model():
    box, rows = Box((0, 0, 50), (100, 100, 250)), {"depth": (100, 200), "vp": (3000, 4000), "vs": (1700, 2300)}
    walls = wall_positions(LayeredModel(**rows), box)
    np.testing.assert_equal(p_velocity(LayeredModel(**rows), walls), np.where(walls[..., 2] < 200, 3000, 4000))
    assert np.abs(walls[..., 2] - 200).min() < 0.01
    assert p_velocity(LayeredModel(**rows, between_rows="linear"), np.array([0, 0, 150])) == 3500
    eastward = 3000 + 100 * np.indices((11, 2, 2))[0]
    grid = GridModel(origin=(0, 0, 0), spacing=(10, 100, 300), vp=eastward, vs=eastward / 2)
    walls = wall_positions(grid, box)
    np.testing.assert_allclose(p_velocity(grid, walls), 3000 + 10 * walls[..., 0], atol=50)


@pytest.mark.parametrize("kind", ["energy", "probability"])
def test_the_volume_peaks_at_the_event_and_rays_join_it_to_the_receivers(kind):
    insight, source = Imager(scene()).insight(EVENTS[2], kind), EVENTS[2].location.position
    image = insight.image
    peak = image.lower + image.spacing * np.array(np.unravel_index(image.values.argmax(), image.values.shape))
    assert (image.kind, image.values.max(), insight.note) == (kind, 1, "")
    np.testing.assert_allclose(peak, source, atol=image.spacing, rtol=0)
    np.testing.assert_allclose([ray[0] for ray in insight.rays], [source] * 12, atol=0.01, rtol=0)
    np.testing.assert_allclose([ray[-1] for ray in insight.rays], SURVEY.positions, atol=0.01, rtol=0)


def test_a_waveform_fit_shows_its_own_probability_with_its_rival_and_says_so():
    place = EVENTS[2].location.position
    rival = Rival(position=np.add(place, (0, 0, 40)), odds=0.5)
    fit = {"tensor": np.eye(3), "is_absolute": False, "corner": 100, "explained": 0.9, "origins_ns": (0,)}
    location = EVENTS[2].location.replace(source=SourceFit(**fit, summit_covariance=9 * np.eye(3), rivals=(rival,)))
    imager = Imager(scene())
    insight = imager.insight(event(3, oriented=False).replace(location=location), "energy")
    heights = [insight.image.values[*map(insight.image.nearest, range(3), at)] for at in (place, rival.position)]
    assert heights == pytest.approx([1, 0.5], abs=0.05)
    assert "The fit's probability is shown" in insight.note
    assert "placed by waveform" in imager.insight(EVENTS[2].replace(location=location), "energy").note


def test_what_cannot_be_shown_is_explained():
    imager = Imager(scene())
    unoriented = imager.insight(event(3, oriented=False), "energy")
    assert unoriented.image.kind == "probability"
    assert "no beam energy" in unoriented.note
    imported = imager.insight(EVENTS[0].replace(arrivals=None), "energy")
    assert (imported.image, imported.rays) == (None, ())
    assert "without picks" in imported.note
