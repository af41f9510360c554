import csv
import io
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from hypobeam_ui.wording import Unit
from hypobeam_web.reports import freezing, services
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.models import Letterhead, Report, Version
from hypobeam_web.reports.selection import Selection
from tests.frontend.viewer.live import stored_run
from tests.frontend.viewer.scenes import EVENTS, SURVEY, event

NOTHING = {"min_magnitude": 9}
"""A report without events has few figures, and is quick."""


@pytest.fixture
def run(owner):
    others = event(6, status="rejected", reason="noise"), event(7, status="shot")
    return stored_run((*EVENTS, *others), user=owner)


@pytest.mark.parametrize(
    ("selection", "ids", "words"),
    [
        ({}, "12345", ()),
        ({"hide_flagged": True}, "1235", ("that are not flagged",)),
        ({"stages": ["Toe"], "min_magnitude": -0.7}, "3", ("in Toe", "with a magnitude of −0.7 or more")),
        ({"quality": "B", "max_depth": 2010}, "1", ("of grade B or better", "with a depth of 6,594.5 ft or less")),
        ({"start": "2023-11-14T23:17:20+01:00"}, "45", ("from 2023-11-14 22:17:20 UTC",)),
    ],
)
def test_a_selection_chooses_among_located_events_and_says_how(run, selection, ids, words):
    selection = Selection.model_validate(Selection.model_validate(selection).stored())
    assert "".join(row.event_id for row in selection.rows(run, SURVEY.stages)) == ids
    assert selection.in_words(Unit("ft")) == words


@pytest.mark.parametrize(
    "body",
    [
        {"selection": {"min_magnitud": 1}},
        {"selection": {"stages": ["No such"]}},
        {"selection": {"status": "rejected"}},
        {"selection": {"start": "0001-01-01T00:00:00+01:00"}},
        {"pasword": "misspelt"},
        {"expires_at": "2020-01-01T00:00:00Z"},
    ],
)
def test_a_mistake_in_a_request_publishes_nothing(api, run, body):
    assert api.call("POST", f"runs/{run.pk}/shares", body).status_code == 422
    assert not Report.objects.exists()


def test_a_link_reaches_the_chosen_events_alone_and_nothing_changes_under_it(client, api, run, owner, monkeypatch):
    monkeypatch.setattr(freezing, "MOST_DETAILED", 1)
    row = run.events.get(event_id="2")
    row.revise(row.event().replace(reason="checked by owner"), owner, "Checked", seen=None)
    made = api.call(
        "POST", f"runs/{run.pk}/shares", {"selection": {"stages": ["Toe"]}, "label": "a private note"}
    ).json()
    frozen = Frozen(Version.objects.get().folder)

    def everything():
        names = ("", "files/report.pdf", "files/catalog.csv", "files/catalog.vtp", "files/map.svg", "viewer/")
        return [client.get(made["url"] + name).content for name in names]

    before = everything()
    assert [line["event_id"] for line in csv.DictReader(io.StringIO(before[2].decode()))] == ["2", "3"]
    assert "2 of the 5 events" in before[0].decode()
    assert not re.search(rb"owner|private note|" + str(run.pk).encode(), b"".join(before))
    assert frozen.scene().events.ids.tolist() == ["2", "3"]
    assert (frozen.event("1"), frozen.event("2").arrivals, frozen.event("3").arrivals.period) == (None, None, 0.01)

    row.revise(row.event().replace(status="rejected"), owner, "Rejected", seen=None)
    api.call("PATCH", f"projects/{run.project_id}", {"name": "Renamed", "unit": "ft"})
    api.call("PUT", f"projects/{run.project_id}/letterhead", {"company": "Another"})
    assert api.call("PATCH", f"reports/{made['report_id']}", {"title": "Retitled"}).status_code == 200
    assert api.call("DELETE", f"runs/{run.pk}").status_code == 204
    assert everything() == before
    assert "has been deleted" in api.call("POST", f"reports/{made['report_id']}/versions").json()["detail"]


def test_a_revision_is_a_new_version_and_the_old_link_says_that_there_is_one(client, api, stored_project):
    report = stored_project.reports.get()
    old = api.call("POST", f"versions/{report.versions.get().pk}/shares").json()["url"]
    pdf = client.get(f"{old}files/report.pdf").content
    assert "later version" not in client.get(old).text
    revision = api.call("PATCH", f"reports/{report.pk}", {"summary": "Revised.", "selection": NOTHING}).json()[
        "revision"
    ]
    second = api.call("POST", f"reports/{report.pk}/versions", {"revision": revision}).json()
    assert (second["number"], second["n_events"]) == (2, 0)
    assert api.call("POST", f"reports/{report.pk}/versions", {"revision": revision}).status_code == 409
    assert "later version" in (page := client.get(old).text)
    assert "As stored." in page
    assert client.get(f"{old}files/report.pdf").content == pdf


def test_what_is_published_is_what_was_previewed(client, run, owner, work):
    client.force_login(owner)
    report = services.draft(run, owner, selection=Selection(**NOTHING))
    waiting = [client.get(f"/reports/{report.pk}/preview/") for _ in range(2)]
    assert "Waiting for a worker" in waiting[0].text
    assert waiting[0].context["job"] == waiting[1].context["job"]
    work()
    preview = client.get(poll(client, waiting[0])["HX-Redirect"])
    assert "Draft, not published" in preview.text
    client.post(f"/reports/{report.pk}/publish/", {"previewed": preview.context["fingerprint"]})
    run.catalog_changed()
    answer = client.post(f"/reports/{report.pk}/publish/", {"previewed": preview.context["fingerprint"]}, follow=True)
    assert "changed after that preview" in answer.text
    # The request that came before the change is refused by its job.
    work()
    assert re.search("Publishing failed.*changed after that preview", client.get(report.get_absolute_url()).text)
    assert not Version.objects.exists()


def poll(client, page):
    address = re.search(r'hx-get="([^"]*\?job=\d+)"', page.text)[1]
    return client.get(address, headers={"HX-Request": "true"})


def test_publishing_shows_its_state_and_a_double_click_makes_one_version(client, run, owner, work):
    client.force_login(owner)
    report = services.draft(run, owner, selection=Selection(**NOTHING))
    for _ in range(2):
        page = client.post(f"/reports/{report.pk}/publish/", {"previewed": services.fingerprint(report)}, follow=True)
    assert "Waiting for a worker" in poll(client, page).text
    assert ">Publishing<" in client.get(f"/projects/{run.project_id}/reports/").text
    assert not Version.objects.exists()
    work()
    page = client.get(poll(client, page)["HX-Redirect"]).text
    assert ("Version 1 is published" in page, "failed" in page) == (True, False)
    assert [version.published_by for version in Version.objects.all()] == ["owner"]


@pytest.mark.parametrize("change", ["edit", "delete"])
def test_a_draft_that_changes_while_it_is_drawn_is_not_published(api, run, owner, monkeypatch, change):
    def freeze_and_change(*arguments, freeze=freezing.freeze):
        document = freeze(*arguments)
        api.call(*{"edit": ("PATCH", address, {"title": "Other"}), "delete": ("DELETE", address)}[change])
        return document

    address = f"reports/{services.draft(run, owner, selection=Selection(**NOTHING)).pk}"
    monkeypatch.setattr(freezing, "freeze", freeze_and_change)
    answer = api.call("POST", f"{address}/versions")
    assert (answer.status_code, "meanwhile" in answer.json()["detail"]) == (409, True)
    assert not Version.objects.exists()
    assert not list(run.project.folder.rglob("*.pdf"))


def test_without_a_worker_a_call_says_so_and_nothing_is_published_later(api, run, work, settings, monkeypatch):
    settings.JOB_STALE_SECONDS = 0
    monkeypatch.setattr("hypobeam_web.jobs.waiting.pause", lambda: None)
    answer = api.call("POST", f"runs/{run.pk}/shares")
    assert (answer.status_code, "No worker" in answer.json()["detail"]) == (503, True)
    assert not Report.objects.exists()
    work()
    assert not Version.objects.exists()


def test_two_editors_get_a_conflict_that_shows_both_texts(client, api, run, owner):
    client.force_login(owner)
    report = services.draft(run, owner)
    api.call("PATCH", f"reports/{report.pk}", {"summary": "Their words", "revision": 1})
    assert api.call("PATCH", f"reports/{report.pk}", {"summary": "Late", "revision": 1}).status_code == 409
    mine = {"title": "T", "run": run.pk, "summary": "My words", "seen": 1}
    page = client.post(f"/reports/{report.pk}/edit/", mine).text
    assert all(text in page for text in ("Their words", "My words", 'name="seen" value="2"'))
    assert Report.objects.get().summary == "Their words"


def test_the_form_starts_from_the_catalogues_filter_in_the_projects_unit(client, owner):
    client.force_login(owner)
    run = stored_run(user=owner, unit="ft")
    address = f"/reports/new/{run.pk}/?status=rejected&min_depth=304.8&start=2023-11-14T22:15:00.25Z&sort=depth"
    form = client.get(address).context["form"]
    assert form["min_depth"].value() == "1000"
    client.post(address, {field.name: field.value() for field in form if field.value()} | {"seen": 0})
    assert Report.objects.get().selection == {"start": "2023-11-14T22:15:00.250000Z", "min_depth": 304.8}


def test_a_failed_publication_leaves_nothing(api, run, owner, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("hypobeam_ui.report.compose.compose", full_disk)
    assert api.call("POST", f"reports/{services.draft(run, owner).pk}/versions").status_code == 507
    assert not Version.objects.exists()
    assert not list(run.project.folder.glob("reports/*"))


def test_only_an_owner_deletes_what_was_published(
    api, api_as, member, stored_project, django_capture_on_commit_callbacks
):
    stored_project.memberships.create(user=(analyst := member("outsider")), role="analyst")
    version = Version.objects.get()
    folder = version.folder
    assert api_as(analyst).call("DELETE", f"reports/{version.report_id}").status_code == 403
    with django_capture_on_commit_callbacks(execute=True):
        assert api.call("DELETE", f"reports/{version.report_id}").status_code == 204
    assert not folder.exists()


def test_a_logo_is_drawn_again_and_anything_else_is_refused(api, project):
    def send(content):
        return api.post(f"/api/v1/projects/{project.pk}/letterhead/logo", {"file": SimpleUploadedFile("logo", content)})

    Image.new("CMYK", (3000, 300)).save(picture := io.BytesIO(), "JPEG", comment=b"a private note")
    assert send(picture.getvalue()).json()["has_logo"]
    for bad in (b"<svg onload='alert(1)'/>", picture.getvalue()[:600]):
        assert "Save it as PNG" in send(bad).json()["detail"]
    stored = bytes(Letterhead.objects.get().logo)
    assert (Image.open(io.BytesIO(stored)).size, b"private" in stored) == ((1200, 120), False)
