from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import HttpRequest, HttpResponse
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict

from hypobeam.survey.settings import MethodName
from hypobeam.survey.steps import STEPS
from hypobeam_web.api.base import Name, Options
from hypobeam_web.common.access import permitted
from hypobeam_web.common.downloads import attachment
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs.models import State
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import exporting
from hypobeam_web.runs import services
from hypobeam_web.runs.models import Run

router = Router(tags=["Runs"])


class RunIn(Schema):
    """Whatever is left out is the project's own."""

    model_config = ConfigDict(extra="forbid")

    method: MethodName | None = None
    name: Name | None = None
    processing: Options = Field({}, description="Settings, as in [processing] of survey.toml.")
    volume: Options | None = Field(None, description="easting, northing and depth as [from, to], and spacing.")
    geometry: int | None = Field(None, description="Id of a receiver geometry.")
    velocity: int | None = Field(None, description="Id of a velocity model.")
    calibration: int | None = Field(None, description="Id of a saved calibration; 0 for none.")
    picks: int | None = Field(None, description="Id of a set of picks; 0 to work from the waveforms.")

    def arguments(self) -> dict[str, Any]:
        """For `services.start_run`."""
        processing = self.processing | ({"method": self.method} if self.method else {})
        return self.model_dump(exclude_none=True, exclude={"method"}) | {"processing": processing}


class StepsIn(Schema):
    model_config = ConfigDict(extra="forbid")

    steps: list[Name] = Field(min_length=1, max_length=20, description=f"In order; any of {', '.join(STEPS)}.")
    templates: list[Name] = Field(
        default=[], max_length=500, description="For match: ids of events, if not its choice."
    )
    name: Name | None = None


class StepOut(Schema):
    name: str
    summary: str
    obstacle: str = Field(description="Why it cannot start from this run; empty if it can.")


class RunOut(Schema):
    id: UUID
    project_id: UUID
    number: int
    name: str
    kind: Run.Kind
    parent_id: UUID | None = Field(description="The run that a derived one started from, unless that was deleted.")
    steps: list[str] = Field(description="The further steps that this run itself takes.")
    method: str
    state: State
    progress: float = Field(description="From 0 to 1.")
    seconds_left: float | None = Field(description="Of finding the events, or of the step in hand, once it is known.")
    message: str = Field(description="What it is doing, or what it waits for.")
    error: str = Field(description="Why it failed.")
    n_events: int
    n_located: int
    catalog_revision: int = Field(description="0 while there is no catalogue; rises whenever the events change.")
    software_version: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @staticmethod
    def resolve_message(run: Run) -> str:
        return run.activity


class LogLineOut(Schema):
    created_at: datetime
    level: str
    text: str


@router.get("/projects/{uuid:project_id}/runs", response=list[RunOut])
@paginate
def list_runs(request: HttpRequest, project_id: UUID) -> Any:
    return permitted(Project, request.user, pk=project_id).runs.all()


@router.post("/projects/{uuid:project_id}/runs", response=RunOut)
def start_run(request: HttpRequest, project_id: UUID, body: RunIn | None = None) -> Any:
    """Queues a run behind any imports in hand."""
    project = permitted(Project, request.user, "change", pk=project_id)
    return services.start_run(project, request.user, **(body.arguments() if body else {}))


@router.get("/runs/{uuid:run_id}", response=RunOut)
def get_run(request: HttpRequest, run_id: UUID) -> Run:
    return permitted(Run, request.user, pk=run_id)


@router.get("/runs/{uuid:run_id}/steps", response=list[StepOut])
def list_steps(request: HttpRequest, run_id: UUID) -> Any:
    obstacles = services.step_obstacles(permitted(Run, request.user, pk=run_id))
    return [{"name": name, "summary": STEPS[name].summary, "obstacle": why} for name, why in obstacles.items()]


@router.post("/runs/{uuid:run_id}/steps", response=RunOut)
def take_steps(request: HttpRequest, run_id: UUID, body: StepsIn) -> Run:
    """Queues a new run that takes this one's events through further steps. This run stays as it is."""
    parent = permitted(Run, request.user, "change", pk=run_id)
    return services.derive_run(parent, request.user, body.steps, body.name or "", body.templates)


@router.post("/runs/{uuid:run_id}/cancel", response=RunOut)
def cancel_run(request: HttpRequest, run_id: UUID) -> Run:
    run = permitted(Run, request.user, "change", pk=run_id)
    services.cancel_run(run, request.user)
    return run


@router.post("/runs/{uuid:run_id}/retry", response=RunOut)
def retry_run(request: HttpRequest, run_id: UUID) -> Run:
    """Takes a failed or cancelled run on from where it stopped."""
    run = permitted(Run, request.user, "change", pk=run_id)
    services.retry_run(run, request.user)
    return run


@router.delete("/runs/{uuid:run_id}", response={204: None})
def delete_run(request: HttpRequest, run_id: UUID) -> Any:
    services.delete_run(permitted(Run, request.user, "change", pk=run_id), request.user)
    return Status(204, None)


@router.get("/runs/{uuid:run_id}/log", response=list[LogLineOut])
@paginate
def run_log(request: HttpRequest, run_id: UUID) -> Any:
    return permitted(Run, request.user, pk=run_id).log_lines.all()


def _with_catalog(request: HttpRequest, run_id: UUID) -> Run:
    run = permitted(Run, request.user, pk=run_id)
    if not run.has_catalog:
        raise ConflictError(f"{run} has no catalogue: its state is {run.state}. {run.error}".strip())
    return run


@router.get("/runs/{uuid:run_id}/catalog.csv")
def catalog_csv(request: HttpRequest, run_id: UUID) -> Any:
    """As the command line writes it, with the analysts' edits."""
    return exporting.of_run(request, _with_catalog(request, run_id), "catalog")


@router.get("/runs/{uuid:run_id}/picks.csv")
def picks_csv(request: HttpRequest, run_id: UUID) -> Any:
    return exporting.of_run(request, _with_catalog(request, run_id), "picks")


@router.get("/runs/{uuid:run_id}/fidelity.csv")
def fidelity_csv(request: HttpRequest, run_id: UUID) -> HttpResponse:
    from hypobeam.io import results

    run = _with_catalog(request, run_id)
    return attachment(
        results.fidelity_csv(run.summary()), f"{run.project} {run} fidelity.csv", "text/csv; charset=utf-8"
    )
