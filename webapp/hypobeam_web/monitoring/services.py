"""Starts, stops and sets up monitoring, for the pages and the API alike."""

import math
from collections.abc import Collection, Sequence
from statistics import median
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam.survey.clock import SECOND
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import SOON
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.monitoring import alerts, cadence
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.monitoring.spans import merged
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.projects.models import Project, record
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.services import create_run

MOST_RECIPIENTS = 20
MOST_SILENT_MINUTES = 100_000


def start(project: Project, user: Any, *, backlog: bool = True, name: str = "", **request: Any) -> Monitor:
    """Opens a live run, unless one is open. With `backlog` it also works through the recordings already there."""
    with transaction.atomic():
        project.lock()
        project.refresh_from_db()
        monitor, _ = Monitor.objects.get_or_create(project=project)
        monitor.stopping = False
        if not monitor.active:
            request |= {"picks": surveys.NONE, "live": True}
            lacking = surveys.missing(project, **request)
            if lacking and not Job.objects.filter(lane=uploads.import_lane(project), state__in=ACTIVE).exists():
                raise InputError(f"Before it can be monitored, the project needs {' and '.join(lacking)}.")
            monitor.run = create_run(project, user, name, Run.Kind.LIVE, request)
            monitor.arrived, monitor.fresh, monitor.backlog, monitor.known, monitor.layouts = [], [], [], [], []
            monitor.receivers, monitor.delivered_at = [], None
            monitor.wants_backlog = backlog or not project.waveforms.exists()
            queue_follow(monitor)
        monitor.save()
    return monitor


def stop(project: Project, user: Any) -> Monitor:
    """The run ends once it has processed the files that have come."""
    with transaction.atomic():
        project.lock()
        monitor = Monitor.of(project)
        if monitor.active and not monitor.stopping:
            monitor.stopping = True
            monitor.save(update_fields=["stopping"])
            record(project, user, "monitor.stop", "Stopped monitoring")
            queue_follow(monitor)
    return monitor


def configure(
    project: Project,
    user: Any,
    amber: float | None,
    red: float | None,
    recipients: list[str],
    silence_minutes: float | None,
    seen: int | None,
) -> Monitor:
    """The new thresholds also apply to the events that the open run has found so far."""
    _check(amber, red, recipients, silence_minutes)
    chosen = {"amber": amber, "red": red, "recipients": recipients, "silence_minutes": silence_minutes}
    with transaction.atomic():
        project.lock()
        monitor, _ = Monitor.objects.get_or_create(project=project)
        for name, value in chosen.items():
            setattr(monitor, name, value)
        monitor.save_revision(seen, list(chosen))
        record(project, user, "monitor.edit", "Set the traffic light", **chosen)
        lowest = amber if amber is not None else red
        if monitor.run and monitor.active and lowest is not None:
            alerts.check_events(monitor, monitor.run.events.filter(magnitude__gte=lowest))
    return monitor


def _check(amber: float | None, red: float | None, recipients: list[str], silence_minutes: float | None) -> None:
    if silence_minutes is not None and not 0 <= silence_minutes <= MOST_SILENT_MINUTES:
        raise InputError(f"The minutes without data must lie between 0 and {MOST_SILENT_MINUTES:,}.")
    if not all(threshold is None or math.isfinite(threshold) for threshold in (amber, red)):
        raise InputError("A threshold must be a number.")
    if amber is not None and red is not None and amber >= red:
        raise InputError("The amber threshold must lie below the red one.")
    if len(recipients) > MOST_RECIPIENTS:
        raise InputError(f"Name at most {MOST_RECIPIENTS} addresses; a mailing list can reach more.")
    for address in recipients:
        try:
            validate_email(address)
        except ValidationError:
            raise InputError(f"{address!r} is not a mail address.") from None


def acknowledge(project: Project, user: Any, up_to: int) -> None:
    """Clears the alerts up to this id: those that the user has seen, and none that came meanwhile."""
    with transaction.atomic():
        project.lock()
        seen = project.alerts.filter(acknowledged_at=None, pk__lte=up_to)
        if count := seen.update(acknowledged_at=timezone.now(), acknowledged_by=user):
            record(project, user, "monitor.acknowledge", f"Acknowledged {count} alert{'s' * (count > 1)}")


def note_new_waveforms(project: Project, spans: Collection[Sequence[int]], **_: Any) -> None:
    # Asked for every file of every project, and far cheaper than loading the monitor.
    if Monitor.objects.filter(project=project, run__state__in=ACTIVE).exists():
        monitor = Monitor.of(project)
        now = timezone.now()
        monitor.pauses = cadence.with_pause(
            monitor.pauses, now.timestamp(), (now - (monitor.data_at or now)).total_seconds()
        )
        monitor.rhythm = cadence.usual(monitor.pauses, median(end - start for start, end in spans) / SECOND)
        monitor.arrived, monitor.data_at = merged([*monitor.arrived, *spans]), now
        monitor.save(update_fields=["arrived", "data_at", "pauses", "rhythm"])
        queue_follow(monitor)


def queue_follow(monitor: Monitor) -> None:
    """One job, behind all the imports in hand, since a stretch of time often comes as many files."""
    project = monitor.project
    lane = uploads.import_lane(project)
    Job.objects.filter(lane=lane, state=State.QUEUED, kind="follow", attempts=0).delete()
    queue.enqueue("follow", project, subject=monitor.run_id, priority=SOON, lane=lane)
