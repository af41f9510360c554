"""What the tests of the analyst's pages share."""

import html
import json
import re

from django.test import Client

from hypobeam.survey.catalog import Catalog, Event, Location
from hypobeam.survey.frame import Frame
from hypobeam_web.jobs.runner import drain
from hypobeam_web.runs import services, tasks
from hypobeam_web.runs.models import EventRow

START_NS = 1_700_000_000 * 10**9


def logged_in(user):
    client = Client()
    client.force_login(user)
    return client


def text_of(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def listed(client, run, **query):
    """The numbers of the events in the catalogue's table."""
    return client.get(f"/runs/{run.pk}/catalog/", query).json()["numbers"]


def fragment(client, address, query=None):
    """What the page shows once the worker has answered."""
    client.get(address, query, headers={"HX-Request": "true"})
    drain()
    response = client.get(address, query, headers={"HX-Request": "true"})
    assert response.status_code == 200
    return response


def answer(api, path, query=None):
    """The result of a study."""
    job = api.call("GET", path, query).json()
    drain()
    job = api.call("GET", f"jobs/{job['id']}").json()
    assert job["state"] == "done", job
    return job["result"]


def form_values(response):
    """What a browser would send of an untouched form."""
    fields = ((field.html_name, field.value()) for field in response.context["form"])
    return {name: value for name, value in fields if value is not None and value is not False}


def cells_of(values):
    return json.loads(values["cells"])


def catalogue(project, events, frame=None):
    """A finished run of ``(seconds, position or None, magnitude)``."""

    def event(number, seconds, position, magnitude):
        time_ns = START_NS + round(seconds * 1e9)
        fields = {"method": "joint", "origin_time_ns": time_ns, "n_receivers": 8, "covariance": [[1.0] * 3] * 3}
        location = position and Location(position=position, **fields)
        status = "located" if position else "rejected"
        return Event(event_id=f"e{number}", status=status, time_ns=time_ns, location=location, magnitude=magnitude)

    run = project.runs.create(number=services.next_number(project), kind="imported", state="done")
    EventRow.add(run, (event(number, *each) for number, each in enumerate(events, 1)))
    tasks.store_summary(run, Catalog(name="", frame=frame or Frame(), method="joint", receivers=(), events=()))
    return run
