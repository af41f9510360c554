"""Projects through the API and the pages, and who may do what to them."""

import pytest
from django.test import Client

from hypobeam_web.accounts.models import ApiToken
from hypobeam_web.jobs.models import Worker
from hypobeam_web.projects import services
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import sharing
from hypobeam_web.reports.models import Version
from hypobeam_web.runs.models import EventRow
from hypobeam_web.serving import health


def test_a_token_is_stored_hashed_and_works_until_revoked(owner, client):
    token, secret = ApiToken.issue(owner)
    assert secret not in str(list(ApiToken.objects.values()))

    def status(given):
        return client.get("/api/v1/projects", headers={"Authorization": f"Bearer {given}"}).status_code

    assert (status(secret), status(secret + "0"), status(token.digest)) == (200, 401, 401)
    token.revoke()
    assert status(secret) == 401


def test_a_login_reaches_the_api_only_with_its_csrf_token(owner):
    client = Client(enforce_csrf_checks=True)
    client.force_login(owner)
    request = {"path": "/api/v1/projects", "data": {"name": "a"}, "content_type": "application/json"}
    assert client.post(**request).status_code == 403
    token = client.get("/").cookies["hypobeam_csrf"].value
    assert client.post(**request, headers={"X-CSRFToken": token}).status_code == 200


@pytest.mark.parametrize(
    ("role", "statuses"),
    [("outsider", [404, 404, 404]), ("viewer", [200, 403, 403]), ("analyst", [200, 200, 403])],
)
def test_roles_may_view_change_and_manage(project, member, api_as, role, statuses):
    api, path = api_as(member(role)), f"projects/{project.pk}"
    answers = [api.call("GET", path), api.call("PATCH", path, {"unit": "ft"}), api.call("DELETE", path)]
    assert [answer.status_code for answer in answers] == statuses
    assert api.call("GET", "projects").json()["count"] == (role != "outsider")


@pytest.mark.parametrize("body", [{}, {"name": " "}, {"name": "a\0"}, {"name": "x" * 201}, {"name": "\ud800"}])
def test_a_project_needs_a_usable_name(api, body):
    assert api.call("POST", "projects", body).status_code == 422


def test_unknown_ids_answer_404_in_json(api):
    for path in ("runs/12", "runs/00000000-0000-4000-8000-000000000000", "nothing"):
        answer = api.call("GET", path)
        assert (answer.status_code, answer.json()) == (404, {"detail": "Not found."})


def test_the_second_of_two_edits_gets_a_conflict(api, project):
    first, second = (api.call("PATCH", f"projects/{project.pk}", {"name": name, "revision": 1}) for name in "ab")
    assert (first.status_code, second.status_code) == (200, 409)
    assert Project.objects.get().name == "a"


def test_pages_need_a_login_escape_names_and_forbid_inline_code(client, owner):
    project = services.create_project(owner, "<script>alert(1)</script>")
    assert client.get(project.get_absolute_url()).url.startswith("/accounts/login/")
    assert client.get(project.get_absolute_url(), headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    client.force_login(owner)
    page = client.get(project.get_absolute_url())
    assert "&lt;script&gt;alert(1)" in page.text
    assert "<script>alert" not in page.text
    assert "unsafe" not in page["Content-Security-Policy"]


def test_a_stranger_cannot_make_the_server_store_a_large_body(client, db):
    assert client.post("/accounts/login/", CONTENT_LENGTH=str(10**9)).status_code == 413


def test_deleting_a_project_removes_its_files_and_no_others(api, owner, project, django_capture_on_commit_callbacks):
    other = services.create_project(owner, "Other")
    for each in (project, other):
        api.upload(each, "a.csv", "a")
    with django_capture_on_commit_callbacks(execute=True):
        assert api.call("DELETE", f"projects/{project.pk}").status_code == 204
    assert (project.folder.exists(), other.folder.exists()) == (False, True)


def test_a_deletion_that_was_cut_short_is_finished_later(api, project):
    api.upload(project, "a.csv", "a")
    api.call("DELETE", f"projects/{project.pk}")
    assert project.folder.exists()
    services.finish_deletions()
    assert not project.folder.exists()


def test_a_large_project_is_gone_at_once_and_a_worker_removes_it(api, client, owner, stored_project, work, monkeypatch):
    monkeypatch.setattr(services, "MOST_ROWS_AT_ONCE", 0)
    link = sharing.share(Version.objects.get(), owner).get_absolute_url()
    assert api.call("DELETE", f"projects/{stored_project.pk}").status_code == 204
    assert (api.call("GET", f"projects/{stored_project.pk}").status_code, client.get(link).status_code) == (404, 404)
    assert EventRow.objects.exists()
    work()
    assert (EventRow.objects.exists(), Project.objects.exists(), stored_project.folder.exists()) == (False,) * 3


def test_so_is_a_large_run_while_its_report_and_files_stay(api, stored_project, work, monkeypatch):
    monkeypatch.setattr(services, "MOST_ROWS_AT_ONCE", 0)
    run, files = stored_project.runs.get(), stored_project.files.count()
    assert api.call("DELETE", f"runs/{run.pk}").status_code == 204
    assert (api.call("GET", f"runs/{run.pk}").status_code, stored_project.reports.get().run) == (404, None)
    assert EventRow.objects.exists()
    work()
    assert (EventRow.objects.exists(), Project.objects.get(), stored_project.files.count()) == (
        False,
        stored_project,
        files,
    )
    assert api.call("GET", f"versions/{Version.objects.get().pk}/files/report.pdf").status_code == 200


def test_only_staff_see_the_status(client, api, owner, project):
    api.upload(project, "a.csv", "a")
    client.force_login(owner)
    assert (client.get("/status/").status_code, api.call("GET", "status").status_code) == (404, 404)
    owner.is_staff = True
    owner.save()
    assert "No worker is running" in client.get("/status/").text
    assert [(row["kind"], row["queued"]) for row in api.call("GET", "status").json()["jobs"]] == [("import", 1)]


def test_health_is_bad_without_a_worker(client, db):
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()) == (503, {"database": True, "broker": False, "worker": False})


def test_the_health_check_logs_no_error_at_a_start_and_one_for_a_loss(client, db, monkeypatch, caplog):
    def statuses():
        return {client.get("/healthz").status_code for _ in range(3)}

    monkeypatch.setattr(health, "_changes", health.Changes())
    monkeypatch.setattr(health, "broker_answers", lambda: True)
    assert (statuses(), caplog.messages) == ({503}, [])
    worker = Worker.objects.create(host="here", processes=1)
    assert statuses() == {200}
    worker.delete()
    assert (statuses(), caplog.messages) == ({503}, ["The health check finds no worker"])
    monkeypatch.setattr(health, "START_SECONDS", 0)
    monkeypatch.setattr(health, "_changes", health.Changes())
    assert (statuses(), len(caplog.messages)) == ({503}, 2)
