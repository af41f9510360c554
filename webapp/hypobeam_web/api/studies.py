"""Calls whose answer a worker computes. Each gives a job, which is asked after until its state is done."""

import json
from dataclasses import asdict
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.http import Http404, HttpRequest
from ninja import Field, Query, Router, Schema
from pydantic import FiniteFloat

from hypobeam.errors import InputError
from hypobeam_web.api.base import is_storable
from hypobeam_web.common.access import permitted
from hypobeam_web.common.inputs import is_band
from hypobeam_web.imports.preview import request_preview
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.runs.filters import instant_ns
from hypobeam_web.runs.suitability import suitability
from hypobeam_web.studies import requests
from hypobeam_web.studies.cache import PREFIX

router = Router(tags=["Studies"])
Id = Field(None, ge=0, le=2**31 - 1)


class JobOut(Schema):
    id: int
    state: State
    progress: float
    message: str
    error: str = Field(description="Why it failed. Add ?again to the first call to try once more.")
    result: Any = Field(description="Null until it is done.")


class Window(Schema):
    start: datetime | None = None
    seconds: float = Field(4.0, ge=0.001, le=3600)
    band: list[FiniteFloat] | None = Field(None, min_length=4, max_length=4, description="Four corners, in Hz.")
    first: int = Field(0, ge=0, description="Receivers to skip. An answer holds at most 120.")


class Inputs(Schema):
    """Ids of parts. Whatever is left out is the project's own."""

    geometry: int | None = Id
    velocity: int | None = Id


class RunInputs(Inputs):
    calibration: int | None = Id
    picks: int | None = Id


class Target(Inputs):
    easting: FiniteFloat
    northing: FiniteFloat
    depth: FiniteFloat

    def arguments(self) -> dict[str, Any]:
        return self.model_dump(include={"geometry", "velocity"}) | {"target": [self.easting, self.northing, self.depth]}


class ErrorMapIn(Target):
    """Standard errors in seconds and degrees; 0 for what is not measured."""

    section: Literal["northing", "easting"] = Field("northing", description="What is constant on the section.")
    p_time: FiniteFloat = 0.001
    s_time: FiniteFloat = 0.002
    direction: FiniteFloat = 5.0
    reference_distance: FiniteFloat = Field(0, description="Beyond this distance the errors grow in proportion.")


class SensitivityIn(Target):
    """Standard deviations in metres, seconds and degrees."""

    method: str = Field("joint", pattern=r"^[\w-]+$")
    trials: int = 100
    phases: Literal["P", "PS"] = "PS"
    horizontal: FiniteFloat = Field(0, description="Of the receivers' positions.")
    vertical: FiniteFloat = 0
    time: FiniteFloat = 0.001
    direction: FiniteFloat = Field(5.0, description="0 for times alone.")
    velocity_error: FiniteFloat = Field(0.02, description="As a fraction.")


@router.get("/jobs/{int:job_id}", response=JobOut)
def get_job(request: HttpRequest, job_id: int) -> Job:
    job = permitted(Job, request.user, pk=job_id)
    if not job.kind.startswith((PREFIX, "relocate", "polarities")):
        raise Http404
    return job


@router.get("/files/{uuid:file_id}/preview", response=JobOut)
def preview_file(request: HttpRequest, file_id: UUID, options: str | None = None) -> Job:
    """What would be understood of the file with `options`, a JSON object; by default with its own. Nothing changes."""
    file = permitted(DataFile, request.user, pk=file_id, removed=False)
    try:
        answers = file.options if options is None else dict(json.loads(options))
        storable = is_storable(answers)
    except (ValueError, TypeError):
        storable = False
    if not storable:
        raise InputError("options must be a JSON object.")
    return request_preview(request, file, answers)


@router.get("/projects/{uuid:project_id}/coverage", response=JobOut)
def get_coverage(request: HttpRequest, project_id: UUID) -> Job:
    """When each receiver recorded, and on which channels."""
    return requests.coverage(request, permitted(Project, request.user, pk=project_id))


@router.get("/projects/{uuid:project_id}/traces", response=JobOut)
def get_traces(request: HttpRequest, project_id: UUID, window: Query[Window]) -> Job:
    """Traces for display: each receiver's are scaled to their peak, and long ones keep only their extremes."""
    project = permitted(Project, request.user, pk=project_id)
    if window.band and not is_band(window.band):
        raise InputError("band needs four rising corners.")
    start_ns = instant_ns(window.start) if window.start else None
    return requests.traces(request, project, start_ns, window.seconds, window.band, window.first)


@router.get("/projects/{uuid:project_id}/receiver-check", response=JobOut)
def check_receivers(request: HttpRequest, project_id: UUID) -> Job:
    """Fidelity by component, the calibration from the shots, and warnings."""
    return requests.check(request, permitted(Project, request.user, pk=project_id))


@router.get("/projects/{uuid:project_id}/methods")
def list_methods(request: HttpRequest, project_id: UUID, inputs: Query[RunInputs]) -> dict[str, Any]:
    """Each method, with its objection if it does not suit. Ask again while `settled` is false."""
    project = permitted(Project, request.user, pk=project_id)
    return asdict(suitability(request, project, **inputs.model_dump(exclude_none=True)))


@router.get("/projects/{uuid:project_id}/error-map", response=JobOut)
def get_error_map(request: HttpRequest, project_id: UUID, asked: Query[ErrorMapIn]) -> Job:
    """The expected location error on a map and a section through a target."""
    project = permitted(Project, request.user, pk=project_id)
    precision = {name: getattr(asked, name) or None for name in ("p_time", "s_time", "direction", "reference_distance")}
    return requests.of_array(
        request, project, "error-map", section=asked.section, precision=precision, **asked.arguments()
    )


@router.get("/projects/{uuid:project_id}/sensitivity", response=JobOut)
def get_sensitivity(request: HttpRequest, project_id: UUID, asked: Query[SensitivityIn]) -> Job:
    """The Monte Carlo study of a source at the target."""
    project = permitted(Project, request.user, pk=project_id)
    errors = asked.model_dump(include={"horizontal", "vertical", "time", "phases"})
    errors |= {"direction": asked.direction or None, "velocity": asked.velocity_error}
    study = asked.model_dump(include={"method", "trials"}) | asked.arguments()
    return requests.of_array(request, project, "sensitivity", errors=errors, **study)
