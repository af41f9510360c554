"""For planning: where an array would hear how small an event, by what a run of the project heard."""

from dataclasses import replace
from typing import Any
from uuid import UUID

import numpy as np
from django import forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse

from hypobeam.analysis.detection_limit import LEAST_EVENTS
from hypobeam_ui.figures.planning import limit_views
from hypobeam_web.common.access import permitted
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.runs.sites import job_of
from hypobeam_web.site import readiness


@login_required
def detection_limit(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    runs = project.runs.filter(n_located__gte=LEAST_EVENTS)
    form = forms.Form(request.GET or None, initial={"geometry": project.geometry_id})
    form.fields["run"] = forms.ModelChoiceField(runs, empty_label=None, label="Noise and magnitudes from")
    form.fields["geometry"] = forms.ModelChoiceField(project.geometries.all(), empty_label=None, label="Receivers")
    shown: dict[str, Any] = {"ready": runs.exists() and project.geometries.exists(), "least": LEAST_EVENTS}
    if form.is_valid():
        job, receivers = job_of(form.cleaned_data["run"]), form.cleaned_data["geometry"].value
        if job.limit and any(each.enabled for each in receivers):
            scenery = replace(readiness.scenery_of(project), receivers=receivers, volume=None)
            centre = np.median(job.events.position, axis=0)
            figures = limit_views(job.limit, centre, scenery, job.magnitude_type, project.unit)
            shown |= {"limit": job.limit, "figures": figures}
    shown |= {"study": "limit", "form": form}
    return project_page(request, project, "projects/detection_limit.html", "planning", **shown)
