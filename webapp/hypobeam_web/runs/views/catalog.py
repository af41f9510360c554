"""The catalogue: filtered, sorted, paged and drawn."""

from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import urlencode
from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.db.models.functions import Mod
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam.survey.columns import AXES, COLUMNS
from hypobeam_ui.columns import cell_text, heading
from hypobeam_ui.figures.catalog import MOST_POINTS, cloud_views
from hypobeam_ui.figures.cloud import CloudFigures
from hypobeam_ui.wording import counted
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_as_messages, whole_number
from hypobeam_web.runs import filters, review
from hypobeam_web.runs.event_arrays import read_columns
from hypobeam_web.runs.filter_form import FilterForm
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.views.pages import run_page, scenery_of

_LEADING = {"number": "Event", "status": "Status", "time_ns": "Time (UTC)"}
_USUAL = (*AXES, "error", "magnitude", "snr", "rms_residual", "n_receivers", "quality", "flags")
"""The table has these columns, and then those that the run adds."""


@dataclass(frozen=True)
class Selection:
    """The filter and the order that an address asks for. An event's page keeps them, for its next and previous."""

    form: FilterForm
    rows: filters.Rows
    sort: str
    query: str
    is_filtered: bool

    @classmethod
    def of(cls, request: HttpRequest, run: Run) -> Self:
        form, sort = FilterForm(request.GET, run), request.GET.get("sort", "")
        kept = QueryDict(mutable=True)
        kept.update({name: request.GET[name] for name in (*form.fields, "sort") if request.GET.get(name)})
        if sort.removeprefix("-") not in filters.SORTS:
            sort = "-number" if run.kind == Run.Kind.LIVE else "number"
        rows = form.event_filter().apply(run.events.all())
        return cls(form, rows, sort, f"?{kept.urlencode()}" if kept else "", bool(kept.keys() - {"sort"}))


def listing_of(request: HttpRequest, run: Run) -> dict[str, Any]:
    selection = Selection.of(request, run)
    # Only the keys are sorted and skipped, which keeps the last of many pages quick.
    keys = filters.ordered(selection.rows, selection.sort).values_list("number", flat=True)
    page = Paginator(keys, 50).get_page(request.GET.get("page"))
    numbers = list(page)
    rows = {row.number: row for row in run.events.filter(number__in=numbers)}
    orders = {selection.sort.removeprefix("-"): "descending" if selection.sort.startswith("-") else "ascending"}
    relative = any(row.magnitude_type == "relative" for row in rows.values())
    columns, unit = [*(COLUMNS[name] for name in _USUAL), *run.further_columns], run.project.unit
    titles = _LEADING | {column.name: heading(column, unit) for column in columns}
    numeric = {column.name for column in columns if column.kind in ("number", "integer")}
    headings = [
        {
            "text": "Rel. mag." if relative and name == "magnitude" else text,
            "meaning": COLUMNS[name].meaning if name in COLUMNS else "",
            "sort": f"-{name}" if selection.sort == name else name,
            "order": orders.get(name),
            "is_number": name in numeric,
        }
        for name, text in titles.items()
    ]
    events = [
        (row, [(each.name, each.name in numeric, cell_text(each, row.value(each.name), unit)) for each in columns])
        for row in (rows[number] for number in numbers if number in rows)
    ]
    in_metres = urlencode(selection.form.event_filter().model_dump(mode="json", exclude_none=True))
    return {"selection": selection, "page": page, "events": events, "headings": headings, "filter_query": in_metres}


@login_required
def catalog_table(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The table alone. An open page asks with the revision that it shows, and gets 204 until that changes."""
    run = permitted(Run, request.user, pk=run_id)
    if run.is_active and request.GET.get("seen") == str(run.catalog_revision):
        return HttpResponse(status=204)
    response = run_page(request, run, "runs/table.html", **listing_of(request, run))
    response["HX-Trigger"] = "catalog-changed"
    return response


@login_required
def catalog_figures(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    selection = Selection.of(request, run)
    status = selection.form.event_filter().status or "located"
    placed = selection.rows.filter(status=status, easting__isnull=False)
    count = placed.count()
    stride = max(1, -(-count // MOST_POINTS))
    # A sample must not lose the events that matter most.
    largest = list(filters.ordered(placed, "-magnitude").values_list("pk", flat=True)[:50]) if stride > 1 else []
    sample = placed.alias(turn=Mod("number", stride)).filter(Q(turn=0) | Q(pk__in=largest))
    events = read_columns(sample, status)
    cloud = CloudFigures(events, scenery_of(run), run.project.unit, one_scale=bool(events.magnitude_type))
    figures = cloud_views(cloud) if len(events) else {}
    return run_page(request, run, "runs/figures.html", figures=figures, count=count, drawn=len(events))


@login_required
@require_POST
def review_ticked(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, "change", pk=run_id)
    ticked = (value.partition(" ") for value in request.POST.getlist("event"))
    seen = {whole_number(number): whole_number(revision) for number, _, revision in ticked}
    verdict: review.Verdict = "accept" if request.POST.get("verdict") == "accept" else "reject"
    with refusals_as_messages(request):
        if not seen:
            raise InputError("Tick the events first.")
        review.judge_all(run, seen, request.user, verdict)
        messages.success(request, f"{verdict.capitalize()}ed {counted(len(seen), 'event')}.")
    return redirect(f"{run.get_absolute_url()}?{request.GET.urlencode()}".rstrip("?"))
