"""Exports and imports for the command line, which need no running server."""

import tempfile
from pathlib import Path

from django.db import transaction

from hypobeam.errors import InputError
from hypobeam_web.accounts.services import named
from hypobeam_web.archive import packing, restoring, staging
from hypobeam_web.archive.reading import check_version
from hypobeam_web.common.errors import DISK_FULL, is_disk_full
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import Job
from hypobeam_web.projects import services
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.uploads import import_lane, sync


def find_project(wanted: str) -> Project:
    everything = list(Project.objects.exclude(jobs__kind=staging.TIDY).only("name"))
    found = [project for project in everything if project.name == wanted or str(project.pk) in wanted]
    if len(found) == 1:
        return found[0]
    choices = "; ".join(f"{project} ({project.pk})" for project in (found or everything)[:20]) or "none; check --data"
    raise InputError(f"{len(found) or 'No'} projects are called {wanted}. Give a project's id. There are: {choices}.")


def export_project(wanted: str, target: Path) -> Project:
    project = find_project(wanted)
    if target.exists():
        raise InputError(f"{target} exists. Choose another name.")
    try:
        # Beside the target, which appears only when it is whole.
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            with (draft := Path(scratch) / "archive").open("wb") as file:
                file.writelines(packing.pack(project, None))
            sync(draft)
            draft.rename(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    return project


def import_project(source: Path, owner: str) -> Project:
    if not source.is_file():
        raise InputError(f"There is no file {source}.")
    check_version(source, source.name)
    user = named(owner)
    with transaction.atomic():
        project = services.create_project(user, restoring.PLACEHOLDER)
        claim = Claim.here("archive-command", project, import_lane(project))
    try:
        with claim.beating():
            restoring.restore(source, source.name, project, user, claim)
    except BaseException as error:
        services.delete_project(project)
        if isinstance(error, ClaimLostError):
            raise InputError("The import was given up by the server, or its project deleted. Try again.") from None
        if is_disk_full(error):
            raise InputError(DISK_FULL) from None
        raise
    return Project.objects.get(pk=project.pk)


def abandoned(job: Job) -> None:
    """The command was killed."""
    services.delete_project(job.project)
