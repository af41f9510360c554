"""What a project's files and typed tables are read against."""

import re
from pathlib import PurePosixPath
from typing import Any

from django.db.models import QuerySet

from hypobeam.io.options import Context
from hypobeam_web.projects.models import DataFile, Project


def context_of(project: Project) -> Context:
    """What a lone file of this project is read against."""
    placed = any(rows.exists() for rows in (project.geometries, project.wells, project.shots, project.stages))
    return Context(
        frame=project.frame,
        wells=tuple(row.value for row in project.wells.all()),
        receivers=project.geometry.value if project.geometry else (),
        has_local_positions=placed and project.frame.crs is None,
        frame_was_chosen=project.frame_was_chosen,
        time_zone=project.time_zone or None,
    )


def part_name(file: DataFile) -> str:
    """PNR-2_Wellpath.dat holds the well PNR-2, unless the project knows that well by the longer name already."""
    stem = PurePosixPath(file.name).stem
    bare = re.sub(r"(?<=\w)[ _-]+(well[ _-]?path|trajectory)$", "", stem, flags=re.IGNORECASE)
    is_known = bare != stem and file.project.wells.filter(name=stem).exists()
    return str(file.options.get("name") or (stem if is_known else bare))[:200]


def unreviewed_catalogs(project: Project) -> QuerySet[DataFile]:
    """The catalogues' files that can be read again without losing anyone's review."""
    reviewed = project.runs.filter(kind="imported", events__revision__gt=1).values_list("files", flat=True).distinct()
    return project.files.filter(kind="catalog", removed=False).exclude(pk__in=set(reviewed) - {None})


def reader_options(file: DataFile) -> dict[str, Any]:
    return {key: value for key, value in file.options.items() if key not in ("kind", "name")}
