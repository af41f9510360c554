"""Raises alerts, and mails them."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.utils import timezone

from hypobeam_web.common.access import ROLES
from hypobeam_web.common.templatetags.units import distance, instant
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.monitoring.models import Alert, Level, Monitor
from hypobeam_web.runs.models import EventRow

MOST_LISTED = 50


def check_events(monitor: Monitor, rows: Iterable[EventRow]) -> None:
    """An event raises each level once, however often it is processed."""
    for row in rows:
        level = monitor.level_of(row.magnitude) if row.status == "located" else Level.GREEN
        if level and not Alert.objects.filter(run=row.run_id, event_number=row.number, level__gte=level).exists():
            scale = "Mw" if row.magnitude_type == "Mw" else "relative magnitude"
            place = f"at {instant(row.time_ns)} UTC, {distance(row.depth, monitor.project.unit)} deep"
            raise_alert(monitor, level, f"{row} has {scale} {row.magnitude:.2f}, {place}.", event_number=row.number)


def raise_alert(monitor: Monitor, level: Level, text: str, **facts: Any) -> None:
    project = monitor.project
    project.alerts.create(run=monitor.run, level=level, text=text, **facts)
    if settings.MAIL_CONFIGURED and not project.jobs.filter(kind="alert-mail", state=State.QUEUED).exists():
        queue.enqueue("alert-mail", project, lane=f"mail {project.pk}")


def recipients(monitor: Monitor) -> list[str]:
    members = monitor.project.memberships.filter(role__in=ROLES["change"], user__is_active=True)
    return sorted({*members.values_list("user__email", flat=True), *monitor.recipients} - {""})


def send_mail(claim: Claim) -> None:
    """One message for all alerts not yet mailed, so that a swarm does not flood anyone."""
    project = claim.job.project
    alerts = list(project.alerts.filter(mailed_at=None, acknowledged_at=None).order_by("-level", "id"))
    if not alerts or not (addresses := recipients(Monitor.of(project))):
        return
    lines = [f"{alert.heading.upper()}: {alert.text}" for alert in alerts[:MOST_LISTED]]
    if len(alerts) > MOST_LISTED:
        lines.append(f"There are {len(alerts) - MOST_LISTED} more.")
    lines += ["", "These results are automatic, and nobody has reviewed them."]
    if project.synthetic:
        lines.append("The project's data are synthetic.")
    if settings.PUBLIC_URL:
        lines.append(settings.PUBLIC_URL + project.get_absolute_url())
    subject = f"[Hypobeam] {alerts[0].heading.upper()} at {' '.join(project.name.split())}"
    EmailMessage(subject, "\n".join(lines), to=addresses).send()
    with claim.finishing():
        Alert.objects.filter(pk__in=[alert.pk for alert in alerts]).update(mailed_at=timezone.now(), mail_error="")


def mail_failed(job: Job) -> None:
    job.project.alerts.filter(mailed_at=None).update(mail_error="The mail server did not take the message.")
