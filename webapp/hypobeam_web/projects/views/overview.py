"""A project's front page: what is there, what is missing, and its runs."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse

from hypobeam_web.common.access import permitted
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.views.pages import project_page


@login_required
def overview(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    files, runs, state = project.files.filter(removed=False), list(project.runs.all()[:20]), DataFile.State
    n_pending = files.filter(state__in=(state.QUEUED, state.IMPORTING)).count()
    return project_page(
        request,
        project,
        "projects/overview.html",
        "overview",
        missing=surveys.missing(project),
        n_pending=n_pending,
        unread=files.filter(state__in=(state.FAILED, state.NEEDS_INPUT))[:5],
        runs=runs,
        busy=n_pending or any(run.is_active for run in runs),
    )
