"""What a project's files and typed tables are read against."""

from pathlib import PurePosixPath
from typing import Any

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
    return str(file.options.get("name") or PurePosixPath(file.name).stem)[:200]


def reader_options(file: DataFile) -> dict[str, Any]:
    return {key: value for key, value in file.options.items() if key not in ("kind", "name")}
