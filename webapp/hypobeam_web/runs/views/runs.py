"""Starting a run and watching it."""

from typing import get_args
from uuid import UUID

from django import forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from hypobeam.errors import InputError
from hypobeam.survey.settings import MethodName
from hypobeam_web.common.access import permitted
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.views.pages import project_page
from hypobeam_web.runs import services
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.views.catalog import catalog_page


class RunForm(forms.Form):
    name = forms.CharField(max_length=200, required=False, help_text="Optional. Runs are numbered anyway.")
    method = forms.ChoiceField(choices=[(name, name) for name in get_args(MethodName)])


@login_required
def new_run(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    form = RunForm(request.POST or None, initial={"method": project.processing.method})
    if form.is_valid():
        name, method = form.cleaned_data["name"], form.cleaned_data["method"]
        try:
            return redirect(services.start_run(project, request.user, name=name, processing={"method": method}))
        except InputError as error:
            form.add_error(None, str(error))
    return project_page(request, project, "runs/new.html", "overview", form=form)


@login_required
def run_detail(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    if "HX-Request" in request.headers:
        if not run.is_active or run.has_catalog:
            return HttpResponseClientRefresh()
        return project_page(request, run.project, "runs/progress.html", "overview", run=run)
    page = catalog_page(request, run) if run.has_catalog else None
    return project_page(request, run.project, "runs/detail.html", "overview", run=run, page=page)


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
    services.retry_run(run, request.user)
    return redirect(run)
