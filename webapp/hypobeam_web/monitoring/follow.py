"""The job of a live run. Each takes in the files that have come, processes one chunk, and queues the next if need be.

It shares the imports' lane, so the project's recordings hold still while it works.
"""

import math

from django.utils import timezone

import hypobeam
from hypobeam.errors import InputError
from hypobeam.io.waveforms import open_recording
from hypobeam.pipeline import Processor
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import SECOND
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import Survey
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.monitoring import alerts, spans
from hypobeam_web.monitoring.models import Level, Monitor
from hypobeam_web.monitoring.reconcile import reconcile
from hypobeam_web.monitoring.services import queue_follow
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.runs import services, steps
from hypobeam_web.runs.models import Run, Snapshot

RETUNING_WINDOW = 120 * SECOND
"""How far back from new data a plan that is made again looks."""
DIAGNOSED_EVENTS = 2000


def follow(claim: Claim) -> None:
    run = steps.run_of(claim)
    monitor = Monitor.of(run.project)
    if not run.inputs_revision and uploads.has_follow_ups(run.project):
        with claim.finishing():
            queue_follow(monitor)
        return
    _take_in_files(claim, run)
    try:
        if not run.survey().waveforms.paths:
            raise InputError("none has come yet")
        follower = Follower(claim, run, monitor)
    except InputError as error:
        with claim.finishing():
            services.update(run, message=f"Waiting for recordings: {error}")
            _end_if_stopping(run)
    else:
        follower.advance()


def _take_in_files(claim: Claim, run: Run) -> None:
    """All else stays as it was frozen at the start."""
    with claim.writing():
        if not run.inputs_revision:
            services.freeze(run)
            services.update(run, state=State.RUNNING, started_at=timezone.now())
            steps.store_summary(run, _empty_catalog(run.survey()))
        elif (waveforms := surveys.waveforms_of(run.project)) != run.survey().waveforms:
            services.store_survey(run, run.survey().model_copy(update={"waveforms": waveforms}))


def _empty_catalog(survey: Survey) -> Catalog:
    return Catalog(
        name=survey.name,
        frame=survey.frame,
        method=survey.processing.method,
        receivers=tuple(receiver.name for receiver in survey.receivers),
        events=(),
        software_version=hypobeam.__version__,
    )


def _end_if_stopping(run: Run) -> None:
    """Unless files came before the request to stop: then another job is queued behind them."""
    has_more = Job.objects.filter(kind="follow", subject=str(run.pk), state=State.QUEUED).exists()
    if Monitor.of(run.project).stopping and not has_more:
        run.log(f"Monitoring stopped, with {run.n_located} of {run.n_events} events located.")
        services.update(run, progress=1.0)
        services.end(run, State.DONE)


class Follower:
    """Nothing that it works out is stored until the job finishes, so an attempt that dies leaves no trace."""

    def __init__(self, claim: Claim, run: Run, monitor: Monitor) -> None:
        self.claim, self.run, self.monitor = claim, run, monitor
        self.recording: Recording = open_recording(run.survey())
        self.processor = Processor(run.survey(), self.recording)
        recorded = spans.merged(self.recording.spans)
        is_first = not monitor.layouts
        # Headers do not always tell where a file's data land, so time that was not recorded before is new too.
        news = (
            monitor.arrived if is_first else spans.merged([*monitor.arrived, *spans.without(recorded, monitor.known)])
        )
        self.earlier = None if is_first else run.plan()
        self.plan = self._plan(news)
        self.margin = self.processor.margin(self.plan)
        monitor.fresh = spans.within(
            spans.merged([*monitor.fresh, *spans.widened(news, math.ceil(self.margin * SECOND))]), recorded
        )
        if monitor.wants_backlog and (self.earlier is None or _n_oriented(self.plan) > _n_oriented(self.earlier)):
            monitor.backlog = recorded
        monitor.backlog = spans.without(spans.within(monitor.backlog, recorded), monitor.fresh)
        monitor.arrived, monitor.known, monitor.layouts = [], recorded, list(self.recording.layouts)

    def _plan(self, news: spans.Spans) -> Plan:
        """The first plan lasts, unless there was no event to tune it on, or new channels or a shot have come."""
        survey, settings = self.run.survey(), self.run.survey().processing
        if self.earlier is None or self.earlier.tuning is None:
            return self.processor.prepare(self.claim.report)
        margin = math.ceil(self.processor.margin(self.earlier) * SECOND) + SECOND
        has_shot = any(
            start <= shot.time_ns <= end for start, end in spans.widened(news, margin) for shot in survey.shots
        )
        is_tuned = settings.band is not None or self.run.events.exclude(status="rejected").exists()
        if not news or (is_tuned and not has_shot and list(self.recording.layouts) == self.monitor.layouts):
            return self.earlier
        start_ns = max(news[0][0] - RETUNING_WINDOW, settings.start_ns or 0)
        settings = settings.replace(start_ns=start_ns, band=self.earlier.tuning.band if is_tuned else None)
        return Processor(survey.model_copy(update={"processing": settings}), self.recording).prepare(self.claim.report)

    def advance(self) -> None:
        monitor, run = self.monitor, self.run
        chunk = self._next_chunk()
        events = self.processor.process(self.plan.replace(chunks=(chunk,)), 0) if chunk else []
        is_idle = not (monitor.fresh or monitor.backlog)
        summary = self._summary(events, final=is_idle and monitor.stopping)
        with self.claim.finishing():
            monitor.save(update_fields=["arrived", "fresh", "backlog", "known", "layouts"])
            if self.plan is not self.earlier:
                Snapshot.objects.filter(run=run).update(plan=self.plan.replace(chunks=()))
                services.update(run, inputs_revision=run.inputs_revision + 1)
            if chunk and self.plan.tuning:
                rows = reconcile(run, events, chunk, self.margin, self.plan.tuning.period)
                alerts.check_events(Monitor.of(run.project), rows)
            if summary:
                steps.store_summary(run, summary)
            elif chunk:
                run.catalog_changed()
            if summary and (self.earlier is None or monitor.stopping):
                steps.log_remarks(run, summary.notes, summary.warnings if monitor.stopping else ())
            services.update(run, message="Waiting for new files" if is_idle else self._outstanding())
            if not is_idle:
                queue_follow(monitor)
            elif monitor.stopping:
                _end_if_stopping(run)

    def _next_chunk(self) -> tuple[int, int] | None:
        """Takes it off the list, new data before the backlog."""
        for pending in (self.monitor.fresh, self.monitor.backlog):
            while pending:
                start, end = pending.pop(0)
                ahead = self.processor.extend(self.plan, start).chunks
                if ahead and ahead[0][0] < end:
                    pending[:0] = spans.merged([(ahead[0][1], end)])
                    return ahead[0][0], min(ahead[0][1], end)
        return None

    def _summary(self, latest: list[Event], *, final: bool) -> Catalog | None:
        if final:
            rows = self.run.events.select_related("stored").order_by("-number")[:DIAGNOSED_EVENTS]
            return self.processor.assemble(self.plan, [row.stored.automatic for row in rows] or latest)
        return None if self.plan is self.earlier else self.processor.assemble(self.plan, [])

    def _outstanding(self) -> str:
        seconds = sum(end - start for start, end in (*self.monitor.fresh, *self.monitor.backlog)) / SECOND
        return f"Processing: {seconds:,.0f} s of recordings to go"


def _n_oriented(plan: Plan) -> int:
    return len(plan.calibration.orientations) if plan.calibration else 0


def failed(job: Job) -> None:
    """A traffic light that has stopped must not look green."""
    steps.failed(job)
    alerts.raise_alert(Monitor.of(job.project), Level.RED, f"Monitoring has stopped. {job.error}")
