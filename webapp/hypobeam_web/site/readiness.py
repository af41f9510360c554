"""What a project has and lacks before a run, in words."""

from dataclasses import dataclass, replace

import numpy as np
from django.db.models import Max, Min
from django.urls import reverse

from hypobeam.errors import InputError
from hypobeam.survey.frame import crs_name
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam_ui.figures.site import Scenery
from hypobeam_ui.wording import counted
from hypobeam_web.common.templatetags.numbers import whole_in
from hypobeam_web.common.templatetags.units import duration, instant
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import DataFile, Project
from hypobeam_web.projects.models.parts import Part
from hypobeam_web.studies.recordings import Coverage

_FAR_ABOVE = 100.0
"""Metres between the receivers and the top of the model that suggest two datums."""


@dataclass(frozen=True)
class Item:
    title: str
    state: str
    """ready, missing, doubtful or optional."""
    text: str
    action: str
    address: str


def scenery_of(project: Project) -> Scenery:
    return Scenery(
        project.geometry.value if project.geometry else (),
        [row.value for row in project.wells.all()],
        [row.value for row in project.shots.all()],
        [row.value for row in project.stages.all()],
        project.volume,
    )


def span_of(values: object, unit: str, suffix: str = "") -> str:
    ends = dict.fromkeys(whole_in(float(end), unit) for end in (np.min(np.asarray(values)), np.max(np.asarray(values))))
    return f"{' to '.join(ends)}\N{NO-BREAK SPACE}{unit}{suffix}"


def describe_receivers(receivers: tuple, unit: str) -> str:
    off = sum(not receiver.enabled for receiver in receivers)
    depths = span_of([receiver.position[2] for receiver in receivers], unit)
    return f"{counted(len(receivers), 'receiver')}{f' ({off} off)' * bool(off)} at depth {depths}"


def describe_velocity(model: LayeredModel | GridModel, unit: str) -> str:
    if isinstance(model, GridModel):
        shape = f"A grid of {' × '.join(map(str, model.vp.shape))} nodes"
    elif len(model.depth) == 1:
        shape = "Constant"
    else:
        shape = f"{len(model.depth)} {'layers' if model.between_rows == 'constant' else 'rows, linear between them'}"
    return f"{shape}{', VTI' * bool(getattr(model, 'epsilon', None))}; Vp {span_of(model.vp, unit, '/s')}"


def describe_frame(project: Project) -> str:
    crs = project.frame.crs
    if crs is None:
        name = "Local: events get no latitude or longitude"
    else:
        name = "Centred on the site" if project.frame_was_chosen else crs_name(crs)
    zone = f". Tables' times are in {project.time_zone}" if project.time_zone else ""
    return f"{name}. Depth 0 is at elevation {span_of(project.frame.datum_elevation, project.unit)}{zone}"


def checklist(project: Project, coverage: Coverage | None = None, *, matching: bool = False) -> list[Item]:
    """`matching` says that a worker is still finding out the coverage."""
    site, recordings = reverse("projects:site", args=[project.pk]), _recordings(project, coverage)
    if matching and recordings.title == "Recordings":
        recordings = replace(recordings, state="optional", text=f"{recordings.text} Matching traces to receivers…")
    needs = [
        _as_read(_receivers(project, site), project.geometry),
        _as_read(_velocity(project, site), project.velocity),
    ]
    return [*needs, recordings, _frame(project), _volume(project), _extras(project, site)]


def _as_read(item: Item, part: Part | None) -> Item:
    file = part.source if part else None
    if file is None or file.removed or file.state not in (DataFile.State.NEEDS_INPUT, DataFile.State.FAILED):
        return item
    text = f"{item.text} That is an earlier reading of {file.path.name}, which could not be read again."
    return Item(item.title, "doubtful", text, "Mend", reverse("projects:file", args=[file.pk]))


def _extras(project: Project, site: str) -> Item:
    counts = {"shot": project.shots.count(), "well": project.wells.count(), "stage": project.stages.count()}
    present = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    text = f"{present or 'None'}." + " Shots would orient the tools and tune the velocities." * (not counts["shot"])
    return Item("Shots, wells", "ready" if present else "optional", text, "Show" if present else "Add", site)


def _among(text: str, chosen: object, count: int) -> str:
    return f"{text}." + f" This is “{chosen}”, one of {count} to choose from." * (count > 1)


def _waiting(project: Project, kind: str, title: str) -> Item | None:
    """Someone who has uploaded the table should not be told to upload it."""
    file = project.files.filter(kind=kind, state=DataFile.State.NEEDS_INPUT, removed=False).first()
    if file is None:
        return None
    text = f"{file.path.name} could not be imported yet."
    return Item(title, "missing", text, "See why", reverse("projects:file", args=[file.pk]))


def _receivers(project: Project, site: str) -> Item:
    if project.geometry:
        text = _among(
            describe_receivers(project.geometry.value, project.unit), project.geometry, project.geometries.count()
        )
        return Item("Receivers", "ready", text, "Show", site)
    if project.geometries.exists():
        return Item("Receivers", "missing", "None of the geometries is chosen for runs.", "Choose", site)
    if waiting := _waiting(project, "receivers", "Receivers"):
        return waiting
    new = reverse("projects:new-part", args=[project.pk, "geometries"])
    text = "Upload a table of their names and positions, or StationXML."
    if project.files.filter(kind="table", removed=False).exists():
        text = "Upload a table of them, or say below which file holds them."
    return Item("Receivers", "missing", text, "Type in", new)


def _velocity(project: Project, site: str) -> Item:
    if project.velocity:
        text = describe_velocity(project.velocity.value, project.unit)
        return Item(
            "Velocity model", "ready", _among(text, project.velocity, project.velocity_models.count()), "Show", site
        )
    if project.velocity_models.exists():
        return Item("Velocity model", "missing", "None of the models is chosen for runs.", "Choose", site)
    if waiting := _waiting(project, "velocity", "Velocity model"):
        return waiting
    new = reverse("projects:new-part", args=[project.pk, "velocity-models"])
    return Item(
        "Velocity model", "missing", "Upload a table, a sonic log or a grid. One Vp and Vs will do.", "Type in", new
    )


def _recordings(project: Project, coverage: Coverage | None) -> Item:
    address, count = reverse("projects:recordings", args=[project.pk]), project.waveforms.count()
    if project.picks_id:
        text = f"Runs locate the picks in {project.picks}, and read no recordings."
        return Item("Picks", "ready", text, "Show", reverse("projects:site", args=[project.pk]))
    if not count:
        text = "Upload SEG-Y, SEG-2, SEG-D, miniSEED, SAC or RG16 files, or a table of picks."
        return Item("Recordings", "missing", text, "Upload", reverse("projects:files", args=[project.pk]))
    files = counted(count, "file")
    if coverage and (coverage.problem or 2 * coverage.n_heard < len(coverage.receivers)):
        text = f"{files}, but {'no trace matches a receiver' if coverage.problem else 'most receivers have no trace'}."
        mapping = reverse("projects:mapping", args=[project.pk])
        return Item("Recordings", "missing" if coverage.problem else "doubtful", text, "Match them", mapping)
    times = project.waveforms.aggregate(start=Min("start_ns"), end=Max("end_ns"))
    text = f"{files}, from {instant(times['start'])[:19]} to {instant(times['end'])[:19]} UTC"
    if coverage:
        text += f"; {duration(coverage.seconds)} on {counted(coverage.n_heard, 'receiver')}"
    return Item("Recordings", "ready", f"{text}.", "Show", address)


def _frame(project: Project) -> Item:
    address, text = reverse("projects:frame", args=[project.pk]), f"{describe_frame(project)}."
    model = project.velocity and project.velocity.value
    if project.geometry and isinstance(model, LayeredModel) and len(model.depth) > 1:
        above = model.depth[0] - max(receiver.position[2] for receiver in project.geometry.value)
        if above > _FAR_ABOVE:
            text += (
                f" All receivers lie {span_of(above, project.unit)} or more above the top of the velocity model. "
                "If its depths count from the ground, set the elevation of depth 0."
            )
            return Item("Map frame", "doubtful", text, "Set", address)
    return Item("Map frame", "ready" if project.frame.crs else "optional", text, "Set", address)


def _volume(project: Project) -> Item:
    address, volume = reverse("projects:volume", args=[project.pk]), project.volume
    if project.geometry_id and project.velocity_id:
        try:
            volume = surveys.site_survey(project).volume
        except InputError as error:
            return Item("Search volume", "doubtful", str(error), "Set", address)
    if volume is None:
        return Item("Search volume", "optional", "By default, a box around the receivers.", "Set", address)
    plan = " × ".join(whole_in(high - low, project.unit) for low, high in (volume.easting, volume.northing))
    text = f"{plan} {project.unit} in plan, at depth {span_of(volume.depth, project.unit)}."
    return Item(
        "Search volume",
        "ready" if project.volume else "optional",
        text if project.volume else f"By default {text}",
        "Set",
        address,
    )
