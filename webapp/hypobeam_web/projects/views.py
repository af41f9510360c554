"""The list of projects, and making, renaming and deleting one."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db import transaction
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hypobeam_web.common.access import permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects import services
from hypobeam_web.projects.models import Project, record
from hypobeam_web.projects.pages import project_page


class ProjectForm(forms.ModelForm):
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)

    class Meta:
        model = Project
        fields = ["name", "description", "unit"]
        labels = {"unit": "Show lengths in"}
        help_texts = {"unit": "Files may use any unit, whichever you choose here."}
        widgets = {"name": forms.TextInput({"autofocus": True}), "description": forms.Textarea({"rows": 3})}


@login_required
def project_list(request: HttpRequest) -> HttpResponse:
    projects = Project.objects.restrict(request.user).annotate(n_runs=Count("runs"), last_run=Max("runs__created_at"))
    return render(request, "projects/list.html", {"projects": projects.order_by("-created_at")})


@login_required
def new_project(request: HttpRequest) -> HttpResponse:
    form = ProjectForm(request.POST or None)
    if form.is_valid():
        return redirect(
            services.create_project(request.user, **{name: form.cleaned_data[name] for name in form.Meta.fields})
        )
    return render(request, "projects/new.html", {"form": form})


@login_required
def project_settings(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    form = ProjectForm(
        request.POST or None, instance=Project.objects.get(pk=project_id), initial={"seen": project.revision}
    )
    if form.is_valid():
        try:
            with transaction.atomic():
                form.instance.save_revision(form.cleaned_data["seen"], form.Meta.fields)
                record(project, request.user, "project.edit", "Changed the project's settings")
        except ConflictError as conflict:
            form.add_error(None, str(conflict))
        else:
            messages.success(request, "Saved.")
            return redirect("projects:settings", project.pk)
    return project_page(request, project, "projects/settings.html", "settings", form=form)


@login_required
@require_POST
def delete_project(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "manage", pk=project_id)
    if request.POST.get("name", "").split() != project.name.split():
        messages.error(request, "Nothing was deleted: the name that you typed is not the project's.")
        return redirect("projects:settings", project.pk)
    services.delete_project(project)
    messages.success(request, f"Deleted {project.name} and its files.")
    return redirect("projects:list")
