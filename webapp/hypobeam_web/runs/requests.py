"""The studies of one event, as the pages and the API ask for them."""

from typing import Any

from django.http import HttpRequest

from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import EventRow
from hypobeam_web.studies.cache import ask_for, digest


def of_event(request: HttpRequest, row: EventRow, kind: str, **arguments: Any) -> Job:
    return ask_for(
        request, row.run.project, kind, event_stamp(row), run=str(row.run_id), number=row.number, **arguments
    )


def event_stamp(row: EventRow) -> str:
    """An analyst's verdict leaves it as it is."""
    return digest(row.event().model_dump_json(include={"arrivals", "location"}))
