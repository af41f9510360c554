"""Builds the engine's survey from a project's rows."""

from typing import Any, TypeVar

import numpy as np
from django.db.models import Manager
from pydantic import BaseModel, ValidationError

from hypobeam.errors import InputError
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import PickedEvent, Survey
from hypobeam.survey.volume import Volume, default_volume
from hypobeam_web.projects.models import DataFile, PickSet, Project
from hypobeam_web.projects.models.parts import Part
from hypobeam_web.projects.parts import LISTS

SomePart = TypeVar("SomePart", bound=Part)
SomeValue = TypeVar("SomeValue", bound=BaseModel)
NONE = 0
"""In place of the id of a calibration or a set of picks: use none, whatever the project's default."""


def build_survey(
    project: Project,
    *,
    geometry: int | None = None,
    velocity: int | None = None,
    calibration: int | None = None,
    picks: int | None = None,
    processing: dict[str, Any] | None = None,
    volume: dict[str, Any] | None = None,
    live: bool = False,
) -> Survey:
    """The project as it stands. The arguments replace its defaults: ids of its parts, and settings as in JSON.

    A `live` survey may have no recordings yet.
    """
    if lacking := complaint(project, geometry=geometry, velocity=velocity, picks=picks, live=live):
        raise InputError(lacking)
    site = site_survey(project, geometry=geometry, velocity=velocity, volume=volume)
    accepted = _chosen(project.calibrations, calibration, project.calibration_id)
    pick_set = _chosen(project.pick_sets, picks, project.picks_id)
    return site.replace(
        waveforms=waveforms_of(project),
        picks=_picks_for(pick_set, site.receivers) if pick_set else (),
        processing=processing_with(project, processing),
        calibration=accepted.value if accepted else None,
    )


def site_survey(
    project: Project, *, geometry: int | None = None, velocity: int | None = None, volume: dict[str, Any] | None = None
) -> Survey:
    """The site alone, which needs no recordings: receivers, model, volume, wells, and lists such as the shots."""
    from hypobeam.io.survey import search_volume
    from hypobeam.io.survey.checks import describe_beyond_model

    layout = _chosen(project.geometries, geometry, project.geometry_id)
    model = _chosen(project.velocity_models, velocity, project.velocity_id)
    if layout is None or model is None:
        raise InputError(f"The project still needs {'receivers' if layout is None else 'a velocity model'}.")
    # No run needs the pump data, which would be most of what it stores.
    lists: dict[str, Any] = {name: () if name == "treatment" else kind.values(project) for name, kind in LISTS.items()}
    positions = np.array([receiver.position for receiver in layout.value])
    box, notes = validated(Volume, volume, "search volume") if volume else project.volume, []
    if box is None:
        places = [place for name, kind in LISTS.items() for place in kind.declared.places(lists[name])]
        targets = np.reshape(places, (-1, 3))
        search_volume.check_nearby("A shot or perforation", targets, positions)
        box = default_volume(positions, targets)
        notes.append(f"The search volume is, by default, {search_volume.describe(box)}.")
    search_volume.check_distance("The search volume", box, positions)
    notes += describe_beyond_model(project.name, model.value, box)
    return Survey(
        name=project.name,
        frame=project.frame,
        receivers=layout.value,
        velocity=model.value,
        volume=box,
        wells=tuple(row.value for row in project.wells.all()),
        **lists,
        time_zone=project.time_zone or None,
        synthetic=project.synthetic,
        notes=tuple(notes),
    )


def waveforms_of(project: Project) -> WaveformSource:
    folder = project.folder
    paths = tuple(folder / path for path in project.waveforms.values_list("relative_path", flat=True))
    return project.waveform_mapping.model_copy(update={"paths": paths, "time_zone": project.time_zone or None})


def missing(project: Project, **request: Any) -> list[str]:
    """What a run still needs: any of "receivers", "a velocity model" and "recordings or picks"."""

    def has(part: str) -> bool:
        return bool(getattr(project, f"{part}_id") if request.get(part) is None else request[part])

    needs = {
        "receivers": has("geometry"),
        "a velocity model": has("velocity"),
        "recordings or picks": request.get("live") or has("picks") or project.waveforms.exists(),
    }
    return [need for need, met in needs.items() if not met]


def complaint(project: Project, **request: Any) -> str:
    """Why the project cannot run, with the likely cause; empty if it can."""
    if not (lacking := missing(project, **request)):
        return ""
    unread = project.files.filter(state__in=(DataFile.State.FAILED, DataFile.State.NEEDS_INPUT), removed=False)
    causes = "".join(f" {file.name} was not imported: {file.message}" for file in unread[:3])
    return f"The project still needs {', '.join(lacking)}.{causes}"


def processing_with(project: Project, changes: dict[str, Any] | None) -> Processing:
    return validated(Processing, project.processing.model_dump() | (changes or {}), "settings")


def validated(kind: type[SomeValue], fields: Any, what: str) -> SomeValue:
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}".lstrip(": ") for each in error.errors())
        raise InputError(f"The {what} cannot be used. {'; '.join(problems)}.") from None


def _chosen(rows: Manager[SomePart], asked: int | None, default: int | None) -> SomePart | None:
    wanted = default if asked is None else asked
    if not wanted:
        return None
    if row := rows.filter(pk=wanted).first():
        return row
    raise InputError(f"The project has no {rows.model._meta.verbose_name} with the id {wanted}.")


def _picks_for(pick_set: PickSet, receivers: tuple[Receiver, ...]) -> tuple[PickedEvent, ...]:
    """The picks with a row for each of these receivers, which may not be the ones that they were read for."""
    names = [receiver.name for receiver in receivers]
    if names == pick_set.receivers:
        return pick_set.value
    row_of = {name: row for row, name in enumerate(pick_set.receivers)}
    if not row_of.keys() & set(names):
        raise InputError(f"The picks in {pick_set.name} name none of the chosen receivers.")
    rows = [row_of.get(name, -1) for name in names]

    def reordered(arrivals: Arrivals) -> Arrivals:
        columns = {name: values for name, values in arrivals if isinstance(values, np.ndarray)}
        padded = {name: np.append(v, np.full((1, *v.shape[1:]), np.nan), axis=0) for name, v in columns.items()}
        return arrivals.replace(**{name: values[rows] for name, values in padded.items()})

    return tuple(event.replace(arrivals=reordered(event.arrivals)) for event in pick_set.value)


def usual_volume(project: Project) -> Volume | None:
    """The one that a run would search, if there can be a run."""
    try:
        return site_survey(project).volume
    except InputError:
        return project.volume
