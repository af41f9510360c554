"""Changes a project's map frame or time zone, which means reading its tables again."""

from dataclasses import replace
from typing import Any

from django.db import transaction

from hypobeam.errors import InputError
from hypobeam.io.kinds import KINDS
from hypobeam.io.options import Context
from hypobeam.io.tables.zones import checked_zone
from hypobeam.survey.frame import Frame, parse_crs
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.parts import BY_TABLE, LISTS
from hypobeam_web.projects.reading import context_of, part_name, reader_options, unreviewed_catalogs
from hypobeam_web.site import editing

_PLACED = [kind for kind in BY_TABLE.values() if kind.table != "picks"]


def set_frame(
    project: Project, user: Any, crs: str, datum_elevation: float, seen: int | None, time_zone: str | None = None
) -> None:
    """Reads the project's tables again in the new frame and zone.

    An empty `crs` keeps a frame that Hypobeam chose. An empty `time_zone` is UTC, and None keeps the present one.
    """
    was_chosen = project.frame_was_chosen and not crs.strip()
    frame = Frame(crs=project.frame.crs if was_chosen else _projected(crs), datum_elevation=datum_elevation)
    try:
        zone = project.time_zone if time_zone is None else time_zone and checked_zone(time_zone)
    except ValueError as error:
        raise InputError(f"The time zone cannot be used: {error}.") from None
    is_moved = frame.crs != project.frame.crs or abs(datum_elevation - project.frame.datum_elevation) >= 1e-3
    if not is_moved and zone == project.time_zone:
        return
    files = {*(_followed(project) if is_moved else ()), *(_timed(project) if zone != project.time_zone else ())}
    frame = frame if is_moved else project.frame
    _try_tables(files, replace(context_of(project), frame=frame, frame_was_chosen=was_chosen, time_zone=zone or None))
    changes: dict[str, Any] = {"frame": frame, "frame_was_chosen": was_chosen, "time_zone": zone}
    if project.frame.crs not in (None, frame.crs):
        changes["volume"] = None
    summary = f"Set the map frame to {frame.crs or 'a local one'}, with depth 0 at elevation {datum_elevation:g} m"
    summary += f", and the time zone to {zone or 'UTC'}" * (zone != project.time_zone)
    with transaction.atomic():
        editing.change_project(project, user, seen, summary, **changes)
        for file in sorted(files, key=lambda file: (list(KINDS).index(file.kind), file.created_at)):
            uploads.queue_import(file)


def _timed(project: Project) -> list[DataFile]:
    """The tables to read again in another zone."""
    picks = project.files.filter(pk__in=project.pick_sets.values("source"), kind="picks", removed=False)
    return [file for file in (*_followed(project), *picks) if "time_zone" in KINDS[file.kind].settings]


def _try_tables(files: set[DataFile], context: Context) -> None:
    """A table that could not be read again would leave its part behind in the old frame or zone."""
    from hypobeam.io.preview import read_file

    for file in sorted(files, key=lambda file: file.created_at):
        if file.state == DataFile.State.IMPORTED and file.kind in ("well", "receivers", "picks", *LISTS):
            try:
                read_file(file.path, file.kind, context, reader_options(file), name=part_name(file))
            except InputError as error:
                raise InputError(f"The frame was not changed, since a table does not fit it. {error}") from None


def _projected(crs: str) -> str | None:
    if not (crs := crs.strip()):
        return None
    crs = f"EPSG:{crs}" if crs.isdecimal() else crs
    if not (system := parse_crs(crs)).is_projected:
        raise InputError(f"{crs} ({system.name}) is not a map projection. Name one, such as the site's UTM zone.")
    return crs


def _followed(project: Project) -> list[DataFile]:
    """The tables to read again: those that parts still stand on, unreviewed catalogues, and those with a question."""
    sources = {source for kind in _PLACED for source in kind.rows(project).values_list("source", flat=True)}
    sources |= set(unreviewed_catalogs(project).values_list("pk", flat=True))
    return [
        file
        for file in project.files.filter(kind__in=KINDS.keys() - {"calibration"}, removed=False)
        if file.pk in sources or file.state == DataFile.State.NEEDS_INPUT
    ]


def unconverted_parts(project: Project) -> list[str]:
    """The parts that a change of frame leaves as they are, since they have no table to be read from again."""
    read_again, names = [file.pk for file in _followed(project)], []
    for kind in _PLACED:
        fixed = kind.rows(project).exclude(source__in=read_again).values_list("name", flat=True)
        names += [f"the {kind.noun}"] * bool(fixed) if kind in LISTS.values() else list(fixed)
    names += [f"the catalogue {run}" for run in project.runs.filter(kind="imported").exclude(files__in=read_again)]
    return names + ["the search volume"] * bool(project.volume)
