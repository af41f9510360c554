import subprocess
import sys

import numpy as np
import pytest
from django.contrib.staticfiles import finders

from hypobeam_ui.columns import QUANTITIES
from hypobeam_ui.viewer.assets import trame_entry
from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_web.accounts.models import User
from hypobeam_web.runs.event_arrays import read_columns
from hypobeam_web.runs.models import Snapshot
from hypobeam_web.viewer.runs import RunProvider
from tests.frontend.viewer.live import Login, stored_run
from tests.frontend.viewer.scenes import EVENTS, event

pytestmark = pytest.mark.urls("tests.frontend.viewer.shared_link")


@pytest.fixture
def run(db):
    return stored_run()


def test_the_page_needs_a_member_and_a_catalogue(run, client):
    page, member = f"/runs/{run.pk}/viewer/", Login(run.user).client
    assert client.get(page).url.startswith("/accounts/login/")
    assert client.post(f"{page}session").status_code == 404
    assert Login(User.objects.create_user("outsider")).client.get(page).status_code == 404
    assert trame_entry() in member.get(page).text
    assert finders.find(trame_entry())
    type(run).objects.update(catalog_revision=0)
    assert member.get(page).status_code == 404


def test_the_page_cannot_be_pointed_at_another_server_or_framed_by_another_site(run, client):
    page, member = f"/runs/{run.pk}/viewer/", Login(run.user).client
    assert member.get(page, {"wsChannel": "1"}).url == page
    policy = member.get(page)["Content-Security-Policy"]
    assert "connect-src 'self' data: blob:;" in policy
    assert policy.endswith("frame-ancestors 'none'")
    embedded = client.get("/link/MixedCase/")
    assert embedded["Content-Security-Policy"].endswith("frame-ancestors 'self'")
    assert embedded["X-Frame-Options"] == "SAMEORIGIN"


def test_a_catalogue_without_a_survey_has_a_scene(run, rf):
    Snapshot.objects.update(survey=None)
    request = rf.get("/")
    request.user = run.user
    scene = RunProvider(request, run.pk).scene()
    assert (len(scene.events), scene.survey.receivers, scene.survey.volume.depth) == (5, (), (1920, 2080))


def test_an_embedded_page_names_no_member(run):
    assert "owner" not in Login(run.user).client.get("/link/MixedCase/").text


@pytest.mark.parametrize("events", [(), (*EVENTS, event(6, magnitude=None, quality=None), event(7, status="shot"))])
def test_columns_from_the_database_are_those_of_the_events(db, events):
    read, expected = read_columns(stored_run(events).events.all(), quantities=list(QUANTITIES)), EventColumns.of(events)
    np.testing.assert_equal(vars(read.take(np.argsort(read.time_ns))), vars(expected))


def test_the_web_process_loads_neither_vtk_nor_the_compiler():
    script = """
import django, sys
django.setup()
import hypobeam_web.viewer.socket, hypobeam_web.viewer.urls
print(*{name.split(".")[0] for name in sys.modules})
"""
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "hypobeam_ui" in loaded
    assert not loaded & {"vtkmodules", "pyvista", "trame_server", "numba"}
