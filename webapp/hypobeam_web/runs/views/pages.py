"""What every page of a run shares."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from hypobeam_ui.figures.site import Scenery
from hypobeam_web.projects.pages import project_page
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.sites import site_of


def run_page(request: HttpRequest, run: Run, template: str, part: str = "", **context: Any) -> HttpResponse:
    return project_page(request, run.project, template, "runs", run=run, part=part, **context)


def scenery_of(run: Run) -> Scenery:
    return Scenery.of(site_of(run))
