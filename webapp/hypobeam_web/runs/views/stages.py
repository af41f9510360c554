"""A run stage by stage."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse

from hypobeam.analysis.job import FracJob
from hypobeam_ui.report.canvas import PageCanvas
from hypobeam_ui.report.sections import stage
from hypobeam_ui.wording import Unit
from hypobeam_web.common.access import permitted
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.sites import job_of
from hypobeam_web.runs.views.pages import run_page


def _job(request: HttpRequest, run_id: UUID) -> tuple[Run, FracJob]:
    run = permitted(Run, request.user, pk=run_id)
    if not run.has_catalog:
        raise Http404("This run has no events to show yet.")
    return run, job_of(run)


@login_required
def stage_list(request: HttpRequest, run_id: UUID) -> HttpResponse:
    """The table takes a while for a large job, so the page comes first and asks for it."""
    run, job = _job(request, run_id)
    if "HX-Request" not in request.headers:
        unmatched = any(not log.stage for log in job.site.treatment) and not all(each.log for each in job.stages)
        return run_page(request, run, "runs/stages.html", "stages", stages=job.active, unmatched=unmatched)
    table = stage.stage_table(job, Unit(run.project.unit))
    rows = list(zip(job.active, table.rows, strict=True))
    return run_page(request, run, "runs/stage_table.html", columns=table.columns, rows=rows, note=stage.TABLE_NOTE)


@login_required
def stage_detail(request: HttpRequest, run_id: UUID, index: int) -> HttpResponse:
    run, job = _job(request, run_id)
    if index >= len(job.stages):
        raise Http404("This run has no such stage.")
    result, canvas = job.stages[index], PageCanvas()
    blocks = stage.stage_blocks(result, Unit(run.project.unit), run.project.time_zone or "UTC", canvas)
    shown = {"title": stage.stage_title(result), "blocks": blocks, "drawn": canvas.drawn, "meanings": stage.meanings()}
    return run_page(request, run, "runs/stage.html", "stages", stages=job.active, current=result, **shown)
