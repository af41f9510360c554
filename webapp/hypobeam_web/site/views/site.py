"""The site: its parts drawn and listed, its map frame and its search volume."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from hypobeam_ui.figures.site import Scenery, site_views
from hypobeam_ui.figures.velocity import velocity_profile
from hypobeam_ui.wording import counted
from hypobeam_web.common.access import needed, permitted
from hypobeam_web.common.submissions import refusals_on
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.parts import LISTS, PARTS
from hypobeam_web.projects.surveys import usual_volume
from hypobeam_web.site import defaults, editing, map_frame, readiness
from hypobeam_web.site.forms import FrameForm, VolumeForm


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
        kind = PARTS[slug]
        chosen = getattr(project, f"{kind.default}_id", None)
        rows = [(part, describe(part.value, project.unit), part.pk == chosen) for part in kind.rows(project)]
        groups[slug.replace("-", "_")] = {"slug": slug, "kind": kind, "rows": rows}
    return project_page(
        request,
        project,
        "projects/site.html",
        "site",
        figures=figures,
        lists=[(kind, kind.rows(project).count(), editing.list_revision(project, kind)) for kind in LISTS.values()],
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
            map_frame.set_frame(
                project, request.user, stated["crs"], stated["datum"], stated["seen"], stated["time_zone"]
            )
            messages.success(request, "Saved the map frame and time zone.")
            return redirect(project)
    fixed = map_frame.unconverted_parts(project)
    return project_page(request, project, "projects/frame.html", "site", form=form, fixed=fixed)


@login_required
def volume(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, needed(request), pk=project_id)
    stated, project.volume = project.volume, None
    default, project.volume = usual_volume(project), stated
    form = VolumeForm(request.POST or None, project, default)
    if form.is_valid():
        with refusals_on(form):
            defaults.set_volume(project, request.user, form.volume(), form.cleaned_data["seen"])
            messages.success(request, "Saved the search volume.")
            return redirect("projects:site", project.pk)
    figures = site_views(replace(readiness.scenery_of(project), volume=stated or default), project.unit)
    return project_page(request, project, "projects/volume.html", "site", form=form, figures=figures)
