"""A project's recordings: what they cover, their traces, and how those map to receivers."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from hypobeam.io.preview import Preview
from hypobeam.io.tables.times import parse_time, to_ns
from hypobeam.survey.clock import after
from hypobeam_ui.figures.receivers import coverage_timeline
from hypobeam_web.common.access import permitted
from hypobeam_web.common.inputs import BandField, InstantField, plain_time, read_pairs
from hypobeam_web.common.submissions import refusals_as_messages, refusals_on, seen_revision, whole_number
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.site import defaults
from hypobeam_web.site.forms import MappingForm, for_the_mapping
from hypobeam_web.studies import requests
from hypobeam_web.studies.cache import when_done
from hypobeam_web.studies.recordings import Coverage
from hypobeam_web.studies.sections import pages_of

USUAL_SECONDS = 4.0


class WindowForm(forms.Form):
    start = InstantField(label="From (UTC)", required=False)
    seconds = forms.FloatField(label="Length (s)", required=False, min_value=0.001, max_value=3600)
    band = BandField(label="Band (Hz)", required=False, widget=forms.TextInput({"placeholder": "Unfiltered"}))


@login_required
def recordings(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    return project_page(request, project, "projects/recordings.html", "recordings", n_files=project.waveforms.count())


def _worded(result: dict[str, Any]) -> Coverage:
    return Coverage(**result).replace(problem=for_the_mapping(result["problem"]))


@login_required
def coverage(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)

    def link(time_ns: int) -> str:
        kept = {name: request.GET[name] for name in ("seconds", "band", "run") if name in request.GET}
        query = {"start": plain_time(time_ns)} | kept
        return reverse("projects:recordings", args=[project.pk], query=query, fragment="traces")

    def show(result: Any) -> HttpResponse:
        found = _worded(result)
        timeline = coverage_timeline(found.receivers, found.recorded, found.spans, link) if found.spans else None
        return project_page(request, project, "projects/coverage.html", "recordings", coverage=found, timeline=timeline)

    return when_done(request, requests.coverage(request, project), "Reading the files' headers", show)


@login_required
def traces(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project, form = permitted(Project, request.user, pk=project_id), WindowForm(request.GET)
    form.is_valid()
    asked = form.cleaned_data
    seconds, first = asked.get("seconds") or USUAL_SECONDS, whole_number(request.GET.get("first"))

    def show(section: Any) -> HttpResponse:
        start_ns, length = to_ns(parse_time(section["reference"])), section["view"][1]
        shown = form if form.errors else WindowForm(initial=asked | {"start": start_ns, "seconds": seconds})
        return project_page(
            request,
            project,
            "projects/traces.html",
            "recordings",
            section=section,
            form=shown,
            pages=pages_of(section),
            start=plain_time(start_ns),
            seconds=length,
            earlier=plain_time(_earlier(project, start_ns, seconds)),
            later=plain_time(after(start_ns, length)),
        )

    job = requests.traces(request, project, asked.get("start"), seconds, asked.get("band"), first)
    return when_done(request, job, "Reading the traces", show)


def _earlier(project: Project, start_ns: int, seconds: float) -> int:
    """The start of the window before, across a pause if need be."""
    before = project.waveforms.filter(start_ns__lt=after(start_ns, -seconds / 100)).order_by("-end_ns").first()
    return after(min(before.end_ns, start_ns), -seconds) if before else start_ns


@login_required
def mapping(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    example = project.waveforms.select_related("source").first()
    jobs = []
    if example and project.geometry_id:
        jobs = [requests.coverage(request, project), requests.preview(request, example.source, {})]
    found, preview = (job.result for job in jobs) if jobs else (None, None)
    form = MappingForm(request.POST or None, project, found["suggested_file_names"] if found else "")
    if form.is_valid():
        with refusals_on(form):
            defaults.set_mapping(project, request.user, form.answers(), form.cleaned_data["seen"])
            messages.success(request, "Saved how traces map to receivers.")
            return redirect("projects:recordings", project.pk)
    return project_page(
        request,
        project,
        "projects/mapping.html",
        "recordings",
        form=form,
        coverage=found and _worded(found),
        preview=preview and Preview(**preview),
        examples=project.waveforms.all()[:4],
        busy=not form.is_bound and any(job.is_active for job in jobs),
    )


@login_required
@require_POST
def pair_names(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    with refusals_as_messages(request):
        defaults.pair_names(project, request.user, read_pairs(request.POST), seen_revision(request))
        messages.success(request, "Paired the recordings' stations with the receivers.")
        return redirect("projects:recordings", project.pk)
    return redirect("projects:mapping", project.pk)
