from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Router, Schema
from ninja.pagination import paginate

from hypobeam_web.api.runs import RunIn
from hypobeam_web.common.access import permitted
from hypobeam_web.monitoring import receivers, services
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.projects.models import Project

router = Router(tags=["Monitoring"])

Light = Literal["green", "amber", "red"]


class Thresholds(Schema):
    amber: float | None = Field(None, description="The magnitude from which the light is amber.")
    red: float | None = None
    recipients: list[str] = Field([], description="Addresses told of alerts, besides owners and analysts.")
    silence_minutes: float | None = Field(
        None, description="Warn after so long without data. Null: by the files' rhythm. 0: never. Left out: as it is."
    )
    revision: int | None = None


class ReceiverStatusOut(Schema):
    name: str
    latency: float | None = Field(description="Seconds from its newest processed sample to now.")
    noise: float | None = Field(description="RMS, unfiltered, in the recording's units.")
    is_silent: bool


class MonitorOut(Thresholds):
    active: bool
    run_id: UUID | None = Field(description="The live run, which has the events.")
    light: Light = Field(description="The worst of the alerts that nobody has acknowledged; amber in a silence.")
    data_at: datetime | None = Field(description="When the last file came.")
    silent_since: datetime | None = Field(description="Set while no file has come for too long.")
    receivers: list[ReceiverStatusOut]

    @staticmethod
    def resolve_receivers(monitor: Monitor) -> Any:
        return receivers.statuses(monitor) if monitor.active else []

    @staticmethod
    def resolve_light(monitor: Monitor) -> str:
        return monitor.light.label


class StartIn(RunIn):
    backlog: bool = Field(True, description="Also process the recordings that are there already.")


class AlertOut(Schema):
    id: int
    level: Light = Field(alias="get_level_display")
    text: str
    run_id: UUID | None
    event_number: int | None
    silent_since: datetime | None = Field(description="Only for a silent recorder.")
    created_at: datetime
    mailed_at: datetime | None
    acknowledged_at: datetime | None


class Acknowledgement(Schema):
    up_to: int = Field(description="The id of the newest alert that was seen.")


@router.get("/projects/{uuid:project_id}/monitoring", response=MonitorOut)
def get_monitor(request: HttpRequest, project_id: UUID) -> Monitor:
    return Monitor.of(permitted(Project, request.user, pk=project_id))


@router.put("/projects/{uuid:project_id}/monitoring", response=MonitorOut)
def set_thresholds(request: HttpRequest, project_id: UUID, body: Thresholds) -> Monitor:
    project = permitted(Project, request.user, "change", pk=project_id)
    minutes = (body if "silence_minutes" in body.model_fields_set else Monitor.of(project)).silence_minutes
    return services.configure(project, request.user, body.amber, body.red, body.recipients, minutes, body.revision)


@router.post("/projects/{uuid:project_id}/monitoring/start", response=MonitorOut)
def start_monitoring(request: HttpRequest, project_id: UUID, body: StartIn | None = None) -> Monitor:
    """From now on, each new recording is processed as it comes. Monitoring that is on stays as it is."""
    project = permitted(Project, request.user, "change", pk=project_id)
    return services.start(project, request.user, **(body.arguments() if body else {}))


@router.post("/projects/{uuid:project_id}/monitoring/stop", response=MonitorOut)
def stop_monitoring(request: HttpRequest, project_id: UUID) -> Monitor:
    """The live run becomes done once it has processed the files that have come."""
    return services.stop(permitted(Project, request.user, "change", pk=project_id), request.user)


@router.get("/projects/{uuid:project_id}/alerts", response=list[AlertOut])
@paginate
def list_alerts(request: HttpRequest, project_id: UUID) -> Any:
    return permitted(Project, request.user, pk=project_id).alerts.all()


@router.post("/projects/{uuid:project_id}/alerts/acknowledge", response=MonitorOut)
def acknowledge_alerts(request: HttpRequest, project_id: UUID, body: Acknowledgement) -> Monitor:
    project = permitted(Project, request.user, "change", pk=project_id)
    services.acknowledge(project, request.user, body.up_to)
    return Monitor.of(project)
