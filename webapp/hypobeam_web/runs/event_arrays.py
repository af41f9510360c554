"""A run's located events as columns. They are read once for all its viewers, and after that only what has changed."""

import threading
from dataclasses import dataclass, field
from functools import lru_cache
from uuid import UUID

import numpy as np
from django.db import connection
from django.db.models import Max, Q, QuerySet

from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.models.events import AXES, COVARIANCES

_ROW = np.dtype(
    [(name, float) for name in (*AXES, *COVARIANCES, "magnitude")]
    + [("event_id", object), ("time_ns", np.int64), ("quality", "U1"), ("flags", bool), ("magnitude_type", "U10")]
)


@dataclass
class _Held:
    lock: threading.Lock = field(default_factory=threading.Lock)
    events: EventColumns | None = None
    revision: int = -1
    last_row: int = 0


@lru_cache(maxsize=8)
def _held(_run_id: UUID) -> _Held:
    return _Held()


def located_events(run: Run) -> EventColumns:
    held = _held(run.pk)
    with held.lock:
        if held.events is None or held.revision < run.catalog_revision:
            rows = EventRow.objects.filter(run=run)
            last_row = EventRow.objects.aggregate(last=Max("pk"))["last"] or 0
            events = held.events and _brought_up_to_date(held.events, rows, held.last_row)
            # Rows that were deleted, or committed out of order, show in the count.
            if not events or len(events) != rows.filter(status="located").count():
                events = read_columns(rows)
            held.events, held.revision, held.last_row = events, run.catalog_revision, last_row
        return held.events


def _brought_up_to_date(events: EventColumns, rows: QuerySet[EventRow], last_row: int) -> EventColumns:
    changed = rows.filter(Q(pk__gt=last_row) | Q(revision__gt=1)).order_by()
    rejected = list(changed.exclude(status="located").values_list("event_id", flat=True))
    return events.take(~np.isin(events.ids, np.array(rejected, dtype=str))).merged(read_columns(changed))


def read_columns(rows: QuerySet[EventRow], status: str = "located") -> EventColumns:
    """Those among `rows` that have this status, and a position."""
    query = rows.filter(status=status, easting__isnull=False).order_by().values_list(*_ROW.names or ()).query
    # Straight from the cursor, so that no list of rows is ever built.
    with connection.cursor() as cursor:
        cursor.execute(*query.sql_with_params())
        table = np.fromiter(cursor, _ROW)
    kinds = table["magnitude_type"][np.isfinite(table["magnitude"])]
    return EventColumns(
        ids=np.array(table["event_id"].tolist(), dtype=str),
        time_ns=table["time_ns"].copy(),
        position=np.column_stack([table[name] for name in AXES]),
        covariance=np.column_stack([table[name] for name in COVARIANCES]),
        magnitude=table["magnitude"].copy(),
        quality=table["quality"].copy(),
        flagged=table["flags"].copy(),
        magnitude_type=str(kinds[0]) if len(kinds) and (kinds == kinds[0]).all() else "",
    )
