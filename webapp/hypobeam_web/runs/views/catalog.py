"""The catalogue as a table."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.core.paginator import Page, Paginator
from django.http import HttpRequest, HttpResponse

from hypobeam_web.common.access import permitted
from hypobeam_web.projects.views.pages import project_page
from hypobeam_web.runs.models import EventRow, Run


def catalog_page(request: HttpRequest, run: Run) -> "Page[EventRow]":
    """A live run shows its newest events first."""
    rows = run.events.order_by("-number" if run.kind == Run.Kind.LIVE else "number")
    return Paginator(rows, 50).get_page(request.GET.get("page"))


@login_required
def catalog_table(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The table alone. An open page asks with the revision that it shows, and gets 204 until that changes."""
    run = permitted(Run, request.user, pk=run_id)
    if run.is_active and request.GET.get("seen") == str(run.catalog_revision):
        return HttpResponse(status=204)
    return project_page(request, run.project, "runs/table.html", "overview", run=run, page=catalog_page(request, run))
