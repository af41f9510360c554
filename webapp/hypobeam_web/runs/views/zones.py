"""A run's events in the target zones, beside those of other runs."""

from typing import Any
from uuid import UUID

from django import forms
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse

from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_on
from hypobeam_web.runs import services, zones
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.views.pages import run_page


class ZonesForm(forms.Form):
    def __init__(self, data: Any, run: Run, names: list[str]) -> None:
        super().__init__(data)
        choices = [*((name, name) for name in names), ("", "Anywhere")]
        self.fields["zone"] = forms.ChoiceField(label="Zone", choices=choices, required=False)
        self.fields["others"] = forms.ModelMultipleChoiceField(
            run.project.runs.filter(catalog_revision__gt=0).exclude(pk=run.pk),
            label="Compare with",
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )


@login_required
def run_zones(request: HttpRequest, run_id: UUID) -> HttpResponse:
    run = permitted(Run, request.user, pk=run_id, catalog_revision__gt=0)
    summaries, data, found = zones.summaries(run), request.GET.copy(), {}
    current = tuple(summary["zone"] for summary in summaries)
    data.setdefault("zone", current[0].name if current else "")
    form = ZonesForm(data, run, [zone.name for zone in current])
    if form.is_valid():
        with refusals_on(form):
            found = _findings(request, run, form.cleaned_data["zone"], list(form.cleaned_data["others"]))
    is_stale = bool(current) and not services.why_no_steps(run) and run.survey().zones != current
    return run_page(request, run, "runs/zones.html", "zones", form=form, zones=summaries, is_stale=is_stale, **found)


def _findings(request: HttpRequest, run: Run, zone: str, others: list[Run]) -> dict[str, Any]:
    listing = zones.listing(run, zone, others)
    page: Any = Paginator(listing, 50).get_page(request.GET.get("page"))  # type: ignore[arg-type]
    rows = page.object_list
    for column, whose in enumerate((run, *others)):
        cells = [cell for row in rows if (cell := row["runs"][column])]
        names = dict(
            whose.events.filter(number__in=[cell["number"] for cell in cells]).values_list("number", "event_id")
        )
        for cell in cells:
            cell |= {"run": whose.pk, "name": names.get(cell["number"])}
    return {"zone": zone, "others": others, "listing": listing, "page": page, "rows": rows}
