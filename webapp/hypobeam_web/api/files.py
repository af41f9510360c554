from datetime import datetime
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from django.core.files.uploadedfile import TemporaryUploadedFile
from django.http import FileResponse, Http404, HttpRequest
from ninja import Field, Query, Router, Schema, Status
from ninja.pagination import paginate

from hypobeam.errors import InputError
from hypobeam_web.api.base import Name, Options, Text
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.common.middleware import declared_size
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project, Upload

router = Router(tags=["Files"])

_BYTES = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "required": ["file"], "properties": {"file": _BYTES}}


def _body(media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Describes a body that the view reads by itself, after it has checked the sender and the size."""
    return {"requestBody": {"required": True, "content": {media_type: {"schema": schema}}}}


class FileOut(Schema):
    id: UUID
    name: str
    size: int
    sha256: str = Field(description="Empty until the import has read the file.")
    state: DataFile.State
    kind: str
    message: str
    notes: list[str]
    options: dict[str, Any]
    revision: int
    created_at: datetime


class Answers(Schema):
    options: Options | None = Field(None, description="What was unclear: kind, columns, units and so on.")
    revision: int | None = None


class UploadIn(Schema):
    name: Text = Field(description="It may start with folders, which a survey.toml can then name.")
    size: int = Field(ge=0)
    fingerprint: Name | None = Field(None, description="Any mark of this very file. The same again resumes it.")


class UploadOut(Schema):
    id: UUID = Field(description="Also the id of the file, once it is whole.")
    name: str
    size: int
    offset: int = Field(description="Bytes stored. The file is whole when this reaches its size.")

    @staticmethod
    def resolve_offset(upload: Upload | DataFile) -> int:
        return upload.offset if isinstance(upload, Upload) else upload.size


def _file(request: HttpRequest, file_id: UUID, action: Action = "view") -> DataFile:
    return permitted(DataFile, request.user, action, pk=file_id, removed=False)


@router.get("/projects/{uuid:project_id}/files", response=list[FileOut])
@paginate
def list_files(request: HttpRequest, project_id: UUID, state: DataFile.State | None = None) -> Any:
    files = permitted(Project, request.user, pk=project_id).files.filter(removed=False)
    return files.filter(state=state) if state else files


@router.post("/projects/{uuid:project_id}/files", response=FileOut, openapi_extra=_body("multipart/form-data", _FORM))
def add_file(request: HttpRequest, project_id: UUID) -> Any:
    """Stores a file and queues its import. Of several in one request, the answer describes the last."""
    project = permitted(Project, request.user, "change", pk=project_id)
    uploads.check_room(project, declared_size(request))
    sent = cast(list[TemporaryUploadedFile], request.FILES.getlist("file"))
    if not sent:
        raise InputError("Send the file as multipart/form-data, in a field called file.")
    added = [
        uploads.add_file(project, request.user, each.name or "", Path(each.temporary_file_path())) for each in sent
    ]
    return added[-1]


@router.get("/files/{uuid:file_id}", response=FileOut)
def get_file(request: HttpRequest, file_id: UUID) -> DataFile:
    return _file(request, file_id)


@router.get("/files/{uuid:file_id}/content")
def download_file(request: HttpRequest, file_id: UUID) -> FileResponse:
    """The file as it was uploaded."""
    content = _file(request, file_id).path.open("rb")
    return FileResponse(content, as_attachment=True, content_type="application/octet-stream")


@router.post("/files/{uuid:file_id}/import", response=FileOut)
def import_again(request: HttpRequest, file_id: UUID, body: Answers) -> DataFile:
    file = _file(request, file_id, "change")
    uploads.import_again(file, request.user, body.options, seen=body.revision)
    return file


@router.delete("/files/{uuid:file_id}", response={204: None})
def remove_file(request: HttpRequest, file_id: UUID) -> Any:
    """Its waveforms leave the project. Finished runs keep what they read."""
    uploads.remove_file(_file(request, file_id, "change"), request.user)
    return Status(204, None)


def _upload(request: HttpRequest, upload_id: UUID) -> Upload | DataFile:
    try:
        return permitted(Upload, request.user, "change", pk=upload_id)
    except Http404:
        # The answer to the last piece may have been lost on its way.
        return _file(request, upload_id, "change")


@router.post("/projects/{uuid:project_id}/uploads", response=UploadOut)
def begin_upload(request: HttpRequest, project_id: UUID, body: UploadIn) -> Any:
    """Announces a file that will come in pieces. One that is past a limit is refused here."""
    project = permitted(Project, request.user, "change", pk=project_id)
    return uploads.begin_upload(project, request.user, body.name, body.size, body.fingerprint or "")


@router.get("/uploads/{uuid:upload_id}", response=UploadOut)
def get_upload(request: HttpRequest, upload_id: UUID) -> Upload | DataFile:
    """Says where to go on after a broken connection."""
    return _upload(request, upload_id)


@router.patch("/uploads/{uuid:upload_id}", response=UploadOut, openapi_extra=_body("application/octet-stream", _BYTES))
def send_piece(request: HttpRequest, upload_id: UUID, offset: int = Query(ge=0)) -> Upload | DataFile:
    """Stores the body at `offset`. The last piece queues the import."""
    upload = _upload(request, upload_id)
    if not (length := declared_size(request)):
        raise InputError("A piece needs a body and a Content-Length.")
    return uploads.append(upload, offset, length, request.read) if isinstance(upload, Upload) else upload


@router.delete("/uploads/{uuid:upload_id}", response={204: None})
def abandon_upload(request: HttpRequest, upload_id: UUID) -> Any:
    uploads.discard(permitted(Upload, request.user, "change", pk=upload_id))
    return Status(204, None)
