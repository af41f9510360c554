"""Notices recorders that have fallen silent."""

from django.db import transaction

from hypobeam_web.jobs.models import ACTIVE
from hypobeam_web.monitoring import alerts
from hypobeam_web.monitoring.models import Level, Monitor


def raise_alerts() -> None:
    """One for each silence, however many workers look and however long it lasts."""
    followed = Monitor.objects.filter(run__state__in=ACTIVE).select_related("run", "project")
    for project in [
        monitor.project for monitor in followed.defer("known", "backlog", "receivers") if _is_news(monitor)
    ]:
        with transaction.atomic():
            project.lock()
            if _is_news(monitor := Monitor.of(project)):
                alerts.raise_alert(monitor, Level.AMBER, monitor.silence_text, silent_since=monitor.silent_since)


def _is_news(monitor: Monitor) -> bool:
    since = monitor.silent_since
    return since is not None and not monitor.project.alerts.filter(silent_since=since).exists()
