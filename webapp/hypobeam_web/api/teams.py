from datetime import datetime
from typing import Any
from uuid import UUID

from django.http import Http404, HttpRequest
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate

from hypobeam_web.api.base import Name, Text
from hypobeam_web.common.access import Role, permitted
from hypobeam_web.projects.models import Membership, Project
from hypobeam_web.teams import invitations, members, trail
from hypobeam_web.teams.models import Invitation

router = Router(tags=["Team"])


class MemberOut(Schema):
    id: int
    project_id: UUID
    username: str = Field(alias="user.username")
    role: Role
    revision: int
    created_at: datetime


class RoleIn(Schema):
    role: Role
    revision: int | None = Field(None, description="Answer 409 unless the member is still at this revision.")


class InvitationIn(Schema):
    role: Role
    email: Text = Field("", description="Where to mail the link, if the server sends mail.")


class InvitationOut(InvitationIn):
    id: int
    expires_at: datetime


class NewInvitationOut(InvitationOut):
    url: str = Field(description="Shown this once. It lets one person join.")
    mailed: bool


class Acceptance(Schema):
    url: Name = Field(description="The invitation's link.")


class AuditOut(Schema):
    id: int
    created_at: datetime
    username: str = Field(description="Empty for what the server did by itself.")
    action: str = Field(description="Such as file.upload, run.start, event.edit or share.create.")
    summary: str
    details: dict[str, Any]


@router.get("/projects/{uuid:project_id}/members", response=list[MemberOut])
@paginate
def list_members(request: HttpRequest, project_id: UUID) -> Any:
    return permitted(Project, request.user, pk=project_id).memberships.select_related("user")


@router.patch("/members/{int:member_id}", response=MemberOut)
def change_role(request: HttpRequest, member_id: int, body: RoleIn) -> Membership:
    member = permitted(Membership, request.user, "manage", pk=member_id)
    members.change_role(member, request.user, body.role, body.revision)
    return member


@router.delete("/members/{int:member_id}", response={204: None})
def remove_member(request: HttpRequest, member_id: int) -> Any:
    """Owners remove anyone, and anyone may leave. The last owner cannot."""
    members.remove(members.removable(request.user, member_id), request.user)
    return Status(204, None)


@router.get("/projects/{uuid:project_id}/invitations", response=list[InvitationOut])
@paginate
def list_invitations(request: HttpRequest, project_id: UUID) -> Any:
    return invitations.open_ones().filter(project=permitted(Project, request.user, "manage", pk=project_id))


@router.post("/projects/{uuid:project_id}/invitations", response=NewInvitationOut)
def invite(request: HttpRequest, project_id: UUID, body: InvitationIn) -> Any:
    project = permitted(Project, request.user, "manage", pk=project_id)
    issued = invitations.invite(request, project, body.role, body.email)
    return vars(issued.invitation) | {"url": issued.url, "mailed": issued.mailed}


@router.delete("/invitations/{int:invitation_id}", response={204: None})
def withdraw_invitation(request: HttpRequest, invitation_id: int) -> Any:
    invitations.withdraw(permitted(Invitation, request.user, "manage", pk=invitation_id), request.user)
    return Status(204, None)


@router.post("/invitations/accept", response=MemberOut)
def accept_invitation(request: HttpRequest, body: Acceptance) -> Membership:
    if (invitation := invitations.find(body.url.rstrip("/").rpartition("/")[2])) is None:
        raise Http404
    invitations.accept(invitation, request.user)
    return invitation.project.memberships.get(user=request.user.pk)


@router.get("/projects/{uuid:project_id}/audit", response=list[AuditOut])
@paginate
def list_audit(request: HttpRequest, project_id: UUID, topic: str = "", username: str = "") -> Any:
    """Newest first. A topic is the first word of an action."""
    return trail.entries(permitted(Project, request.user, pk=project_id), topic, username)
