"""The catalogue's page, what its script asks for, and what is done to the events that are selected there."""

from dataclasses import dataclass
from typing import Any, Self, get_args
from urllib.parse import urlencode
from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_POST

from hypobeam.errors import InputError
from hypobeam.survey.columns import COVARIANCES
from hypobeam_ui.figures.cloud import MOST_ELLIPSES
from hypobeam_ui.figures.points import packed
from hypobeam_web.common.access import Action, permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import sentence, whole_number
from hypobeam_web.runs import filters, ranges, review, table, tags
from hypobeam_web.runs.filter_form import FilterForm
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.points import points_of

MOST_ROWS = 200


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
        for name in (*form.fields, "sort"):
            if values := [value for value in request.GET.getlist(name) if value]:
                kept.setlist(name, values)
        if sort.removeprefix("-") not in filters.SORTS:
            sort = "-number" if run.kind == Run.Kind.LIVE else "number"
        rows = form.event_filter().rows_of(run)
        return cls(form, rows, sort, f"?{kept.urlencode()}" if kept else "", bool(kept.keys() - {"sort"}))


def listing_of(request: HttpRequest, run: Run) -> dict[str, Any]:
    selection, points, tagged = Selection.of(request, run), points_of(run), tags.counts(run)
    selection.form.offer(points, tagged)
    conditions = selection.form.event_filter().model_dump(mode="json", exclude_defaults=True)
    return {
        "selection": selection,
        "headings": table.headings(run, points, selection.sort, is_tagged=bool(tagged)),
        "tags": tagged,
        "filter_query": urlencode(conditions, doseq=True),
        "most_at_once": review.MOST_AT_ONCE,
    }


def _run(request: HttpRequest, run_id: UUID, action: Action = "view") -> Run:
    run = permitted(Run, request.user, action, pk=run_id)
    if not run.has_catalog:
        raise Http404("This run has no events to show yet.")
    return run


@login_required
def catalog_order(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The numbers of the events that pass the filter, in order; 204 while the run has the revision `seen`."""
    run = _run(request, run_id)
    if request.GET.get("seen") == str(run.catalog_revision):
        return HttpResponse(status=204)
    selection = Selection.of(request, run)
    numbers = list(filters.ordered(selection.rows, selection.sort).values_list("number", flat=True))
    few = run.events.filter(number__in=numbers if len(numbers) <= MOST_ELLIPSES else [], flags="")
    covariances = {number: rest for number, *rest in few.values_list("number", *COVARIANCES) if None not in rest}
    return JsonResponse({"revision": run.catalog_revision, "numbers": numbers, "covariances": covariances})


@login_required
def catalog_points(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = _run(request, run_id)
    points = points_of(run)
    content = packed(points.column, points.stage, points.stages, points.site, run.project.unit, run.catalog_revision)
    return HttpResponse(content, content_type="application/octet-stream")


@login_required
def catalog_rows(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The table's rows of the `events` that are in sight."""
    run, numbers = _run(request, run_id), ranges.expand(request.GET.get("events", ""))[:MOST_ROWS]
    return render(request, "runs/table.html", {"rows": table.rows(run, numbers, request.GET.getlist("column"))})


@login_required
@require_POST
def review_selected(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """Each `event` is a number and the revision that was seen. A large selection comes in several requests."""
    run = _run(request, run_id, "change")
    pairs = (value.partition(" ") for value in request.POST.getlist("event"))
    seen = {whole_number(number): whole_number(revision) for number, _, revision in pairs}
    verdict: Any = request.POST.get("verdict")
    reason = " ".join(request.POST.get("reason", "").replace("\0", "").split())[:200]
    try:
        if not seen or verdict not in get_args(review.Verdict):
            raise InputError("Select events, and choose to accept, reject or restore them.")
        review.judge_all(run, seen, request.user, verdict, reason)
    except (InputError, ConflictError) as error:
        return JsonResponse({"problem": sentence(error)})
    return JsonResponse({})


@login_required
@require_POST
def tag_selected(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run, given = _run(request, run_id, "change"), request.POST
    try:
        numbers = ranges.expand(given.get("selected", ""))
        done = tags.change(run, numbers, request.user, given.get("tag", ""), remove="remove" in given)
    except InputError as error:
        return JsonResponse({"problem": sentence(error)})
    return JsonResponse({"done": f"{done}."})
