"""Analysts' own names for groups of events. A tag changes nothing about an event, and so needs no revision."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import connection, transaction
from django.db.models import Count, QuerySet, Value

from hypobeam.errors import InputError
from hypobeam_ui.wording import counted
from hypobeam_web.projects.models import record
from hypobeam_web.runs.models import EventRow, EventTag, Run
from hypobeam_web.runs.ranges import Among

LONGEST, MOST_NAMES = 40, 200


def counts(run: Run) -> dict[str, int]:
    """How many events have each of the run's tags."""
    return dict(EventTag.objects.filter(row__run=run).values_list("name").annotate(Count("pk")).order_by("name"))


def of_rows(rows: Iterable[EventRow]) -> dict[int, list[str]]:
    """By the row's key."""
    found: dict[int, list[str]] = {row.pk: [] for row in rows}
    for key, name in EventTag.objects.filter(row__in=found).order_by("name").values_list("row", "name"):
        found[key].append(name)
    return found


def change(run: Run, numbers: Sequence[int], user: Any, name: str, *, remove: bool = False) -> str:
    """Gives these events the tag, or takes it off them, and says how many that changed."""
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST or "," in name or not name.isprintable():
        raise InputError(f"A tag needs a name of up to {LONGEST} printable characters, without commas.")
    with transaction.atomic():
        run.project.lock()
        rows = run.events.filter(Among("number", numbers))
        if remove:
            count = EventTag.objects.filter(row__in=rows, name=name).delete()[0]
        elif len(counts(run).keys() | {name}) > MOST_NAMES:
            raise InputError(f"A run may have {MOST_NAMES} different tags. Remove one first.")
        else:
            count = _insert(rows.exclude(tags__name=name), name)
        events = counted(count, "event")
        summary = f"Took the tag “{name}” off {events}" if remove else f"Tagged {events} “{name}”"
        if count:
            record(run.project, user, "event.tag", f"{run}: {summary}")
            run.catalog_changed()
    return summary


def _insert(rows: QuerySet[EventRow], name: str) -> int:
    """In one statement, which the ORM cannot write. A model for each tag would hold the project's lock for seconds."""
    select, parameters = rows.order_by().values_list("pk", Value(name)).query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {EventTag._meta.db_table} (row_id, name) {select}", parameters)
        return int(cursor.rowcount)


def inherit(run: Run) -> None:
    """A derived run's events get the tags that they have in its parent."""
    if tagged := list(EventTag.objects.filter(row__run__derived=run).values_list("row__event_id", "name")):
        keys = dict(run.events.values_list("event_id", "pk"))
        tags = [EventTag(row_id=keys[event_id], name=name) for event_id, name in tagged if event_id in keys]
        EventTag.objects.bulk_create(tags, 2000, ignore_conflicts=True)
