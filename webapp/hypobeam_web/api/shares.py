from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from django.http import HttpRequest
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate
from pydantic import ConfigDict

from hypobeam_web.api.reports import Line, ReportIn
from hypobeam_web.common.access import permitted
from hypobeam_web.common.addresses import absolute
from hypobeam_web.common.errors import UnavailableError
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import services, sharing
from hypobeam_web.reports.models import Share, Version
from hypobeam_web.runs.models import Run

router = Router(tags=["Share links"])


class ShareIn(Schema):
    # A misspelt password or expiry would otherwise give an open link.
    model_config = ConfigDict(extra="forbid")

    label: Line | None = Field(None, description="Whom it is for. Only members see this.")
    password: str | None = Field(None, min_length=1, max_length=200)
    expires_at: datetime | None = Field(None, description="UTC, unless it says otherwise.")

    def terms(self) -> dict[str, Any]:
        return self.model_dump(include=set(ShareIn.model_fields), exclude_none=True)


class SharedReportIn(ReportIn, ShareIn):
    pass


class ShareOut(Schema):
    id: UUID
    url: str
    version_id: UUID | None = Field(description="Null for a live link.")
    report_id: UUID | None
    label: str
    state: Literal["active", "expired", "revoked"]
    has_password: bool
    views: int = Field(description="How often someone outside the project has opened its page.")
    created_at: datetime
    viewed_at: datetime | None
    expires_at: datetime | None
    revoked_at: datetime | None

    @staticmethod
    def resolve_url(link: Share, context: dict[str, Any]) -> str:
        return absolute(context["request"], link.get_absolute_url())

    @staticmethod
    def resolve_report_id(link: Share) -> UUID | None:
        return link.version.report_id if link.version else None

    @staticmethod
    def resolve_has_password(link: Share) -> bool:
        return bool(link.password)


@router.post("/runs/{uuid:run_id}/shares", response=ShareOut)
def share_run(request: HttpRequest, run_id: UUID, body: SharedReportIn | None = None) -> Share:
    """Drafts a report, publishes it and makes a link to it, in one call."""
    run, body = permitted(Run, request.user, "change", pk=run_id), body or SharedReportIn.model_validate({})
    sharing.checked_expiry(body.expires_at)
    report = services.draft(run, request.user, **body.given())
    try:
        version = services.publish(report, request.user)
    except UnavailableError:
        # The caller is told to try again, which drafts another.
        services.delete(report, request.user)
        raise
    return sharing.share(version, request.user, **body.terms())


@router.post("/versions/{uuid:version_id}/shares", response=ShareOut)
def share_version(request: HttpRequest, version_id: UUID, body: ShareIn | None = None) -> Share:
    version = permitted(Version, request.user, "change", pk=version_id)
    return sharing.share(version, request.user, **(body.terms() if body else {}))


@router.post("/projects/{uuid:project_id}/monitoring/shares", response=ShareOut)
def share_dashboard(request: HttpRequest, project_id: UUID, body: ShareIn | None = None) -> Share:
    """A live link, which shows events that nobody has reviewed. Only an owner may make one."""
    project = permitted(Project, request.user, "manage", pk=project_id)
    return sharing.share(project, request.user, **(body.terms() if body else {}))


@router.get("/projects/{uuid:project_id}/shares", response=list[ShareOut])
@paginate
def list_shares(request: HttpRequest, project_id: UUID) -> Any:
    project = permitted(Project, request.user, "change", pk=project_id)
    return project.shares.select_related("version")


@router.get("/shares/{uuid:share_id}", response=ShareOut)
def get_share(request: HttpRequest, share_id: UUID) -> Share:
    return permitted(Share, request.user, "change", pk=share_id)


@router.delete("/shares/{uuid:share_id}", response={204: None})
def revoke_share(request: HttpRequest, share_id: UUID) -> Any:
    """Its open viewers close within about a second."""
    sharing.revoke(permitted(Share, request.user, "change", pk=share_id), request.user)
    return Status(204, None)
