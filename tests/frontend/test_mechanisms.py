"""What the figures of mechanisms show, and what they leave out."""

import numpy as np
import pytest
from matplotlib.path import Path

from hypobeam.survey import tensors
from hypobeam.synth.sources import double_couple
from hypobeam_ui.figures import mechanisms as figures
from hypobeam_ui.report.canvas import Canvas
from hypobeam_ui.report.sections.mechanisms import mechanisms
from hypobeam_ui.viewer.balls import beach_balls
from hypobeam_ui.viewer.space import DEPTH_UP, Space
from tests.frontend.report.test_compose import material
from tests.frontend.viewer.scenes import EVENTS

FAULT = (40.0, 70.0, -30.0)


def pushed(rays):
    return np.einsum("ni,ij,nj->n", rays, double_couple(*FAULT), rays)


def test_a_ball_is_shaded_where_p_pushes_outward_and_its_lines_are_nodes():
    rays = np.random.default_rng(0).normal(size=(300, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    rays = rays[(abs(pushed(rays)) > 0.05) & (abs(rays[:, 2]) > 0.02)]
    outline = np.column_stack(figures.compression(tensors.double_couple(FAULT), 40))
    rings = np.split(outline, np.flatnonzero(np.isnan(outline[:, 0])) + 1)[:-1]
    inside = sum(Path(ring[:-1]).contains_points(np.column_stack(figures.projected(rays))) for ring in rings)
    assert (inside == (pushed(rays) > 0)).all()

    lines = np.array(figures.nodal_lines(FAULT))
    east, north = lines[:, np.isfinite(lines[0])]
    down = 1 - east**2 - north**2
    assert pushed(np.column_stack([east * np.sqrt(1 + down), north * np.sqrt(1 + down), down])) == pytest.approx(
        0, abs=1e-9
    )


def test_a_ball_in_the_viewer_is_coloured_where_p_pushes_outward():
    mesh = beach_balls(Space(np.zeros(3)), np.zeros((1, 3)), np.array([FAULT]), np.ones(1), np.zeros((1, 3), np.uint8))
    amplitude = pushed(np.array(mesh.points) * DEPTH_UP)
    assert ((mesh.point_data["colour"][:, 0] == 0) == (amplitude > 0))[abs(amplitude) > 1e-3].all()


def test_a_report_draws_only_what_is_resolved(tmp_path):
    assert mechanisms(material(EVENTS), Canvas(tmp_path)) is None
    plane = dict(zip(("strike", "dip", "rake"), FAULT, strict=True))
    unresolved = [event.with_quantities(**plane, mechanism_quality="D", source_type="unresolved") for event in EVENTS]
    section = mechanisms(material(unresolved), Canvas(tmp_path))
    assert "resolved for 0 of the 5 events" in section.blocks[0].text
    assert not list(tmp_path.iterdir())

    good = unresolved[0].with_quantities(mechanism_quality="A", source_type="opening", iso=30.0, clvd=20.0)
    section = mechanisms(material([good, *unresolved[1:]]), Canvas(tmp_path))
    assert "1 opening, 4 unresolved" in section.blocks[1].text
    assert (tmp_path / "balls.svg").read_text().count("strike 40°") == 1
    assert {"strikes.svg", "axes.svg", "types.svg"} < {path.name for path in tmp_path.iterdir()}
