"""What would be made of a file with given answers."""

from typing import Any

from django.http import HttpRequest

from hypobeam.errors import InputError
from hypobeam_web.imports.answers import NAMES
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.projects.models import DataFile
from hypobeam_web.projects.reading import context_of
from hypobeam_web.studies import requests


def preview(claim: Claim) -> Any:
    from hypobeam.io.preview import preview

    project, options = claim.job.project, dict(claim.job.arguments["options"])
    if (file := project.files.filter(pk=claim.job.arguments["file"], removed=False).first()) is None:
        raise InputError("This file is no longer in the project.")
    kind = options.pop("kind", None)
    name = options.pop("name", None)
    found = preview(file.path, context_of(project), kind, options, name=name and str(name)).model_dump(mode="json")
    return _storable(found, f"{file.path.parent}/")


def _storable(value: Any, folder: str) -> Any:
    """Without the server's own paths, and without what a database cannot hold."""
    if isinstance(value, dict):
        return {_storable(key, folder): _storable(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [_storable(each, folder) for each in value]
    return value.replace(folder, "").replace("\0", "") if isinstance(value, str) else value


def request_preview(request: HttpRequest, file: DataFile, options: dict[str, Any]) -> Job:
    if not isinstance(kind := options.get("kind") or "table", str) or kind not in NAMES:
        raise InputError(f"The kind of a file is one of {', '.join(NAMES)}.")
    return requests.preview(request, file, options)
