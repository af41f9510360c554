"""The tables of a site, to read and to edit."""

from collections.abc import Container
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hypobeam.survey.velocity import GridModel
from hypobeam_ui.figures.site import site_views
from hypobeam_ui.figures.velocity import velocity_profile
from hypobeam_ui.wording import Unit
from hypobeam_web.common.access import needed, permitted
from hypobeam_web.common.inputs import RevisedForm
from hypobeam_web.common.submissions import refusals_as_messages, refusals_on, seen_revision
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.parts import EDITABLE, LISTS, PARTS, PartKind
from hypobeam_web.site import editing, readiness, sheets
from hypobeam_web.site.forms import SheetForm
from hypobeam_web.site.views.site import depths_of


def _kind(slug: str, among: Container[str]) -> PartKind:
    if slug not in among:
        raise Http404
    return PARTS[slug]


@login_required
def new_part(request: HttpRequest, project_id: UUID, slug: str) -> HttpResponse:
    _kind(slug, EDITABLE)
    return _edit(request, permitted(Project, request.user, "change", pk=project_id), slug, None)


@login_required
def part_detail(request: HttpRequest, slug: str, part_id: int) -> HttpResponse:
    part = permitted(_kind(slug, EDITABLE).model, request.user, needed(request), pk=part_id)
    return _edit(request, part.project, slug, part)


def _edit(request: HttpRequest, project: Project, slug: str, part: Any) -> HttpResponse:
    kind, scenery = PARTS[slug], readiness.scenery_of(project)
    sheet = sheets.sheet_of(kind.table, part and part.value, scenery.wells, project.unit)
    name, seen = (part.name, part.revision) if part else ("", 0)
    form = SheetForm(request.POST or None, kind.table, project.unit, sheet, name, seen)
    if form.is_valid():
        with refusals_on(form):
            replaced, stated = None if "copy" in request.POST else part, form.cleaned_data
            saved, notes = editing.save_sheet(
                project, request.user, kind, replaced, stated["name"], form.sheet(), stated["seen"]
            )
            _tell(request, f"Saved {saved}.", notes, project.unit)
            return redirect("projects:part", slug, saved.pk)
    if kind.table == "velocity":
        figures = {"Velocity": velocity_profile(part.value, project.unit, depths_of(project, scenery))} if part else {}
    else:
        shown = replace(scenery, receivers=part.value) if part and kind.table == "receivers" else scenery
        figures = site_views(replace(shown, volume=None), project.unit)
    is_grid = part and isinstance(part.value, GridModel)
    title = f"{kind.noun.capitalize()}: {part}" if part else f"New {kind.noun}"
    return _page(request, project, kind, form, title=title, slug=slug, part=part, figures=figures, is_grid=is_grid)


@login_required
def whole_list(request: HttpRequest, project_id: UUID, slug: str) -> HttpResponse:
    project, kind = permitted(Project, request.user, needed(request), pk=project_id), LISTS[slug]
    scenery = replace(readiness.scenery_of(project), volume=None)
    sheet = sheets.sheet_of(kind.table, kind.values(project), scenery.wells, project.unit)
    form = SheetForm(request.POST or None, kind.table, project.unit, sheet, None, editing.list_revision(project, kind))
    if form.is_valid():
        with refusals_on(form):
            notes = editing.save_list(project, request.user, kind, form.sheet(), form.cleaned_data["seen"])
            _tell(request, f"Saved the {kind.noun}.", notes, project.unit)
            return redirect(request.path)
    return _page(request, project, kind, form, title=kind.noun.capitalize(), figures=site_views(scenery, project.unit))


@login_required
@require_POST
def clear_list(request: HttpRequest, project_id: UUID, slug: str) -> HttpResponse:
    """For a list that has no editor in which to empty it."""
    project, kind = permitted(Project, request.user, "change", pk=project_id), LISTS[slug]
    seen = form.cleaned_data["seen"] if (form := RevisedForm(request.POST)).is_valid() else -1
    with refusals_as_messages(request):
        editing.save_list(project, request.user, kind, sheets.Sheet([], []), seen)
        messages.success(request, f"Deleted the {kind.noun}.")
    return redirect("projects:site", project.pk)


def _tell(request: HttpRequest, done: str, notes: list[str], unit: str) -> None:
    messages.success(request, done)
    for note in notes:
        messages.info(request, Unit(unit).restated(note))


def _page(request: HttpRequest, project: Project, kind: PartKind, form: SheetForm, **context: Any) -> HttpResponse:
    headers = [sheets.header(kind.table, meaning, project.unit) for meaning in sheets.meanings(kind.table)]
    return project_page(
        request, project, "projects/sheet.html", "site", form=form, headers=headers, hint=kind.declared.hint, **context
    )


@login_required
@require_POST
def act_on_part(request: HttpRequest, slug: str, part_id: int) -> HttpResponse:
    """Chooses it for runs, takes that back, or deletes it."""
    kind, action = _kind(slug, PARTS), request.POST.get("action")
    part = permitted(kind.model, request.user, "change", pk=part_id)
    with refusals_as_messages(request):
        if action == "delete":
            editing.delete_part(part, request.user, kind, seen_revision(request))
            messages.success(request, f"Deleted {part}.")
        elif action in ("choose", "drop") and kind.default:
            chosen = part if action == "choose" else None
            editing.choose(part.project, request.user, kind, chosen, seen_revision(request))
            messages.success(
                request, f"From now on, runs {'use' if chosen else 'do not use'} the {kind.noun} “{part}”."
            )
        else:
            raise Http404
    return redirect("projects:receivers" if slug == "calibrations" else "projects:site", part.project_id)
