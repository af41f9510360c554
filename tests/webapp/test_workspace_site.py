"""Setting a site up without a survey.toml: answers to imports, typed tables, the frame and the switches."""

import io
import json
import re

import numpy as np
import obspy
import pytest

from hypobeam_ui.figures.stored import Packed
from hypobeam_web.projects.models import Geometry
from hypobeam_web.studies.recordings import guess_file_names
from hypobeam_web.studies.timeline import merged
from tests.webapp.workspace_helpers import answer, cells_of, form_values, fragment, logged_in, text_of

RECEIVERS = "name,easting,northing,elevation,scale_z\nA,0,0,900,-2\nB,300,0,905,1\n=1+1,0,300,910,1\n"
VELOCITY = "depth,vp,vs\n0,3000,1700\n500,4000,2300\n"


@pytest.fixture
def browser_of(owner):
    return logged_in(owner)


@pytest.fixture
def site(project, api, work):
    api.upload(project, "receivers.csv", RECEIVERS)
    api.upload(project, "velocity.csv", VELOCITY)
    work()
    project.refresh_from_db()
    return project


def positions(project):
    project.refresh_from_db()
    return [receiver.position for receiver in project.geometry.value]


def test_the_front_page_names_what_is_missing(project, api, work, browser_of):
    assert "Still needed: receivers, velocity model, recordings" in text_of(browser_of.get(project.get_absolute_url()))
    api.upload(project, "receivers.csv", RECEIVERS)
    work()
    shown = text_of(browser_of.get(project.get_absolute_url()))
    assert "Still needed: velocity model, recordings" in shown
    assert "3 receivers at depth −910 to −900 m" in shown


@pytest.mark.parametrize(
    ("kind", "content"), [("Receivers", "name,x,y,z\nA,1,2,30\n"), ("Velocity model", "depth,vp\n0,4500\n")]
)
def test_the_front_page_leads_to_the_waiting_file_of_what_is_missing(project, api, work, browser_of, kind, content):
    file = api.upload(project, "mine.csv", content).json()["id"]
    work()
    page = browser_of.get(project.get_absolute_url())
    (item,) = [item for item in page.context["items"] if item.title == kind]
    assert (item.state, item.address) == ("missing", f"/files/{file}/")
    assert "mine.csv could not be imported yet" in text_of(page)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ("md,inc,azi\n0,0,0\n900,0,0\n", "Give the well head."),
        ("name,well,md\nA,OBS1,100\n", "has no path yet. Import or type it in."),
        ("name,x,y,z\nA,10,20,300\n", "Call it depth or elevation."),
        ("depth,vp\n0,4500\n", "or set the ratio."),
        ("name,x,y,depth,time\nP1,10,20,300,05/03/2024 10:00:01\n", "State the order."),
        ('name,x,y,depth\nA,10,20,"2,250"\n', "State the decimal mark, or save it"),
        ("All depths in feet\nname,x,y,depth\nA,10,20,300\n", "State the unit."),
    ],
)
def test_pages_give_a_tables_cure_without_the_syntax_of_survey_toml(project, api, work, browser_of, content, cure):
    file = api.upload(project, "mine.csv", content).json()["id"]
    work()
    assert cure in text_of(browser_of.get(project.get_absolute_url()))
    assert cure in text_of(browser_of.get(f"/projects/{project.pk}/files/"))
    assert cure in text_of(fragment(browser_of, f"/files/{file}/preview/"))


def test_a_survey_toml_is_told_its_cure_in_its_own_syntax(project, api, work, browser_of):
    api.upload(project, "r.csv", RECEIVERS)
    api.upload(project, "v.csv", "depth,vp\n0,4500\n")
    api.upload(project, "survey.toml", 'receivers = "r.csv"\n[velocity]\nfile = "v.csv"\n')
    work()
    assert text_of(browser_of.get(project.get_absolute_url())).count("as in vp_vs = 1.73") == 1


def test_a_table_without_headers_is_previewed_and_imported_with_answers(project, api, work, browser_of):
    file = api.upload(project, "tools.txt", "T1 2000 1000 3280.84\nT2 2000 1000 3380.84\n").json()["id"]
    work()
    assert "do not say what this table holds" in text_of(fragment(browser_of, f"/files/{file}/preview/"))
    answers = {"kind": "receivers", "shown": "receivers ", "seen": 1, "unit-3": "ft", "unit-of-3": "depth"}
    answers |= {f"column-{at}": name for at, name in enumerate(("name", "northing", "easting", "depth"))}
    answers |= {"unit-1": "m", "unit-of-1": "northing", "unit-2": "m", "unit-of-2": "easting"}

    assert "depth 1000.0 to 1030.5 m" in text_of(fragment(browser_of, f"/files/{file}/preview/", answers))
    assert not project.geometries.exists()
    browser_of.post(f"/files/{file}/import/", answers)
    work()
    assert positions(project)[0] == pytest.approx((1000, 2000, 1000), abs=1e-3)
    assert "Someone else changed" in text_of(browser_of.post(f"/files/{file}/import/", answers, follow=True))


def test_a_change_of_datum_reads_elevations_again_and_keeps_the_chosen_model(site, api, work, browser_of):
    api.upload(site, "newer.csv", VELOCITY)
    work()
    chosen = site.velocity_id
    api.call("PATCH", f"projects/{site.pk}/site/defaults", {"velocity": chosen})
    assert "above the top of the velocity model" in text_of(browser_of.get(site.get_absolute_url()))

    address = f"/projects/{site.pk}/site/frame/"
    values = form_values(browser_of.get(address))
    assert "not a map projection" in text_of(browser_of.post(address, values | {"crs": "4326"}))
    assert "a table does not fit it" in text_of(browser_of.post(address, values | {"crs": "26911"}))
    browser_of.post(address, values | {"crs": "27700", "datum": 900})
    work()

    assert [depth for _, _, depth in positions(site)] == [0, -5, -10]
    assert (site.frame.crs, site.velocity_id) == ("EPSG:27700", chosen)
    assert "above the top" not in text_of(browser_of.get(site.get_absolute_url()))


def test_cells_are_edited_in_feet_and_a_second_editor_loses_nothing(site, browser_of, member):
    site.unit = "ft"
    site.save()
    address, other = f"/parts/geometries/{site.geometry_id}/", logged_in(member("analyst"))
    values = form_values(browser_of.get(address))
    headers, first, *rest = cells_of(values)
    first[headers.index("easting [ft]")] = "1000"

    assert browser_of.post(address, values | {"cells": json.dumps([headers, first, *rest])}).status_code == 302
    late = other.post(address, values | {"name": "Mine"})

    assert np.allclose(positions(site), [(304.8, 0, -900), (300, 0, -905), (0, 300, -910)], atol=1e-4)
    assert [(each.name, each.gains[2]) for each in site.geometry.value] == [("A", -2), ("B", 1), ("=1+1", 1)]
    assert "Someone else changed" in text_of(late)
    assert form_values(late)["name"] == "Mine"
    assert site.audit_entries.filter(action="receivers.edit").get().username == "owner"


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([["0", "3.2", "1.8"]], "line 2: vp = 3.2 m/s is not plausible"),
        ([["0", "3200", "1800"], ["100", "fast", "1900"]], "line 3"),
        ([["", "", ""]], "The table is empty"),
        ([["0", "3200"]], "Every row needs 3 cells"),
    ],
)
def test_a_typed_table_meets_the_checks_of_a_file(project, api, rows, said):
    body = {"name": "Typed", "columns": ["depth [m]", "vp [m/s]", "vs [m/s]"], "rows": rows}
    refused = api.call("POST", f"projects/{project.pk}/parts/velocity-models", body)
    assert (refused.status_code, project.velocity_models.count()) == (422, 0)
    assert said in refused.json()["detail"]


def test_receivers_placed_by_measured_depth_follow_their_well(project, api):
    def well(head):
        table = {"columns": ["md", "inclination", "azimuth"], "rows": [[0, 0, 0], [2000, 0, 0]]}
        return table | {"name": "W", "options": {"head": head}}

    added = api.call("POST", f"projects/{project.pk}/parts/wells", well([10, 20, 0])).json()
    string = {"name": "String", "shape": "well", "well": "W", "count": 2, "spacing": 30, "depth": 1500}
    assert api.call("POST", f"projects/{project.pk}/arrays", string | {"count": 20}).status_code == 422
    api.call("POST", f"projects/{project.pk}/arrays", string)
    assert np.allclose(positions(project), [(10, 20, 1500), (10, 20, 1530)])

    api.call("PUT", f"parts/wells/{added['id']}", well([110, 20, -5]) | {"revision": added["revision"]})
    assert np.allclose(positions(project), [(110, 20, 1495), (110, 20, 1525)])
    assert api.call("DELETE", f"parts/wells/{added['id']}?revision={added['revision']}").status_code == 409


def test_tables_that_are_saved_untouched_keep_their_values(tiny_project, api):
    def flat(value):
        if isinstance(value, dict | list):
            return [leaf for each in (value.values() if isinstance(value, dict) else value) for leaf in flat(each)]
        return [value]

    for slug in ("geometries", "velocity-models", "wells"):
        for line in api.call("GET", f"projects/{tiny_project.pk}/parts/{slug}").json()["items"]:
            before = api.call("GET", f"parts/{slug}/{line['id']}").json()
            after = api.call("PUT", f"parts/{slug}/{line['id']}", before["table"] | {"name": line["name"]}).json()
            assert flat(after["value"]) == pytest.approx(flat(before["value"]), abs=1e-3)
    for table in ("shots", "stages"):
        before = api.call("GET", f"projects/{tiny_project.pk}/tables/{table}").json()
        assert before["rows"]
        assert api.call("PUT", f"projects/{tiny_project.pk}/tables/{table}", before).json()["rows"] == before["rows"]


def test_picks_that_named_no_receiver_are_read_once_the_names_are_mended(site, api, work):
    api.upload(site, "picks.csv", "event_id,receiver,phase,time\n1,First,P,0.5\n")
    work()
    table = api.call("GET", f"parts/geometries/{site.geometry_id}").json()["table"]
    assert not site.pick_sets.exists()
    table["rows"][0][0] = "First"
    api.call("PUT", f"parts/geometries/{site.geometry_id}", table | {"name": "receivers"})
    work()
    assert site.pick_sets.get().value[0].arrivals.p_time.size == 3


def test_shots_are_one_table_with_one_revision(project, api):
    path, time = f"projects/{project.pk}/tables/shots", "2024-03-05 10:00:00.25"
    empty = api.call("GET", path).json()
    table = {"columns": empty["columns"], "rows": [["S1", 1, 2, 3, time]], "revision": empty["revision"]}

    saved = api.call("PUT", path, table).json()
    assert saved["rows"] == [["S1", "1", "2", "3", "2024-03-05T10:00:00.250000Z"]]
    assert api.call("PUT", path, table | {"rows": []}).status_code == 409
    assert api.call("PUT", path, table | {"rows": table["rows"] * 2, "revision": None}).status_code == 422
    api.call("PUT", path, table | {"rows": [], "revision": saved["revision"]})
    assert not project.shots.exists()


def test_a_channel_that_is_switched_on_again_has_its_gain_back(site, browser_of):
    def switch(ticked, seen):
        return browser_of.post(f"/geometries/{site.geometry_id}/switch/", {"on": ticked, "seen": seen}, follow=True)

    def state():
        return [(each.enabled, each.gains) for each in Geometry.objects.get().value[:2]]

    everything = [f"{index}{channel}" for index in range(3) for channel in ("", "-1", "-2", "-Z")]
    switch([each for each in everything if each not in ("0-Z", "1")], 1)
    assert state() == [(True, (1, 1, 0)), (False, (1, 1, 1))]
    assert "Someone else changed" in text_of(switch(everything, 1))
    switch([each for each in everything if each != "0-Z"], 2)
    switch(everything, 3)
    assert state() == [(True, (1, 1, -2)), (True, (1, 1, 1))]


def test_traces_without_names_are_matched_by_the_suggested_pattern(site, api, work, browser_of):
    for name in ("A.Z.17.sac", "A.E.17.sac", "A.N.17.sac", "B.Z.17.sac"):
        trace = obspy.Trace(np.sin(np.arange(200, dtype="f4")), {"station": "0", "sampling_rate": 100})
        trace.write(content := io.BytesIO(), "SAC")
        api.upload(site, name, content.getvalue())
    work()
    assert "no trace matches a receiver" in text_of(fragment(browser_of, site.get_absolute_url()))

    address = f"/projects/{site.pk}/recordings/mapping/"
    values = form_values(fragment(browser_of, address))
    assert values["file_names"] == "{receiver}.{component}.*"
    browser_of.post(address, values)
    work()

    coverage = answer(api, f"projects/{site.pk}/coverage")
    assert coverage["layouts"] == ["ENZ", "Z", ""]
    assert coverage["recorded"] == [[[0, 2 * 10**9]]] * 2 + [[]]
    assert not site.files.exclude(state="imported").exists()
    assert answer(api, f"projects/{site.pk}/traces", {"seconds": 1})["samples"]["shape"] == [3, 3, 100]


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
def test_seg_y_files_without_an_order_get_one_cure_in_the_words_of_the_form(site, api, work, browser_of):
    for number in (1, 2):
        traces = [obspy.Trace(np.full(100, number, "f4"), {"sampling_rate": 1000}) for _ in range(9)]
        obspy.Stream(traces).write(content := io.BytesIO(), "SEGY", data_encoding=5)
        api.upload(site, f"{number}.sgy", content.getvalue())
    work()
    shown = text_of(fragment(browser_of, f"/projects/{site.pk}/recordings/mapping/"))
    assert shown.count("has 9 traces without names") == 2
    assert shown.count("Give the trace order, as in Z, 1, 2, or name a header as the receiver field.") == 1


def test_the_form_settles_the_order_rate_and_start_of_seg_y(site, api, work, browser_of):
    spikes = [obspy.Trace(np.eye(100, dtype="f4")[10 * at + 5], {"sampling_rate": 1000}) for at in range(9)]
    obspy.Stream(spikes).write(content := io.BytesIO(), "SEGY", data_encoding=5)
    file = api.upload(site, "record.sgy", content.getvalue()).json()["id"]
    work()
    assert "Match traces to receivers" in text_of(fragment(browser_of, f"/files/{file}/preview/"))

    address = f"/projects/{site.pk}/recordings/mapping/"
    answers = {"trace_order": "Z, 1, 2", "trace_grouping": "component", "sample_rate": 500}
    browser_of.post(
        address, form_values(fragment(browser_of, address)) | answers | {"start_ns": "2024-03-05 10:00:00.5"}
    )
    work()

    section = answer(api, f"projects/{site.pk}/traces")
    trace_of_channel = np.abs(Packed(**section["samples"]).values).argmax(axis=-1) // 10
    assert trace_of_channel.tolist() == [[3, 6, 0], [4, 7, 1], [5, 8, 2]]
    assert (section["reference"], section["sample_rate"]) == ("2024-03-05T10:00:00.500000000Z", 500)
    assert site.files.get(pk=file).state == "imported"


@pytest.mark.parametrize(
    ("files", "pattern"),
    [
        (["N1.12.DHZ.SAC", "N1.13.DH1.SAC"], "*.{receiver}.{component}.*"),
        (["day3_12_Z.sac", "day3_13_E.sac"], "*_{receiver}_{component}.*"),
        (["0001.sgy", "0002.sgy"], ""),
    ],
)
def test_a_pattern_is_guessed_only_from_names_that_hold_receivers(files, pattern):
    assert guess_file_names(files, ["12", "13"]) == pattern


def test_a_crowded_timeline_keeps_its_longest_gaps():
    spans = [(0, 10), (5, 8), (10, 20), (22, 30), (100, 110), (115, 120)]
    assert merged(spans, 1, 10) == ((0, 20), (22, 30), (100, 110), (115, 120))
    assert merged(spans, 1, 2) == ((0, 30), (100, 120))


def test_planning_needs_no_recordings_and_its_two_studies_agree(project, api, browser_of):
    body = {"name": "Constant", "columns": ["vp", "vs"], "rows": [[4000, 2300]]}
    api.call("POST", f"projects/{project.pk}/parts/velocity-models", body)
    api.call("POST", f"projects/{project.pk}/arrays", {"name": "Grid", "shape": "grid", "count": 3, "spacing": 400})
    asked = {"easting": 100, "northing": 50, "depth": 500, "direction": 0}

    bound = answer(api, f"projects/{project.pk}/error-map", asked | {"p_time": 0.001, "s_time": 0.001})
    trials = answer(api, f"projects/{project.pk}/sensitivity", asked | {"velocity_error": 0, "trials": 30})
    assert trials["rms_error"] == pytest.approx(np.linalg.norm(bound["sigmas"]), rel=0.4)

    address = f"/projects/{project.pk}/planning/"
    typed = form_values(browser_of.get(address)) | asked | {"direction": "", "s_time": 1}
    shown = text_of(fragment(browser_of, address, typed | {"section": "northing", "quantity": "total"}))
    assert f"at the target {np.linalg.norm(bound['sigmas']):.1f} m" in shown


def test_a_files_questions_come_together_and_its_columns_are_accounted_for(site, api, work, browser_of):
    api.upload(site, "shots.csv", "Shot,X,Y,Z,Time (local),Crew\nP1,10,20,300,01/02/2024 10:00,red\n")
    work()
    address = f"/files/{site.files.get(name='shots.csv').pk}/preview/"
    shown = text_of(fragment(browser_of, address))
    assert "3 questions about this file" in shown
    assert " = " not in shown
    columns = {f"column-{at}": name for at, name in enumerate(["name", "easting", "northing", "depth", "time", ""])}
    answers = {"kind": "shots", "shown": "shots ", "date_order": "dmy", "time_zone": "Asia/Tokyo", **columns}
    shown = text_of(fragment(browser_of, address, answers))
    assert "Understood." in shown
    assert "Time (local) Asia/Tokyo Crew left out" in shown


def test_the_projects_time_zone_reads_its_tables_again(site, api, work, browser_of):
    api.upload(site, "shots.csv", "name,x,y,depth,time\nP1,10,20,300,2024-07-15 04:00\n")
    api.upload(site, "picks.csv", "receiver,phase,time\nA,P,2024-07-15 04:00:00\n")
    work()
    before, address = site.shots.get().value.time_ns, f"/projects/{site.pk}/site/frame/"
    values = form_values(browser_of.get(address))
    assert "names no single time zone" in text_of(browser_of.post(address, values | {"time_zone": "CST"}))
    browser_of.post(address, values | {"time_zone": "America/Denver"})
    work()
    after = before + 6 * 3600 * 10**9
    assert (site.shots.get().value.time_ns, site.pick_sets.get().value[0].arrivals.reference_ns) == (after, after)


def test_names_that_differ_are_paired_without_typing(project, api, work, browser_of):
    api.upload(project, "receivers.csv", "name,x,y,depth\n1,0,0,100\n2,0,0,130\n")
    api.upload(project, "picks.csv", "receiver,phase,time\nG-2,P,0.5\nG-1,P,0.25\n")
    header = {"channel": "GPZ", "sampling_rate": 100}
    stream = obspy.Stream([obspy.Trace(np.ones(200, "f4"), header | {"station": name}) for name in ("PR01", "PR02")])
    stream.write(content := io.BytesIO(), "MSEED")
    api.upload(project, "a.mseed", content.getvalue())
    work()

    def offered(address):
        fields = re.findall(r'name="(theirs|ours|seen)" value="([^"]*)"', fragment(browser_of, address).text)
        return {side: [value for name, value in fields if name == side] for side in ("theirs", "ours", "seen")}

    pairs = offered(f"/projects/{project.pk}/recordings/mapping/")
    assert (pairs["theirs"], pairs["ours"]) == (["PR01", "PR02"], ["1", "2"])
    browser_of.post(f"/projects/{project.pk}/recordings/pairs/", pairs | {"seen": pairs["seen"][0]})
    work()
    assert answer(api, f"projects/{project.pk}/coverage")["layouts"] == ["Z", "Z"]

    picks = project.files.get(name="picks.csv")
    browser_of.post(
        f"/files/{picks.pk}/import/", offered(f"/files/{picks.pk}/preview/") | {"kind": "picks", "use-pairs": "on"}
    )
    work()
    assert project.pick_sets.get().value[0].arrivals.p_time.tolist() == [0.25, 0.5]


def test_the_velocity_form_tells_an_exact_model_from_one_without_a_stated_error(site, browser_of):
    address = f"/parts/velocity-models/{site.velocity_id}/"
    for shown, typed, exact in ((None, "0", True), (0, "", False)):
        values = form_values(browser_of.get(address))
        assert values.get("uncertainty") == shown
        browser_of.post(address, values | {"uncertainty": typed})
        assert site.velocity_models.get().value.exact == exact
