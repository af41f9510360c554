"""The forms that start a run, from the project or from another run."""

from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from hypobeam.errors import InputError
from hypobeam_web.common.access import needed, permitted
from hypobeam_web.common.inputs import given
from hypobeam_web.common.submissions import refusals_on, whole_number
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.surveys import usual_volume
from hypobeam_web.runs import services
from hypobeam_web.runs.forms import INPUTS, WINDOW, RunForm, StepsForm
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.suitability import suitability
from hypobeam_web.runs.views.pages import run_page
from hypobeam_web.site import defaults, readiness


def _inputs(values: Any) -> dict[str, int]:
    return {name: whole_number(str(values[name])) for name in INPUTS if values.get(name) not in (None, "")}


@login_required
def new_run(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    like = permitted(Run, request.user, pk=request.GET["like"], project=project) if "like" in request.GET else None
    form = RunForm(request.POST or None, project, usual_volume(project), like, "whole" in request.GET)
    offers = suitability(request, project, **_inputs(form.data if form.is_bound else form.initial))
    n_pending = project.files.filter(state__in=(DataFile.State.QUEUED, DataFile.State.IMPORTING)).count()
    if form.is_valid():
        with refusals_on(form), transaction.atomic():
            # Files that are still to come may lift an objection, and a volume of the run's own a problem.
            if not (n_pending or (offers.problem and form.volume())) and (
                refusal := offers.refusal(form.data["method"])
            ):
                raise InputError(refusal)
            if form.cleaned_data["remember"]:
                _remember(request, project, form)
            return redirect(services.start_run(project, request.user, **form.arguments()))
    context = {"form": form, "like": like, "offers": offers, "chosen": form["method"].value(), "n_pending": n_pending}
    doubts = [item for item in readiness.checklist(project) if item.state == "doubtful"]
    return project_page(request, project, "runs/new.html", "runs", doubts=doubts, **context)


def _remember(request: HttpRequest, project: Project, form: RunForm) -> None:
    processing, inputs = form.processing() | dict.fromkeys(WINDOW), given(form.cleaned_data, INPUTS)
    defaults.set_defaults(project, request.user, form.cleaned_data["seen"], processing=processing, **inputs)
    if form.volume():
        defaults.set_volume(project, request.user, form.volume(), None)


@login_required
def methods(request: HttpRequest, project_id: UUID) -> HttpResponse:
    """The form's list of methods, for the inputs that are chosen in it."""
    project = permitted(Project, request.user, "change", pk=project_id)
    offers = suitability(request, project, **_inputs(request.GET))
    return project_page(request, project, "runs/methods.html", "runs", offers=offers, chosen=request.GET.get("method"))


@login_required
def steps(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, needed(request), pk=run_id)
    obstacles = services.step_obstacles(run)
    available = [name for name, obstacle in obstacles.items() if not obstacle]
    form = StepsForm(request.POST if request.method == "POST" else None, available)
    if form.is_valid():
        with refusals_on(form):
            return redirect(services.derive_run(run, request.user, **form.cleaned_data))
    context = {"form": form, "available": available, "obstacles": list(dict.fromkeys(filter(None, obstacles.values())))}
    return run_page(request, run, "runs/steps.html", "steps", derived=run.derived.select_related("user"), **context)
