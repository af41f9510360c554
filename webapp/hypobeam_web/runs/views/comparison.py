"""A run beside another, or beside an imported catalogue."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse

from hypobeam_ui.figures.catalog import comparison_views
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_on
from hypobeam_web.runs import comparison
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.views.pages import run_page, scenery_of

_LISTS = {
    "matched": "In both",
    "farthest": "Farthest apart",
    "ours": "Only in this run",
    "theirs": "Only in the other run",
}


class CompareForm(forms.Form):
    other = forms.ModelChoiceField(Run.objects.none(), label="Compare with", empty_label=None)
    tolerance = forms.FloatField(label="Same event within (s)", min_value=1e-6, max_value=3600, required=False)


@login_required
def compare(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id)
    others = run.project.runs.filter(catalog_revision__gt=0).exclude(pk=run.pk)
    behind = [each for each in others if each.is_left_behind and each.summary().frame != run.summary().frame]
    others = others.exclude(pk__in=[each.pk for each in behind])
    usual = {"other": run.parent_id or others.values_list("pk", flat=True).first()}
    form, found = CompareForm(usual | request.GET.dict()), {}
    form.fields["other"].queryset = others  # type: ignore[attr-defined]
    if usual["other"] and form.is_valid():
        with refusals_on(form):
            found = _findings(request, run, **form.cleaned_data)
        form.fields["tolerance"].widget.attrs["placeholder"] = comparison.usual_tolerance(
            run, form.cleaned_data["other"]
        )
    context = {"form": form, "has_others": usual["other"], "behind": behind}
    return run_page(request, run, "runs/compare.html", "compare", **context, **found)


def _findings(request: HttpRequest, run: Run, other: Run, tolerance: float | None) -> dict[str, Any]:
    compared, show = comparison.compare(run, other, tolerance), request.GET.get("show", "matched")
    page: Any = Paginator(compared.listing(show), 50).get_page(request.GET.get("page"))  # type: ignore[arg-type]
    rows = page.object_list
    for side, whose in (("ours", run), ("theirs", other)):
        names = dict(whose.events.filter(number__in=[row[side] for row in rows]).values_list("number", "event_id"))
        rows = [row | {f"{side}_name": names.get(row[side])} for row in rows]
    ours, theirs = compared.ours.positions[compared.pairs[0]], compared.theirs.positions[compared.pairs[1]]
    return {
        "other": other,
        "summary": compared.summary(),
        "figures": comparison_views(ours, theirs, scenery_of(run), run.project.unit) if len(ours) else {},
        "lists": _LISTS,
        "show": show,
        "page": page,
        "rows": rows,
    }
