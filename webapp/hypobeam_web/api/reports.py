from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from django.http import Http404, HttpRequest, HttpResponse
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict, StringConstraints

from hypobeam_ui.report.layout import Layout
from hypobeam_web.api.base import FILE_BODY, Name, Text, sent_file
from hypobeam_web.common.access import permitted
from hypobeam_web.common.addresses import absolute
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import exporting, letterheads, services
from hypobeam_web.reports.downloads import download
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.models import Letterhead, Report, Version
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs.models import Run

router = Router(tags=["Reports"])

Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class ReportIn(Schema):
    model_config = ConfigDict(extra="forbid")

    title: Name | None = None
    client: Line | None = None
    summary: Text | None = None
    selection: Selection | None = Field(None, description="Which events. Without it, all that were located.")
    layout: Layout | None = Field(None, description="Its sections, time zone and completeness.")

    def given(self) -> dict[str, Any]:
        return {name: value for name in ReportIn.model_fields if (value := getattr(self, name)) is not None}


class Seen(Schema):
    revision: int | None = Field(None, description="Answer 409 unless it is still at this revision.")


class ReportChange(ReportIn, Seen):
    run_id: UUID | None = None


class ReportOut(Schema):
    id: UUID
    project_id: UUID
    run_id: UUID | None = Field(description="None once the run is deleted.")
    title: str
    client: str
    summary: str
    selection: dict[str, Any]
    layout: dict[str, Any]
    revision: int
    created_at: datetime


class VersionOut(Schema):
    id: UUID
    report_id: UUID
    number: int
    title: str
    n_events: int
    published_by: str
    published_at: datetime
    url: str = Field(description="Its page for members.")

    @staticmethod
    def resolve_url(version: Version, context: dict[str, Any]) -> str:
        return absolute(context["request"], version.get_absolute_url())


class LetterheadIn(Seen):
    company: Line


class LetterheadOut(Schema):
    company: str
    has_logo: bool
    revision: int

    @staticmethod
    def resolve_has_logo(letterhead: Letterhead) -> bool:
        return bool(letterhead.logo)


@router.get("/projects/{uuid:project_id}/reports", response=list[ReportOut])
@paginate
def list_reports(request: HttpRequest, project_id: UUID) -> Any:
    return permitted(Project, request.user, pk=project_id).reports.all()


@router.post("/runs/{uuid:run_id}/reports", response=ReportOut)
def draft_report(request: HttpRequest, run_id: UUID, body: ReportIn | None = None) -> Report:
    run = permitted(Run, request.user, "change", pk=run_id)
    return services.draft(run, request.user, **(body.given() if body else {}))


@router.get("/reports/{uuid:report_id}", response=ReportOut)
def get_report(request: HttpRequest, report_id: UUID) -> Report:
    return permitted(Report, request.user, pk=report_id)


@router.patch("/reports/{uuid:report_id}", response=ReportOut)
def change_report(request: HttpRequest, report_id: UUID, body: ReportChange) -> Report:
    """Changes the draft. Published versions stay as they are."""
    report = permitted(Report, request.user, "change", pk=report_id)
    run = {"run": permitted(Run, request.user, pk=body.run_id)} if body.run_id else {}
    services.edit(report, request.user, body.revision, **body.given(), **run)
    return report


@router.delete("/reports/{uuid:report_id}", response={204: None})
def delete_report(request: HttpRequest, report_id: UUID) -> Any:
    """With its versions and their links. Only an owner may delete what was published."""
    services.delete(services.deletable(request.user, report_id), request.user)
    return Status(204, None)


@router.get("/reports/{uuid:report_id}/preview.pdf")
def preview_report(request: HttpRequest, report_id: UUID) -> HttpResponse:
    report = permitted(Report, request.user, "change", pk=report_id)
    return download(Frozen(services.preview(report)), "report.pdf")


@router.post("/reports/{uuid:report_id}/versions", response=VersionOut)
def publish_report(request: HttpRequest, report_id: UUID, body: Seen | None = None) -> Version:
    """Freezes the draft, and the events as they stand, as the next version."""
    report = permitted(Report, request.user, "change", pk=report_id)
    return services.publish(report, request.user, body.revision if body else None)


@router.get("/reports/{uuid:report_id}/versions", response=list[VersionOut])
@paginate
def list_versions(request: HttpRequest, report_id: UUID) -> Any:
    return permitted(Report, request.user, pk=report_id).versions.all()


@router.get("/versions/{uuid:version_id}", response=VersionOut)
def get_version(request: HttpRequest, version_id: UUID) -> Version:
    return permitted(Version, request.user, pk=version_id)


@router.get("/versions/{uuid:version_id}/files/{name}")
def download_version(request: HttpRequest, version_id: UUID, name: str) -> Any:
    """report.pdf, checksums.txt, a figure such as map.svg, or catalog.csv, .xlsx, .xml, .geojson or .vtp."""
    return exporting.of_report(request, Frozen(permitted(Version, request.user, pk=version_id).folder), name)


@router.get("/projects/{uuid:project_id}/letterhead", response=LetterheadOut)
def get_letterhead(request: HttpRequest, project_id: UUID) -> Letterhead:
    return Letterhead.of(permitted(Project, request.user, pk=project_id))


@router.put("/projects/{uuid:project_id}/letterhead", response=LetterheadOut)
def set_company(request: HttpRequest, project_id: UUID, body: LetterheadIn) -> Letterhead:
    project = permitted(Project, request.user, "change", pk=project_id)
    return letterheads.change(project, request.user, body.revision, company=body.company)


@router.get("/projects/{uuid:project_id}/letterhead/logo")
def get_logo(request: HttpRequest, project_id: UUID) -> HttpResponse:
    if not (logo := Letterhead.of(permitted(Project, request.user, pk=project_id)).logo):
        raise Http404
    return HttpResponse(logo, content_type="image/png")


@router.post("/projects/{uuid:project_id}/letterhead/logo", response=LetterheadOut, openapi_extra=FILE_BODY)
def set_logo(request: HttpRequest, project_id: UUID) -> Letterhead:
    """PNG, JPEG, WebP or GIF, up to 5 MB."""
    project = permitted(Project, request.user, "change", pk=project_id)
    logo = letterheads.read_logo(sent_file(request, 2 * letterheads.MOST_BYTES))
    return letterheads.change(project, request.user, None, logo=logo)


@router.delete("/projects/{uuid:project_id}/letterhead/logo", response={204: None})
def remove_logo(request: HttpRequest, project_id: UUID) -> Any:
    letterheads.change(permitted(Project, request.user, "change", pk=project_id), request.user, None, logo=b"")
    return Status(204, None)
