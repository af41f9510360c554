"""A vendor's loose files, from upload to stage pages, downloads and a report."""

import base64
import csv
import io

import numpy as np
import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from hypobeam.survey.clock import SECOND, format_time
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.models import Report
from hypobeam_web.runs.models import EventRow
from hypobeam_web.runs.sites import job_of
from tests.engine.io.test_frac_inputs import START, pump_table

WELL = "md,easting,northing,depth\n0,0,0,2000\n1000,0,1000,2000"
PERFORATIONS = "Stage,Perf MD\n1,490\n,510\n2,590\n,610"
TOPS = "Formation,Depth\nCap <b>,1900\nPay,1990\nFloor,2050"


def events(stage, count=60):
    """From 100 m west of the well to 200 m east of it."""
    start = START + ((stage - 1) * 180 + 20) * 60 * SECOND
    rows = [
        f"{n},{format_time(start + n * 60 * SECOND)},{x:.1f},{400 + 100 * stage + n % 5},"
        f"{-1981 - n % 4 * 10},{n % 9 / 9 - 2},2,2,3"
        for n, x in enumerate(np.linspace(-100, 200, count))
    ]
    return "\n".join(["id,time,x,y,z,mw,err_x,err_y,err_z", *rows])


def rows_of(response):
    return list(csv.DictReader(io.StringIO(response.content.decode())))


@pytest.fixture
def run(project, api, work):
    """Only one of its two files is answered for."""
    first = api.upload(project, "Pad_stage1.csv", events(1)).json()["id"]
    api.upload(project, "Pad_stage2.csv", events(2))
    work()
    assert not project.runs.exists()
    api.call("POST", f"files/{first}/import", {"options": {"columns": {"elevation": "z"}}})
    work()
    return project.runs.get()


def add_site(project, api, work):
    for name, text in {"1H.csv": WELL, "perfs.csv": PERFORATIONS, "tops.csv": TOPS}.items():
        api.upload(project, name, text)
    api.upload(project, "Pumps_Stg1.csv", pump_table(range(100)))
    work()
    assert {file.state for file in project.files.all()} == {"imported"}


def test_files_of_one_job_make_one_run_and_a_corrected_one_replaces_its_part(run, project, api, work):
    assert (run.name, run.n_located) == ("Pad", 120)
    api.upload(project, "Pad_stage2.csv", events(2, 20))
    work()
    run = project.runs.get()
    assert (run.n_located, run.events.last().event_id) == (80, "stage2-19")


def test_a_site_added_later_shows_on_the_run_but_not_in_what_was_published(run, project, api, work, client, owner):
    client.force_login(owner)
    link = api.call("POST", f"runs/{run.pk}/shares", {}).json()["url"]
    before = client.get(f"{link}files/report.pdf").content
    assert b"No event of this run belongs to a stage" in client.get(f"/runs/{run.pk}/stages/").content
    add_site(project, api, work)
    page = client.get(f"/runs/{run.pk}/stages/0/").content.decode()
    for words in (
        "to the W, 1",
        "of clean fluid",
        "Gun-barrel view",
        "Cap &lt;b&gt;",
        "of the events, ",
        "Treating pressure",
    ):
        assert words in page
    assert "Cap <b>" not in page
    assert b"has no pump data" in client.get(f"/runs/{run.pk}/stages/1/").content
    assert b"In zone" in client.get(f"/runs/{run.pk}/stages/", headers={"HX-Request": "true"}).content
    assert client.get(f"/runs/{run.pk}/stages/2/").status_code == 404
    assert client.get(f"{link}files/report.pdf").content == before

    plain, in_feet = (rows_of(api.call("GET", f"runs/{run.pk}/exports/csv{query}"))[0] for query in ("", "?unit=ft"))
    assert rows_of(api.call("GET", f"runs/{run.pk}/catalog.csv"))[0].items() <= plain.items()
    assert (plain["stage"], plain["formation"], float(plain["depth_error_90"])) == ("1", "Cap <b>", 4.935)
    assert float(in_feet["depth [ft]"]) == pytest.approx(1981 / 0.3048)
    first, second = rows_of(api.call("GET", f"runs/{run.pk}/stages.csv?unit=ft"))
    assert float(first["clean_volume [bbl]"]) == pytest.approx(61 * 60 / (1 + 239.653 / 2650), rel=1e-3)
    assert float(second["right_wing_low [ft]"]) < 185 / 0.3048 < float(second["right_wing_high [ft]"])
    book = openpyxl.load_workbook(io.BytesIO(api.call("GET", f"runs/{run.pk}/exports/xlsx").content))
    assert book["Stages"].max_row == 3
    assert api.call("GET", f"runs/{run.pk}/exports/vtk?unit=ft").status_code == 422


def test_an_author_chooses_orders_and_adds_sections(run, project, api, work, client, owner):
    add_site(project, api, work)
    client.force_login(owner)
    Image.new("RGB", (30, 20)).save(picture := io.BytesIO(), "JPEG")
    form = {"title": "Job", "run": run.pk, "seen": 0, "has_layout": "1", "time_zone": "Asia/Tokyo", "completeness": -2}
    form |= {f"section_{name}_in": "on" for name in ("places", "geometry", "magnitudes", "stages")}
    form |= {"section_magnitudes_place": 1.5, "own0_place": 0, "own0_title": "Ours", "own0_text": "- One"}
    form |= {
        "own0_view": "https://example.org/#view=map",
        "own0_picture": SimpleUploadedFile("a.jpg", picture.getvalue()),
    }
    assert client.post(f"/reports/new/{run.pk}/", form).status_code == 302
    report = Report.objects.get()
    api.call("POST", f"reports/{report.pk}/versions", {})
    version = report.versions.get()
    document = Frozen(version.folder).document
    names = ["own0", "places", "magnitudes", "geometry", "scope", "reading", "stage0", "stage1"]
    assert [section.name for section in document.sections] == names
    page = client.get(version.get_absolute_url()).content.decode()
    for words in (
        "from 2023-11-15 07:33:20",
        "as the author set it",
        'href="viewer/#view=map"',
        "no pump data for 1 of",
        '<a href="#stage1">2</a>',
    ):
        assert words in page
    assert client.get(f"{version.get_absolute_url()}files/own0.png").content.startswith(b"\x89PNG")
    assert len(rows_of(client.get(f"{version.get_absolute_url()}files/stages.csv"))) == 2
    no_picture = {"sections": [{"title": "Ours", "picture": base64.b64encode(b"<svg/>").decode()}]}
    assert api.call("PATCH", f"reports/{report.pk}", {"layout": no_picture}).status_code == 422


def test_a_stage_is_measured_with_the_errors_against_neighbouring_events(run):
    event = run.events.first().event()
    relative = np.arange(9.0).reshape(3, 3) + np.arange(9.0).reshape(3, 3).T
    (row,) = EventRow.add(
        run, [event.replace(event_id="x", location=event.location.replace(relative_covariance=relative))], 999
    )
    run.catalog_changed()
    assert np.array_equal(run.events.get(pk=row.pk).outline().location.relative_covariance, relative)
    assert np.array_equal(np.nansum(job_of(run).events.relative_covariance, axis=0), relative)


def test_planning_maps_the_limit_that_a_run_shows(run, project, api, work, client, owner):
    client.force_login(owner)
    address = f"/runs/of/{project.pk}/detection-limit/"
    assert b"It needs receivers" in client.get(address).content
    api.upload(project, "receivers.csv", "name,easting,northing,depth\nA,400,500,1900\nB,400,500,2000")
    api.upload(project, "velocity.csv", "depth,vp,vs\n0,4000,2000")
    work()
    asked = {"run": run.pk, "geometry": project.geometries.get().pk}
    assert b"known distances from the array" in client.get(address, asked).content
    api.upload(project, "later.csv", events(1).replace(",z,", ",elevation,"))
    work()
    page = client.get(address, asked | {"run": project.runs.get(name="later").pk}).content
    assert b"Map of the detection limit" in page
