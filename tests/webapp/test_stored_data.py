"""What each release stored still opens. tests/webapp/stored/write.py wrote it."""

import ast
import csv
import io
import zipfile

import numpy as np
import pytest

import hypobeam
from hypobeam_web.archive.offline import import_project
from hypobeam_web.reports.frozen import Frozen
from tests.webapp.samples import STORED
from tests.webapp.server import Server
from tests.webapp.stored.write import LINK

RELEASES = sorted(path.parent.name for path in STORED.glob("*/data.zip"))
VISIT = f"""
from django.test import Client
from hypobeam_web.runs.models import Run
run, member, client = Run.objects.get(), Client(), Client()
member.force_login(run.user)
pages = [f"/projects/{{run.project_id}}/", *(f"/runs/{{run.pk}}/{{page}}" for page in ("", "events/1/", "viewer/"))]
assert all(member.get(page, HTTP_HOST="localhost").status_code == 200 for page in pages)
assert "As stored." in client.get("/s/{LINK}/", HTTP_HOST="localhost").text
assert run.plan().chunks and all(path.is_file() for path in run.survey().waveforms.paths)
print(member.get(f"/api/v1/runs/{{run.pk}}/catalog.csv", HTTP_HOST="localhost").text)
"""
FINISH = """
from hypobeam_web.jobs.runner import drain
from hypobeam_web.runs.models import Run
run = Run.objects.get()
assert (run.state, run.chunks.count(), len(run.plan().chunks)) == ("running", 1, 2)
drain()
run.refresh_from_db()
assert run.state == "done", run.error
print([event.location.position for event in run.catalog().located])
"""


def assert_has_the_catalogue(text, release):
    """Later releases may add columns."""
    then, now = (
        list(csv.DictReader(io.StringIO(each))) for each in ((STORED / release / "catalog.csv").read_text(), text)
    )
    assert len(then) == 3
    assert all(old.items() <= new.items() for old, new in zip(then, now, strict=True))


def test_this_release_has_left_its_samples():
    assert hypobeam.__version__ in RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_a_project_archive_imports(api, release):
    project = import_project(STORED / release / "project.hypobeam.zip", "owner")
    run, version = project.runs.get(), project.reports.get().versions.get()
    assert_has_the_catalogue(api.call("GET", f"runs/{run.pk}/catalog.csv").text, release)
    assert run.plan().chunks
    assert run.events.first().event().arrivals.has_direction.all()
    frozen = Frozen(version.folder)
    assert (frozen.document.heading.company, len(frozen.scene().events)) == ("Test company", 2)
    assert frozen.event("1").location.position == run.events.first().event().location.position


@pytest.mark.parametrize("release", RELEASES)
def test_a_data_folder_migrates_and_serves_its_pages_and_links(tmp_path, release):
    with zipfile.ZipFile(STORED / release / "data.zip") as stored, Server(tmp_path) as server:
        stored.extractall(server.data)
        # Any command that touches the database migrates it first.
        server.command("export-project", "Stored site", tmp_path / "again.zip")
        assert zipfile.ZipFile(tmp_path / "again.zip").testzip() is None
        assert_has_the_catalogue(server.command("manage", "shell", "-v0", "-c", VISIT).stdout, release)


def test_a_run_that_was_half_done_is_finished_after_the_upgrade(tmp_path):
    """Release 0.2.0 was stopped between the two parts of a run of the same survey."""
    with zipfile.ZipFile(STORED / "0.2.0" / "running.zip") as stored, Server(tmp_path) as server:
        stored.extractall(server.data)
        server.command("manage", "migrate")
        found = ast.literal_eval(server.command("manage", "shell", "-v0", "-c", FINISH).stdout.splitlines()[-1])
    rows = csv.DictReader(io.StringIO((STORED / "0.2.0" / "catalog.csv").read_text()))
    then = [[float(row[axis]) for axis in ("easting", "northing", "depth")] for row in rows]
    np.testing.assert_allclose(found, then, atol=3)
