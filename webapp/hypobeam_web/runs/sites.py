"""A run's events on the site as it is known today."""

from functools import lru_cache
from typing import Any
from uuid import UUID

import numpy as np

from hypobeam.analysis.fracture import Hypocenters
from hypobeam.analysis.job import FracJob
from hypobeam.errors import InputError
from hypobeam.survey.survey import Survey
from hypobeam_ui.viewer.scene import EventColumns, bare_survey
from hypobeam_web.projects import ground
from hypobeam_web.runs.event_arrays import located_events
from hypobeam_web.runs.models import Run

_SQUARE = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


def site_of(run: Run) -> Survey:
    """The run's own receivers and model, which an imported catalogue may lack, on the project's present ground.

    A run in another frame than the project's keeps the ground that it had.
    """
    try:
        survey = run.survey()
    except InputError:
        frame = run.summary().frame if run.has_catalog else run.project.frame
        survey = bare_survey(located_events(run)).model_copy(update={"frame": frame})
    return ground.on_present_ground(survey, run.project) if survey.frame == run.project.frame else survey


def job_of(run: Run) -> FracJob:
    """Kept, with all that has been worked out from it, until the events or the site change."""
    return _job(run.pk, run.catalog_revision, (ground.stamp(run.project), run.project.frame.model_dump_json()))


@lru_cache(maxsize=4)
def _job(run_id: UUID, _revision: int, _stamp: Any) -> FracJob:
    run = Run.objects.select_related("project").get(pk=run_id)
    columns = located_events(run)
    events = Hypocenters(
        columns.time_ns,
        columns.position,
        columns.covariance[:, _SQUARE],
        _relative_covariances(run, columns)[:, _SQUARE],
        columns.magnitude,
        columns.quantity("array_distance").copy(),
    )
    return FracJob(site_of(run), events, columns.flagged, columns.magnitude_type, columns.quantities.get("stage"))


def _relative_covariances(run: Run, columns: EventColumns) -> Any:
    rows = run.events.exclude(relative_covariance=b"").order_by()
    known, unknown = dict(rows.values_list("event_id", "relative_covariance")), np.full(6, np.nan, "<f8").tobytes()
    return np.frombuffer(b"".join(known.get(name, unknown) for name in columns.ids.tolist()), "<f8").reshape(-1, 6)
