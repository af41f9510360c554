"""The page that takes an archive in. It goes up like any file, so a broken upload resumes."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from hypobeam_web.archive import restoring
from hypobeam_web.common.access import permitted
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.services import create_project


@login_required
@require_POST
def begin(request: HttpRequest) -> HttpResponse:
    unused = Project.objects.restrict(request.user, "manage").filter(name=restoring.PLACEHOLDER, files=None, runs=None)
    # A command's project is deleted if the command dies.
    unused = unused.exclude(jobs__kind="archive-command")
    return redirect("archive:receive", (unused.first() or create_project(request.user, restoring.PLACEHOLDER)).pk)


@login_required
def receive(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "manage", pk=project_id)
    state, reason = restoring.progress(project)
    is_poll = "HX-Request" in request.headers
    if state == "done":
        messages.success(request, "The project is imported. Invite its team and make its share links again.")
        return HttpResponseClientRedirect(project.get_absolute_url()) if is_poll else redirect(project)
    template = "archive/progress.html" if is_poll else "archive/receive.html"
    return render(request, template, {"project": project, "state": state, "reason": reason})
