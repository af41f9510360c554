"""Small recordings that wait behind one another are imported by one job, since a job costs more than such a file."""

from collections.abc import Iterator

from hypobeam.io.recognise import recognise
from hypobeam_web.jobs.models import Job, State
from hypobeam_web.projects.models import DataFile

MOST_FILES, MOST_BYTES = 40, 20_000_000


def behind(job: Job, first: DataFile) -> Iterator[tuple[Job, DataFile]]:
    """The jobs right behind `job` whose files read the same whether or not those before them are stored yet."""
    # After a setback a file goes alone, so that it never fails for another's fault.
    if job.attempts > 1 or first.options:
        return
    jobs = list(Job.objects.filter(lane=job.lane, state=State.QUEUED).order_by("id")[: MOST_FILES - 1])
    subjects = [each.subject for each in jobs if each.kind == "import"]
    files = {str(file.pk): file for file in first.project.files.filter(pk__in=subjects, removed=False)}
    names, size = {first.name}, first.size
    for each in jobs:
        file = files.get(each.subject)
        if file is None or file.options or file.name in names or size + file.size > MOST_BYTES:
            return
        if recognise(file.path) != "waveforms":
            return
        names.add(file.name)
        size += file.size
        yield each, file
