"""A project's runs, and one run: its progress, log, settings and receivers."""

import contextlib
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from hypobeam.errors import InputError
from hypobeam.survey.settings import Processing
from hypobeam_web.common.access import permitted
from hypobeam_web.common.inputs import setting_fields
from hypobeam_web.common.submissions import refusals_as_messages, seen_revision
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.parts import PARTS
from hypobeam_web.runs import services
from hypobeam_web.runs.models import Run, Snapshot
from hypobeam_web.runs.views.catalog import listing_of
from hypobeam_web.runs.views.pages import run_page, scenery_of
from hypobeam_web.site import calibrations, editing, readiness


@login_required
def run_list(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    page = Paginator(project.runs.select_related("user"), 50).get_page(request.GET.get("page"))
    busy, missing = any(run.is_active for run in page), surveys.missing(project)
    return project_page(request, project, "runs/list.html", "runs", page=page, busy=busy, missing=missing)


@login_required
def run_detail(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    if "HX-Request" in request.headers:
        if run.has_catalog or request.GET.get("state") != run.state:
            return HttpResponseClientRefresh()
        return run_page(request, run, "runs/progress.html")
    if not run.has_catalog:
        return run_page(request, run, "runs/detail.html", "catalog")
    if run.kind == Run.Kind.IMPORTED:
        _give_site(run)
    warnings = run.summary().warnings
    return run_page(request, run, "runs/detail.html", "catalog", warnings=warnings, **listing_of(request, run))


def _give_site(run: Run) -> None:
    """A catalogue that came before the receivers is drawn among them once they are there."""
    if (lacking := Snapshot.objects.filter(run=run, survey=None)).exists():
        with contextlib.suppress(InputError):
            lacking.update(survey=surveys.site_survey(run.project))


@login_required
def run_log(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    return run_page(request, run, "runs/settings.html", "log", **(_inputs(run) if run.processing else {}))


def _inputs(run: Run) -> dict[str, Any]:
    survey, unit = run.survey(), run.project.unit
    fields, usual = setting_fields(Processing, Processing.model_fields), Processing()
    settings = [
        (fields[name].label, fields[name].prepare_value(value), value != getattr(usual, name))
        for name, value in survey.processing
    ]
    return {
        "survey": survey,
        "settings": settings,
        "receivers": readiness.describe_receivers(survey.receivers, unit),
        "velocity": readiness.describe_velocity(survey.velocity, unit),
    }


@login_required
def run_receivers(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    summary, survey = run.summary(), run.survey()
    depths = [*scenery_of(run).points[:, 2], *survey.volume.depth]
    return run_page(
        request,
        run,
        "runs/receivers.html",
        "receivers",
        warnings=summary.warnings,
        calibration=summary.calibration,
        is_proposal=summary.calibration and run.plan().calibration is None,
        rows=calibrations.receiver_rows(survey.receivers, summary.health, summary.calibration),
        threshold=survey.processing.fidelity_threshold,
        figures=calibrations.calibration_figures(summary.calibration, survey.velocity, depths, run.project.unit),
    )


@login_required
@require_POST
def save_calibration(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, "change", pk=run_id)
    with refusals_as_messages(request), transaction.atomic():
        saved = calibrations.save_calibration(run.project, request.user, f"From {run}", run.summary().calibration)
        if "accept" in request.POST:
            editing.choose(run.project, request.user, PARTS["calibrations"], saved, seen_revision(request))
            messages.success(request, "Accepted. New runs use this calibration; finished ones stay as they are.")
        return redirect("projects:calibration", saved.pk)
    return redirect(run)


@login_required
@require_POST
def cancel_run(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, "change", pk=run_id)
    services.cancel_run(run, request.user)
    return redirect(run)


@login_required
@require_POST
def retry_run(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, "change", pk=run_id)
    with refusals_as_messages(request):
        services.retry_run(run, request.user)
    return redirect(run)


@login_required
@require_POST
def delete_run(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, "change", pk=run_id)
    services.delete_run(run, request.user)
    messages.success(request, f"Deleted {run}.")
    return redirect("runs:list", run.project_id)
