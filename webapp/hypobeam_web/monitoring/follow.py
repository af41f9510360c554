"""The job of a live run. Each takes in the files that have come, processes one chunk, and queues the next if need be.

It shares the imports' lane, so the project's recordings hold still while it works.
"""

from django.utils import timezone

import hypobeam
from hypobeam.errors import InputError
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import SECOND
from hypobeam.survey.survey import Survey
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.monitoring import alerts, receivers
from hypobeam_web.monitoring.follower import Follower
from hypobeam_web.monitoring.models import Level, Monitor
from hypobeam_web.monitoring.reconcile import reconcile
from hypobeam_web.monitoring.services import queue_follow
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.runs import services, tasks
from hypobeam_web.runs.models import Run, Snapshot


def follow(claim: Claim) -> None:
    run = tasks.run_of(claim)
    monitor = Monitor.of(run.project)
    if not run.inputs_revision and uploads.has_follow_ups(run.project):
        with claim.finishing():
            queue_follow(monitor)
        return
    survey = _take_in_files(claim, run, monitor)
    try:
        if not run.project.waveforms.exists():
            raise InputError("none has come yet")
        follower = Follower(claim, run, monitor, survey)
    except InputError as error:
        with claim.finishing():
            services.update(run, message=f"Waiting for recordings: {error}")
            if _is_last(run):
                _end(run)
    else:
        _advance(follower)


def _take_in_files(claim: Claim, run: Run, monitor: Monitor) -> Survey:
    """Gives the survey without its files. They and their mapping may change; all else stays as it was frozen."""
    with claim.writing():
        if not run.inputs_revision:
            services.freeze(run)
            services.update(run, state=State.RUNNING, started_at=timezone.now())
            tasks.store_summary(run, _empty_catalog(run.survey()))
        survey = Snapshot.objects.values_list("survey", flat=True).get(run=run)
        assert survey is not None
        if monitor.arrived or survey.waveforms != run.project.waveform_mapping:
            survey = survey.model_copy(update={"waveforms": run.project.waveform_mapping})
            services.store_survey(run, survey)
    return survey


def _empty_catalog(survey: Survey) -> Catalog:
    return Catalog(
        name=survey.name,
        frame=survey.frame,
        method=survey.processing.method,
        receivers=tuple(receiver.name for receiver in survey.receivers),
        events=(),
        software_version=hypobeam.__version__,
    )


def _advance(follower: Follower) -> None:
    run, monitor, plan = follower.run, follower.monitor, follower.plan
    chunk, events = follower.process_next()
    window = follower.window
    fallen = receivers.take_in(monitor, window.survey.receivers, window.recording.read(*chunk)) if chunk else []
    seconds_left = sum(end - start for start, end in (*monitor.fresh, *monitor.backlog)) / SECOND
    is_final = not seconds_left and _is_last(run)
    summary = follower.summary(events, final=is_final)
    with follower.claim.finishing():
        monitor.save(update_fields=["arrived", "fresh", "backlog", "known", "layouts", "receivers", "delivered_at"])
        receivers.warn_of(monitor, fallen)
        if plan is not follower.earlier:
            Snapshot.objects.filter(run=run).update(plan=plan.replace(chunks=()))
            services.update(run, inputs_revision=run.inputs_revision + 1)
        if chunk and plan.tuning:
            rows = reconcile(run, events, chunk, follower.processor.margin(plan), plan.tuning.period)
            alerts.check_events(Monitor.of(run.project), rows)
        if summary:
            tasks.store_summary(run, summary)
        elif chunk:
            run.catalog_changed()
        if summary and (follower.earlier is None or is_final):
            # Until the end, a warning may only mean that a shot or a receiver's file has not come yet.
            tasks.log_remarks(run, summary.notes, summary.warnings if is_final else ())
        if seconds_left:
            services.update(run, message=f"Processing: {seconds_left:,.0f} s of recordings to go")
            queue_follow(monitor)
        elif is_final and _is_last(run):
            _end(run)
        else:
            services.update(run, message="Waiting for new files")


def _is_last(run: Run) -> bool:
    """Whether monitoring is to stop, and no files came before that was asked."""
    has_more = Job.objects.filter(kind="follow", subject=str(run.pk), state=State.QUEUED).exists()
    return Monitor.of(run.project).stopping and not has_more


def _end(run: Run) -> None:
    survey = run.survey().model_copy(update={"waveforms": surveys.waveforms_of(run.project)})
    services.store_survey(run, survey)
    run.log(f"Monitoring stopped, with {run.n_located} of {run.n_events} events located.")
    services.update(run, progress=1.0)
    services.end(run, State.DONE)
    if survey.processing.steps and not services.why_no_steps(run):
        # Steps need the whole catalogue, which is there only now.
        derived = services.derive_run(run, run.user, survey.processing.steps)
        run.log(f"Its further steps are taken by {derived}.")


def failed(job: Job) -> None:
    """A traffic light that has stopped must not look green."""
    tasks.failed(job)
    alerts.raise_alert(Monitor.of(job.project), Level.RED, f"Monitoring has stopped. {job.error}")
