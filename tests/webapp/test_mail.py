"""Mail over SMTP, to a server that the test starts on loopback."""

import email
import email.policy
import logging
import re
import ssl
from datetime import timedelta

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.urls import reverse
from django.utils import timezone

from hypobeam_web import environment
from hypobeam_web.monitoring.alerts import raise_alert
from hypobeam_web.monitoring.models import Level, Monitor
from tests.webapp.server import free_port, self_signed

OWNER, DUTY = "owner@example.com", "duty@example.com"


class PostOffice:
    def __init__(self):
        self.port, self.controller = free_port(), None
        self.received, self.refusals, self.after_data, self.hangs_up = [], {}, {}, False

    def open(self, **options):
        self.controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=60, **options
        )
        self.controller.start()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if refusal := self.after_data.get(envelope.rcpt_tos[0]):
            return refusal
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received += [(address, message) for address in envelope.rcpt_tos]
        if self.hangs_up:
            server.transport.abort()
        return "250 OK"

    def alerts(self, address):
        """The texts in each message to this address."""
        bodies = (message.get_content() for to, message in self.received if to == address)
        return [re.findall(r"(?:RED|AMBER): (\S+)", body) for body in bodies]


@pytest.fixture
def office(settings):
    office = PostOffice()
    settings.EMAIL_BACKEND, settings.MAIL_CONFIGURED = "django.core.mail.backends.smtp.EmailBackend", True
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", office.port
    yield office
    if office.controller:
        office.controller.stop()


@pytest.fixture
def alert(project, work):
    monitor = Monitor.objects.create(project=project, recipients=[DUTY])

    def raise_and_mail(text):
        raise_alert(monitor, Level.RED, text)
        work()

    return raise_and_mail


@pytest.fixture
def later(project, work):
    """``later()`` lets the pause between two attempts pass."""

    def try_again():
        project.jobs.update(not_before=timezone.now() - timedelta(seconds=1))
        work()

    return try_again


def test_alerts_outlast_a_mail_server_that_is_down_and_come_once(office, alert, later, project, client, owner, caplog):
    alert("First")
    for _ in range(40):
        later()
    alert("Zweiter-Stoß")
    client.force_login(owner)
    assert "has not taken it yet" in client.get(f"/projects/{project.pk}/monitoring/").text
    assert [(line.levelno, line.exc_info) for line in caplog.records] == [(logging.WARNING, None)]
    office.open()
    later()
    alert("Third")
    later()
    assert office.alerts(OWNER) == office.alerts(DUTY) == [["First", "Zweiter-Stoß"], ["Third"]]
    assert not project.alerts.filter(mailed_at=None).exists()
    assert set(project.alerts.values_list("mail_error", flat=True)) == {""}


@pytest.mark.parametrize("answer", ["451 Try again later", "421 Try again later, closing the connection"])
def test_an_address_that_is_put_off_gets_its_mail_later_and_the_others_once(office, alert, later, answer):
    office.open()
    office.refusals[DUTY] = answer
    alert("First")
    alert("Second")
    later()
    assert (office.alerts(OWNER), office.alerts(DUTY)) == ([["First"], ["Second"]], [])
    office.refusals.clear()
    later()
    assert (office.alerts(OWNER), office.alerts(DUTY)) == ([["First"], ["Second"]], [["First", "Second"]])


def test_an_address_that_does_not_exist_is_named_and_holds_nobody_up(office, alert, project):
    office.open()
    office.refusals[DUTY] = "550 No such user"
    alert("First")
    alert("Second")
    assert office.alerts(OWNER) == [["First"], ["Second"]]
    assert all(row.mailed_at and DUTY in row.mail_error for row in project.alerts.all())


@pytest.mark.parametrize(("answer", "is_tried_again"), [("554 Looks like spam", False), ("451 Try later", True)])
def test_only_a_passing_refusal_of_the_text_is_tried_again(office, alert, later, project, answer, is_tried_again):
    office.open()
    office.after_data[DUTY] = answer
    alert("First")
    office.after_data.clear()
    later()
    assert (office.alerts(OWNER), office.alerts(DUTY)) == ([["First"]], [["First"]] * is_tried_again)
    assert (DUTY in project.alerts.get().mail_error) != is_tried_again


def test_a_message_whose_receipt_was_lost_goes_again_under_the_same_id(office, alert, later):
    office.open()
    office.hangs_up = True
    alert("First")
    office.hangs_up = False
    later()
    assert [to for to, _ in office.received] == [DUTY, DUTY, OWNER]
    assert office.received[0][1]["Message-ID"] == office.received[1][1]["Message-ID"]


def test_invitations_and_resets_go_over_starttls_with_a_login(
    office, api, client, project, settings, tmp_path, monkeypatch
):
    certificate, key = self_signed(tmp_path)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv("EMAIL_URL", f"smtp+tls://sender:p%40ss@127.0.0.1:{office.port}")
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = environment.mail_server()[3:]
    settings.EMAIL_USE_TLS = True

    def invite():
        return api.call("POST", f"projects/{project.pk}/invitations", {"role": "viewer", "email": DUTY}).json()

    assert not invite()["mailed"]
    office.open(
        tls_context=tls,
        require_starttls=True,
        auth_required=True,
        authenticator=lambda *given: AuthResult(success=tuple(given[-1]) == (b"sender", b"p@ss")),
    )
    invitation = invite()
    client.post(reverse("accounts:ask-for-reset"), {"email": OWNER})
    bodies = {to: message.get_content() for to, message in office.received}
    assert invitation["url"] in bodies[DUTY]
    assert "new_password1" in client.get(re.search(r"http\S+", bodies[OWNER])[0], follow=True).text
