"""Raises alerts, and queues their mail."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db.models.functions import Least

from hypobeam.analysis.zones import probabilities_of
from hypobeam.survey.zones import Zone
from hypobeam_web.common.templatetags.units import distance, instant
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.models import State
from hypobeam_web.monitoring.models import Alert, Level, Monitor
from hypobeam_web.runs.models import EventRow
from hypobeam_web.runs.zones import receivers_of, zones_of


def check_events(monitor: Monitor, rows: Iterable[EventRow]) -> None:
    """An event raises each level once, however often it is processed: for its size, or for a zone that it is in."""
    zones = [zone for zone in zones_of(monitor.project) if zone.alert]
    for row in rows:
        if row.status != "located":
            continue
        inside = _zones_entered(row, zones)
        level = max([monitor.level_of(row.magnitude), *(Level[str(zone.alert).upper()] for zone, _ in inside)])
        if level and not Alert.objects.filter(run=row.run_id, event_number=row.number, level__gte=level).exists():
            scale = row.magnitude_type if row.magnitude_type in ("Mw", "ML") else "relative magnitude"
            size = "no magnitude" if row.magnitude is None else f"{scale} {row.magnitude:.2f}"
            text = f"{row} has {size}, at {instant(row.time_ns)} UTC, {distance(row.depth, monitor.project.unit)} deep."
            text += "".join(f" It lies in {zone.name} with a probability of {share:.0%}." for zone, share in inside)
            raise_alert(monitor, level, text, event_number=row.number)


def _zones_entered(row: EventRow, zones: list[Zone]) -> list[tuple[Zone, float]]:
    """An event without a magnitude may be large, so it counts."""
    if not zones or (location := row.outline().location) is None:
        return []
    return [
        (zone, share)
        for zone, share in zip(zones, probabilities_of(location, zones, receivers_of(row.run)), strict=True)
        if share >= zone.alert_probability
        and (zone.alert_magnitude is None or row.magnitude is None or row.magnitude >= zone.alert_magnitude)
    ]


def raise_alert(monitor: Monitor, level: Level, text: str, **facts: Any) -> None:
    project = monitor.project
    project.alerts.create(run=monitor.run, level=level, text=text, **facts)
    # A job that is waiting for the mail server takes this alert along, and begins its patience anew.
    waiting = project.jobs.filter(kind="alert-mail", state=State.QUEUED)
    if settings.MAIL_CONFIGURED and not waiting.update(attempts=Least("attempts", 1)):
        queue.enqueue("alert-mail", project, lane=f"mail {project.pk}")
