"""A catalogue from elsewhere, kept as a run so that it can be listed, viewed and compared like any other."""

from pathlib import PurePosixPath

from django.db.models import Max
from django.utils import timezone

from hypobeam.io.stage_marks import marks_of
from hypobeam.survey.catalog import Catalog
from hypobeam_web.jobs.models import State
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import DataFile
from hypobeam_web.runs import services, tasks
from hypobeam_web.runs.models import EventRow, Run, Snapshot


def add_catalog(file: DataFile, catalog: Catalog) -> Run:
    """Replaces what an earlier reading of this file added. Call it with the project locked.

    Files whose names differ only in their stage make one run, and so do files that the user gives one name.
    """
    stem = PurePosixPath(file.name).stem
    marks, imported = marks_of(stem), file.project.runs.filter(kind=Run.Kind.IMPORTED)
    name = str(file.options.get("name") or marks.series or ("Imported catalogue" if marks.tag else stem))[:200]
    for earlier in imported.filter(files=file):
        _take_out(earlier, file)
        if not earlier.files.exists():
            services.discard(earlier)
    is_part = bool(marks.tag or file.options.get("name"))
    run = imported.filter(name=name).first() if is_part else None
    if run is None or run.summary().frame != catalog.frame:
        run = _new_run(file, name, catalog)
    for namesake in run.files.filter(name=file.name):
        _take_out(run, namesake)
    prefix = marks.tag or (stem if run.files.exists() else "")
    if prefix and run.events.filter(event_id__startswith=f"{prefix}-").exists():
        prefix = file.name
    events = [event.replace(event_id=f"{prefix}-{event.event_id}") if prefix else event for event in catalog.events]
    first = (run.events.aggregate(last=Max("number"))["last"] or 0) + 1
    EventRow.add(run, events, first)
    run.files.add(file)
    run.request = {"numbers": run.request.get("numbers", {}) | {file.name: [first, first + len(events) - 1]}}
    run.save(update_fields=["request"])
    tasks.store_summary(run, catalog.model_copy(update={"name": name}))
    run.log(f"Imported from {file.name}.")
    return run


def _take_out(run: Run, file: DataFile) -> None:
    if numbers := run.request.get("numbers", {}).get(file.name):
        run.events.filter(number__range=numbers).delete()
        run.catalog_changed()
    run.files.remove(file)


def _new_run(file: DataFile, name: str, catalog: Catalog) -> Run:
    project = file.project
    run = project.runs.create(
        number=services.next_number(project),
        name=name,
        kind=Run.Kind.IMPORTED,
        user=file.user,
        method=catalog.method[:30],
        state=State.DONE,
        progress=1.0,
        finished_at=timezone.now(),
    )
    if project.geometry_id and project.velocity_id:
        # For the receivers to be drawn beside its events.
        Snapshot.objects.create(run=run, survey=surveys.site_survey(project))
    return run
