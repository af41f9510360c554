"""The jobs of a further step: split it, process its parts on any worker, and combine their results."""

import json
from functools import lru_cache
from typing import TYPE_CHECKING

from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_ui.wording import counted
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.kinds import BULK, SOON
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.runs import services
from hypobeam_web.runs.models import Run, Snapshot, StepInput, StepPart
from hypobeam_web.runs.tasks import PROCESSED, hand_on, progress_before_steps, run_of

if TYPE_CHECKING:
    from hypobeam.steps import Step


def derive(claim: Claim) -> None:
    """Copies the parent's catalogue, so that nothing that then happens to the parent reaches the derived run."""
    run = _running(claim)
    catalog = run.parent.catalog() if run.parent else None
    if catalog is None or not Run.objects.filter(derived=run).exists():
        raise InputError("The run that it was to start from has been deleted.")
    if not (plan := run.plan()).chunks and plan.tuning:
        # A live run keeps no chunks, by which a step divides the recording.
        plan = run.processor().extend(plan, 0)
        with claim.writing():
            Snapshot.objects.filter(run=run).update(plan=plan)
            services.update(run, inputs_revision=run.inputs_revision + 1)
    hand_on(claim, run, catalog, 0)


def split(claim: Claim) -> None:
    """After an interruption, only the parts without a result are queued."""
    run = _running(claim)
    position = _position(run)
    parts = [] if run.step_parts.exists() else _step(run, position).split()
    rows = [StepPart(run=run, index=index, part=json.dumps(part, allow_nan=False)) for index, part in enumerate(parts)]
    with claim.finishing():
        StepPart.objects.bulk_create(rows, batch_size=500)
        waiting = list(run.step_parts.filter(result="").values_list("index", flat=True))
        job = {"kind": "step-part", "project": run.project, "subject": str(run.pk), "priority": BULK + len(waiting)}
        queue.enqueue_all(Job(**job, arguments={"index": index}) for index in waiting)
        run.log(f"Step {run.steps[position]}: {counted(len(waiting), 'part')} to do.")
        _advance(run, position)


def process(claim: Claim) -> None:
    run = run_of(claim)
    position, row = _position(run), run.step_parts.filter(index=claim.job.arguments["index"])
    result = json.dumps(_step(run, position).process(json.loads(row.get().part)), allow_nan=False)
    with claim.finishing():
        row.update(result=result)
        _advance(run, position)


def combine(claim: Claim) -> None:
    run = run_of(claim)
    position = _position(run)
    results = [json.loads(result) for result in run.step_parts.values_list("result", flat=True).iterator(chunk_size=50)]
    catalog = _step(run, position).assemble(results)
    _step.cache_clear()
    hand_on(claim, run, catalog, position + 1)


def _running(claim: Claim) -> Run:
    with claim.writing():
        run = run_of(claim)
        services.update(run, state=State.RUNNING, started_at=run.started_at or timezone.now(), message="Preparing")
    return run


def _position(run: Run) -> int:
    """Of the step in hand."""
    return run.step_inputs.exclude(summary=None).values_list("position", flat=True).get()


@lru_cache(maxsize=1)
def _step(run: Run, position: int) -> "Step":
    """A worker reads the catalogue once for all the parts that it takes."""
    pieces = list(StepInput.objects.filter(run=run, position=position).iterator(chunk_size=4))
    summary = next(piece.summary for piece in pieces if piece.summary)
    catalog = summary.model_copy(update={"events": tuple(event for piece in pieces for event in piece.events)})
    return run.processor().step(run.plan(), catalog, run.steps[position])


def _advance(run: Run, position: int) -> None:
    total, waiting = run.step_parts.count(), run.step_parts.filter(result="").count()
    start, name = progress_before_steps(run), run.steps[position].capitalize()
    progress = start + (PROCESSED - start) * (position + (total - waiting) / (total + 1)) / len(run.steps)
    if waiting:
        services.update(run, progress=progress, message=f"{name}: {total - waiting} of {total} parts done")
    else:
        services.update(run, progress=progress, message=f"{name}: combining the results")
        queue.enqueue("step-combine", run.project, subject=run.pk, priority=SOON)
