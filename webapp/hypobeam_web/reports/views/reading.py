"""The report's own page and its files. All addresses in it are relative, so one page serves every way in."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from hypobeam.errors import InputError
from hypobeam_web.common.access import permitted
from hypobeam_web.common.errors import ThrottledError
from hypobeam_web.reports import downloads, exporting, sharing
from hypobeam_web.reports.forms import UnlockForm
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.reports.models import Report, Share
from hypobeam_web.reports.providers import Preview, Published, Reading, Shared

ROWS_A_PAGE = 100


def _page(request: HttpRequest, template: str, frozen: Frozen, **context: Any) -> HttpResponse:
    document = frozen.document
    page = Paginator(range(document.n_events), ROWS_A_PAGE).get_page(request.GET.get("page"))
    context |= {
        "document": document,
        "heading": document.heading,
        "page": page,
        "rows": frozen.rows(max(page.start_index() - 1, 0), page.end_index()),
        "offers": [offer for offer in downloads.offers(frozen.setting.catalog.frame) if not offer.objection],
    }
    return render(request, "reports/events.html" if "HX-Request" in request.headers else template, context)


@never_cache
@login_required
@require_safe
def preview(request: HttpRequest, report_id: UUID, fingerprint: str) -> HttpResponse:
    report = permitted(Report, request.user, "change", pk=report_id)
    try:
        frozen = Preview(request, report_id, fingerprint).frozen
    except Http404:
        return redirect("reports:make-preview", report_id)
    number = report.versions.count() + 1
    return _page(request, "reports/preview.html", frozen, report=report, fingerprint=fingerprint, number=number)


@never_cache
@login_required
@require_safe
def published(request: HttpRequest, version_id: UUID) -> HttpResponse:
    reading = Published(request, version_id)
    version = reading.version
    return _page(request, "reports/version.html", reading.frozen, report=version.report, outdated=version.is_superseded)


@never_cache
@require_http_methods(["GET", "HEAD", "POST"])
def shared(request: HttpRequest, token: str) -> HttpResponse:
    try:
        reading = Shared(request, token)
    except Http404:
        return render(request, "reports/gone.html", status=404)
    except PermissionDenied:
        return ask_for_password(request, sharing.find(token))
    if request.method == "GET" and "page" not in request.GET:
        sharing.count_view(reading.link, request.user)
    return _page(request, "reports/document.html", reading.frozen, outdated=reading.version.is_superseded)


def ask_for_password(request: HttpRequest, link: Share) -> HttpResponse:
    """It tells nothing about what the link shows, not even its title."""
    form, status = UnlockForm(request.POST or None), 200
    if form.is_valid():
        response = redirect(link)
        try:
            sharing.unlock(request, link, form.cleaned_data["password"], response)
            return response
        except InputError as error:
            form.add_error("password", str(error))
            status = 429 if isinstance(error, ThrottledError) else 200
    return render(
        request, "reports/unlock.html", {"form": form, "noun": "report" if link.version else "page"}, status=status
    )


@never_cache
@require_safe
def file(request: HttpRequest, reading: Callable[..., Reading], name: str, **arguments: Any) -> HttpResponseBase:
    response = exporting.of_report(request, reading(request, **arguments).frozen, name)
    response["X-Robots-Tag"] = "noindex"
    return response
