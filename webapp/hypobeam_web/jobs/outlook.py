"""What a queued job waits for, and how long a batch of like jobs will still take."""

from statistics import fmean

from django.db.models import Q, QuerySet, Sum
from django.utils import timezone

from hypobeam_ui.wording import counted
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import KINDS
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.jobs.reaper import live_workers

STARTING = "Starting"
_WORK = {
    "imports": "file imports",
    "runs.tasks": "a run",
    "runs.step_tasks": "a run",
    "monitoring": "live monitoring",
    "reports.exporting": "an export",
    "reports": "a report",
    "studies.recordings.check": "the receiver check",
    "studies.planning": "a planning study",
    "archive": "an archive",
}
"""By how the name of a job's handler begins."""
_TIMED = 50
"""The latest jobs, which set the pace."""


def _work(other: Job, job: Job) -> str:
    """Says nothing of a project that the reader may not see."""
    if other.project_id != job.project_id:
        return "another project"
    handler = KINDS[other.kind].handler if other.kind in KINDS else ""
    return next((words for start, words in _WORK.items() if handler.startswith(start)), "an analysis")


def _processes() -> int:
    return int(live_workers().aggregate(count=Sum("processes"))["count"] or 0)


def waiting_for(job: Job | None) -> str:
    """Without a full stop; empty unless the job is queued."""
    if not job or job.state != State.QUEUED:
        return ""
    if not (processes := _processes()):
        return "Waiting for a worker, but none is running. Start one with “hypobeam worker”"
    if job.attempts and job.not_before > timezone.now():
        return f"Waiting to try again: {job.error.rstrip('.')}"
    before = Job.objects.filter(lane=job.lane, state__in=ACTIVE, id__lt=job.pk).exclude(lane="").order_by("id")
    if first := before.first():
        return f"Waiting for {_work(first, job)} to finish: {counted(before.count(), 'job')} ahead"
    running = list(Job.objects.filter(state=State.RUNNING).only("kind", "project").order_by("id"))
    if len(running) < processes:
        return STARTING
    busy = " and ".join(dict.fromkeys(_work(other, job) for other in running))
    ahead = queue.ready().filter(Q(priority__lt=job.priority) | Q(priority=job.priority, id__lt=job.pk)).count()
    place = f"{counted(ahead, 'job')} will go first" if ahead else "This goes next"
    return f"Waiting for a worker: {'it is' if processes == 1 else f'all {processes} are'} busy with {busy}. {place}"


def seconds_left(batch: QuerySet[Job]) -> float | None:
    """From how long the finished jobs took, so no wait in the queue counts. None while nothing says how long."""
    done = batch.filter(state=State.DONE, started_at__isnull=False).order_by("-finished_at")
    took = [(end - start).total_seconds() for start, end in done.values_list("started_at", "finished_at")[:_TIMED]]  # type: ignore[operator]
    now, starts = timezone.now(), batch.filter(state=State.RUNNING).values_list("started_at", flat=True)
    spent = [(now - (start or now)).total_seconds() for start in starts]
    workers = max(len(spent), _processes() - Job.objects.filter(state=State.RUNNING).count() + len(spent))
    if not took or not workers:
        return None
    # The first may have compiled kernels.
    usual = fmean(took[:-1] or took)
    in_hand = [max(usual - seconds, seconds / 4) for seconds in spent]
    queued = batch.filter(state=State.QUEUED).count()
    return max([(sum(in_hand) + queued * usual) / workers, *in_hand, usual * bool(queued)]) or None
