"""Drafts, previews, publishes and deletes reports, for the pages and the API alike."""

import contextlib
import hashlib
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import Max

from hypobeam.errors import InputError
from hypobeam_web.common.access import permitted
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import record
from hypobeam_web.reports import freezing
from hypobeam_web.reports.models import Letterhead, Report, Version
from hypobeam_web.reports.selection import Selection
from hypobeam_web.runs.models import Run


def default_title(run: Run) -> str:
    return f"Microseismic events at {run.project}"[:200]


def draft(run: Run, user: Any, title: str = "", selection: Selection | None = None, **text: str) -> Report:
    report = Report(project=run.project, title=title or default_title(run), **text)
    _choose(report, run, selection or Selection())
    with transaction.atomic():
        run.project.lock()
        report.save(force_insert=True)
        record(run.project, user, "report.draft", f"Began the report {report}", report=str(report.pk))
    return report


def edit(report: Report, user: Any, seen: int | None, **changes: Any) -> None:
    """`changes` may name the run, the selection, the title, the client and the summary."""
    fields = list(changes)
    if {"run", "selection"} & set(fields):
        run = changes.pop("run", None) or freezing.source_of(report)
        _choose(report, run, changes.pop("selection", None) or Selection.model_validate(report.selection))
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
    site = freezing.site_of(run)
    selection.check(site.stages if site else ())
    report.run, report.selection = run, selection.stored()


def fingerprint(report: Report) -> str:
    """Changes with anything that the next version would show. The part after the dash follows the events."""
    run, project = freezing.source_of(report), report.project
    letterhead = Letterhead.objects.filter(project=project).values_list("revision", flat=True).first()
    facts = (report.revision, run.pk, run.name, run.inputs_revision * (not run.is_active), project.revision, letterhead)
    return f"{hashlib.sha256(repr(facts).encode()).hexdigest()[:12]}-{run.catalog_revision}"


def preview(report: Report) -> Path:
    """Its folder, which is named by its fingerprint."""
    folder = report.previews / fingerprint(report)
    if folder.exists():
        return folder
    report.previews.mkdir(parents=True, exist_ok=True)
    for stale in report.previews.glob("[!.]*"):
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(dir=report.previews, prefix=".") as scratch:
        (made := Path(scratch) / "made").mkdir()
        freezing.freeze(report, None, made)
        # Another request may have made the same one meanwhile.
        with contextlib.suppress(OSError):
            made.rename(folder)
    return folder


def check_previewed(report: Report, previewed: str) -> None:
    """A live run's events never stand still, so they are not compared."""
    parts = 1 if freezing.source_of(report).is_active else 2
    if previewed.split("-")[:parts] != fingerprint(report).split("-")[:parts]:
        raise ConflictError(
            "The report or its events changed after that preview, so nothing was published. Look again."
        )


def publish(report: Report, user: Any, seen: int | None = None) -> Version:
    """Raises `ConflictError` if the draft is edited or published by someone else meanwhile."""
    number = int(report.versions.aggregate(last=Max("number"))["last"] or 0) + 1
    version = Version(report=report, number=number, title=report.title, published_by=user.get_username())
    if seen not in (None, report.revision):
        raise ConflictError("Someone else changed this report meanwhile. Look at it again before you publish it.")
    try:
        version.folder.mkdir(parents=True)
        version.n_events = freezing.freeze(report, number, version.folder).n_events
        uploads.sync(*version.folder.iterdir(), version.folder, version.folder.parent)
        with transaction.atomic():
            report.project.lock()
            report.save_revision(report.revision, [])
            version.save(force_insert=True)
            record(report.project, user, "report.publish", f"Published {version}", version=str(version.pk))
    except BaseException:
        shutil.rmtree(version.folder, ignore_errors=True)
        raise
    shutil.rmtree(report.previews, ignore_errors=True)
    return version


def deletable(user: Any, report_id: Any) -> Report:
    """An analyst may discard a draft. What was published, only an owner may."""
    report = permitted(Report, user, "change", pk=report_id)
    return permitted(Report, user, "manage", pk=report_id) if report.versions.exists() else report


def delete(report: Report, user: Any) -> None:
    with transaction.atomic():
        report.project.lock()
        for folder in (report.previews, *(version.folder for version in report.versions.all())):
            transaction.on_commit(partial(shutil.rmtree, folder, ignore_errors=True))
        record(report.project, user, "report.delete", f"Deleted the report {report}", report=str(report.pk))
        report.delete()
