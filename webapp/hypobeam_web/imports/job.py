"""The job that imports an uploaded file."""

import contextlib
import hashlib

from hypobeam.errors import InputError
from hypobeam.io.recognise import recognise, refusal
from hypobeam_web.archive.reading import manifest_of
from hypobeam_web.archive.restoring import restore_upload
from hypobeam_web.imports import archives, batches, recordings, storing, survey_files, tables
from hypobeam_web.imports.finding import Finding
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import Job
from hypobeam_web.jobs.models import State as JobState
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile

State = DataFile.State
MOST_NOTES = 40


def import_file(claim: Claim) -> None:
    file = DataFile.objects.select_related("project").filter(pk=claim.job.subject, removed=False).first()
    if file is None:
        raise ClaimLostError
    if file.state == State.IMPORTED:
        _keep_as_its_survey_read_it(claim, file)
        return
    with claim.writing():
        DataFile.objects.filter(pk=file.pk).update(state=State.IMPORTING)
    if manifest_of(file.path):
        restore_upload(claim, file)
        return
    finding, others = _examine(file), []
    if finding.kind == "waveforms":
        # A file that is removed meanwhile ends the batch.
        with contextlib.suppress(FileNotFoundError):
            for job, other in batches.behind(claim.job, file):
                others.append((job, other, _examine(other)))
    with claim.finishing():
        file.project.refresh_from_db()
        _store(file, finding)
        for job, other, its_finding in others:
            if queue.finish_unclaimed(job):
                _store(other, its_finding)


def _checksum(file: DataFile) -> str:
    with file.path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _keep_as_its_survey_read_it(claim: Claim, file: DataFile) -> None:
    """A survey.toml took the table in while it waited its turn. Read alone, it would lose the survey's options."""
    kind, sha256 = file.kind or recognise(file.path), file.sha256 or _checksum(file)
    with claim.finishing():
        DataFile.objects.filter(pk=file.pk).update(kind=kind, sha256=sha256, stored_size=file.size)


def _examine(file: DataFile) -> Finding:
    file.sha256 = file.sha256 or _checksum(file)
    finding = read(file)
    file.stored_size = sum(path.stat().st_size for path in file.folder.rglob("*") if path.is_file())
    return finding


def _store(file: DataFile, finding: Finding) -> None:
    # A file that has been asked for again stays queued, or that job would take it for one that a survey has read.
    its_jobs = Job.objects.filter(kind="import", subject=str(file.pk)).values_list("state", flat=True)
    DataFile.objects.filter(pk=file.pk).update(
        state=State.QUEUED if JobState.QUEUED in its_jobs else finding.state,
        kind=finding.kind,
        message=_plain(file, finding.message),
        notes=[_plain(file, note) for note in list(dict.fromkeys(finding.notes))[:MOST_NOTES]],
        sha256=file.sha256,
        stored_size=file.stored_size,
    )
    storing.store(file, finding)
    _retry_waiting(file, finding)


def read(file: DataFile) -> Finding:
    kind = str(file.options.get("kind") or recognise(file.path))
    readers = {
        "survey": survey_files.read_lone_survey,
        "archive": archives.read_archive,
        "waveforms": recordings.read_recording,
    }
    try:
        if kind == "unknown":
            raise InputError(refusal(file.path))
        return readers[kind](file) if kind in readers else tables.read_table(file, kind)
    except InputError as error:
        hopeless = kind in ("unknown", "archive", "waveforms")
        return Finding(kind, str(error), State.FAILED if hopeless else State.NEEDS_INPUT)


def _retry_waiting(file: DataFile, finding: Finding) -> None:
    """Files come in any order, so one that could not be read may only have lacked this one."""
    waiting = file.project.files.filter(state=State.NEEDS_INPUT, removed=False).exclude(pk=file.pk)
    if finding.state != State.IMPORTED:
        # Only a survey.toml can use a file that cannot be read on its own, and only the first time is it news.
        is_news = not file.kind and finding.kind not in ("survey", "waveforms")
        waiting = waiting.filter(kind="survey") if is_news else waiting.none()
    elif finding.value is None and finding.mapping is None and finding.kind != "part":
        return
    elif finding.mapping is None and finding.kind != "receivers":
        waiting = waiting.exclude(kind__in=("waveforms", "archive"))
    for other in waiting.order_by("created_at"):
        uploads.queue_import(other, follow_up=True)


def _plain(file: DataFile, text: str) -> str:
    """Without the server's own paths, and without what a database cannot hold."""
    for folder in (file.folder / "original", file.folder / "unpacked", file.project.folder):
        text = text.replace(f"{folder}/", "")
    return text.replace("\0", "").encode(errors="replace").decode()[:2000]


def failed(job: Job) -> None:
    DataFile.objects.filter(pk=job.subject).update(state=State.FAILED, message=job.error)
