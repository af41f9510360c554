"""Wells, stages, tops and pump data as a project has them now. They describe the site, so every run shows them."""

from functools import lru_cache
from typing import Any
from uuid import UUID

from hypobeam.survey.pumping import match
from hypobeam.survey.survey import Survey
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.parts import BY_TABLE

_TABLES = {"wells": "well", "stages": "stages", "formations": "formations", "treatment": "treatment"}


def stamp(project: Project) -> tuple[Any, ...]:
    """Changes whenever they do."""
    return tuple(tuple(BY_TABLE[table].rows(project).values_list("pk", "updated_at")) for table in _TABLES.values())


def on_present_ground(survey: Survey, project: Project) -> Survey:
    """With the pump data matched to the stages. The survey keeps its own of any kind that the project has none of."""
    fields, matched = _ground(project.pk, stamp(project))
    is_own = fields["stages"] or not survey.stages
    present = {name: values or getattr(survey, name) for name, values in fields.items()}
    present["stages"], present["treatment"] = matched if is_own else match(survey.stages, fields["treatment"])
    return survey.model_copy(update=present)


@lru_cache(maxsize=4)
def _ground(project_id: UUID, _stamp: tuple[Any, ...]) -> tuple[dict[str, Any], Any]:
    fields = {name: BY_TABLE[table].values(Project(pk=project_id)) for name, table in _TABLES.items()}
    return fields, match(fields["stages"], fields["treatment"])
