"""The files of a project. They go up through the API, sent by the page's uploader."""

from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hypobeam_web.common.access import permitted
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.views.pages import project_page


@login_required
def file_list(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    files = project.files.filter(removed=False)
    return project_page(
        request,
        project,
        "projects/files.html",
        "files",
        page=Paginator(files, 50).get_page(request.GET.get("page")),
        busy=files.filter(state__in=(DataFile.State.QUEUED, DataFile.State.IMPORTING)).exists(),
        used=uploads.used_bytes(project),
    )


@login_required
@require_POST
def remove_file(request: HttpRequest, file_id: UUID) -> HttpResponse:
    file = permitted(DataFile, request.user, "change", pk=file_id, removed=False)
    uploads.remove_file(file, request.user)
    messages.success(request, f"Removed {file.name}.")
    return redirect("projects:files", file.project_id)
