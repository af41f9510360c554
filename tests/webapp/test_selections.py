"""Filters on several values, and what is done to the events that are selected in a catalogue."""

import csv
import io

import pytest

from hypobeam.survey.plan import Plan
from hypobeam_web.archive.offline import import_project
from hypobeam_web.archive.packing import pack
from hypobeam_web.reports import exporting
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs import review, tags
from hypobeam_web.runs.models import EventTag, Snapshot
from hypobeam_web.runs.services import derive_run
from tests.frontend.viewer.live import stored_run
from tests.frontend.viewer.scenes import SURVEY, event
from tests.webapp.workspace_helpers import form_values, listed, logged_in, text_of


@pytest.fixture
def run(owner):
    """Event 1 comes before any stage; 2 and 3 are in stage 1 of well A, and the rest in stage 1 of well B."""
    stages = [stage.replace(name="1", well=well) for stage, well in zip(SURVEY.stages, "AB", strict=True)]
    flags = {2: ("edge",), 4: ("ring", "faint"), 5: ("faint",)}
    events = [event(n, flags=flags.get(n, ())).with_quantities(family=n % 3 or None) for n in range(1, 7)]
    return stored_run(events, SURVEY.replace(stages=stages), user=owner)


def test_several_stages_flags_and_families_filter_the_page_and_the_api_alike(run, owner, api):
    client = logged_in(owner)
    for query, numbers in (
        ({"stages": ["A 1"]}, [2, 3]),
        ({"stages": ["A 1", "B 1"]}, [2, 3, 4, 5, 6]),
        ({"stages": ["1"], "families": ["2"]}, [2, 5]),
        ({"stages": ["no such"]}, []),
        ({"flags": ["edge", "ring"]}, [2, 4]),
        ({"families": ["1", "2"], "numbers": ["2-4"]}, [2, 4]),
    ):
        assert listed(client, run, **query) == numbers
        joined = {name: values if name == "stages" else ",".join(values) for name, values in query.items()}
        assert [line["number"] for line in api.call("GET", f"runs/{run.pk}/events", joined).json()["items"]] == numbers

    page = client.get(run.get_absolute_url(), {"stages": ["A 1", "B 1"], "families": "3-1"})
    assert page.context["selection"].form.checklists[0]["boxes"] == [("A 1", 2, True), ("B 1", 3, True)]
    assert "Families is ignored. '3-1' is neither a number nor a rising range" in text_of(page)
    assert api.call("GET", f"runs/{run.pk}/events", {"numbers": "1-999999999"}).status_code == 422
    Snapshot.objects.filter(run=run).update(plan=Plan(chunks=()))
    assert client.get(f"/runs/{run.pk}/events/3/?stages=A+1").context["state"]["next"] is None
    rows = client.get(f"/runs/{run.pk}/catalog/rows/", {"events": "1,4", "column": ["stage", "family", "run"]})
    assert [[text for *_, text in row["cells"]] for row in rows.context["rows"]] == [["–", "1"], ["B 1", "1"]]


def test_a_verdict_on_many_events_leaves_what_one_on_each_does(run, owner):
    twin = stored_run([row.event() for row in run.events.all()], user=owner)
    for verdict, numbers in (("reject", (1, 2, 3)), ("accept", (2, 4)), ("restore", (3,))):
        review.judge_all(run, dict.fromkeys(numbers), owner, verdict, "noise")
        for row in twin.events.filter(number__in=numbers):
            review.judge(row, owner, verdict, seen=None, reason="noise")

    def state(each):
        names = [field.name for field in each.events.model._meta.concrete_fields if field.name not in ("id", "run")]
        history = [[(one.username, one.summary, one.event) for one in row.changes.all()] for row in each.events.all()]
        return list(each.events.values(*names)), [row.event() for row in each.events.all()], history

    assert state(run) == state(twin)
    assert (run.n_located, run.events.get(number=1).reason) == (5, "rejected by an analyst: noise")


def test_tags_are_added_removed_and_filtered_by(run, owner, api):
    client = logged_in(owner)

    def send(selected, tag, **more):
        return client.post(f"/runs/{run.pk}/catalog/tags/", {"selected": selected, "tag": tag, **more}).json()

    assert send("1-3,99", " north  wing ") == {"done": "Tagged 3 events “north wing”."}
    assert send("3-4", "north wing") == {"done": "Tagged 1 event “north wing”."}
    assert send("2", "north wing", remove="") == {"done": "Took the tag “north wing” off 1 event."}
    assert "without commas" in send("1", "a,b")["problem"]
    assert api.call("POST", f"runs/{run.pk}/tags", {"tag": "N", "events": [4, 6]}).json() == {"N": 2, "north wing": 3}
    assert (listed(client, run, tags="north"), listed(client, run, tags=["N", "north wing"])) == ([], [1, 3, 4, 6])
    assert api.call("GET", f"runs/{run.pk}/events/4").json()["tags"] == ["N", "north wing"]


def test_tags_go_with_their_events_into_derived_runs_and_archives(stored_project, owner, work, tmp_path):
    parent = stored_project.runs.get()
    tags.change(parent, [2], owner, "fault")
    derive_run(parent, owner, ["magnitudes"])
    work()
    (tmp_path / "copy.zip").write_bytes(b"".join(pack(stored_project, owner)))
    copied = EventTag.objects.filter(row__run__project=import_project(tmp_path / "copy.zip", "owner"))
    assert sorted(copied.values_list("row__run__kind", "row__number", "name")) == [
        ("batch", 2, "fault"),
        ("derived", 2, "fault"),
    ]


def test_a_large_selection_is_exported_after_a_wait(run, owner, work, monkeypatch):
    monkeypatch.setattr(exporting, "MOST_IN_REQUEST", 2)
    client, address = logged_in(owner), f"/reports/export/{run.pk}/"
    selected = ",".join(map(str, range(2, 90_000, 2)))
    waiting = client.post(address, {"selected": selected, "format": "csv"}, headers={"Accept": "text/html"})
    work()
    table = client.get(waiting["Refresh"].partition("url=")[2]).getvalue().decode()
    assert [row["event_id"] for row in csv.DictReader(io.StringIO(table))] == ["2", "4", "6"]
    assert "Choose one of the formats" in client.post(address, {"selected": "1", "format": "doc"}).text


def test_a_report_holds_the_selection_and_no_other_runs_namesakes(run, owner):
    client, address = logged_in(owner), f"/reports/new/{run.pk}/"
    other = run.project.runs.create(number=2, catalog_revision=1)
    values = form_values(client.post(address, {"selected": "2,4-5"}))
    assert "These are events of Run 1" in text_of(client.post(address, values | {"run": other.pk}))
    client.post(address, values)
    selection = Selection.model_validate(run.reports.get().selection)
    assert [row.number for row in selection.rows(run, ())] == [2, 4, 5]
    assert form_values(client.get(address, {"stages": ["A 1", "B 1"]}))["stages"] == ["A 1", "B 1"]
