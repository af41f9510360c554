import io
import json
import shutil

import obspy
import openpyxl
import pytest

from hypobeam.survey.frame import Frame
from hypobeam_web.reports import exporting, sharing
from hypobeam_web.reports.models import Version
from tests.frontend.viewer.live import stored_run
from tests.frontend.viewer.scenes import SURVEY


@pytest.fixture
def run(owner):
    receivers = (SURVEY.receivers[0].replace(name="=1+1"), *SURVEY.receivers[1:])
    survey = SURVEY.replace(frame=Frame(crs="EPSG:26911"), receivers=receivers)
    return stored_run(survey=survey, user=owner, name='<b>"Pad"\r\nX-Evil: ../Ж')


def test_every_format_comes_filtered_with_edits_and_under_a_plain_name(api, run, owner):
    row = run.events.get(number=5)
    row.revise(row.event().replace(status="rejected"), owner, "Rejected", seen=None)
    offers = api.call("GET", f"runs/{run.pk}/exports").json()
    got = {
        offer["format"]: api.call("GET", f"runs/{run.pk}/exports/{offer['format']}?status=located&min_magnitude=-0.7")
        for offer in offers
    }
    assert [line[0] for line in got["csv"].text.splitlines()[1:]] == ["3", "4"]
    assert len(json.loads(got["geojson"].content)["features"]) == 2
    assert b'NumberOfPoints="2"' in got["vtk"].content
    assert [len(event.picks) for event in obspy.read_events(io.BytesIO(got["quakeml"].content), "QUAKEML")] == [24, 24]
    cells = [
        cell for sheet in openpyxl.load_workbook(io.BytesIO(got["xlsx"].content)) for line in sheet for cell in line
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    for offer in offers:
        name = got[offer["format"]]["Content-Disposition"]
        assert name.endswith(f"%D0%96%20Run%201%20%28filtered%29{offer['suffix']}")
        assert not any(mark in name for mark in ("%2F", "%3C", "%0A", "%22"))


def test_a_local_frame_says_what_quakeml_needs(client, api, owner):
    run = stored_run(user=owner)
    answer = api.call("GET", f"runs/{run.pk}/exports/quakeml")
    assert (answer.status_code, "EPSG" in answer.json()["detail"]) == (422, True)
    client.force_login(owner)
    page = client.get(run.get_absolute_url()).text
    assert "exports/xlsx" in page
    assert "exports/quakeml" not in page
    assert "QuakeML needs latitudes" in page


@pytest.fixture
def all_are_large(monkeypatch):
    return lambda: monkeypatch.setattr(exporting, "MOST_IN_REQUEST", 0)


@pytest.mark.parametrize(
    "path", ["exports/quakeml?min_magnitude=-0.7", "exports/csv?unit=ft", "picks.csv", "stages.csv"]
)
def test_a_worker_makes_the_same_file_of_a_large_run_once(api, run, all_are_large, path):
    small = api.get(f"/api/v1/runs/{run.pk}/{path}")
    all_are_large()
    for _ in range(2):
        large = api.get(f"/api/v1/runs/{run.pk}/{path}")
        assert large.getvalue() == small.content
        assert [large[name] == small[name] for name in ("Content-Type", "Content-Disposition")] == [True, True]
    assert run.project.jobs.get().state == "done"


def test_a_browser_or_a_willing_program_comes_back_for_a_large_export(api, run, owner, work, all_are_large):
    all_are_large()
    url, prefer = f"/api/v1/runs/{run.pk}/catalog.csv", {"Prefer": "respond-async"}
    page, answer = api.get(url, headers={"Accept": "text/html"}), api.get(url, headers=prefer)
    assert (page.status_code, answer.status_code, page["Refresh"]) == (202, 202, f"1; url={answer['Location']}")
    work()
    row = run.events.get(number=5)
    row.revise(row.event().replace(event_id="Renamed"), owner, "Renamed", seen=None)
    assert b"Renamed" not in api.get(answer["Location"], headers=prefer).getvalue()
    assert b"Renamed" in api.get(url).getvalue()
    shutil.rmtree(run.project.folder / "exports")
    assert b"Renamed" in api.get(url).getvalue()


def test_a_links_large_export_is_made_by_a_worker(client, owner, stored_project, work, all_are_large):
    all_are_large()
    url = sharing.share(Version.objects.get(), owner).get_absolute_url() + "files/catalog.vtp"
    waiting = client.get(url, headers={"Accept": "text/html"})
    assert waiting.status_code == 202
    work()
    assert (
        b"NumberOfPoints" in client.get(waiting["Refresh"].partition("=")[2], headers={"Accept": "text/html"}).content
    )
