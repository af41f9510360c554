"""The live dashboard, and a client's link to it."""

import html
import re

import numpy as np
import pytest
from django.test import Client
from django.utils import timezone

from hypobeam.survey.clock import SECOND
from hypobeam.survey.treatment import CURVES, PumpLog
from hypobeam.survey.wells import Stage
from hypobeam_ui.figures.live import LiveJob
from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_ui.wording import Unit
from hypobeam_web.reports import sharing
from hypobeam_web.reports.models import Share, Version
from tests.frontend.viewer.scenes import SURVEY
from tests.webapp.test_monitoring import live  # noqa: F401

POLL = {"HX-Request": "true"}
HOUR = 3600 * SECOND


def polled(client, page):
    return client.get(html.unescape(re.search('hx-get="([^"]+)"', page.text)[1]), headers=POLL)


def test_a_clients_screen_follows_events_thresholds_and_pump_data(live, client, api):  # noqa: F811
    live.call("POST", "/start")
    link = live.call("POST", "/shares", {}).json()
    page = client.get(link["url"])
    assert "Unreviewed" in page.text
    assert "No recording has come yet" in page.text
    live.feed(0, 8)
    page = polled(client, page)
    for words in ("<strong>5</strong>", "<strong>Stage 1</strong>", "light green", "Map of the events", "A01"):
        assert words in page.text
    assert "<svg" not in polled(client, page).text

    live.call("PUT", body={"amber": -1.2, "red": 2, "recipients": ["crew@example.org"]})
    rows = "".join(f"2024-01-01T10:00:0{second}Z,5{second},12\n" for second in range(10))
    api.upload(live.project, "pumps.csv", f"time,pressure [MPa],slurry_rate [m3/min]\n{rows}")
    live.work()
    page = polled(client, page)
    for words in ("light amber", "Amber from −1.2", "Red from 2", "Treating pressure", "12.0 m³/min", "58.0 MPa"):
        assert words in page.text
    sent = page.text + client.get(link["url"]).text
    assert not [private for private in ("crew@", "owner", str(live.project.pk)) if private in sent]
    assert api.call("GET", f"shares/{link['id']}").json()["views"] == 2


@pytest.mark.parametrize("end", ["revocation", "expiry"])
def test_a_live_link_has_a_password_and_ends_like_any_other(stored_project, owner, client, end):
    (member := Client()).force_login(owner)
    address = f"/projects/{stored_project.pk}/monitoring/"
    assert "lie in the future" in member.post(f"{address}share/", {"last_day": "2001-01-01"}).text
    listed = member.post(f"{address}share/", {"password": "open sesame"}, follow=True).text
    url = (link := Share.objects.get()).get_absolute_url()
    assert url in listed
    assert "Traffic light" not in client.get(url).text + client.get(url, headers=POLL).text
    assert "Traffic light" in client.post(url, {"password": "open sesame"}, follow=True).text
    report_link = sharing.share(Version.objects.get(), owner)
    assert {client.get(each).status_code for each in (f"/s/{link.token}/", f"/live/{report_link.token}/")} == {404}
    if end == "revocation":
        assert member.post(f"/shares/{link.pk}/revoke/").url == address
    else:
        Share.objects.update(expires_at=timezone.now())
    assert client.get(url, headers=POLL)["HX-Refresh"] == "true"
    assert client.get(url).status_code == 404


def test_the_current_stage_and_its_pump_data_go_by_the_recorders_clock():
    stages = [Stage(name=str(at), start_ns=at * 3 * HOUR) for at in (1, 2, 3)]
    seconds = np.arange(0, 12 * 3600.0, 60)
    log = PumpLog(start_ns=0, seconds=seconds, **dict.fromkeys(CURVES, seconds))
    site = SURVEY.replace(stages=stages, treatment=[log])
    early, job = (LiveJob(site, EventColumns.of([]), (0, now * HOUR), Unit("m"), "UTC") for now in (2, 8))
    assert (early.stage, job.stage.name) == (None, "2")
    assert job.log.time_ns[[0, -1]].tolist() == [6 * HOUR - 600 * SECOND, 8 * HOUR]
