"""The web app on a port in the test's own process, with real viewer children."""

import contextlib
import socket
import threading
from unittest import mock

import uvicorn
from django.conf import settings
from django.db import connections
from django.test import Client

from hypobeam.survey.catalog import Catalog
from hypobeam_web.accounts.models import User
from hypobeam_web.projects.services import create_project
from hypobeam_web.runs.models import EventRow, Run, Snapshot
from hypobeam_web.viewer import limit, relay
from tests.frontend.viewer.scenes import EVENTS, SURVEY
from tests.webapp.server import PATIENCE, wait_for


@contextlib.contextmanager
def serving():
    """Gives the address. Access is checked often, to keep the tests short."""
    options = {"log_config": None, "ws_per_message_deflate": False, "timeout_graceful_shutdown": 1}
    server = uvicorn.Server(uvicorn.Config("hypobeam_web.asgi:application", **options))
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        mock.patch.object(relay, "CHECK_SECONDS", 0.2),
        mock.patch.dict(connections.settings["default"], CONN_MAX_AGE=0),
    ):
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            wait_for(lambda: server.started, "the server", pause=0.01)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join(PATIENCE)
    assert limit.count() == 0


def stored_run(events=EVENTS, survey=SURVEY, name="Test pad", user=None, **project_fields):
    user = user or User.objects.get_or_create(username="owner")[0]
    project = create_project(user, name)
    type(project).objects.filter(pk=project.pk).update(**project_fields)
    run = Run.objects.create(project=project, number=1, user=user, state="done")
    names = [receiver.name for receiver in survey.receivers]
    summary = Catalog(name=name, frame=survey.frame, method="joint", receivers=names, events=())
    Snapshot.objects.create(run=run, survey=survey, summary=summary)
    EventRow.add(run, events)
    run.catalog_changed()
    return run


class Login:
    def __init__(self, user):
        self.client = Client()
        self.client.force_login(user)
        self._cookies = {settings.SESSION_COOKIE_NAME: self.client.session.session_key}

    def session(self):
        return self._cookies
