"""Raises alerts, and queues their mail."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db.models.functions import Least

from hypobeam_web.common.templatetags.units import distance, instant
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.models import State
from hypobeam_web.monitoring.models import Alert, Level, Monitor
from hypobeam_web.runs.models import EventRow


def check_events(monitor: Monitor, rows: Iterable[EventRow]) -> None:
    """An event raises each level once, however often it is processed."""
    for row in rows:
        level = monitor.level_of(row.magnitude) if row.status == "located" else Level.GREEN
        if level and not Alert.objects.filter(run=row.run_id, event_number=row.number, level__gte=level).exists():
            scale = row.magnitude_type if row.magnitude_type in ("Mw", "ML") else "relative magnitude"
            place = f"at {instant(row.time_ns)} UTC, {distance(row.depth, monitor.project.unit)} deep"
            raise_alert(monitor, level, f"{row} has {scale} {row.magnitude:.2f}, {place}.", event_number=row.number)


def raise_alert(monitor: Monitor, level: Level, text: str, **facts: Any) -> None:
    project = monitor.project
    project.alerts.create(run=monitor.run, level=level, text=text, **facts)
    # A job that is waiting for the mail server takes this alert along, and begins its patience anew.
    waiting = project.jobs.filter(kind="alert-mail", state=State.QUEUED)
    if settings.MAIL_CONFIGURED and not waiting.update(attempts=Least("attempts", 1)):
        queue.enqueue("alert-mail", project, lane=f"mail {project.pk}")
