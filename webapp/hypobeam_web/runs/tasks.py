"""The jobs of a run: freeze the inputs, prepare a plan, process its chunks on any worker, assemble the catalogue."""

import time
from collections.abc import Callable, Iterable

from django.db.models import F
from django.utils import timezone

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.plan import Plan
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import REPORT_SECONDS, Claim, ClaimLostError
from hypobeam_web.jobs.kinds import BULK, SOON
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.projects import uploads
from hypobeam_web.runs import services, tags
from hypobeam_web.runs.models import Chunk, EventRow, Run, Snapshot

PREPARED, PROCESSED = 0.1, 0.97
"""A run's progress once it has a plan, and when only its catalogue remains to be written."""
_LOCATED = 0.6
"""Its progress after its last chunk, if steps follow."""
BATCH = 500
"""Events stored in one transaction, so that other writers never wait long."""


def progress_before_steps(run: Run) -> float:
    return 0.02 if run.kind == Run.Kind.DERIVED else _LOCATED if run.steps else PROCESSED


def run_of(claim: Claim) -> Run:
    run = Run.objects.select_related("project").filter(pk=claim.job.subject).first()
    if run is None:
        raise ClaimLostError
    return run


def freeze(claim: Claim) -> None:
    with claim.finishing():
        run = run_of(claim)
        if uploads.has_follow_ups(run.project):
            queue.enqueue("freeze", run.project, subject=run.pk, priority=SOON, lane=claim.job.lane)
        else:
            services.freeze(run)
            services.queue_preparation(run)


def prepare(claim: Claim) -> None:
    with claim.writing():
        run = run_of(claim)
        services.update(run, state=State.RUNNING, started_at=run.started_at or timezone.now(), message="Preparing")
    resumed = Snapshot.objects.filter(run=run, plan__isnull=False).exists()
    if not resumed:
        _match_receivers(claim, run)
    plan = run.plan() if resumed else run.processor().prepare(_reporter(claim, run))
    with claim.finishing():
        if not resumed:
            Snapshot.objects.filter(run=run).update(plan=plan)
            log_remarks(run, (*run.survey().notes, *plan.notes), plan.warnings)
        stored = set(run.chunks.values_list("index", flat=True))
        priority = BULK + len(plan.chunks)
        queue.enqueue_all(
            Job(kind="chunk", project=run.project, subject=str(run.pk), priority=priority, arguments={"index": index})
            for index in range(len(plan.chunks))
            if index not in stored
        )
        _advance(run, plan)


def _match_receivers(claim: Claim, run: Run) -> None:
    """Gives them the metadata of the recordings' instruments and dates. A request has no time to index those."""
    from hypobeam.io.waveforms.metadata import as_recorded

    frozen = run.survey()
    if (matched := as_recorded(frozen)) is not frozen:
        with claim.writing():
            stored = Snapshot.objects.get(run=run).survey
            assert stored is not None
            changes = {"receivers": matched.receivers, "notes": matched.notes}
            Snapshot.objects.filter(run=run).update(survey=stored.model_copy(update=changes))
            services.update(run, inputs_revision=run.inputs_revision + 1)


def _reporter(claim: Claim, run: Run) -> Callable[[float, str], None]:
    reported_at = 0.0

    def report(fraction: float, message: str) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at > REPORT_SECONDS:
            with claim.writing():
                services.update(run, progress=max(run.progress, PREPARED * fraction), message=message)
            reported_at = time.monotonic()

    return report


def process_chunk(claim: Claim) -> None:
    run, index = run_of(claim), claim.job.arguments["index"]
    plan = run.plan()
    events = tuple(run.processor().process(plan, index))
    with claim.finishing():
        Chunk.objects.create(run=run, index=index, events=events)
        Run.objects.filter(pk=run.pk).update(
            n_events=F("n_events") + len(events),
            n_located=F("n_located") + sum(event.status == "located" for event in events),
        )
        _advance(run, plan)


def _advance(run: Run, plan: Plan) -> None:
    done, total = run.chunks.count(), len(plan.chunks)
    if done < total:
        progress = PREPARED + (progress_before_steps(run) - PREPARED) * done / total
        services.update(run, progress=progress, message=f"Finding and locating events: {done} of {total} parts done")
    else:
        services.update(run, progress=progress_before_steps(run), message="Writing the catalogue")
        queue.enqueue("assemble", run.project, subject=run.pk, priority=SOON)


def assemble(claim: Claim) -> None:
    run = run_of(claim)
    plan = run.plan()
    parts = run.chunks.values_list("events", flat=True).iterator(chunk_size=50)
    catalog = run.processor().assemble(plan, [event for events in parts for event in events])
    hand_on(claim, run, catalog, 0)


def hand_on(claim: Claim, run: Run, catalog: Catalog, position: int) -> None:
    """Ends the job, with the catalogue as the input of the step at this position or, past the last, as the result."""
    is_result = position == len(run.steps)
    if is_result:
        store_events(claim, run, catalog)
    else:
        _store_step_input(claim, run, catalog, position)
    with claim.finishing():
        run.chunks.all().delete()
        run.step_parts.all().delete()
        run.step_inputs.exclude(position=position).only("pk").delete()
        log_remarks(run, catalog.notes, catalog.warnings)
        if is_result:
            _publish(run, catalog)
        else:
            run.step_inputs.create(position=position, events=(), summary=catalog.model_copy(update={"events": ()}))
            services.update(run, n_events=len(catalog.events), n_located=len(catalog.located))
            queue.enqueue("step-split", run.project, subject=run.pk, priority=SOON)


def _store_step_input(claim: Claim, run: Run, catalog: Catalog, position: int) -> None:
    with claim.writing():
        run.step_inputs.filter(position=position).only("pk").delete()
    for first in range(0, len(catalog.events), BATCH):
        with claim.writing():
            run.step_inputs.create(position=position, events=catalog.events[first : first + BATCH])


def _publish(run: Run, catalog: Catalog) -> None:
    # An analyst's verdicts hold for the same events in a derived run, unless a step overturned them.
    reviewed = EventRow.objects.filter(run__derived=run)
    for verdict, rows in (("accepted", run.events.exclude), ("rejected", run.events.filter)) if run.parent_id else ():
        same = reviewed.filter(review=verdict).values("event_id")
        rows(status="rejected").filter(event_id__in=same).update(review=verdict)
    tags.inherit(run)
    store_summary(run, catalog)
    run.log(f"Located {run.n_located} of {run.n_events} events.")
    services.update(run, progress=1.0)
    services.end(run, State.DONE)


def store_events(claim: Claim, run: Run, catalog: Catalog) -> None:
    """Replaces whatever an earlier attempt left."""
    with claim.writing():
        run.events.all().delete()
    for first in range(0, len(catalog.events), BATCH):
        with claim.writing():
            EventRow.add(run, catalog.events[first : first + BATCH], first + 1)


def store_summary(run: Run, catalog: Catalog) -> None:
    """Makes the stored events visible."""
    Snapshot.objects.update_or_create(run=run, defaults={"summary": catalog.model_copy(update={"events": ()})})
    run.catalog_changed()


def log_remarks(run: Run, notes: Iterable[str], warnings: Iterable[str]) -> None:
    """Adds those that the log does not have yet."""
    logged = set(run.log_lines.values_list("text", flat=True))
    for level, remarks in (("info", notes), ("warning", warnings)):
        for remark in dict.fromkeys(remarks):
            if remark not in logged:
                run.log(remark, level)


def failed(job: Job) -> None:
    if run := Run.objects.filter(pk=job.subject).first():
        services.end(run, State.FAILED, job.error)
