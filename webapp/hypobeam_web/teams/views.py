"""The team page, the audit trail, and the page behind an invitation's link."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib import auth, messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam_web.accounts.forms import SignUpForm
from hypobeam_web.common.access import Role, permitted
from hypobeam_web.common.errors import error_page
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects.models import Membership, Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.reports import sharing
from hypobeam_web.teams import invitations, members, trail
from hypobeam_web.teams.models import Invitation

ABILITIES = {
    Role.OWNER: "does all that an analyst does, manages the team, and can export or delete the project",
    Role.ANALYST: "uploads, edits, runs, and publishes and shares reports",
    Role.VIEWER: "sees and downloads the data, results and published reports, and changes nothing",
}


class InviteForm(forms.Form):
    role = forms.ChoiceField(choices=Role.choices, initial=Role.ANALYST)
    email = forms.EmailField(label="Email address", required=False, max_length=254, help_text="Optional.")


class RoleForm(forms.Form):
    role = forms.ChoiceField(choices=Role.choices)
    seen = forms.IntegerField(min_value=0, max_value=2**31 - 1)


@never_cache
@login_required
def team(request: HttpRequest, project_id: UUID, **context: Any) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    usual: dict[str, Any] = {
        "members": project.memberships.select_related("user"),
        "invitations": invitations.open_ones().filter(project=project).select_related("invited_by"),
        "links": sharing.left_behind(project) if project.allows(request.user, "manage") else [],
        "abilities": ABILITIES,
        "form": InviteForm(),
    }
    return project_page(request, project, "teams/team.html", "team", **usual | context)


@login_required
@require_POST
def invite(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project, form = permitted(Project, request.user, "manage", pk=project_id), InviteForm(request.POST)
    if not form.is_valid():
        return team(request, project_id, form=form)
    return team(request, project_id, issued=invitations.invite(request, project, **form.cleaned_data))


@login_required
@require_POST
def withdraw(request: HttpRequest, invitation_id: int) -> HttpResponse:
    invitation = permitted(Invitation, request.user, "manage", pk=invitation_id)
    invitations.withdraw(invitation, request.user)
    messages.success(request, "The invitation is withdrawn.")
    return redirect("teams:team", invitation.project_id)


@login_required
@require_POST
def change_role(request: HttpRequest, member_id: int) -> HttpResponse:
    member, form = permitted(Membership, request.user, "manage", pk=member_id), RoleForm(request.POST)
    if not form.is_valid():
        raise InputError("Choose one of the three roles.")
    try:
        members.change_role(member, request.user, **form.cleaned_data)
        messages.success(request, f"{member.user} is now {member.role}.")
    except ConflictError as conflict:
        messages.error(request, str(conflict))
    return redirect("teams:team", member.project_id)


@login_required
@require_POST
def remove_member(request: HttpRequest, member_id: int) -> HttpResponse:
    member = members.removable(request.user, member_id)
    try:
        members.remove(member, request.user)
    except ConflictError as conflict:
        messages.error(request, str(conflict))
        return redirect("teams:team", member.project_id)
    if member.user_id == request.user.pk:
        messages.success(request, f"You have left {member.project}.")
        return redirect("projects:list")
    messages.success(request, f"Removed {member.user}.")
    return redirect("teams:team", member.project_id)


@login_required
@require_POST
def revoke_links(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project, ticked = permitted(Project, request.user, "manage", pk=project_id), request.POST.getlist("link")
    links = [link for link, _ in sharing.left_behind(project) if str(link.pk) in ticked]
    for link in links:
        sharing.revoke(link, request.user)
    messages.success(request, f"Revoked {len(links)} link{pluralize(len(links))}.")
    return redirect("teams:team", project_id)


@login_required
def audit(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    topic, username = request.GET.get("topic", ""), request.GET.get("user", "")
    names = project.audit_entries.exclude(username="").order_by("username").values_list("username", flat=True)
    context: dict[str, Any] = {
        "page": Paginator(trail.entries(project, topic, username), 50).get_page(request.GET.get("page")),
        "topics": trail.TOPICS | {trail.OTHER: "Other edits"},
        "usernames": names.distinct(),
    }
    return project_page(request, project, "teams/audit.html", "team", topic=topic, username=username, **context)


@never_cache
def join(request: HttpRequest, secret: str) -> HttpResponse:
    """Only a POST uses the link up, since mail scanners follow links."""
    if (invitation := invitations.find(secret)) is None:
        return error_page(request, 404, "This invitation has been used or withdrawn, or has expired. Ask for another.")
    known = request.user.is_authenticated
    form = None if known else SignUpForm(request.POST or None, initial={"email": invitation.email})
    if request.method == "POST" and (form is None or form.is_valid()):
        with transaction.atomic():
            user = form.save() if form else request.user
            invitations.accept(invitation, user)
        if form:
            auth.login(request, form.instance)
        return redirect(invitation.project)
    context = {"invitation": invitation, "form": form, "ability": ABILITIES[Role(invitation.role)]}
    return render(request, "teams/join.html", context)
