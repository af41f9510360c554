from unittest import mock

import pytest
from django.test import Client
from django.utils import timezone

from hypobeam_web.accounts.models import User
from hypobeam_web.reports import sharing
from hypobeam_web.reports.models import Version
from hypobeam_web.teams.models import Invitation

NEWCOMER = {"username": "newcomer", "password1": "a longer passphrase", "password2": "a longer passphrase"}


@pytest.fixture
def invite(api, project):
    return lambda role, **more: api.call("POST", f"projects/{project.pk}/invitations", {"role": role} | more).json()


def test_an_invitation_makes_one_account_though_sign_up_is_off(client, project, invite):
    url = invite("viewer")["url"]
    assert url.split("/")[-2] not in str(vars(Invitation.objects.get()))
    assert b"Test site" in client.get(url).content
    assert client.post(url, NEWCOMER | {"password2": "another"}).status_code == 200
    assert client.post(url, NEWCOMER, follow=True).redirect_chain == [(project.get_absolute_url(), 302)]
    assert project.role_of(User.objects.get(username="newcomer")) == "viewer"
    assert Client().post(url, NEWCOMER | {"username": "second"}).status_code == 404
    assert User.objects.count() == 2


def test_an_invitation_raises_a_role_but_never_lowers_one(api, api_as, project, owner, member, invite):
    url, viewer = invite("analyst")["url"], member("viewer")
    assert api.call("POST", "invitations/accept", {"url": url}).json()["role"] == "owner"
    assert api_as(viewer).call("POST", "invitations/accept", {"url": url}).json()["role"] == "analyst"
    assert api_as(member("outsider")).call("POST", "invitations/accept", {"url": url}).status_code == 404


@pytest.mark.parametrize("end", ["expiry", "withdrawal", "its sender steps down"])
def test_an_invitation_ends(client, api, project, owner, member, invite, end):
    made = invite("owner")
    assert client.get(made["url"]).status_code == 200
    if end == "expiry":
        Invitation.objects.update(expires_at=timezone.now())
    elif end == "withdrawal":
        api.call("DELETE", f"invitations/{made['id']}")
    else:
        project.memberships.create(user=member("outsider"), role="owner")
        api.call("PATCH", f"members/{project.memberships.get(user=owner).pk}", {"role": "analyst"})
    assert client.post(made["url"], NEWCOMER).status_code == 404


def test_an_invitation_is_mailed_where_it_can_be_and_says_when_it_was_not(project, invite, settings, mailoutbox):
    assert not invite("viewer", email="viewer@example.com")["mailed"]
    settings.MAIL_CONFIGURED = True
    type(project).objects.update(name="Pad\nBcc: other@example.com")
    made = invite("viewer", email="viewer@example.com")
    assert made["mailed"]
    assert [(mail.recipients(), made["url"] in mail.body) for mail in mailoutbox] == [(["viewer@example.com"], True)]
    with mock.patch("hypobeam_web.teams.invitations.send_mail", side_effect=ConnectionRefusedError):
        assert not invite("viewer", email="viewer@example.com")["mailed"]
    assert "valid email" in invite("viewer", email="no address")["detail"]


def test_a_project_keeps_an_owner_and_anyone_else_may_leave(api, api_as, project, member):
    own, analyst = f"members/{project.memberships.get().pk}", member("analyst")
    assert api.call("PATCH", own, {"role": "viewer"}).status_code == api.call("DELETE", own).status_code == 409
    theirs, as_analyst = f"members/{analyst.memberships.get().pk}", api_as(analyst)
    assert as_analyst.call("PATCH", theirs, {"role": "owner"}).status_code == 403
    assert as_analyst.call("DELETE", theirs).status_code == 204
    assert as_analyst.call("GET", f"projects/{project.pk}").status_code == 404


def test_two_owners_changing_one_role_get_a_conflict(client, api, project, owner, member):
    row = member("viewer").memberships.get()
    assert api.call("PATCH", f"members/{row.pk}", {"role": "analyst", "revision": 1}).status_code == 200
    client.force_login(owner)
    assert b"Someone else" in client.post(f"/members/{row.pk}/role/", {"role": "owner", "seen": 1}, follow=True).content
    assert project.role_of(row.user) == "analyst"


def test_the_trail_tells_of_uploads_edits_runs_and_shares(client, api, owner, stored_project):
    project = f"projects/{stored_project.pk}"
    api.call("POST", f"versions/{stored_project.reports.get().versions.get().pk}/shares", {"label": "<i>Client"})
    trail = api.call("GET", f"{project}/audit").json()["items"]
    assert {"file.upload", "event.edit", "run.start", "report.publish"} < {entry["action"] for entry in trail}
    assert (trail[0]["action"], trail[0]["username"], trail[0]["details"].get("imported")) == (
        "share.create",
        "owner",
        None,
    )
    assert api.call("GET", f"{project}/audit?topic=share&limit=1").json()["count"] == 2
    assert {
        each["action"].split(".")[0] for each in api.call("GET", f"{project}/audit?topic=other").json()["items"]
    } == {
        "project",
        "monitor",
    }
    client.force_login(owner)
    page = client.get(f"/{project}/audit/?topic=share&user=owner").text
    assert "for &lt;i&gt;Client" in page
    assert "survey.zip" not in page


def test_the_owner_is_offered_a_removed_members_links_and_no_others(client, owner, member, stored_project):
    analyst, version = member("outsider"), Version.objects.get()
    membership = stored_project.memberships.create(user=analyst, role="analyst")
    theirs, kept = (sharing.share(version, analyst, label) for label in ("<b>Partner</b>", "Regulator"))
    own, live = sharing.share(version, owner, "Board"), sharing.share(stored_project, analyst)
    client.force_login(owner)
    assert "Regulator" not in client.get(f"/projects/{stored_project.pk}/team/").text
    page = client.post(f"/members/{membership.pk}/remove/", follow=True).text
    assert [text in page for text in ("&lt;b&gt;Partner", "Live dashboard", "Board")] == [True, True, False]
    assert "Regulator" in page
    client.post(f"/projects/{stored_project.pk}/team/revoke-links/", {"link": [theirs.pk, own.pk, live.pk]})
    answers = [Client().get(link.get_absolute_url()).status_code for link in (theirs, live, kept, own)]
    assert answers == [404, 404, 200, 200]
