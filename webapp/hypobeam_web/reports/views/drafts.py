"""The members' pages: the list of reports, the draft's form, publishing, and the links of each version."""

from typing import Any
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Count, Max, Q, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from hypobeam_ui.report.layout import Layout
from hypobeam_web.common.access import permitted
from hypobeam_web.common.addresses import absolute
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import refusals_as_messages, refusals_on, whole_number
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.projects.surveys import validated
from hypobeam_web.reports import freezing, letterheads, services, sharing
from hypobeam_web.reports.forms import LetterheadForm, ReportForm, ShareForm
from hypobeam_web.reports.models import Letterhead, Report, Share, Version
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs.models import Run


@login_required
def report_list(request: HttpRequest, project_id: UUID, form: LetterheadForm | None = None) -> HttpResponse:
    project = permitted(Project, request.user, pk=project_id)
    alive = Q(versions__shares__revoked_at=None) & ~Q(versions__shares__expires_at__lte=timezone.now())
    reports = (
        project.reports.select_related("run")
        .defer("layout")
        .annotate(
            latest=Max("versions__number"),
            published_at=Max("versions__published_at"),
            n_links=Count("versions__shares", filter=alive),
            n_views=Sum("versions__shares__views"),
        )
    )
    letterhead = Letterhead.of(project)
    context: dict[str, Any] = {
        "page": Paginator(reports.order_by("-created_at"), 50).get_page(request.GET.get("page")),
        "publishing": set(
            project.jobs.filter(kind=services.PUBLISH, state__in=ACTIVE).values_list("subject", flat=True)
        ),
        "latest_run": project.runs.filter(catalog_revision__gt=0).first(),
        "letterhead": letterhead,
        "form": form or LetterheadForm(letterhead, request.user),
    }
    return project_page(request, project, "reports/list.html", "reports", **context)


@login_required
@require_POST
def change_letterhead(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    form = LetterheadForm(Letterhead.of(project), request.user, request.POST, request.FILES)
    if form.is_valid():
        with refusals_on(form):
            letterheads.change(project, request.user, form.cleaned_data["seen"], **_letterhead(form.cleaned_data))
            messages.success(request, "The letterhead is saved. Published versions keep the one that they had.")
            return redirect("reports:list", project.pk)
    return report_list(request, project_id, form)


def _letterhead(given: dict[str, Any]) -> dict[str, Any]:
    if other := given.get("copy"):
        return {"company": other.company, "logo": other.logo}
    logo = {"logo": b""} if given.get("remove_logo") else {}
    return {"company": given["company"]} | ({"logo": letterheads.read_logo(given["logo"])} if given["logo"] else logo)


@login_required
def new_report(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The address may carry the filter of the catalogue that the analyst was looking at; its selection is posted."""
    run = permitted(Run, request.user, "change", pk=run_id)
    freezing.check_ready(run)
    asked: dict[str, Any] = {
        name: text for name, text in request.GET.items() if text and name in Selection.model_fields
    }
    asked |= {"status": None, "stages": request.GET.getlist("stages")}
    selection = validated(
        Selection, {"numbers": request.POST["selected"]} if "selected" in request.POST else asked, "filter"
    )
    layout = services.default_layout(run)
    form = ReportForm(request, run.project, run, selection, layout, title=services.default_title(run))
    if form.is_valid():
        with refusals_on(form):
            return redirect("reports:make-preview", services.draft(user=request.user, **form.values()).pk)
    return project_page(request, run.project, "reports/form.html", "reports", form=form)


@login_required
def edit_report(request: HttpRequest, report_id: UUID) -> HttpResponse:
    report = permitted(Report, request.user, "change", pk=report_id)
    initial = {"title": report.title, "client": report.client, "summary": report.summary, "seen": report.revision}
    selection = Selection.model_validate(report.selection)
    form = ReportForm(request, report.project, report.run, selection, Layout.model_validate(report.layout), **initial)
    theirs = None
    if form.is_valid():
        with refusals_on(form):
            try:
                services.edit(report, request.user, form.cleaned_data["seen"], **form.values())
                return redirect("reports:make-preview", report.pk)
            except ConflictError:
                # Both texts are shown, and saving again is then a choice made with open eyes.
                theirs = Report.objects.get(pk=report_id)
                form.data = request.POST.copy()
                form.data["seen"] = str(theirs.revision)
    return project_page(
        request, report.project, "reports/form.html", "reports", form=form, report=report, theirs=theirs
    )


@login_required
def make_preview(request: HttpRequest, report_id: UUID) -> HttpResponse:
    report = permitted(Report, request.user, "change", pk=report_id)
    with refusals_as_messages(request):
        job = _awaited(request, report, services.PREVIEW)
        if job is None and (folder := report.previews / services.fingerprint(report)).exists():
            return _go(request, "reports:preview", report.pk, folder.name)
        job = job or services.ask_for_preview(report)
        if job.state == State.DONE:
            return _go(request, "reports:preview", report.pk, job.result)
        if job.is_active:
            context: dict[str, Any] = {
                "report": report,
                "job": job,
                "doing": "Drawing the preview",
                "address": request.path,
            }
            if "HX-Request" in request.headers:
                return render(request, "reports/progress.html", context)
            return project_page(request, report.project, "reports/drawing.html", "reports", **context)
        messages.error(request, f"The preview could not be drawn. {job.error}")
    return _go(request, "reports:edit", report.pk)


def _awaited(request: HttpRequest, report: Report, kind: str) -> Job | None:
    return services.jobs_of(report, kind).filter(pk=whole_number(request.GET.get("job"))).first()


def _go(request: HttpRequest, *where: Any) -> HttpResponse:
    """A redirect of the whole page, also where only its progress was asked for."""
    response = redirect(*where)
    return HttpResponseClientRedirect(response.url) if "HX-Request" in request.headers else response


@login_required
@require_POST
def publish(request: HttpRequest, report_id: UUID) -> HttpResponse:
    report = permitted(Report, request.user, "change", pk=report_id)
    with refusals_as_messages(request):
        services.ask_to_publish(report, request.user, previewed=request.POST.get("previewed", ""))
    return redirect(report)


@never_cache
@login_required
def report_detail(request: HttpRequest, report_id: UUID, form: ShareForm | None = None) -> HttpResponse:
    report = permitted(Report, request.user, pk=report_id)
    awaited = _awaited(request, report, services.PUBLISH)
    job = awaited or services.jobs_of(report, services.PUBLISH).last()
    publishing: dict[str, Any] = {"job": job, "doing": "Publishing", "address": report.get_absolute_url()}
    if awaited and "HX-Request" in request.headers:
        if awaited.is_active:
            return render(request, "reports/progress.html", publishing)
        if awaited.state == State.DONE:
            messages.success(request, f"Version {awaited.result} is published.")
        return _go(request, report)
    links = Share.objects.restrict(request.user, "change").filter(version__report=report).select_related("version")
    context: dict[str, Any] = {
        "report": report,
        "versions": list(report.versions.all()),
        "links": [(link, absolute(request, link.get_absolute_url())) for link in links],
        "form": form or ShareForm(),
    }
    return project_page(request, report.project, "reports/detail.html", "reports", **context, **publishing)


@login_required
@require_POST
def delete_report(request: HttpRequest, report_id: UUID) -> HttpResponse:
    report = services.deletable(request.user, report_id)
    services.delete(report, request.user)
    messages.success(request, f"Deleted {report}.")
    return redirect("reports:list", report.project_id)


@login_required
@require_POST
def share(request: HttpRequest, version_id: UUID) -> HttpResponse:
    version, form = permitted(Version, request.user, "change", pk=version_id), ShareForm(request.POST)
    if form.is_valid():
        with refusals_on(form):
            sharing.share(version, request.user, **form.values())
            messages.success(request, "The link is ready to copy. Whoever has it can read this version.")
            return redirect(version.report)
    return report_detail(request, version.report_id, form)


@login_required
@require_POST
def revoke(request: HttpRequest, share_id: UUID) -> HttpResponse:
    link = permitted(Share, request.user, "change", pk=share_id)
    sharing.revoke(link, request.user)
    messages.success(request, "The link is revoked, and its open viewers are closing.")
    return redirect(link.listed_at)
