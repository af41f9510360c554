"""Exports. A request makes a small one itself; a worker makes a large one, which is kept for a while."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render

from hypobeam.errors import InputError
from hypobeam_web.common.downloads import attachment
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.jobs.waiting import until_ended
from hypobeam_web.projects import ground
from hypobeam_web.projects.models import Project
from hypobeam_web.reports import downloads
from hypobeam_web.reports.frozen import Frozen
from hypobeam_web.runs import sites
from hypobeam_web.runs.filters import EventFilter
from hypobeam_web.runs.models import Run
from hypobeam_web.studies import cache

MOST_IN_REQUEST = 200
"""Events. The slowest format takes a few milliseconds for each."""
MOST_KEPT, KEPT_SECONDS = 8, 3600
"""Of one project's finished exports."""
_WITH_PICKS = ("xlsx", "quakeml", "picks")


def _content(run: Run, what: str, filters: dict[str, Any], unit: str | None) -> bytes:
    """`what` is a format, or one of the tables catalog, picks and stages."""
    from hypobeam.analysis.results import annotated, stage_rows
    from hypobeam.io import results
    from hypobeam.io.exports import deliverables

    stages = stage_rows(sites.job_of(run)) if what in ("xlsx", "stages") else []
    if what == "stages":
        return deliverables.stages_csv(stages, unit)
    rows = EventFilter.model_validate(filters).rows_of(run)
    catalog = run.catalog(rows, arrivals=what in _WITH_PICKS)
    if what in ("catalog", "picks"):
        return (results.picks_csv if what == "picks" else results.catalog_csv)(catalog).encode()
    return deliverables.deliverable(annotated(catalog, sites.site_of(run)), what, stages, unit)


def of_run(
    request: HttpRequest, run: Run, what: str, filters: EventFilter | None = None, unit: str | None = None
) -> HttpResponseBase:
    from hypobeam.io.exports import FORMATS

    conditions = filters.model_dump(mode="json", exclude_defaults=True) if filters else {}
    chosen = FORMATS.get(what, FORMATS["csv"])
    name = f"{run.project} {run}{f' {what}' * (what not in FORMATS)}{' (filtered)' * bool(conditions)}{chosen.suffix}"
    if run.n_events <= MOST_IN_REQUEST:
        return attachment(_content(run, what, conditions, unit), name, chosen.media_type)

    def send(path: Path) -> FileResponse:
        response = FileResponse(path.open("rb"), content_type=chosen.media_type)
        response["Content-Disposition"] = attachment(b"", name, chosen.media_type)["Content-Disposition"]
        return response

    stamp = cache.digest(run.catalog_revision, cache.project_stamp(run.project), ground.stamp(run.project))
    return _by_worker(request, run.project, stamp, send, run=str(run.pk), what=what, filters=conditions, unit=unit)


def of_report(request: HttpRequest, frozen: Frozen, name: str) -> HttpResponseBase:
    """Any file of a version or a preview. Its exports are made at the first asking, and then stay in its folder."""
    if not downloads.is_export(name) or (frozen.folder / name).exists() or frozen.document.n_events <= MOST_IN_REQUEST:
        return downloads.download(frozen, name)
    project_id, *folder = frozen.folder.relative_to(Path(settings.MEDIA_ROOT) / "projects").parts
    project = Project.objects.get(pk=project_id)
    return _by_worker(request, project, "", lambda _: downloads.download(frozen, name), folder=folder, name=name)


def _by_worker(
    request: HttpRequest, project: Project, stamp: str, send: Callable[[Path], HttpResponseBase], **arguments: Any
) -> HttpResponseBase:
    """A browser, or a program that prefers it, is told to come back. Any other program waits, as it always has."""
    is_browser = "text/html" in request.headers.get("Accept", "")
    ask = partial(cache.ask, project, "export", stamp, again=True, **arguments)
    job = cache.ask_for(request, project, "export", stamp, **arguments) if "job" in request.GET else ask()
    if job.state == State.DONE and not (project.folder / job.result).exists():
        project.jobs.filter(pk=job.pk).delete()
        job = ask()
    may_return = is_browser or "respond-async" in request.headers.get("Prefer", "")
    job = cache.settled(job) if may_return else until_ended(job)
    if job.is_active:
        return _come_back(request, job, is_browser)
    if job.state != State.DONE:
        raise InputError(job.error) if job.error else ConflictError("The export was cancelled.")
    return send(project.folder / job.result)


def _come_back(request: HttpRequest, job: Job, is_browser: bool) -> HttpResponse:
    """The address names the job, or a live run's export would never catch up with it."""
    query = request.GET.copy()
    query["job"] = str(job.pk)
    address = f"{request.path}?{query.urlencode()}"
    if not is_browser:
        return JsonResponse({"state": job.state}, status=202, headers={"Location": address, "Retry-After": "1"})
    response = render(request, "reports/exporting.html", {"job": job}, status=202)
    response["Refresh"], response["Cache-Control"] = f"1; url={address}", "no-store"
    return response


def make(claim: Claim) -> str:
    """The job. Its result is the file's path in the project's folder."""
    from hypobeam.io.formats.spreadsheet import write_file

    project, asked = claim.job.project, claim.job.arguments
    if "folder" in asked:
        downloads.download(Frozen(project.folder.joinpath(*asked["folder"])), asked["name"])
        return str(Path(*asked["folder"], asked["name"]))
    if (run := project.runs.filter(pk=asked["run"]).first()) is None:
        claim.row.delete()
        raise ClaimLostError
    content = _content(run, asked["what"], asked["filters"], asked["unit"])
    (folder := project.folder / "exports").mkdir(parents=True, exist_ok=True)
    for old in sorted(folder.iterdir(), key=lambda path: -path.stat().st_mtime)[MOST_KEPT - 1 :]:
        old.unlink(missing_ok=True)
    write_file(folder / str(claim.job.pk), content)
    return f"exports/{claim.job.pk}"


def drop_old() -> None:
    for path in Path(settings.MEDIA_ROOT).glob("projects/*/exports/*"):
        if path.stat().st_mtime < time.time() - KEPT_SECONDS:
            path.unlink(missing_ok=True)
