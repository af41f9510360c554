"""Each study as the pages and the API ask for it."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest

from hypobeam.errors import InputError
from hypobeam.survey.calibration import Calibration
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.projects.answers import NAMES
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.runs.models import EventRow
from hypobeam_web.studies.asking import ask_for, digest, project_stamp
from hypobeam_web.studies.recordings import Check


def preview(request: HttpRequest, file: DataFile, options: dict[str, Any]) -> Job:
    if not isinstance(kind := options.get("kind") or "table", str) or kind not in NAMES:
        raise InputError(f"The kind of a file is one of {', '.join(NAMES)}.")
    return ask_for(request, file.project, "preview", project_stamp(file.project), file=str(file.pk), options=options)


def coverage(request: HttpRequest, project: Project, geometry: int | None = None) -> Job:
    return ask_for(request, project, "coverage", project_stamp(project), geometry=geometry or project.geometry_id)


def traces(
    request: HttpRequest,
    project: Project,
    start_ns: int | None,
    seconds: float,
    band: Sequence[float] | None,
    first: int,
) -> Job:
    window = {"start_ns": start_ns, "seconds": seconds, "band": band, "first": first}
    return ask_for(request, project, "traces", project_stamp(project), geometry=project.geometry_id, **window)


def check(request: HttpRequest, project: Project) -> Job:
    return ask_for(request, project, "check", project_stamp(project))


def of_event(request: HttpRequest, row: EventRow, kind: str, **arguments: Any) -> Job:
    return ask_for(
        request, row.run.project, kind, event_stamp(row), run=str(row.run_id), number=row.number, **arguments
    )


def event_stamp(row: EventRow) -> str:
    """An analyst's verdict leaves it as it is."""
    return digest(row.event().model_dump_json(include={"arrivals", "location"}))


def checked_calibration(project: Project, job_id: int) -> Calibration | None:
    """Of the very check that the user looked at."""
    job = project.jobs.filter(pk=job_id, kind="study-check", state=State.DONE).first()
    if job is None:
        raise InputError("That receiver check is no longer kept. Check the receivers again.")
    return Check.model_validate(job.result).calibration


def of_array(request: HttpRequest, project: Project, kind: str, **arguments: Any) -> Job:
    return ask_for(request, project, kind, project_stamp(project), **arguments)
