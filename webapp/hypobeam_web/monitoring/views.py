import re
from typing import Any
from uuid import UUID

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.db.models import Count, Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam_web.common.access import permitted
from hypobeam_web.common.addresses import absolute
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import refusals_on
from hypobeam_web.monitoring import dashboard, mail, services
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.pages import project_page
from hypobeam_web.reports import sharing
from hypobeam_web.reports.forms import ShareForm


class ThresholdForm(forms.Form):
    amber = forms.FloatField(required=False, label="Amber from magnitude")
    red = forms.FloatField(required=False, label="Red from magnitude")
    silence_minutes = forms.FloatField(
        required=False,
        label="Warn after minutes without data",
        help_text="Empty follows the files' usual cadence, and 0 never warns.",
    )
    recipients = forms.CharField(
        required=False,
        label="Also mail",
        help_text="Addresses, with commas between. Owners and analysts are always told.",
    )
    seen = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def clean_recipients(self) -> list[str]:
        return re.findall(r"[^\s,;]+", self.cleaned_data["recipients"])


@login_required
def monitoring_page(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change" if request.method == "POST" else "view", pk=project_id)
    form = ThresholdForm(request.POST or None)
    if form.is_valid():
        try:
            services.configure(project, request.user, **form.cleaned_data)
        except (InputError, ConflictError) as error:
            form.add_error(None, str(error))
        else:
            messages.success(request, "Saved.")
            return redirect("monitoring:page", project.pk)
    return _page(request, project, form if form.is_bound else None)


def _page(
    request: HttpRequest, project: Project, form: ThresholdForm | None = None, link_form: ShareForm | None = None
) -> HttpResponse:
    monitor = Monitor.of(project)
    shown = {"amber": monitor.amber, "red": monitor.red, "recipients": ", ".join(monitor.recipients)}
    shown |= {"silence_minutes": monitor.silence_minutes, "seen": monitor.revision}
    links = project.shares.restrict(request.user, "change").filter(version=None)
    array = project.geometry.value if project.geometry else ()
    return project_page(
        request,
        project,
        "monitoring/page.html",
        "monitoring",
        monitor=monitor,
        run=monitor.run,
        form=form or ThresholdForm(initial=shown),
        link_form=link_form or ShareForm(),
        links=[(link, absolute(request, link.get_absolute_url())) for link in links],
        # The page asks for itself to renew its alerts, while the dashboard has its own address.
        board=None if "HX-Request" in request.headers else dashboard.board(monitor, dashboard.wall_address(project)),
        alerts=project.alerts.select_related("acknowledged_by")[:50],
        relative=bool(array) and not any(receiver.response for receiver in array),
        can_mail=settings.MAIL_CONFIGURED,
        has_recipients=bool(mail.recipients(monitor)),
    )


@login_required
@require_POST
def share(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project, form = permitted(Project, request.user, "manage", pk=project_id), ShareForm(request.POST)
    if form.is_valid():
        with refusals_on(form):
            sharing.share(project, request.user, **form.values())
            messages.success(request, "The link is ready to copy. Whoever has it sees events before they are reviewed.")
            return redirect("monitoring:page", project.pk)
    return _page(request, project, link_form=form)


def banner_context(project: Project, user: Any) -> dict[str, Any]:
    monitor = Monitor.of(project)
    pending = monitor.open_alerts().aggregate(count=Count("pk"), newest=Max("pk"))
    alert = monitor.open_alerts().order_by("-level", "-id").first() if pending["count"] else None
    silent_since = int(since.timestamp()) if (since := monitor.silent_since) else 0
    return pending | {
        "project": project,
        "active": monitor.active,
        "alert": alert,
        "silence": monitor.silence_text,
        "may_acknowledge": alert and project.allows(user, "change"),
        "state": f"{monitor.active:d}-{pending['count']}-{pending['newest'] or 0}-{silent_since}",
    }


@login_required
def banner(request: HttpRequest, project_id: UUID) -> HttpResponse:
    context = banner_context(permitted(Project, request.user, pk=project_id), request.user)
    if request.GET.get("seen") == context["state"]:
        return HttpResponse(status=204)
    return render(request, "monitoring/banner.html", context)


@login_required
@require_POST
def start(request: HttpRequest, project_id: UUID) -> HttpResponse:
    project = permitted(Project, request.user, "change", pk=project_id)
    try:
        services.start(project, request.user, backlog="backlog" in request.POST)
    except InputError as error:
        messages.error(request, str(error))
    return redirect("monitoring:page", project.pk)


@login_required
@require_POST
def stop(request: HttpRequest, project_id: UUID) -> HttpResponse:
    services.stop(permitted(Project, request.user, "change", pk=project_id), request.user)
    return redirect("monitoring:page", project_id)


@login_required
@require_POST
def acknowledge(request: HttpRequest, project_id: UUID, up_to: int) -> HttpResponse:
    services.acknowledge(permitted(Project, request.user, "change", pk=project_id), request.user, up_to)
    return redirect("monitoring:page", project_id)
