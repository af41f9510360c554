"""All of a run's events as narrow columns, for plots and for what the database cannot filter by: an event's stage."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from uuid import UUID

import numpy as np
from django.db import connection
from numpy.typing import NDArray

from hypobeam.analysis.stages import assign_stages
from hypobeam.survey.columns import AXES
from hypobeam.survey.stage_names import stage_labels, stage_order, stages_called
from hypobeam.survey.survey import Survey
from hypobeam.survey.wells import Stage
from hypobeam_web.projects import ground
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.sites import site_of

_FIELDS: list[tuple[str, Any]] = [
    *((name, np.int64) for name in ("number", "revision", "time_ns")),
    *((name, float) for name in (*AXES, "magnitude", "error")),
    *((name, object) for name in ("status", "review", "quality", "flags", "magnitude_type")),
]
_FURTHER: dict[str, Any] = {"family": float, "stage": object}


@dataclass(frozen=True, eq=False)
class Points:
    """In order of their numbers. SI units, with NaN for what is unknown."""

    columns: NDArray[np.void]
    site: Survey
    stages: tuple[Stage, ...]
    """The site's; or, where it has none, those that the events name."""
    stage: NDArray[np.intp]
    """Each event's index among the `stages`, or -1."""

    def column(self, name: str) -> NDArray[Any]:
        return self.columns[name] if name in (self.columns.dtype.names or ()) else np.full(len(self.columns), np.nan)

    def in_stages(self, names: list[str]) -> list[int]:
        """The numbers of the events in these stages."""
        numbers: list[int] = self.columns["number"][np.isin(self.stage, stages_called(self.stages, names))].tolist()
        return numbers

    def stage_labels_of(self, numbers: list[int]) -> list[str]:
        labels = [*stage_labels(self.stages), ""]
        known = np.append(self.columns["number"], -1)
        rows = np.searchsorted(known[:-1], numbers)
        return [labels[self.stage[row] if known[row] == each else -1] for row, each in zip(rows, numbers, strict=True)]

    def stage_counts(self) -> dict[str, int]:
        """Of the stages that have events, by label."""
        labels, counts = stage_labels(self.stages), np.bincount(self.stage + 1, minlength=len(self.stages) + 1)[1:]
        order = sorted(np.flatnonzero(counts), key=lambda at: stage_order(self.stages[at]))
        return {labels[at]: int(counts[at]) for at in order}


def points_of(run: Run) -> Points:
    """Kept until the events or the site change."""
    site = ground.stamp(run.project), run.inputs_revision, run.project.revision
    # A page asks several times at once, and one reading serves them all.
    with _lock_of(run.pk):
        return _points(run, run.catalog_revision, site)


@lru_cache(maxsize=32)
def _lock_of(_run_id: UUID) -> threading.Lock:
    return threading.Lock()


@lru_cache(maxsize=4)
def _points(run: Run, _revision: int, _site: Any) -> Points:
    further = {name: kind for name, kind in _FURTHER.items() if name in run.columns}
    selected = [*(name for name, _ in _FIELDS), *map(EventRow.column, further)]
    with connection.cursor() as cursor:
        cursor.execute(*run.events.order_by().values_list(*selected).query.sql_with_params())
        columns = np.fromiter(cursor, np.dtype([*_FIELDS, *further.items()]))
    columns = columns[np.argsort(columns["number"])]
    site = site_of(run)
    stated = np.array([name or "" for name in columns["stage"]], str) if "stage" in further else None
    stages = site.stages or tuple(Stage(name=name) for name in np.unique(() if stated is None else stated) if name)
    positions = np.column_stack([columns[name] for name in AXES])
    placed, stage = np.isfinite(positions[:, 0]), np.full(len(columns), -1, np.intp)
    stated = None if stated is None else stated[placed]
    stage[placed] = assign_stages(columns["time_ns"][placed], positions[placed], stages, stated)
    return Points(columns, site, stages, stage)
