"""The files of a project, and what was made of each. They go up through the API, sent by the page's uploader."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam.io.preview import Preview
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_as_messages, seen_revision
from hypobeam_web.imports.answers import NAMES, AnswerForm, for_the_form, for_the_list, read_answers
from hypobeam_web.imports.preview import request_preview
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.studies.cache import when_done

State = DataFile.State
_GROUPS: dict[str, tuple[str, dict[str, Any]]] = {
    "": ("All", {}),
    "unread": ("Not imported", {"state__in": (State.NEEDS_INPUT, State.FAILED)}),
    "tables": ("Tables and models", {"kind__in": NAMES.keys() - {"waveforms", "archive", "unknown"}}),
    "recordings": ("Recordings", {"kind__in": ("waveforms", "archive")}),
}


@login_required
def file_list(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    files, show = project.files.filter(removed=False), request.GET.get("show", "")
    # The few that want an answer come first, and the thousands of recordings last.
    rank = Case(When(kind="waveforms", then=2), When(state__in=(State.NEEDS_INPUT, State.FAILED), then=0), default=1)
    shown = files.filter(**_GROUPS.get(show, _GROUPS[""])[1]).order_by(rank, "name", "-created_at")
    page = Paginator(shown, 50).get_page(request.GET.get("page"))
    return project_page(
        request,
        project,
        "projects/files.html",
        "files",
        page=page,
        rows=[(file, NAMES.get(file.kind, ""), for_the_list(file)) for file in page],
        show=show,
        groups=[(key, title, files.filter(**lookup).count()) for key, (title, lookup) in _GROUPS.items()],
        busy=files.filter(state__in=(State.QUEUED, State.IMPORTING)).exists(),
        job=uploads.next_import(project),
        used=uploads.used_bytes(project),
    )


@login_required
def file_detail(request: HttpRequest, file_id: UUID) -> HttpResponse:
    file = permitted(DataFile, request.user, pk=file_id, removed=False)
    return project_page(request, file.project, "projects/file.html", "files", file=file)


@login_required
def file_preview(request: HttpRequest, file_id: UUID) -> HttpResponse:
    """With the answers in the address, or else the stored ones. Nothing is changed."""
    file = permitted(DataFile, request.user, pk=file_id, removed=False)
    options, errors = read_answers(request.GET) if "shown" in request.GET else (file.options, {})

    def show(result: Any) -> HttpResponse:
        preview = Preview(**result)
        typed = {name: request.GET.get(name) for name in errors}
        return project_page(
            request,
            file.project,
            "projects/preview.html",
            "files",
            file=file,
            preview=preview,
            questions=[for_the_form(question) for question in preview.questions or filter(None, [preview.problem])],
            kind=NAMES[preview.kind],
            form=AnswerForm(file, preview, options | typed),
            errors=errors,
            seen=request.GET.get("seen", file.revision),
        )

    return when_done(request, request_preview(request, file, options), "Reading the file", show)


@login_required
@require_POST
def import_file(request: HttpRequest, file_id: UUID) -> HttpResponse:
    file = permitted(DataFile, request.user, "change", pk=file_id, removed=False)
    options, errors = read_answers(request.POST)
    with refusals_as_messages(request):
        if errors:
            raise InputError(" ".join(f"{name}: {' '.join(texts)}" for name, texts in errors.items()))
        uploads.import_again(file, request.user, options, seen=seen_revision(request))
        messages.success(request, f"Importing {file.path.name}.")
        return redirect(file.project)
    return redirect("projects:file", file.pk)


@login_required
@require_POST
def remove_file(request: HttpRequest, file_id: UUID) -> HttpResponse:
    file = permitted(DataFile, request.user, "change", pk=file_id, removed=False)
    uploads.remove_file(file, request.user)
    messages.success(request, f"Removed {file.name}.")
    return redirect("projects:detail" if request.POST.get("from") == "overview" else "projects:files", file.project_id)
