from pathlib import Path
from typing import Any, Literal
from uuid import UUID

from django.conf import settings
from django.http import HttpRequest, StreamingHttpResponse
from ninja import Field, Router, Schema

from hypobeam_web.api.base import FILE_BODY, sent_file
from hypobeam_web.archive import packing, restoring
from hypobeam_web.archive.reading import check_version
from hypobeam_web.common.access import permitted
from hypobeam_web.common.downloads import attachment
from hypobeam_web.common.errors import NoSpaceError
from hypobeam_web.common.middleware import declared_size
from hypobeam_web.projects import services, uploads
from hypobeam_web.projects.models import Project

router = Router(tags=["Project archives"])


class ImportOut(Schema):
    id: UUID = Field(description="Of the new project.")
    state: Literal["waiting", "importing", "done", "failed"]
    error: str


def _described(project: Project) -> dict[str, Any]:
    state, error = restoring.progress(project)
    return {"id": project.pk, "state": state, "error": error}


@router.get("/projects/{uuid:project_id}/archive")
def export_project(request: HttpRequest, project_id: UUID) -> StreamingHttpResponse:
    """Files, runs, edits, reports and audit trail, without members or share links. For owners."""
    project = permitted(Project, request.user, "manage", pk=project_id)
    headers = attachment(b"", project.name + packing.SUFFIX, "application/zip").headers
    return StreamingHttpResponse(packing.pack(project, request.user), headers=dict(headers))


@router.post("/projects/import", response=ImportOut, openapi_extra=FILE_BODY)
def import_project(request: HttpRequest) -> Any:
    """Queues the import as a new project. For a resumable upload, send the archive to an empty project as any file."""
    if declared_size(request) > uploads.free_bytes():
        raise NoSpaceError
    sent = sent_file(request, settings.MAX_UPLOAD_SIZE)
    check_version(path := Path(sent.temporary_file_path()), sent.name)
    project = services.create_project(request.user, restoring.PLACEHOLDER)
    try:
        uploads.add_file(project, request.user, sent.name, path)
    except Exception:
        services.delete_project(project)
        raise
    return _described(project)


@router.get("/projects/{uuid:project_id}/import", response=ImportOut)
def get_import(request: HttpRequest, project_id: UUID) -> Any:
    return _described(permitted(Project, request.user, pk=project_id))
