"""A run's located events as columns. They are read once for all its viewers, and after that only what has changed."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from uuid import UUID

import numpy as np
from django.db import connection
from django.db.models import Max, Q, QuerySet

from hypobeam.survey.columns import AXES, COVARIANCES
from hypobeam_ui.columns import QUANTITIES
from hypobeam_ui.viewer.scene import EventColumns, known_quantities
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.models.events import FURTHER

_ROW: list[tuple[str, Any]] = [
    *((name, float) for name in (*AXES, *COVARIANCES, "magnitude")),
    *(("event_id", object), ("time_ns", np.int64), ("quality", "U1"), ("flags", bool), ("magnitude_type", "U10")),
]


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
            names = [name for name in QUANTITIES if name in run.columns or name not in FURTHER]
            events = held.events and _brought_up_to_date(held.events, rows, held.last_row, names)
            # Rows that were deleted, or committed out of order, show in the count.
            if not events or len(events) != rows.filter(status="located").count():
                events = read_columns(rows, quantities=names)
            held.events, held.revision, held.last_row = events, run.catalog_revision, last_row
        return held.events


def _brought_up_to_date(
    events: EventColumns, rows: QuerySet[EventRow], last_row: int, names: list[str]
) -> EventColumns:
    changed = rows.filter(Q(pk__gt=last_row) | Q(revision__gt=1)).order_by()
    rejected = list(changed.exclude(status="located").values_list("event_id", flat=True))
    kept = events.take(~np.isin(events.ids, np.array(rejected, dtype=str)))
    return kept.merged(read_columns(changed, quantities=names))


def read_columns(rows: QuerySet[EventRow], status: str = "located", quantities: Sequence[str] = ()) -> EventColumns:
    """Those among `rows` that have this status, and a position."""
    further = [(name, object if QUANTITIES[name].kind == "text" else float) for name in quantities]
    selected = [*(name for name, _ in _ROW), *map(EventRow.column, quantities)]
    query = rows.filter(status=status, easting__isnull=False).order_by().values_list(*selected).query
    # Straight from the cursor, so that no list of rows is ever built.
    with connection.cursor() as cursor:
        cursor.execute(*query.sql_with_params())
        table = np.fromiter(cursor, np.dtype([*_ROW, *further]))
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
        quantities=known_quantities({name: table[name] for name in quantities}),
    )
