"""What the web app makes of declarations.py. test_extension.py runs these in a process of their own."""

import csv
import io

import numpy as np
import pytest

from hypobeam.survey.columns import COLUMNS
from hypobeam_ui.viewer.colours import colour_events
from hypobeam_ui.viewer.controls import Controls
from hypobeam_ui.viewer.table import EventTable
from hypobeam_ui.wording import Unit
from hypobeam_web.archive.offline import import_project
from hypobeam_web.archive.packing import pack
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.runs.event_arrays import located_events
from hypobeam_web.runs.services import derive_run, retry_run
from tests.webapp.extended.declarations import Count, Marker


@pytest.fixture
def counted(stored_project, owner, work):
    run = derive_run(stored_project.runs.get(), owner, ["count"])
    work()
    run.refresh_from_db()
    assert run.state == "done", run.error
    return run


def copied(project, folder):
    (folder / "copy.zip").write_bytes(b"".join(pack(project, None)))
    return import_project(folder / "copy.zip", "owner")


def test_the_api_lists_filters_and_sorts_by_a_new_column(counted, api):
    def listed(query, name="number"):
        return [line[name] for line in api.call("GET", f"runs/{counted.pk}/events?{query}").json()["items"]]

    assert listed("", "reach") == [60.96, 30.48, None]
    assert listed("sort=reach") == listed("sort=-turn") == listed("sort=parity") == [2, 1, 3]
    assert listed("max_reach=40") == listed("turn=10") == listed("min_turn=10") == listed("parity=<odd>") == [2]


def test_the_csv_has_the_new_columns_as_the_engine_writes_them(counted, api):
    rows = list(csv.DictReader(io.StringIO(api.call("GET", f"runs/{counted.pk}/catalog.csv").text)))
    assert [row["turn"] for row in rows] == ["9", "10", ""]
    worst = np.abs(counted.events.first().event().location.p_residual).max()
    assert float(rows[0]["worst_p"]) == COLUMNS["worst_p"].cell(worst) > 0


def test_the_pages_show_and_filter_it_in_the_projects_unit(counted, client, owner):
    type(counted.project).objects.update(unit="ft")
    client.force_login(owner)
    page = client.get(f"/runs/{counted.pk}/").text
    assert all(text in page for text in ("Reach (ft)", "Worst P residual (ms)"))
    (number,) = client.get(f"/runs/{counted.pk}/catalog/?min_reach=150").json()["numbers"]
    table = client.get(f"/runs/{counted.pk}/catalog/rows/?events={number}&column=reach").text
    assert ">200.0<" in table
    assert ">100.0<" not in table
    page = client.get(f"/runs/{counted.pk}/events/2/?sort=reach")
    assert "100.0 ft" in page.text
    assert "&lt;odd&gt;" in page.text
    assert (page.context["state"]["previous"], page.context["state"]["next"]) == (None, 1)
    assert "Reach" not in client.get(f"/runs/{counted.parent_id}/").text


def test_the_viewer_colours_and_filters_by_it_also_in_a_report(counted, api, client, owner):
    client.force_login(owner)
    assert 'value="40"' in client.get(f"/reports/new/{counted.pk}/?min_reach=40").text
    api.call("POST", f"runs/{counted.pk}/shares", {})
    frozen = Frozen(counted.reports.get().versions.get().folder)
    for events in (located_events(counted), frozen.scene().events):
        table = EventTable(events, ())
        for change in ({"max_reach": 40}, {"only_parity": "<odd>"}):
            assert table.events.ids[table.passing(Controls().changed(change))].tolist() == ["2"]
        assert colour_events(table, "reach", Unit("ft"))[1]["title"] == "Reach (ft)"
        assert [item["text"] for item in colour_events(table, "parity", Unit("m"))[1]["items"]][:2] == ["<odd>", "even"]


def test_steps_resume_at_the_part_that_failed_even_from_an_archive(stored_project, owner, work, monkeypatch, tmp_path):
    run = derive_run(parent := stored_project.runs.get(), owner, ["count", "count"])
    monkeypatch.setenv("FAIL_AT", "1")
    work()
    run.refresh_from_db()
    assert (run.state, run.has_catalog) == ("failed", False)
    monkeypatch.delenv("FAIL_AT")
    parent.delete()
    again = copied(stored_project, tmp_path).runs.get()
    Count.processed.clear()
    retry_run(again, owner)
    work()
    assert Count.processed == [1, 0, 1]
    assert [row.quantities.get("turn") for row in again.events.all()] == [18, 20, None]
    assert again.summary().steps == ("count", "count")
    assert not (again.step_inputs.exists() or again.step_parts.exists())


def test_a_new_kind_of_list_is_imported_archived_and_deleted(stored_project, owner, work, client, tmp_path):
    (tmp_path / "markers.txt").write_text("oak\nwell-head\n")
    file = uploads.add_file(stored_project, owner, "markers.txt", tmp_path / "markers.txt", {"kind": "markers"})
    work()
    file.refresh_from_db()
    assert file.state == "imported", file.message
    assert surveys.site_survey(copied(stored_project, tmp_path)).markers == (
        Marker(name="oak"),
        Marker(name="well-head"),
    )
    client.force_login(owner)
    site = f"/projects/{stored_project.pk}/site/"
    kind, count, revision = client.get(site).context["lists"][-1]
    assert (kind.noun, count) == ("markers", 2)
    client.post(f"{site}markers/", {"seen": revision})
    assert surveys.site_survey(stored_project).markers == ()
