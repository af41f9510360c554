"""Wells, stages, tops and pump data as a project has them now. They describe the site, so every run shows them."""

from functools import lru_cache
from typing import Any
from uuid import UUID

from hypobeam.survey.pumping import match
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.parts import BY_TABLE

_TABLES = {"wells": "well", "stages": "stages", "formations": "formations", "treatment": "treatment"}


def stamp(project: Project) -> tuple[Any, ...]:
    """Changes whenever they do."""
    return tuple(tuple(BY_TABLE[table].rows(project).values_list("pk", "updated_at")) for table in _TABLES.values())


def ground_of(project: Project) -> dict[str, Any]:
    """As fields of a `Survey`, with the pump data matched to the stages."""
    return _ground(project.pk, stamp(project))


@lru_cache(maxsize=4)
def _ground(project_id: UUID, _stamp: tuple[Any, ...]) -> dict[str, Any]:
    fields = {name: BY_TABLE[table].values(Project(pk=project_id)) for name, table in _TABLES.items()}
    fields["stages"], fields["treatment"] = match(fields["stages"], fields["treatment"])
    return fields
