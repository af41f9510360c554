"""Each study as the pages and the API ask for it."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest

from hypobeam.errors import InputError
from hypobeam.survey.calibration import Calibration
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.studies.cache import ask_for, project_stamp
from hypobeam_web.studies.recordings import Check


def preview(request: HttpRequest, file: DataFile, options: dict[str, Any]) -> Job:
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


def checked_calibration(project: Project, job_id: int) -> Calibration | None:
    """Of the very check that the user looked at."""
    job = project.jobs.filter(pk=job_id, kind="study-check", state=State.DONE).first()
    if job is None:
        raise InputError("That receiver check is no longer kept. Check the receivers again.")
    return Check.model_validate(job.result).calibration


def of_array(request: HttpRequest, project: Project, kind: str, **arguments: Any) -> Job:
    return ask_for(request, project, kind, project_stamp(project), **arguments)
