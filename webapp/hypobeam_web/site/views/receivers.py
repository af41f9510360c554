"""The receiver check, and the calibrations that a project keeps."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hypobeam.survey.receivers import Receiver
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_as_messages, seen_revision, whole_number
from hypobeam_web.projects.models import Calibration, Geometry, Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.site import calibrations, editing, readiness
from hypobeam_web.site.views.site import depths_of
from hypobeam_web.studies import requests
from hypobeam_web.studies.cache import when_done
from hypobeam_web.studies.recordings import Check


@login_required
def receivers(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    return project_page(request, project, "projects/receivers.html", "receivers", saved=project.calibrations.all())


@login_required
def check(request: HttpRequest, project_id: UUID) -> HttpResponse:
    """The table can be used without recordings, and when the test fails, since a switch may be the cure."""
    project = permitted(Project, request.user, pk=project_id)
    job = requests.check(request, project)

    def show(result: Any) -> HttpResponse:
        found = Check(**result) if result else Check(health=(), calibration=None, notes=(), warnings=())
        run = project.runs.filter(catalog_revision__gt=0).exclude(kind="imported").first()
        earlier = [text for text in run.summary().warnings if text not in found.warnings] if run else []
        in_use = project.calibration.value if project.calibration else found.calibration
        rows = calibrations.receiver_rows(project.geometry.value if project.geometry else (), found.health, in_use)
        return project_page(
            request,
            project,
            "projects/check.html",
            "receivers",
            job=job,
            check=found,
            rows=rows,
            strings=[row for row in rows if "string" in row],
            calibration=in_use,
            n_suspect=sum(each.status == "suspect" for each in found.health),
            threshold=project.processing.fidelity_threshold,
            run=run,
            run_warnings=earlier,
        )

    return when_done(request, job, "Testing the receivers", show) if job.is_active else show(job.result)


@login_required
@require_POST
def switch(request: HttpRequest, geometry_id: int) -> HttpResponse:
    geometry = permitted(Geometry, request.user, "change", pk=geometry_id)
    ticked = set(request.POST.getlist("on"))
    switches = {
        receiver.name: [f"{index}{channel}" in ticked for channel in ("", "-1", "-2", "-Z")]
        for index, receiver in enumerate(geometry.value)
    }
    with refusals_as_messages(request):
        editing.switch(geometry, request.user, switches, seen_revision(request))
        messages.success(request, "Saved. New runs use only what is switched on.")
    return redirect("projects:receivers", geometry.project_id)


@login_required
@require_POST
def save_checked(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    with refusals_as_messages(request):
        found = requests.checked_calibration(project, whole_number(request.POST.get("job")))
        return redirect(
            "projects:calibration", calibrations.save_calibration(project, request.user, "From the shots", found).pk
        )
    return redirect("projects:receivers", project.pk)


@login_required
def calibration(request: HttpRequest, calibration_id: int) -> HttpResponse:
    saved = permitted(Calibration, request.user, pk=calibration_id)
    project, found = saved.project, saved.value
    names = dict.fromkeys(
        [*(each.receiver for each in found.orientations), *(each.receiver for each in found.station_terms)]
    )
    known = {receiver.name for receiver in project.geometry.value} if project.geometry else set()
    model, depths = (
        project.velocity.value if project.velocity else None,
        depths_of(project, readiness.scenery_of(project)),
    )
    return project_page(
        request,
        project,
        "projects/calibration.html",
        "receivers",
        saved=saved,
        calibration=found,
        rows=calibrations.receiver_rows([Receiver(name=name, position=(0, 0, 0)) for name in names], (), found),
        strangers=[name for name in names if name not in known],
        figures=calibrations.calibration_figures(found, model, depths, project.unit),
    )
