"""Fixtures for tests that call the app in their own process."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from hypobeam_web.accounts.models import ApiToken, User
from hypobeam_web.archive.offline import import_project
from hypobeam_web.jobs.runner import drain
from hypobeam_web.projects.services import create_project
from hypobeam_web.runs.services import start_run
from tests.webapp.samples import ARCHIVE


class Api(Client):
    """Calls the API with a user's token. Paths start at /api/v1/."""

    def __init__(self, user):
        super().__init__(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {ApiToken.issue(user)[1]}"})

    def call(self, method, path, body=None):
        options = {} if method == "GET" else {"content_type": "application/json"}
        return getattr(self, method.lower())(f"/api/v1/{path}", "" if body is None else body, **options)

    def upload(self, project, name, content):
        content = content.encode() if isinstance(content, str) else content
        return self.post(f"/api/v1/projects/{project.pk}/files", {"file": SimpleUploadedFile(name, content)})


@pytest.fixture
def owner(db):
    return User.objects.create_user("owner", "owner@example.com", "a password")


@pytest.fixture
def project(owner):
    return create_project(owner, "Test site")


@pytest.fixture
def member(project):
    """``member("viewer")`` makes a user with that role in the project; ``member("outsider")`` one with none."""

    def make(role):
        user = User.objects.create_user(role, f"{role}@example.com", "a password")
        if role != "outsider":
            project.memberships.create(user=user, role=role)
        return user

    return make


@pytest.fixture
def api_as(db):
    return Api


@pytest.fixture
def api(owner):
    return Api(owner)


@pytest.fixture
def work(db):
    """``work()`` does the queued jobs here and now, as a worker would."""
    return drain


@pytest.fixture(autouse=True)
def work_while_waiting(monkeypatch):
    """A call that waits for its job finds it done by this process."""
    monkeypatch.setattr("hypobeam_web.jobs.waiting.pause", drain)


@pytest.fixture
def tiny_project(project, api, work, tiny_zip):
    api.upload(project, "tiny.zip", tiny_zip.read_bytes())
    work()
    project.refresh_from_db()
    return project


@pytest.fixture
def tiny_run(tiny_project, owner, work):
    run = start_run(tiny_project, owner)
    work()
    run.refresh_from_db()
    assert run.state == "done", run.error
    return run


@pytest.fixture
def stored_project(owner):
    """Imported from an archive, so it is quick: a run of three events, a published report, and a part of each kind."""
    return import_project(ARCHIVE, owner.username)
