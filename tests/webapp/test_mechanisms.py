"""Mechanisms on the pages, and an analyst's first motions."""

import pytest

from hypobeam_web.runs.models import Run
from tests.webapp.workspace_helpers import logged_in, text_of


@pytest.fixture
def run(stored_project, api, work):
    made = api.call("POST", f"runs/{stored_project.runs.get().pk}/steps", {"steps": ["mechanisms"]}).json()
    work()
    run = Run.objects.get(pk=made["id"])
    assert run.state == "done", run.error
    return run


def test_first_motions_are_shown_corrected_and_kept(run, owner, api, work):
    client, row = logged_in(owner), run.events.filter(status="located").first()
    path, names = f"runs/{run.pk}/events/{row.number}", run.summary().receivers
    assert "with a mechanism" in text_of(client.get(f"/runs/{run.pk}/mechanisms/"))
    assert "None of these events" in text_of(client.get(f"/runs/{run.parent_id}/mechanisms/"))
    assert "m_ee" in api.call("GET", f"runs/{run.pk}/catalog.csv").text
    page = client.get(f"/{path}/")
    assert "Beach ball" in page.text
    assert "By an analyst" not in page.text

    assert "No first motion was changed" in client.post(f"/{path}/polarities/", {"seen": 1}).text
    assert "no receiver called" in api.call("POST", f"{path}/polarities", {"polarities": {"?": "dilatation"}}).text
    client.post(f"/{path}/polarities/", {"seen": 1, "polarity-0": "dilatation", "polarity-1": "automatic"})
    work()
    shown = text_of(client.get(f"/{path}/"))
    assert "By an analyst" in shown
    assert f"dilatation at {names[0]}" in shown
    assert "Someone else changed" in client.post(f"/{path}/polarities/", {"seen": 1, "polarity-0": "compression"}).text

    api.call("POST", f"{path}/relocate", {})
    work()
    located_again = api.call("GET", path).json()
    assert (located_again["revision"], located_again["value"]["arrivals"]["p_polarity"][:2]) == (3, [-1, None])
    assert located_again["value"]["mechanism"]["plane"][0] == located_again["value"]["quantities"]["strike"]

    api.call("POST", f"{path}/polarities", {"polarities": {names[0]: "automatic"}})
    work()
    assert api.call("GET", path).json()["value"]["arrivals"]["p_polarity"] is None
