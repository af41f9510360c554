"""Array planning: the error that a geometry allows, and how errors in its inputs move a location."""

from dataclasses import replace
from typing import Any
from uuid import UUID

import numpy as np
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from hypobeam_ui.figures.site import Scenery, site_views
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_on, whole_number
from hypobeam_web.planning import proposals
from hypobeam_web.planning.forms import ErrorMapForm, ProposalForm, SensitivityForm, StudyForm, usual_target
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.surveys import usual_volume
from hypobeam_web.site import readiness
from hypobeam_web.studies import requests
from hypobeam_web.studies.cache import when_done

_FORMS: dict[str, type[StudyForm]] = {"error-map": ErrorMapForm, "sensitivity": SensitivityForm}


@login_required
def planning(request: HttpRequest, project_id: UUID, study: str) -> HttpResponse:
    """The form is sent as the page's address, and the page then asks for its result at that same address."""
    project = permitted(Project, request.user, pk=project_id)
    scenery, sent = readiness.scenery_of(project), "velocity" in request.GET
    chosen = {"geometry": whole_number(request.GET["geometry"])} if "geometry" in request.GET else {}
    initial = usual_target(scenery, usual_volume(project), project.unit) | chosen
    form = _FORMS[study](request.GET if sent else None, project, initial=initial)
    if "HX-Request" not in request.headers or not form.is_valid():
        ready = project.geometries.exists() and project.velocity_models.exists()
        return project_page(request, project, "projects/planning.html", "planning", study=study, form=form, ready=ready)
    scenery = replace(scenery, receivers=project.geometries.get(pk=form.cleaned_data["geometry"]).value, volume=None)

    def show(result: Any) -> HttpResponse:
        context = (_error_map if study == "error-map" else _sensitivity)(
            result, form.cleaned_data, scenery, project.unit
        )
        template = f"projects/{study.replace('-', '_')}.html"
        return project_page(request, project, template, "planning", result=result, asked=form.cleaned_data, **context)

    return when_done(request, requests.of_array(request, project, study, **form.arguments()), "Tracing rays", show)


def _error_map(result: Any, asked: dict[str, Any], scenery: Scenery, unit: str) -> dict[str, Any]:
    from hypobeam.analysis.planning import ErrorMap
    from hypobeam_ui.figures.planning import error_views

    plan, section = error_views([ErrorMap(**each) for each in result["maps"]], asked["quantity"], scenery, unit)
    total = result["sigmas"] and float(np.linalg.norm(result["sigmas"]))
    return {"plan": plan, "section": section, "at": asked[asked["section"]], "total": total}


def _sensitivity(result: Any, asked: dict[str, Any], scenery: Scenery, unit: str) -> dict[str, Any]:
    from hypobeam.analysis.sensitivity import Scatter
    from hypobeam_ui.figures.planning import scatter_views, sweep_views

    scatter, swept = Scatter(**result["scatter"]), np.array(result["sweep"]["positions"], dtype=float)
    return {
        "trials": scatter_views(scatter, unit),
        "sweep": sweep_views(swept, np.array(scatter.source), scenery, unit) if np.isfinite(swept).any() else {},
        "failures": list(scatter.failures.items()),
        "bias": float(np.linalg.norm(scatter.bias)),
    }


@login_required
def propose(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    scenery = readiness.scenery_of(project)
    form = ProposalForm(request.POST or None, project, usual_target(scenery, usual_volume(project), project.unit))
    if form.is_valid():
        with refusals_on(form):
            saved = proposals.propose(
                project, request.user, form.cleaned_data["name"], proposals.Proposal(**form.proposal())
            )
            messages.success(request, f"Added {saved}. It can be edited on the site's page like any other geometry.")
            return redirect(f"{reverse('projects:planning', args=[project.pk])}?geometry={saved.pk}")
    figures = site_views(scenery, project.unit)
    return project_page(request, project, "projects/propose.html", "planning", form=form, figures=figures)
