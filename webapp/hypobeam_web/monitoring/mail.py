"""The job that mails alerts. Each address has its own delivery, so that trying again for one repeats nothing."""

import contextlib
import uuid
from collections.abc import Sequence
from email.utils import parseaddr
from smtplib import SMTPDataError, SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.db.models import QuerySet
from django.utils import timezone

from hypobeam_web.common.access import ROLES
from hypobeam_web.common.errors import TryAgainError
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.monitoring.models import Alert, Monitor
from hypobeam_web.projects.models import Project

MOST_LISTED = 50


def recipients(monitor: Monitor) -> list[str]:
    members = monitor.project.memberships.filter(role__in=ROLES["change"], user__is_active=True)
    return sorted({*members.values_list("user__email", flat=True), *monitor.recipients} - {""})


def _unsent(project: Project) -> QuerySet[Alert]:
    return project.alerts.filter(mailed_at=None, acknowledged_at=None)


def send(claim: Claim) -> None:
    project = claim.job.project
    alerts = list(_unsent(project).order_by("-level", "id"))
    if not alerts:
        return
    rows = _unsent(project).filter(pk__lte=max(alert.pk for alert in alerts))
    try:
        refused = _deliver(claim, Monitor.of(project), alerts)
    except OSError as error:
        with claim.writing():
            rows.update(mail_error="The mail server has not taken it yet.")
        raise TryAgainError(f"the mail server did not take an alert ({error})") from None
    with claim.finishing():
        rows.update(mail_error=f"The mail server refused {', '.join(refused)}." if refused else "")
        rows.exclude(mailed_to=[]).update(mailed_at=timezone.now(), mailed_to=[])


def _deliver(claim: Claim, monitor: Monitor, alerts: list[Alert]) -> list[str]:
    """Gives the addresses that were refused for good. One that was put off raises, after the others are served."""
    addresses, refused, put_off = recipients(monitor), [], None
    if not addresses:
        return []
    server = get_connection()
    try:
        server.open()
        for address in addresses:
            if not (news := [alert for alert in alerts if address not in alert.mailed_to]):
                continue
            try:
                server.send_messages([_message(monitor, news, address, addresses)])
            except (SMTPRecipientsRefused, SMTPDataError) as error:
                if _is_permanent(error):
                    refused.append(address)
                else:
                    put_off = error
                    # The answer 421 ends the connection too.
                    server.close()
                    server.open()
                continue
            for alert in news:
                alert.mailed_to.append(address)
            with claim.writing():
                Alert.objects.bulk_update(news, ["mailed_to"], batch_size=500)
    finally:
        with contextlib.suppress(OSError):
            server.close()
    if put_off:
        raise put_off
    return refused


def _is_permanent(error: SMTPRecipientsRefused | SMTPDataError) -> bool:
    """RFC 5321: after an answer of 500 or more, the same message is not to be sent again."""
    if isinstance(error, SMTPDataError):
        return error.smtp_code >= 500
    return all(code >= 500 for code, _ in error.recipients.values())


def _message(monitor: Monitor, alerts: Sequence[Alert], address: str, everyone: list[str]) -> EmailMessage:
    """One for all the alerts, so that a swarm does not flood anyone."""
    project = monitor.project
    lines = [
        f"{alert.heading.upper()}: {alert.text}"
        + " (This has ended since.)" * (alert.silent_since not in (None, monitor.silent_since))
        for alert in alerts[:MOST_LISTED]
    ]
    if len(alerts) > MOST_LISTED:
        lines.append(f"There are {len(alerts) - MOST_LISTED} more.")
    lines += ["", "These results are automatic, and nobody has reviewed them."]
    if project.synthetic:
        lines.append("The project's data are synthetic.")
    if settings.PUBLIC_URL:
        lines.append(settings.PUBLIC_URL + project.get_absolute_url())
    subject = f"[Hypobeam] {alerts[0].heading.upper()} at {' '.join(project.name.split())}"
    # A message whose receipt was lost must go again. With the same id, a mailbox can tell that it is the same.
    mark = uuid.uuid5(project.pk, f"{address} {[alert.pk for alert in alerts]}").hex
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    headers = {"To": ", ".join(everyone), "Message-ID": f"<{mark}@{domain}>"}
    return EmailMessage(subject, "\n".join(lines), to=[address], headers=headers)


def failed(job: Job) -> None:
    _unsent(job.project).update(mail_error="The mail server did not take it, and Hypobeam has stopped trying.")
