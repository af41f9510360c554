"""The site: its parts drawn and listed, its map frame and its search volume."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from hypobeam.errors import InputError
from hypobeam.survey.volume import Volume
from hypobeam_ui.figures.site import Scenery, site_views, velocity_profile
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.common.submissions import refusals_on
from hypobeam_web.projects import editing, readiness, siting, surveys
from hypobeam_web.projects.forms import FrameForm, VolumeForm
from hypobeam_web.projects.importing.finding import counted
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.views.pages import project_page


def needed(request: HttpRequest) -> Action:
    """For a page that a viewer may read, and whose form an analyst may send."""
    return "change" if request.method == "POST" else "view"


def usual_volume(project: Project) -> Volume | None:
    """The one that a run would search, if there can be a run."""
    try:
        return surveys.site_survey(project).volume
    except InputError:
        return project.volume


def depths_of(project: Project, scenery: Scenery) -> list[float]:
    """The depths that matter, for a velocity profile."""
    return replace(scenery, volume=usual_volume(project)).points[:, 2].tolist()


_DESCRIPTIONS: dict[str, Callable[[Any, str], str]] = {
    "geometries": readiness.describe_receivers,
    "velocity-models": readiness.describe_velocity,
    "wells": lambda well, unit: f"{readiness.span_of(well.measured_depths[-1], unit)} along the hole",
    "pick-sets": lambda events, unit: f"Picks of {counted(len(events), 'event')}",
}


@login_required
def site(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    scenery = readiness.scenery_of(project)
    figures = site_views(scenery, project.unit)
    if project.velocity:
        figures["Velocity"] = velocity_profile(project.velocity.value, project.unit, depths_of(project, scenery))
    groups: dict[str, Any] = {}
    for slug, describe in _DESCRIPTIONS.items():
        kind = editing.PARTS[slug]
        chosen = getattr(project, f"{kind.default}_id", None)
        rows = [(part, describe(part.value, project.unit), part.pk == chosen) for part in kind.rows(project)]
        groups[slug.replace("-", "_")] = {"slug": slug, "kind": kind, "rows": rows}
    return project_page(
        request,
        project,
        "projects/site.html",
        "site",
        figures=figures,
        scenery=scenery,
        frame=readiness.describe_frame(project),
        volume=usual_volume(project),
        **groups,
    )


@login_required
def frame(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, needed(request), pk=project_id)
    form = FrameForm(request.POST or None, project)
    if form.is_valid():
        with refusals_on(form):
            stated = form.cleaned_data
            siting.set_frame(project, request.user, stated["crs"], stated["datum"], stated["seen"])
            messages.success(request, "Saved the map frame.")
            return redirect(project)
    fixed = siting.keeping_their_numbers(project)
    return project_page(request, project, "projects/frame.html", "site", form=form, fixed=fixed)


@login_required
def volume(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, needed(request), pk=project_id)
    stated, project.volume = project.volume, None
    default, project.volume = usual_volume(project), stated
    form = VolumeForm(request.POST or None, project, default)
    if form.is_valid():
        with refusals_on(form):
            siting.set_volume(project, request.user, form.volume(), form.cleaned_data["seen"])
            messages.success(request, "Saved the search volume.")
            return redirect("projects:site", project.pk)
    figures = site_views(replace(readiness.scenery_of(project), volume=stated or default), project.unit)
    return project_page(request, project, "projects/volume.html", "site", form=form, figures=figures)
