"""Invites people by link, and lets them in."""

import logging
import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest
from django.urls import reverse
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.accounts.models import digest
from hypobeam_web.common.access import Role
from hypobeam_web.common.addresses import absolute
from hypobeam_web.projects.models import Project, record
from hypobeam_web.teams.models import Invitation

logger = logging.getLogger(__name__)

DAYS = 7
MOST_OPEN = 100


@dataclass(frozen=True)
class Issued:
    invitation: Invitation
    url: str
    mailed: bool


def open_ones() -> QuerySet[Invitation]:
    return Invitation.objects.filter(expires_at__gt=timezone.now(), invited_by__is_active=True)


def invite(request: HttpRequest, project: Project, role: str, email: str = "") -> Issued:
    """The link's secret is not stored. It is mailed too, given an address and a mail server."""
    user: Any = request.user
    secret, expiry = secrets.token_hex(24), timezone.now() + timedelta(days=DAYS)
    invitation = Invitation(
        project=project, role=role, email=email, digest=digest(secret), invited_by=user, expires_at=expiry
    )
    try:
        invitation.clean_fields()
    except ValidationError as error:
        raise InputError(" ".join(error.messages)) from None
    with transaction.atomic():
        project.lock()
        if open_ones().filter(project=project).count() >= MOST_OPEN:
            raise InputError(f"A project can have {MOST_OPEN} open invitations. Withdraw one first.")
        invitation.save()
        record(project, user, "member.invite", f"Invited someone as {role}", invitation=invitation.pk)
    url = absolute(request, reverse("teams:join", args=[secret]))
    return Issued(invitation, url, bool(email and settings.MAIL_CONFIGURED) and _mail(invitation, url))


def _mail(invitation: Invitation, url: str) -> bool:
    project = " ".join(invitation.project.name.split())
    text = (
        f"{invitation.invited_by} invites you to the Hypobeam project {project}, as {invitation.role}.\n\n"
        f"This link works once, for {DAYS} days:\n{url}\n"
    )
    try:
        return bool(send_mail(f"[Hypobeam] Invitation to {project}", text, None, [invitation.email]))
    except OSError as error:
        logger.warning("An invitation could not be mailed: %s", error)
        return False


def withdraw(invitation: Invitation, user: Any) -> None:
    with transaction.atomic():
        invitation.project.lock()
        summary = f"Withdrew an invitation as {invitation.role}"
        record(invitation.project, user, "member.uninvite", summary, invitation=invitation.pk)
        invitation.delete()


def find(secret: str) -> Invitation | None:
    return open_ones().select_related("project", "invited_by").filter(digest=digest(secret)).first()


def accept(invitation: Invitation, user: Any) -> None:
    """A member's role can only rise this way, and one who gains nothing leaves the link unused."""
    project, roles = invitation.project, list(Role)
    with transaction.atomic():
        project.lock()
        held = project.memberships.filter(user=user).first()
        if held and roles.index(Role(held.role)) <= roles.index(Role(invitation.role)):
            return
        if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
            raise Http404
        if held:
            held.role = invitation.role
            held.save_revision(None)
        else:
            project.memberships.create(user=user, role=invitation.role)
        summary = f"Joined as {invitation.role}, invited by {invitation.invited_by}"
        record(project, user, "member.join", summary, invitation=invitation.pk)
