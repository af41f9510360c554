import os
import re
import subprocess
import sys

import msgpack
import numpy as np
import pytest

from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.clock import SECOND
from hypobeam_ui.viewer.controls import Controls
from hypobeam_ui.viewer.imaging import Image, Insight
from hypobeam_ui.viewer.scene import EventColumns, EventDetail, bare_survey
from hypobeam_ui.viewer.session import Session
from tests.frontend.viewer.scenes import EVENTS, START_NS, SURVEY, event, graphics_libraries, scene

EVERYTHING = {"event": "1", "ellipsoids": True, "layers": True, "rendering": True, "receiver_names": True}


def shown(session, **changes):
    session.change(changes)
    return session.draw()


def answer(session, chosen):
    values = np.random.default_rng(0).random(SURVEY.volume.shape, dtype=np.float32)
    rays = (np.array([chosen.location.position, SURVEY.positions[0]]),)
    insight = Insight(Image("energy", SURVEY.volume.lower, 20.0, values), rays)
    session.answer(session.question, EventDetail(chosen), insight)


def hypocenters(session):
    """The colour and size bytes of each point, as the browser gets them."""
    meshes = [actor.GetMapper().GetInput() for actor in session.canvas.shaders if actor.GetVisibility()]
    (cloud,) = [mesh for mesh in meshes if mesh.n_verts and mesh.n_points == len(session.scene.events)]
    return np.asarray(cloud["colour"])


@pytest.mark.parametrize(
    ("limits", "ids"),
    [
        ({}, "12345"),
        ({"since": START_NS / SECOND + 120, "until": START_NS / SECOND + 240}, "234"),
        ({"min_magnitude": 0}, "45"),
        ({"max_error": 3.5}, "12"),
        ({"min_depth": 1950, "max_depth": 2000}, "23"),
        ({"stage": "Toe"}, "23"),
        ({"stage": ["Toe", "Heel"]}, "2345"),
        ({"stage": []}, "12345"),
        ({"stage": "No such stage"}, ""),
        ({"worst_quality": "B"}, "145"),
        ({"hide_flagged": True}, "1235"),
    ],
)
def test_a_filter_acts_on_the_list_and_the_points_alike(limits, ids):
    session = Session(scene(EVENTS[::-1]))
    assert "".join(row["id"] for row in shown(session, **limits)["listing"]["rows"]) == ids
    assert [bool(size) for size in hypocenters(session)[:, 3]] == [number in ids for number in "12345"]


@pytest.mark.parametrize(
    ("colour", "title"),
    [
        ("time", "Time on 2023-11-14 (UTC)"),
        ("depth", "Depth (m)"),
        ("magnitude", "Moment magnitude"),
        ("error", "Location error (m)"),
    ],
)
def test_colours_run_from_one_end_of_the_legend_to_the_other(colour, title):
    session = Session(scene())
    legend = shown(session, colour=colour)["legends"][0]
    assert legend["title"] == title
    ends = [list(bytes.fromhex(legend["stops"][end][1:])) for end in (0, -1)]
    np.testing.assert_allclose(hypocenters(session)[[0, -1], :3], ends, atol=1)


def test_stages_have_the_colours_of_their_key_and_stronger_events_are_larger():
    session = Session(scene())
    key = {item["text"]: item["colour"] for item in shown(session, colour="stage")["legends"][0]["items"]}
    colours = [f"#{bytes(point[:3]).hex()}" for point in hypocenters(session)]
    assert colours == [key[name] for name in ("None", "Toe", "Toe", "Heel", "Heel")]
    assert (np.diff(hypocenters(session)[:, 3].astype(int)) > 0).all()
    shown(session, by_magnitude=False)
    assert np.ptp(hypocenters(session)[:, 3] // 2) == 0


def test_a_flagged_event_is_hollow_and_keyed():
    session = Session(scene())
    assert "Flagged" in repr(session.draw()["legends"])
    assert list(hypocenters(session)[:, 3] % 2) == [0, 0, 0, 1, 0]


def test_a_well_without_a_survey_is_drawn_along_its_receivers():
    labels = Session(scene(survey=SURVEY.replace(wells=SURVEY.wells[:1]))).draw()["labels"]
    spans = {label["text"]: np.ptp(label["anchors"], axis=0).tolist() for label in labels if label["kind"] == "well"}
    assert spans == {"West": [0, 0, 2200], "East": [0, 0, 300]}


def test_feet_are_shown_where_the_project_uses_them():
    state = shown(Session(scene(unit="ft")), event="3", colour="depth")
    numbers, legend = dict(state["chosen"]["numbers"]), state["legends"][0]
    assert (numbers["Depth"], numbers["Error (rms)"]) == ("6,562 ft", "17 ft")
    assert numbers["90% semi-axes"] == "25 × 25 × 25 ft"
    assert legend["title"] == "Depth (ft)"
    assert {"at": pytest.approx((6400 * 0.3048 - 1920) / 160), "text": "6,400"} in legend["ticks"]


def test_receivers_are_keyed_by_status():
    survey = SURVEY.replace(receivers=(SURVEY.receivers[0].replace(enabled=False), *SURVEY.receivers[1:]))
    health = (ReceiverHealth(receiver="W1", fidelity=(10, 100, 100), status="suspect"),)
    keys = [legend.get("items", []) for legend in Session(scene(survey=survey, health=health)).draw()["legends"]]
    texts = [item["text"] for items in keys for item in items if item["shape"] == "triangle"]
    assert texts == ["Receiver", "Suspect receiver", "Off or no data"]


def test_stepping_follows_the_list_and_turns_its_pages():
    session = Session(scene([event(number) for number in range(1, 61)]))
    session.change({"sort": "magnitude", "max_error": 100})
    visited = []
    for forward in (True, True, False, False):
        session.step(forward)
        state = session.draw()
        visited.append((state["chosen"]["id"], state["listing"]["start"]))
    assert visited == [("57", 0), ("56", 0), ("57", 0), ("1", 50)]


def test_slices_start_at_the_event_and_an_old_answer_is_not_shown_for_a_new_choice():
    session = Session(scene())
    assert shown(session, event="4")["chosen"]["busy"]
    answer(session, EVENTS[3])
    chosen = shown(session, depth=1903)["chosen"]
    assert [slider["at"] for slider in chosen["sliders"]] == [*EVENTS[3].location.position[:2], 1900]
    assert [name for name, _ in chosen["cautions"]] == ["Ring"]
    state = shown(session, event="2")
    assert (state["chosen"]["busy"], state["chosen"]["sliders"], state["controls"]["depth"]) == (True, [], None)


def test_a_relocated_choice_is_examined_again_and_a_vanished_one_is_dropped():
    session = Session(scene())
    session.change({"event": "2"})
    answer(session, EVENTS[1])
    session.load(scene([*EVENTS, event(6)]))
    assert not session.busy
    session.load(scene([event(2, shift=15)]))
    assert session.busy
    session.load(scene([event(6)]))
    assert session.draw()["chosen"] is None


def test_a_damaged_address_restores_what_it_can():
    damaged = {"colour": "pink", "level": "0.5", "rays": "false", "since": "nan", "page": "-1", "path": "/etc"}
    assert Controls().changed(damaged) == Controls(level=0.5, rays=False)


@pytest.mark.parametrize("colour", ["time", "stage", "depth", "magnitude", "error"])
@pytest.mark.parametrize("count", [0, 1])
def test_a_bare_scene_draws_in_every_frame(colour, count):
    bare = event(1, magnitude=None, quality=None)
    bare = bare.replace(location=bare.location.replace(covariance=np.full((3, 3), np.nan)))
    session = Session(scene([bare] * count, survey=bare_survey(EventColumns.of([bare] * count))))
    for frame in ("survey", "events", "event", "all"):
        session.change(EVERYTHING | {"colour": colour, "frame": frame})
        if count:
            answer(session, bare)
        state = session.draw()
        assert np.less(state["box"]["lower"], state["box"]["upper"]).all()
        assert not re.search(r"\b(nan|inf)\b", repr(msgpack.unpackb(msgpack.packb(state))))


@pytest.mark.skipif(sys.platform != "linux", reason="reads the log of glibc's loader")
def test_no_graphics_library_is_even_looked_for():
    script = """
import asyncio, sys, threading
import hypobeam_ui.viewer.preload
assert "django" not in sys.modules and threading.active_count() == 1
from hypobeam_ui.viewer.host import Host
from tests.frontend.viewer.test_session import *

async def main():
    session = Session(scene())
    host = Host(session.canvas, {})
    await host.start(None)
    session.change(EVERYTHING)
    answer(session, EVENTS[0])
    host.push(session.draw())

asyncio.run(main())
"""
    environment = os.environ | {"LD_DEBUG": "files"}
    log = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert "libvtkRenderingOpenGL2" in log.stderr
    assert graphics_libraries("file=libGL.so.1 /usr/lib/libX11.so.6") == {"libGL.so", "libX11.so"}
    assert not graphics_libraries(log.stderr)
