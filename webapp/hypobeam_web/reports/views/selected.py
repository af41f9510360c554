"""The export of the events that are selected in a catalogue, which may be too many for an address."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest
from django.http.response import HttpResponseBase

from hypobeam.errors import InputError
from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import whole_number
from hypobeam_web.projects.surveys import validated
from hypobeam_web.reports import exporting, freezing
from hypobeam_web.reports.downloads import offers
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import Run
from hypobeam_web.studies.cache import PREFIX


@login_required
def export_selected(request: HttpRequest, run_id: UUID) -> HttpResponseBase:
    """The selection is posted. A browser that was told to come back names the job, which still has it."""
    run = permitted(Run, request.user, pk=run_id)
    freezing.check_ready(run)
    if request.method == "POST":
        what, _, unit = request.POST.get("format", "").partition(" ")
        conditions = {"numbers": request.POST.get("selected", "")}
    else:
        jobs = run.project.jobs.filter(kind=f"{PREFIX}export", arguments__run=str(run.pk))
        if (job := jobs.filter(pk=whole_number(request.GET.get("job"))).first()) is None:
            raise InputError("This export is no longer kept. Select the events in the catalogue again.")
        what, unit, conditions = (job.arguments[name] for name in ("what", "unit", "filters"))
    formats = ["picks", *(offer.format for offer in offers(run.summary().frame))]
    if what not in formats or unit not in (None, "", "ft"):
        raise InputError(f"Choose one of the formats {', '.join(formats)}.")
    return exporting.of_run(request, run, what, validated(EventFilter, conditions, "selection"), unit or None)
