"""Target zones, and finding events like one, in the pages and the API."""

import pytest

from hypobeam_web.monitoring.alerts import check_events
from hypobeam_web.monitoring.models import Level, Monitor
from hypobeam_web.runs.models import Run


def upload_zones(api, project, work, *rows):
    header = "name,radius,easting,northing,depth,alert,alert_magnitude"
    api.upload(project, "zones.csv", "\n".join([header, *rows]).encode())
    work()


def around(row):
    return f"{row.easting},{row.northing},{row.depth}"


def test_zones_count_filter_and_compare_the_events_of_an_older_run(stored_project, api, work, client, owner):
    run = stored_project.runs.get()
    row = run.events.filter(status="located").first()
    assert "needs target zones" in api.call("POST", f"runs/{run.pk}/steps", {"steps": ["zones"]}).text
    upload_zones(api, stored_project, work, f"<b>Here,40,{around(row)}", f"Far,40,{row.easting + 900},{row.northing},0")
    counted = {zone["name"]: zone["n_likely"] for zone in api.call("GET", f"runs/{run.pk}/zones").json()}
    assert counted["<b>Here"] > counted["Far"] == 0

    derived = api.call("POST", f"runs/{run.pk}/steps", {"steps": ["zones"]}).json()["id"]
    work()
    found = api.call("GET", f"runs/{derived}/events?zone=<b>Here&min_zone_probability=0.5").json()["items"]
    assert len(found) == counted["<b>Here"]
    first = api.call("GET", f"runs/{run.pk}/zones/events?zone=<b>Here&other={derived}").json()["items"][0]
    assert (first["number"], first["overlap"], first["spread"]) == (row.number, True, 0)
    assert first["runs"][0] == first["runs"][1]
    assert api.call("GET", f"runs/{run.pk}/comparison?other={derived}").json()["n_overlapping"] == run.n_located
    assert "no target zone" in api.call("GET", f"runs/{run.pk}/zones/events?zone=None").text

    client.force_login(owner)
    page = client.get(f"/runs/{run.pk}/zones/?others={derived}").text
    assert "&lt;b&gt;Here" in page
    assert "<b>Here" not in page
    assert "Add these zones" in page
    assert "Add these zones" not in client.get(f"/runs/{derived}/zones/").text


@pytest.mark.parametrize(("least", "alerts"), [("", 1), ("5", 0)])
def test_an_event_in_a_zone_raises_one_alert(stored_project, api, work, least, alerts):
    run = stored_project.runs.get()
    row = run.events.filter(status="located").first()
    stored_project.alerts.all().delete()
    far = f"{row.easting + 900},{row.northing},{row.depth}"
    upload_zones(api, stored_project, work, f"Fault,60,{around(row)},amber,{least}", f"Far,60,{far},red,")
    for _ in range(2):
        check_events(Monitor(project=stored_project, run=run), [row])
    raised = stored_project.alerts.all()
    assert [(alert.level, "lies in Fault" in alert.text) for alert in raised] == [(Level.AMBER, True)] * alerts


def test_the_button_finds_events_like_one(stored_project, api, work, client, owner):
    run = stored_project.runs.get()
    row = run.events.filter(status="located").first()
    client.force_login(owner)
    assert "Find events like this one" in client.get(f"/runs/{run.pk}/events/{row.number}/").text
    address = client.post(f"/runs/{run.pk}/events/{row.number}/alike/").url
    work()
    derived = Run.objects.get(parent=run)
    assert (derived.state, derived.processing.templates) == ("done", (row.event_id,)), derived.error
    assert row.event_id in [each.event_id for each in client.get(address).context["selection"].rows]
    assert "false events an hour" in derived.summary().notes[-1]
    for body, cause in {("match", "none"): "no located event", ("magnitudes", row.event_id): "for the step"}.items():
        assert cause in api.call("POST", f"runs/{run.pk}/steps", {"steps": body[:1], "templates": body[1:]}).text
