"""What a project's map frame and unit reach: imported catalogues, stages, and the engine's messages."""

import pytest

from hypobeam_ui.wording import Unit
from hypobeam_web.monitoring import alerts
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.runs import tasks
from hypobeam_web.site.map_frame import set_frame
from tests.webapp.samples import packed
from tests.webapp.workspace_helpers import catalogue, fragment, logged_in, text_of

CATALOGUE = "event_id,origin_time,latitude,longitude,depth,magnitude\na,2020-01-01T00:00:00Z,54.34,-117.24,3000,1\n"
RECEIVERS = "name,easting,northing,depth\n" + "".join(f"R{n},484{n}00,6021{n * n}00,0\n" for n in range(4))
SURVEY = 'crs = "EPSG:26911"\nreceivers = "receivers.csv"\n[velocity]\nvp = 4000\nvs = 2300\n'


def test_an_imported_catalogue_follows_the_frame_that_a_survey_brings(project, api, work):
    api.upload(project, "vendor.csv", CATALOGUE)
    work()
    assert abs(project.runs.get().events.get().easting) < 100
    api.upload(project, "site.zip", packed({"survey.toml": SURVEY, "receivers.csv": RECEIVERS}))
    work()
    run = project.runs.get()
    assert run.summary().frame.crs == "EPSG:26911"
    assert run.events.get().easting == pytest.approx(484_400, abs=100)


def test_a_reviewed_catalogue_that_stays_behind_says_so_and_is_not_offered_in_compare(project, owner, api, work):
    for name in ("reviewed.csv", "untouched.csv", "third.csv"):
        api.upload(project, name, CATALOGUE)
    work()
    reviewed, client = project.runs.get(name="reviewed"), logged_in(owner)
    reviewed.events.update(review="accepted", revision=2)
    assert "check them afterwards: the catalogue reviewed" in text_of(client.get(f"/projects/{project.pk}/site/frame/"))
    project.refresh_from_db()
    set_frame(project, owner, "26911", 0, None)
    work()
    page = client.get(f"/runs/{project.runs.get(name='untouched').pk}/compare/")
    assert [run.name for run in page.context["form"].fields["other"].queryset] == ["third"]
    assert "earlier map frame: reviewed" in text_of(page)
    assert "is still in the project's earlier map frame" in text_of(client.get(f"/runs/{reviewed.pk}/compare/"))
    assert "still in the" not in text_of(page)
    assert reviewed.events.get().review == "accepted"


@pytest.mark.parametrize("order", [1, -1], ids=["stages first", "wells first"])
def test_the_stages_of_preston_new_road_keep_their_numbers_and_find_their_wells(project, api, work, field_data, order):
    for name in ("1z_Stages", "2_Stages", "1z_Wellpath", "2_Wellpath")[::order]:
        api.upload(project, f"PNR-{name}.dat", (field_data / f"preston-new-road/PNR-{name}.dat").read_bytes())
    work()
    expected = {(well, str(n + 1)) for well, count in (("PNR-1z", 41), ("PNR-2", 47)) for n in range(count)}
    assert sorted((row.value.well or "", row.value.name) for row in project.stages.all()) == sorted(expected)
    assert {well.name for well in project.wells.all()} == {"PNR-1z", "PNR-2"}


def test_stages_do_not_take_a_well_that_their_file_names_but_that_they_lie_far_from(project, api, work):
    api.upload(project, "OBS-1.csv", "md,easting,northing,depth\n0,0,0,0\n2000,0,0,2000\n")
    api.upload(project, "OBS-1 stages.csv", "stage,easting,northing,depth\n1,200,0,1900\n2,250,0,1900\n")
    work()
    assert [row.value.well for row in project.stages.all()] == [None, None]


@pytest.mark.parametrize(
    ("said", "in_feet"),
    [
        ("easting 304.8, northing -30.5, depth 3,048.0 m.", "easting 1000.0, northing -100.1, depth 10,000.0 ft."),
        ("3 rows from depth 0 to 610 m; Vp 3048 m/s", "3 rows from depth 0 to 2001 ft; Vp 10000 ft/s"),
        ("Stage 2, 3 m off", "Stage 2, 10 ft off"),
        ("5 ms, 2 min, 4 m³, 1e+06 m, S10 m, log 100 m.csv", "5 ms, 2 min, 4 m³, 1e+06 m, S10 m, log 100 m.csv"),
    ],
)
def test_a_message_is_restated_in_feet(said, in_feet):
    assert Unit("ft").restated(said) == in_feet
    assert Unit("m").restated(said) == said


def test_a_project_in_feet_reads_its_messages_in_feet(project, owner, api, work):
    file = api.upload(project, "A.csv", "md,easting,northing,depth\n0,0,0,0\n3048,0,0,3048\n").json()["id"]
    api.upload(project, "stages.csv", "stage,well,md\n1,A,6096\n")
    work()
    run, monitor = catalogue(project, [(0, (0, 0, 3048), 3.0)]), Monitor(project=project, amber=1, red=2)
    run.log("Shot 1 comes back 30.5 m from its listed place.", "warning")
    monitor.run = run
    alerts.check_events(monitor, run.events.all())
    project.unit = "ft"
    project.save(update_fields=["unit"])
    client = logged_in(owner)
    files = text_of(client.get(f"/projects/{project.pk}/files/"))
    assert "to md 10000.0 ft" in files
    assert "md 6096.0 m (20000.0 ft) lies outside" in files
    assert "to md 10000.0 ft" in text_of(fragment(client, f"/files/{file}/preview/"))
    assert "comes back 100.1 ft" in text_of(client.get(f"/runs/{run.pk}/log/"))
    tasks.store_summary(run, run.summary().replace(warnings=("A tool is 61 m off.",)))
    assert text_of(client.get(run.get_absolute_url())).count("A tool is 200 ft off.") == 2
    assert "10,000.0 ft deep" in files
    assert "10,000.0 ft deep" in text_of(client.get(f"/projects/{project.pk}/monitoring/"))
