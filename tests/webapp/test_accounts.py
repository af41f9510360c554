import re
from datetime import timedelta

import pytest
from django.db.models import F
from django.test import Client

from hypobeam_web import commands
from hypobeam_web.accounts import throttle
from hypobeam_web.accounts.models import ApiToken, Attempt, User
from hypobeam_web.common.errors import ThrottledError

NEW = "a longer passphrase"


def log_in(password="a password", name="owner", address="192.0.2.1", client=None):
    form = {"username": name, "password": password}
    return (client or Client()).post("/accounts/login/", form, REMOTE_ADDR=address).status_code


def is_in(client):
    return client.get("/").status_code == 200


@pytest.fixture
def elsewhere(owner):
    """Another browser of the owner's."""
    log_in(client=(client := Client()))
    assert is_in(client)
    return client


def test_guessing_locks_one_address_out_for_a_while_whether_or_not_the_account_exists(owner):
    for name in ("Owner ", "nobody"):
        assert [log_in("wrong", name) for _ in range(6)] == [200] * 5 + [429]
    assert log_in() == 429
    assert log_in(address="192.0.2.2") == 302
    Attempt.objects.update(made_at=F("made_at") - timedelta(minutes=16))
    assert log_in() == 302


def test_a_login_clears_its_own_failures_and_never_counts_as_one(owner):
    assert [log_in(password) for password in (["wrong"] * 4 + ["a password"] * 6) * 2].count(429) == 0


def test_guessing_is_also_limited_across_addresses_and_across_names(owner, monkeypatch):
    monkeypatch.setattr(throttle, "FROM_ANYWHERE", 3)
    monkeypatch.setattr(throttle, "AT_ANYTHING", 3)
    assert [log_in("wrong", address=f"192.0.2.{n}") for n in range(4)][-2:] == [200, 429]
    assert [log_in("wrong", f"name{n}", f"2001:db8::{n}") for n in range(4)][-2:] == [200, 429]


def test_tries_at_once_are_let_through_for_a_team_but_not_without_bound(db, rf):
    unfinished = [throttle.Try(rf.get("/"), "login", "owner") for _ in range(throttle.AT_ANYTHING)]
    with pytest.raises(ThrottledError, match="in 15 minutes"):
        throttle.Try(rf.get("/"), "login", "owner")
    unfinished[0].ended(True)
    assert throttle.Try(rf.get("/"), "login", "owner").ended(True)


def test_sign_up_is_off_unless_it_is_switched_on(db, client, settings):
    form = {"username": "analyst", "password1": NEW, "password2": NEW}
    assert client.post("/accounts/sign-up/", form).status_code == 404
    assert b"sign-up" not in client.get("/accounts/login/").content
    settings.ALLOW_SIGNUP = True
    client.post("/accounts/sign-up/", form | {"is_staff": "on"})
    assert is_in(client)
    assert not User.objects.get().is_staff
    assert b"already exists" in Client().post("/accounts/sign-up/", form | {"username": "ANALYST"}).content


def test_changing_the_password_needs_the_old_one_and_ends_other_sessions(client, owner, elsewhere):
    client.force_login(owner)
    form = {"current": "wrong", "new_password1": NEW, "new_password2": NEW}
    assert b"not your current password" in client.post("/accounts/password/", form).content
    assert is_in(elsewhere)
    client.post("/accounts/password/", form | {"current": "a password"})
    assert (is_in(client), is_in(elsewhere), log_in(NEW)) == (True, False, 302)


def test_the_api_changes_password_and_address_and_is_throttled_too(api, owner):
    change = {"current_password": "a password", "new_password": "123"}
    assert "too short" in api.call("PUT", "account/password", change).json()["detail"]
    assert api.call("PUT", "account/password", change | {"new_password": NEW}).status_code == 204
    assert api.call("PUT", "account/email", {"email": "no address", "password": NEW}).status_code == 422
    assert api.call("PUT", "account/email", {"email": "o@example.org", "password": NEW}).json()["email"]
    guesses = [api.call("PUT", "account/email", {"email": "", "password": "x"}).status_code for _ in range(6)]
    assert guesses == [422] * 5 + [429]
    assert api.call("GET", "account").json()["email"] == "o@example.org"


def test_a_mailed_reset_link_works_once_and_tells_nobody_who_has_an_account(client, elsewhere, settings, mailoutbox):
    settings.MAIL_CONFIGURED, settings.PUBLIC_URL = True, "http://hypobeam.example.com"
    asked = [client.post("/accounts/reset/", {"email": f"{name}@example.com"}, follow=True) for name in ("owner", "x")]
    assert all(b"a link is on its way" in answer.content for answer in asked)
    (mail,) = mailoutbox
    link = re.search(r"http://hypobeam.example.com(/\S+)", mail.body)[1]
    client.post(client.get(link).url, {"new_password1": NEW, "new_password2": NEW})
    assert (is_in(client), is_in(elsewhere)) == (True, False)
    assert b"no longer works" in Client().get(link, follow=True).content


def test_without_mail_a_command_resets_the_password(client, api, elsewhere, mailoutbox, monkeypatch, capsys):
    assert b"hypobeam resetpassword" in client.post("/accounts/reset/", {"email": "owner@example.com"}).content
    assert not mailoutbox
    assert [log_in("wrong") for _ in range(6)][-1] == 429
    monkeypatch.setattr("hypobeam_web.serving.startup.set_up", lambda data: None)
    commands.resetpassword("OWNER", revoke_tokens=True)
    assert log_in(re.search(r"password: (\S+)", capsys.readouterr().out)[1]) == 302
    assert not is_in(elsewhere)
    assert api.call("GET", "account").status_code == 401


def test_a_token_is_shown_once_stored_hashed_and_can_be_revoked(client, owner):
    client.force_login(owner)
    secret = re.search(r"hb_\w{48}", client.post("/accounts/tokens/", {"name": "script"}).text)[0]
    token, script = ApiToken.objects.get(), Client(headers={"Authorization": f"Bearer {secret}"})
    assert secret not in str(vars(token)) + client.get("/accounts/").text + script.get("/api/v1/tokens").text
    second = script.post("/api/v1/tokens", {"name": "second"}, content_type="application/json").json()
    assert ApiToken.holder(second["token"]) == owner
    assert script.delete(f"/api/v1/tokens/{second['id']}").status_code == 204
    client.post(f"/accounts/tokens/{token.pk}/revoke/")
    assert (ApiToken.holder(second["token"]), script.get("/api/v1/account").status_code) == (None, 401)
