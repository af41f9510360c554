"""The jobs that draw a preview and publish a version."""

import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from django.db.models import Max
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.accounts.models import User
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import Job
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import record
from hypobeam_web.reports import freezing, services
from hypobeam_web.reports.models import Report, Version


def preview(claim: Claim) -> None:
    """Its result is the name of the preview's folder."""
    with _working(claim) as (report, made):
        folder = report.previews / services.fingerprint(report)
        if not folder.exists():
            freezing.freeze(report, None, made, claim.report)
            _drop_previews(report)
        with claim.finishing(folder.name):
            if not folder.exists():
                made.rename(folder)


def publish(claim: Claim) -> None:
    asked = claim.job.arguments
    with _working(claim) as (report, made):
        services.check_unchanged(report, asked["revision"], asked["previewed"])
        user = User.objects.filter(pk=asked["user"], is_active=True).first()
        if user is None or not report.project.allows(user, "change"):
            raise ConflictError("Whoever asked for this version may no longer publish in this project.")
        version = Version(pk=asked["version"], report=report, title=report.title, published_by=user.get_username())
        version.number = (report.versions.aggregate(last=Max("number"))["last"] or 0) + 1
        version.n_events = freezing.freeze(report, version.number, made, claim.report).n_events
        uploads.sync(*made.iterdir(), made)
        with claim.finishing(version.number):
            services.check_unchanged(Report.objects.get(pk=report.pk), report.revision)
            report.save_revision(report.revision, [])
            version.published_at = timezone.now()
            version.save(force_insert=True)
            record(report.project, user, "report.publish", f"Published {version}", version=str(version.pk))
            # An attempt may have died between the move and the commit.
            shutil.rmtree(version.folder, ignore_errors=True)
            version.folder.parent.mkdir(exist_ok=True)
            made.rename(version.folder)
            uploads.sync(version.folder.parent, report.project.folder)
            _drop_previews(report)


@contextlib.contextmanager
def _working(claim: Claim) -> Iterator[tuple[Report, Path]]:
    """The report, and an empty folder of this attempt's own."""
    with claim.writing():
        report = Report.objects.select_related("project", "run").filter(pk=claim.job.subject).first()
        if report is None:
            raise ClaimLostError
        _drop_scratch(report)
        report.previews.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=report.previews, prefix=".", ignore_cleanup_errors=True) as scratch:
        (made := Path(scratch) / "made").mkdir()
        try:
            yield report, made
        except ConflictError as error:
            claim.row.update(result=services.CONFLICT)
            raise InputError(str(error)) from None


def _drop_previews(report: Report) -> None:
    for shown in report.previews.glob("[!.]*"):
        shutil.rmtree(shown, ignore_errors=True)


def _drop_scratch(report: Report) -> None:
    """A project's reports are made one at a time, so any other scratch folder is a dead attempt's."""
    for scratch in report.previews.glob(".*"):
        shutil.rmtree(scratch, ignore_errors=True)


def failed(job: Job) -> None:
    if report := Report.objects.filter(pk=job.subject).first():
        _drop_scratch(report)
        if version_id := job.arguments.get("version"):
            shutil.rmtree(Version(pk=version_id, report=report).folder, ignore_errors=True)
