import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from hypobeam_web.reports.models import Share, Version

PARTS = ("", "files/report.pdf", "files/map.svg", "files/catalog.csv", "files/catalog.xlsx", "viewer/")


@pytest.fixture
def share(api, stored_project):
    return lambda **terms: api.call("POST", f"versions/{Version.objects.get().pk}/shares", terms).json()


def statuses(client, link):
    session = client.post(f"{link['url']}viewer/session")
    return [client.get(link["url"] + part).status_code for part in PARTS] + [session.status_code]


@pytest.mark.parametrize("end", ["revocation", "expiry", "deletion"])
def test_a_link_needs_no_account_until_it_ends(client, api, share, stored_project, end):
    link, other = share(expires_at=(timezone.now() + timedelta(days=1)).isoformat()), share()
    assert re.fullmatch(r"http://testserver/s/[0-9a-f]{40}/", link["url"])
    assert set(statuses(client, link)) == {200}
    if end == "revocation":
        assert api.call("DELETE", f"shares/{link['id']}").status_code == 204
    elif end == "expiry":
        Share.objects.filter(pk=link["id"]).update(expires_at=timezone.now())
    else:
        api.call("DELETE", f"projects/{stored_project.pk}")
    assert set(statuses(client, link)) == {404}
    assert client.get(other["url"]).status_code == (404 if end == "deletion" else 200)


def test_a_password_guards_every_part_of_one_link(client, share):
    link, other = share(password="open sesame"), share(password="open sesame")
    assert "sesame" not in Share.objects.first().password
    assert statuses(client, link) == [200] + [403] * len(PARTS)
    assert "Stored" not in client.get(link["url"]).text + client.post(link["url"], {"password": "wrong"}).text
    assert "Stored report" in client.post(link["url"], {"password": "open sesame"}, follow=True).text
    assert set(statuses(client, link)) == {200}
    # The test client sends its cookies to every path, as a thief would.
    assert statuses(client, other)[1:] == [403] * len(PARTS)
    assert Share.objects.get(pk=link["id"]).views == 2


def test_guessing_at_a_links_password_is_throttled(client, share):
    url = share(password="open sesame")["url"]
    assert [client.post(url, {"password": guess}).status_code for guess in [*"abcde", "open sesame"]][-2:] == [200, 429]


def test_views_are_those_of_the_page_by_people_outside_the_project(client, api, owner, share):
    link = share()
    statuses(client, link)
    client.get(link["url"])
    client.head(link["url"])
    client.get(f"{link['url']}?page=2")
    (member := Client()).force_login(owner)
    assert "owner" not in member.get(link["url"]).text
    assert api.call("GET", f"shares/{link['id']}").json()["views"] == 2


def test_a_link_serves_no_file_but_the_readers_and_keeps_out_of_caches(client, share):
    url = share()["url"]
    for name in ("setting.json", "details.jsonl", "columns.npz", "document.json", "..", "..%2Flogo.png", "a%00.svg"):
        assert client.get(f"{url}files/{name}").status_code == 404
    assert "frame is local" in client.get(f"{url}files/catalog.xml").text
    assert "sandbox" in client.get(f"{url}files/map.svg")["Content-Security-Policy"]
    for answer in (client.get(url), client.get(f"{url}files/report.pdf")):
        assert "no-store" in answer["Cache-Control"]
        assert answer["Referrer-Policy"] == "same-origin"
