"""Drafts, previews, publishes and deletes reports, for the pages and the API alike."""

import hashlib
import shutil
import uuid
from functools import partial
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from hypobeam.errors import InputError
from hypobeam_ui.report.layout import Layout
from hypobeam_web.common.access import permitted
from hypobeam_web.common.errors import DISK_FULL, NoSpaceError, UnavailableError
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs import queue, waiting
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects import ground
from hypobeam_web.projects.models import record
from hypobeam_web.reports import freezing
from hypobeam_web.reports.layouts import with_clean_pictures
from hypobeam_web.reports.models import Letterhead, Report, Version
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs.models import Run

PREVIEW, PUBLISH = "report-preview", "report-publish"
CONFLICT = "conflict"
"""The result of a job that failed because the report had changed under it."""


def default_title(run: Run) -> str:
    return f"Microseismic events at {run.project}"[:200]


def default_layout(run: Run) -> Layout:
    return Layout(time_zone=run.project.time_zone or "UTC")


def _stored(layout: Layout, report: Report) -> dict[str, Any]:
    return with_clean_pictures(layout, Layout.model_validate(report.layout)).model_dump(
        mode="json", exclude_defaults=True
    )


def draft(
    run: Run, user: Any, title: str = "", selection: Selection | None = None, layout: Layout | None = None, **text: str
) -> Report:
    report = Report(project=run.project, title=title or default_title(run), **text)
    report.layout = _stored(layout or default_layout(run), report)
    _choose(report, run, selection or Selection())
    with transaction.atomic():
        run.project.lock()
        report.save(force_insert=True)
        record(run.project, user, "report.draft", f"Began the report {report}", report=str(report.pk))
    return report


def edit(report: Report, user: Any, seen: int | None, **changes: Any) -> None:
    """`changes` may name the run, the selection, the layout, the title, the client and the summary."""
    fields = list(changes)
    if {"run", "selection"} & set(fields):
        run = changes.pop("run", None) or freezing.source_of(report)
        _choose(report, run, changes.pop("selection", None) or Selection.model_validate(report.selection))
    if "layout" in changes:
        changes["layout"] = _stored(changes["layout"], report)
    for name, value in changes.items():
        setattr(report, name, value)
    with transaction.atomic():
        report.project.lock()
        report.save_revision(seen, fields)
        record(report.project, user, "report.edit", f"Edited the draft of {report}", report=str(report.pk))


def _choose(report: Report, run: Run, selection: Selection) -> None:
    if run.project_id != report.project_id:
        raise InputError("A report can only be about a run of its own project.")
    freezing.check_ready(run)
    selection.check(freezing.site_of(run).stages)
    report.run, report.selection = run, selection.stored()


def fingerprint(report: Report) -> str:
    """Changes with anything that the next version would show. The part after the dash follows the events."""
    run, project = freezing.source_of(report), report.project
    letterhead = Letterhead.objects.filter(project=project).values_list("revision", flat=True).first()
    facts = (report.revision, run.pk, run.name, run.inputs_revision * (not run.is_active), project.revision, letterhead)
    return f"{hashlib.sha256(repr((facts, ground.stamp(project))).encode()).hexdigest()[:12]}-{run.catalog_revision}"


def check_unchanged(report: Report, seen: int | None, previewed: str | None = None) -> None:
    """A live run's events never stand still, so they are not compared with the preview's."""
    parts = 1 if freezing.source_of(report).is_active else 2
    if previewed is not None and previewed.split("-")[:parts] != fingerprint(report).split("-")[:parts]:
        raise ConflictError(
            "The report or its events changed after that preview, so nothing was published. Look again."
        )
    if seen not in (None, report.revision):
        raise ConflictError("Someone else changed this report meanwhile. Look at it again before you publish it.")


def jobs_of(report: Report, *kinds: str) -> QuerySet[Job]:
    return Job.objects.filter(subject=str(report.pk), kind__in=kinds).order_by("id")


def _ask(report: Report, kind: str, same: dict[str, Any], **arguments: Any) -> Job:
    """Asking twice for the `same` gives one job. A project's reports take turns, which leaves workers for runs."""
    with transaction.atomic():
        report.project.lock()
        for job in jobs_of(report, kind).filter(state__in=ACTIVE):
            if same.items() <= job.arguments.items():
                return job
        lane = f"reports {report.project_id}"
        return queue.enqueue(kind, report.project, subject=report.pk, lane=lane, **same, **arguments)


def ask_for_preview(report: Report) -> Job:
    """A live run's events move on between any two askings, which is no reason for a second preview."""
    stamp = fingerprint(report)
    return _ask(report, PREVIEW, {"stamp": stamp.split("-")[0] if freezing.source_of(report).is_active else stamp})


def ask_to_publish(report: Report, user: Any, seen: int | None = None, previewed: str | None = None) -> Job:
    """The job checks again, and publishes nothing if the draft has been edited meanwhile."""
    check_unchanged(report, seen, previewed)
    same = {"revision": report.revision}
    return _ask(report, PUBLISH, same, previewed=previewed, user=user.pk, version=str(uuid.uuid4()))


def preview(report: Report) -> Path:
    """Waits for its folder, which is named by its fingerprint."""
    folder = report.previews / fingerprint(report)
    return folder if folder.exists() else report.previews / _done(ask_for_preview(report)).result


def publish(report: Report, user: Any, seen: int | None = None) -> Version:
    """Waits for the version."""
    return report.versions.get(pk=_done(ask_to_publish(report, user, seen)).arguments["version"])


def _done(job: Job) -> Job:
    job = waiting.until_ended(job)
    if job.state == State.DONE:
        return job
    if job.error == DISK_FULL:
        raise NoSpaceError
    if job.state == State.CANCELLED:
        raise ConflictError("The report was deleted meanwhile, or its job withdrawn.")
    raise ConflictError(job.error) if job.result == CONFLICT else UnavailableError(job.error)


def deletable(user: Any, report_id: Any) -> Report:
    """An analyst may discard a draft. What was published, only an owner may."""
    report = permitted(Report, user, "change", pk=report_id)
    return permitted(Report, user, "manage", pk=report_id) if report.versions.exists() else report


def delete(report: Report, user: Any) -> None:
    with transaction.atomic():
        report.project.lock()
        queue.cancel(jobs_of(report, PREVIEW, PUBLISH))
        for folder in (report.previews, *(version.folder for version in report.versions.all())):
            transaction.on_commit(partial(shutil.rmtree, folder, ignore_errors=True))
        record(report.project, user, "report.delete", f"Deleted the report {report}", report=str(report.pk))
        report.delete()
