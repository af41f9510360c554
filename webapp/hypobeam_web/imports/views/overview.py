"""A project's front page: what is there, what is missing, and its runs."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse

from hypobeam_ui.figures.site import MAP, site_view
from hypobeam_web.common.access import permitted
from hypobeam_web.imports.answers import for_the_list
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.site import readiness
from hypobeam_web.studies import requests
from hypobeam_web.studies.recordings import Coverage

State = DataFile.State


@login_required
def overview(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    files, runs = project.files.filter(removed=False), list(project.runs.all()[:6])
    n_pending = files.filter(state__in=(State.QUEUED, State.IMPORTING)).count()
    # A run that is under way or done has shown that the traces find their receivers.
    proven = any(run.kind != "imported" and (run.has_catalog or run.is_active) for run in runs)
    in_doubt = not (proven or n_pending) and project.geometry_id and project.waveforms.exists()
    matching = requests.coverage(request, project) if in_doubt else None
    coverage = Coverage(**matching.result) if matching and matching.result else None
    items = readiness.checklist(project, coverage, matching=bool(matching and matching.is_active))
    unread = files.filter(state__in=(State.FAILED, State.NEEDS_INPUT)).exclude(
        kind="waveforms", state=State.NEEDS_INPUT
    )
    scenery = readiness.scenery_of(project)
    return project_page(
        request,
        project,
        "projects/overview.html",
        "overview",
        items=items,
        missing=[item.title.lower() for item in items if item.state == "missing"],
        n_pending=n_pending,
        job=uploads.next_import(project),
        unread=[(file, for_the_list(file)) for file in unread.order_by("name")[:8]],
        n_unread=unread.count(),
        in_doubt=any(item.state == "doubtful" for item in items),
        is_new=all(run.kind == "imported" for run in runs),
        runs=runs,
        map=site_view(scenery, MAP, project.unit, (400, 330)) if len(scenery.points) else None,
        busy=n_pending or any(run.is_active for run in runs) or (matching and matching.is_active),
    )
