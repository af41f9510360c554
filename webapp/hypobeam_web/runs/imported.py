"""A catalogue from elsewhere, kept as a run so that it can be listed, viewed and compared like any other."""

from django.utils import timezone

from hypobeam.survey.catalog import Catalog
from hypobeam_web.jobs.models import State
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import DataFile
from hypobeam_web.runs import services, tasks
from hypobeam_web.runs.models import EventRow, Run, Snapshot


def add_catalog(file: DataFile, name: str, catalog: Catalog) -> Run:
    """Replaces the run that an earlier reading of this file made. Call it with the project locked."""
    project = file.project
    project.runs.filter(kind=Run.Kind.IMPORTED, files=file).delete()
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
    run.files.add(file)
    if project.geometry_id and project.velocity_id:
        # For the wells and receivers to be drawn beside its events.
        Snapshot.objects.create(run=run, survey=surveys.site_survey(project))
    EventRow.add(run, catalog.events)
    tasks.store_summary(run, catalog)
    run.log(f"Imported from {file.name}.")
    return run
