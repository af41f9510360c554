import io
import json

import obspy
import openpyxl
import pytest

from hypobeam.survey.frame import Frame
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
