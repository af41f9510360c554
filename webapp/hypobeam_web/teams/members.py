"""Changes roles and removes members. A project always keeps an owner."""

from typing import Any

from django.db import transaction

from hypobeam_web.common.access import Role, permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects.models import Membership, record


def change_role(member: Membership, user: Any, role: str, seen: int | None) -> None:
    with transaction.atomic():
        member.project.lock()
        if role != Role.OWNER:
            _step_down(member)
        before, member.role = member.role, role
        member.save_revision(seen, ["role"])
        if role != before:
            record(member.project, user, "member.role", f"Made {member.user} {role}, from {before}")


def removable(user: Any, member_id: int) -> Membership:
    """Owners remove anyone, and anyone may leave."""
    member = permitted(Membership, user, pk=member_id)
    return member if member.user_id == user.pk else permitted(Membership, user, "manage", pk=member_id)


def remove(member: Membership, user: Any) -> None:
    with transaction.atomic():
        member.project.lock()
        _step_down(member)
        summary = "Left the project" if member.user_id == user.pk else f"Removed {member.user}"
        record(member.project, user, "member.remove", summary)
        member.delete()


def _step_down(member: Membership) -> None:
    """Their open invitations go too, or they could let themselves back in."""
    project = member.project
    if not project.memberships.filter(role=Role.OWNER, user__is_active=True).exclude(pk=member.pk).exists():
        raise ConflictError("A project needs an owner. Make someone else an owner first, or delete the project.")
    project.invitations.filter(invited_by=member.user_id).delete()
