"""Starts, cancels, retries and deletes runs, for the pages and the API alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.db import transaction
from django.db.models import SET_NULL, Max, Q
from django.utils import timezone

import hypobeam
from hypobeam.errors import InputError
from hypobeam.survey.steps import STEPS, why_unavailable
from hypobeam.survey.survey import Survey
from hypobeam.survey.volume import Volume
from hypobeam.survey.zones import Zone
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.submissions import sentence
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import SOON
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects import services as projects
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.projects.models import DataFile, Project, record
from hypobeam_web.runs.models import Run, Snapshot
from hypobeam_web.runs.zones import zones_of

_JOBS = ("freeze", "prepare", "chunk", "assemble", "follow", "derive", "step-split", "step-part", "step-combine")


def start_run(project: Project, user: Any, *, name: str = "", **request: Any) -> Run:
    """Queues a run of the project as it will stand once the imports in hand are over.

    `request` holds the arguments of `surveys.build_survey`. Bad settings raise `InputError`. A project that lacks
    something gives a failed run, whether or not an import was still in hand.
    """
    with transaction.atomic():
        project.lock()
        project.refresh_from_db()
        run = create_run(project, user, name, Run.Kind.BATCH, request)
        _begin(run)
    return run


def create_run(project: Project, user: Any, name: str, kind: Run.Kind, request: dict[str, Any]) -> Run:
    """The row alone. Call it with the project locked."""
    method = surveys.processing_with(project, request.get("processing")).method
    if request.get("volume"):
        surveys.validated(Volume, request["volume"], "search volume")
    run = project.runs.create(
        number=next_number(project), name=name, kind=kind, user=user, request=request, method=method
    )
    record(project, user, "run.start", f"Started {run}", run=str(run.pk))
    return run


def why_no_steps(run: Run) -> str:
    """Why no step at all can start from this run; empty if one can."""
    if run.kind == Run.Kind.IMPORTED:
        return f"{run} is an imported catalogue. Steps need the picks and the plan of a run made here."
    if run.state != State.DONE:
        return f"{run} is {run.state}. Steps start from a run that is done."
    return "" if Snapshot.objects.filter(run=run, plan__isnull=False).exists() else f"{run} processed no recordings."


def step_obstacles(run: Run, names: Sequence[str] = tuple(STEPS)) -> dict[str, str]:
    """Why each of these steps cannot start from this run; empty where it can."""
    if reason := why_no_steps(run):
        return dict.fromkeys(names, reason)
    obstacles = {name: sentence(why_unavailable(name, has_waveforms=not run.survey().picks) or "") for name in names}
    if "zones" in obstacles and not _zones_for(run):
        obstacles["zones"] = "Step zones needs target zones, which are added on the project's Site page."
    return obstacles


def _zones_for(run: Run) -> tuple[Zone, ...]:
    """The project's, unless its frame has changed since the run."""
    return zones_of(run.project) if run.survey().frame == run.project.frame else run.survey().zones


def _check_templates(run: Run, steps: Sequence[str], templates: Sequence[str]) -> None:
    if templates and "match" not in steps:
        raise InputError("Templates are for the step match. Add it, or leave them out.")
    placed = set(run.events.filter(event_id__in=templates, easting__isnull=False).values_list("event_id", flat=True))
    if lacking := [name for name in templates if name not in placed]:
        raise InputError(f"{run} has no located event {lacking[0]!r} to use as a template.")


def derive_run(parent: Run, user: Any, steps: Sequence[str], name: str = "", templates: Sequence[str] = ()) -> Run:
    """Queues a new run that takes the parent's events, as they stand after edits, through these steps in order.

    It has the project's present target zones. `templates` are ids of events, for the step match.
    """
    with transaction.atomic():
        parent.project.lock()
        parent.refresh_from_db()
        if reason := why_no_steps(parent):
            raise ConflictError(reason)
        if reason := " ".join(filter(None, step_obstacles(parent, steps).values())):
            raise InputError(reason)
        _check_templates(parent, steps, templates)
        frozen = Snapshot.objects.get(run=parent)
        assert frozen.survey and frozen.summary
        processing = frozen.survey.processing.model_copy(
            update={"steps": (*frozen.summary.steps, *steps), "templates": tuple(templates)}
        )
        run = parent.project.runs.create(
            number=next_number(parent.project),
            name=(name or f"{parent} + {' + '.join(steps)}")[:200],
            kind=Run.Kind.DERIVED,
            parent=parent,
            steps=list(steps),
            user=user,
            request=parent.request,
            processing=processing,
            method=parent.method,
            software_version=hypobeam.__version__,
            inputs_revision=1,
        )
        survey = frozen.survey.model_copy(update={"processing": processing, "zones": _zones_for(parent)})
        Snapshot.objects.create(run=run, survey=survey, plan=frozen.plan)
        run.files.add(*parent.files.only("pk"))
        run.log(f"Derived from {parent}, which stays as it is.")
        record(run.project, user, "run.start", f"Started {run} from {parent}", run=str(run.pk))
        queue_preparation(run)
    return run


def next_number(project: Project) -> int:
    """Call it with the project locked."""
    return int(project.runs.aggregate(last=Max("number"))["last"] or 0) + 1


def _begin(run: Run) -> None:
    lane = uploads.import_lane(run.project)
    if Job.objects.filter(lane=lane, state__in=ACTIVE).exists():
        update(run, message="Waiting for files to be imported")
        queue.enqueue("freeze", run.project, subject=run.pk, priority=SOON, lane=lane)
    elif lacking := surveys.complaint(run.project, **run.request):
        end(run, State.FAILED, lacking)
    else:
        freeze(run)
        queue_preparation(run)


def queue_preparation(run: Run) -> None:
    """Queues the job from which a run with frozen inputs goes on."""
    update(run, message="Waiting for a worker")
    if run.step_inputs.exclude(summary=None).exists():
        kind = "step-split"
    else:
        kind = "derive" if run.kind == Run.Kind.DERIVED else "prepare"
    queue.enqueue(kind, run.project, subject=run.pk, priority=SOON)


def freeze(run: Run) -> None:
    """Copies the inputs, so that no later edit reaches the run."""
    from hypobeam.locate.methods import why_unsuited

    survey = surveys.build_survey(run.project, **run.request)
    if unsuited := why_unsuited(survey.processing.method, survey):
        raise InputError(unsuited)
    store_survey(run, survey)
    update(run, processing=survey.processing, method=survey.processing.method, software_version=hypobeam.__version__)
    if run.kind == Run.Kind.BATCH:
        update(run, steps=list(survey.processing.steps))


def store_survey(run: Run, survey: Survey) -> None:
    folder = run.project.folder
    paths = tuple(Path(path).relative_to(folder) for path in survey.waveforms.paths)
    portable = survey.model_copy(update={"waveforms": survey.waveforms.model_copy(update={"paths": paths})})
    Snapshot.objects.update_or_create(run=run, defaults={"survey": portable})
    used = Q(state=DataFile.State.IMPORTED) | Q(pk__in=run.project.waveforms.values("source"))
    run.files.add(*run.project.files.filter(used, removed=False).exclude(runs=run).only("pk"))
    update(run, inputs_revision=run.inputs_revision + 1)


def update(run: Run, **fields: Any) -> None:
    """Stores these fields and no others, which other processes may be changing."""
    for name, value in fields.items():
        setattr(run, name, value)
    Run.objects.filter(pk=run.pk).update(**fields)


def end(run: Run, state: State, error: str = "") -> None:
    """Call it with the project locked."""
    queue.cancel(Job.objects.filter(kind__in=_JOBS, subject=str(run.pk)))
    update(run, state=state, error=error, message="", finished_at=timezone.now())
    if error:
        run.log(error, "error")


def cancel_run(run: Run, user: Any) -> None:
    """A run that has ended stays as it is."""
    with transaction.atomic():
        run.project.lock()
        run.refresh_from_db()
        if run.is_active:
            end(run, State.CANCELLED)
            run.log(f"Cancelled by {user}.")
            record(run.project, user, "run.cancel", f"Cancelled {run}", run=str(run.pk))


def retry_run(run: Run, user: Any) -> None:
    """Takes a failed or cancelled run on from where it stopped, with the inputs that it had frozen, if any."""
    with transaction.atomic():
        run.project.lock()
        run.refresh_from_db()
        if run.state not in (State.FAILED, State.CANCELLED):
            raise ConflictError(f"{run} is {run.state}; only a failed or cancelled run can be tried again.")
        if run.kind == Run.Kind.LIVE:
            raise ConflictError("Start monitoring again instead.")
        update(run, state=State.QUEUED, error="", finished_at=None, started_at=None)
        run.log(f"Tried again by {user}.")
        record(run.project, user, "run.retry", f"Tried {run} again", run=str(run.pk))
        if run.inputs_revision:
            queue_preparation(run)
        else:
            _begin(run)


def delete_run(run: Run, user: Any) -> None:
    with transaction.atomic():
        run.project.lock()
        queue.cancel(Job.objects.filter(subject=str(run.pk)))
        record(run.project, user, "run.delete", f"Deleted {run}", run=str(run.pk))
        discard(run)
        uploads.drop_unused(run.project)


def discard(run: Run) -> None:
    """Call it with the project locked. A large run moves to a project without members, which a worker removes."""
    if run.n_events + run.chunks.count() + run.step_parts.count() <= projects.MOST_ROWS_AT_ONCE:
        run.delete()
        return
    for link in Run._meta.related_objects:
        if link.on_delete is SET_NULL:
            link.field.model._default_manager.filter(**{link.field.name: run}).update(**{link.field.name: None})
    run.files.clear()
    holder = Project.objects.create(name=projects.BEING_DELETED)
    Run.objects.filter(pk=run.pk).update(project=holder, parent=None)
    projects.purge(holder)
