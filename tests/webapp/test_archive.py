import contextlib
import io
import json
import re
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.urls import reverse

from hypobeam.errors import InputError
from hypobeam_web.archive import offline, packing, restoring, tables
from hypobeam_web.jobs import reaper
from hypobeam_web.projects import services
from hypobeam_web.projects.models import Project
from hypobeam_web.runs.models import EventRow
from hypobeam_web.runs.services import start_run
from tests.webapp.samples import ARCHIVE, packed


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def contents(project):
    """Every row and file, read without the archive's code, and with each id replaced by its place in its table."""
    rows = {table.model: list(table.rows(project.pk)) for table in tables.TABLES}
    places = {(type(row), row.pk): place for found in rows.values() for place, row in enumerate(found)}

    def plain(row, field):
        if field.is_relation or field.primary_key:
            return places.get((field.related_model or type(row), getattr(row, field.attname)))
        return re.sub(r"[0-9a-f-]{36}", "ID", str(field.value_to_string(row)))

    found = {
        model.__name__: [{field.name: plain(row, field) for field in model._meta.concrete_fields} for row in listed]
        for model, listed in rows.items()
    }
    found["files"] = sorted((path.name, path.read_bytes()) for path in project.folder.rglob("*") if path.is_file())
    return found


def send(api, work, content):
    begun = api.post("/api/v1/projects/import", {"file": SimpleUploadedFile("sent.zip", content)}).json()
    work()
    return api.call("GET", f"projects/{begun['id']}/import").json()


def test_every_table_of_a_project_is_archived_or_left_out_on_purpose():
    found, everything = {Project}, apps.get_models(include_auto_created=True)
    for _ in everything:
        found |= {model for model in everything if any(field.related_model in found for field in model._meta.fields)}
    assert found == {table.model for table in tables.TABLES} | set(tables.LEFT_OUT)


@pytest.mark.django_db(transaction=True)
def test_a_project_imports_unchanged_and_without_its_people(api, api_as, member, work, stored_project):
    run = stored_project.runs.get()
    run.step_inputs.create(position=0, events=run.catalog().events, summary=run.summary())
    run.step_parts.create(index=0, part="[1]", result='{"a": 0.5}')
    run.events.first().tags.create(name="swarm")
    stored_project.list_items.create(kind="shots", name="One", value=stored_project.shots.first().value)
    link = api.call("POST", f"versions/{stored_project.reports.get().versions.get().pk}/shares").json()["url"]
    content = api.call("GET", f"projects/{stored_project.pk}/archive").getvalue()
    assert link.split("/")[-2].encode() not in b"".join(members(content).values())
    stranger = member("outsider")
    done = send(api_as(stranger), work, content)
    assert (done["state"], done["error"]) == ("done", "")
    copy = Project.objects.get(pk=done["id"])
    before, after = contents(stored_project), contents(copy)
    assert after["Run"][0].pop("request") != before["Run"][0].pop("request")
    assert copy.runs.get().request["geometry"] == copy.geometry_id
    trail = [
        [(row["username"], row["summary"], row["created_at"]) for row in each.pop("AuditEntry")]
        for each in (before, after)
    ]
    assert trail[1][2:-1] == trail[0]
    assert after == before
    assert sum(map(bool, after.values())) == len(after) - 1
    assert [row.user for row in copy.memberships.all()] == [stranger]

    api.call("DELETE", f"projects/{stored_project.pk}")
    assert all(path.is_file() for path in copy.runs.get().survey().waveforms.paths)


def test_work_that_was_in_hand_can_go_on_after_an_import(api, work, owner, stored_project, tmp_path):
    start_run(stored_project, owner)
    api.upload(stored_project, "late model.csv", "depth,vp,vs\n0,3000,1700\n")
    offline.export_project("Stored site", tmp_path / "copy.zip")
    stored_project.delete()
    copy = offline.import_project(tmp_path / "copy.zip", "owner")
    work()
    assert copy.files.get(name="late model.csv").state == "imported"
    run = copy.runs.get(number=2)
    assert run.state == "cancelled"
    api.call("POST", f"runs/{run.pk}/retry")
    work()
    run.refresh_from_db()
    assert (run.state, run.n_located) == ("done", 3)


def edited(table, **changes):
    def edit(files):
        first, *rest = files[f"rows/{table}.jsonl"].splitlines()
        files[f"rows/{table}.jsonl"] = b"\n".join([json.dumps(json.loads(first) | changes).encode(), *rest])

    return edit


def replaced(name, old, new):
    return lambda files: files.update({name: files[name].replace(old, new)})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (replaced("manifest.json", b'"format_version": 1', b'"format_version": 2'), "Upgrade"),
        (edited("wells", colour="red"), "Upgrade"),
        (lambda files: files.update({"folder/../../escaped": b""}), "outside its own files"),
        (lambda files: files.update({"folder/files/unknown/escaped": b""}), "outside its own files"),
        (edited("files", name="../../../../../secret-key"), "outside its own files"),
        (edited("waveforms", relative_path="/secret-key"), "outside its own files"),
        (replaced("rows/snapshots.jsonl", b'\\"files/', b'\\"../files/'), "outside its own files"),
        (lambda files: files.pop(next(name for name in files if name.endswith(".mseed"))), "lacks the file"),
        (lambda files: files.pop("rows/events.jsonl"), "damaged in rows/events.jsonl"),
        (edited("events", easting="far"), "damaged in rows/events.jsonl, line 1"),
        (edited("events", number=2), "damaged"),
        (edited("event_values", automatic="{}"), "damaged"),
        (edited("event_changes", row=10**6), "damaged"),
        (edited("runs", project="00000000-0000-0000-0000-000000000000"), "damaged"),
        (edited("runs", request=[]), "damaged"),
        (edited("project", unit="furlong"), "damaged"),
        (edited("project", geometry=10**6), "damaged"),
    ],
)
def test_a_bad_archive_is_refused_whole(api, work, damage, message):
    damage(files := members(ARCHIVE.read_bytes()))
    answer = api.post("/api/v1/projects/import", {"file": SimpleUploadedFile("sent.zip", packed(files))}).json()
    work()
    error = answer.get("detail") or api.call("GET", f"projects/{answer['id']}/import").json()["error"]
    assert message in error
    assert Project.objects.count() <= 1
    for project in Project.objects.all():
        assert not project.runs.exists()
        assert [path.name for path in project.folder.rglob("*") if path.is_file()] == ["sent.zip"]


def test_an_archive_never_lands_on_other_work_or_past_the_quota(api, work, owner, stored_project, settings):
    before = contents(stored_project)["EventRow"]
    sent = api.upload(stored_project, "again.zip", ARCHIVE.read_bytes()).json()
    work()
    assert "is not empty" in api.call("GET", f"files/{sent['id']}").json()["message"]
    assert contents(stored_project)["EventRow"] == before
    assert all(file.path.is_file() for file in stored_project.files.all())
    settings.PROJECT_QUOTA = 1000
    with pytest.raises(InputError, match="a project may have 1 kB"):
        offline.import_project(ARCHIVE, "owner")
    assert Project.objects.count() == 1


@pytest.fixture
def amid_events(monkeypatch):
    """``amid_events(act)`` calls `act` once, when an import has stored one of its three events."""

    def arrange(act):
        def insert(model, *rest, original=restoring._insert):
            original(model, *rest)
            if model is EventRow and acts:
                acts.pop()()

        acts = [act]
        monkeypatch.setattr(restoring, "_BATCH_ROWS", 1)
        monkeypatch.setattr(restoring, "_insert", insert)

    return arrange


@pytest.mark.django_db(transaction=True)
def test_others_write_during_an_import_and_see_none_of_it(api, work, owner, amid_events):
    def another_user():
        try:
            services.create_project(owner, "Meanwhile")
            listed = api.call("GET", "projects").json()["items"]
            parts = (f"projects/{project['id']}/{part}" for project in listed for part in ("runs", "parts/wells"))
            return EventRow.objects.count(), len(listed), {api.call("GET", part).json()["count"] for part in parts}
        finally:
            connection.close()

    seen = []
    with ThreadPoolExecutor(1) as other:
        amid_events(lambda: seen.append(other.submit(another_user).result()))
        assert send(api, work, ARCHIVE.read_bytes())["state"] == "done"
    assert seen == [(1, 2, {0})]
    assert (EventRow.objects.restrict(owner).count(), Project.objects.count()) == (3, 2)


@pytest.mark.parametrize("ending", ["killed", "deleted", "command killed"])
def test_an_import_that_is_cut_short_leaves_no_rows(api, work, owner, amid_events, monkeypatch, ending):
    if ending == "deleted":
        amid_events(lambda: services.delete_project(Project.objects.restrict(owner).get()))
    else:
        amid_events(sys.exit)
    if ending == "command killed":
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr(services, "delete_project", lambda project: None)
            offline.import_project(ARCHIVE, "owner")
    else:
        api.post("/api/v1/projects/import", {"file": SimpleUploadedFile("sent.zip", ARCHIVE.read_bytes())})
        with contextlib.suppress(SystemExit):
            work()
    assert (EventRow.objects.count(), EventRow.objects.restrict(owner).count()) == (ending != "deleted", 0)
    reaper.recover_all()
    work()
    expected = (1, 3) if ending == "killed" else (0, 0)
    assert (Project.objects.count(), EventRow.objects.count()) == expected


def test_the_page_does_not_import_into_the_project_of_a_killed_command(
    api, client, work, owner, amid_events, monkeypatch
):
    amid_events(sys.exit)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(services, "delete_project", lambda project: None)
        offline.import_project(ARCHIVE, "owner")
    client.force_login(owner)
    project = client.post(reverse("archive:begin"), follow=True).context["project"]
    api.upload(project, "sent.zip", ARCHIVE.read_bytes())
    reaper.recover_all()
    work()
    assert EventRow.objects.restrict(owner).count() == 3


def test_an_export_that_is_cut_off_leaves_nothing_and_is_not_taken_for_whole(api, owner, stored_project, settings):
    stream = packing.pack(stored_project, owner)
    start = next(stream)
    stream.close()
    assert not list(settings.FILE_UPLOAD_TEMP_DIR.glob("*.export"))
    answer = api.post("/api/v1/projects/import", {"file": SimpleUploadedFile("cut.zip", start)})
    assert "not a whole project archive" in answer.json()["detail"]
