from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.db import transaction
from django.http import HttpRequest
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate

from hypobeam_web.api.base import Name, Text
from hypobeam_web.common.access import permitted
from hypobeam_web.projects import services, surveys
from hypobeam_web.projects.models import Project, record

router = Router(tags=["Projects"])


class ProjectIn(Schema):
    name: Name
    description: Text = ""
    unit: Literal["m", "ft"] = Field("m", description="What pages show. The API always speaks metres.")


class ProjectChange(Schema):
    name: Name | None = None
    description: Text | None = None
    unit: Literal["m", "ft"] | None = None
    revision: int | None = Field(None, description="Answer 409 unless the project is still at this revision.")


class ProjectOut(Schema):
    id: UUID
    name: str
    description: str
    unit: str
    synthetic: bool
    revision: int
    created_at: datetime
    missing: list[str] = Field(description="What the project needs before it can run.")

    @staticmethod
    def resolve_missing(project: Project) -> list[str]:
        return surveys.missing(project)


@router.get("/projects", response=list[ProjectOut])
@paginate
def list_projects(request: HttpRequest) -> Any:
    return Project.objects.restrict(request.user)


@router.post("/projects", response=ProjectOut)
def create_project(request: HttpRequest, body: ProjectIn) -> Any:
    return services.create_project(request.user, **body.model_dump())


@router.get("/projects/{uuid:project_id}", response=ProjectOut)
def get_project(request: HttpRequest, project_id: UUID) -> Project:
    return permitted(Project, request.user, pk=project_id)


@router.patch("/projects/{uuid:project_id}", response=ProjectOut)
def change_project(request: HttpRequest, project_id: UUID, body: ProjectChange) -> Project:
    project = permitted(Project, request.user, "change", pk=project_id)
    changes = body.model_dump(exclude_none=True, exclude={"revision"})
    for name, value in changes.items():
        setattr(project, name, value)
    with transaction.atomic():
        project.save_revision(body.revision, list(changes))
        record(project, request.user, "project.edit", f"Changed the project's {', '.join(changes) or 'revision'}")
    return project


@router.delete("/projects/{uuid:project_id}", response={204: None})
def delete_project(request: HttpRequest, project_id: UUID) -> Any:
    """Removes the project with its files, runs and reports, for good."""
    services.delete_project(permitted(Project, request.user, "manage", pk=project_id))
    return Status(204, None)
