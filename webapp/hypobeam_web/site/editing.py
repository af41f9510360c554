"""Changes to a project's site, for the pages and the API alike. Each is recorded, and refused if it is out of date."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from django.db import transaction

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.instruments import keep_channels
from hypobeam.io.options import VelocityOptions
from hypobeam.survey import wells
from hypobeam.survey.velocity import GridModel
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.projects import surveys, uploads
from hypobeam_web.projects.models import (
    DataFile,
    Geometry,
    Project,
    VelocityModel,
    Well,
    record,
)
from hypobeam_web.projects.parts import PARTS, PartKind, item_name
from hypobeam_web.projects.reading import context_of
from hypobeam_web.site import sheets

OUT_OF_DATE = "Someone else changed this meanwhile. Reload it, then make your change again."


def change_project(project: Project, user: Any, seen: int | None, summary: str, **fields: Any) -> None:
    with transaction.atomic():
        for name, value in fields.items():
            setattr(project, name, value)
        project.save_revision(seen, list(fields))
        record(project, user, "project.edit", summary)


def choose(project: Project, user: Any, kind: PartKind, part: Any, seen: int | None) -> None:
    """Makes a part the one that runs use unless told otherwise; None for none. A calibration is accepted this way."""
    summary = f"Chose the {kind.noun} {part} for runs" if part else f"Chose no {kind.noun} for runs"
    change_project(project, user, seen, summary, **{kind.default: part})


def save_sheet(
    project: Project, user: Any, kind: PartKind, part: Any, name: str, sheet: sheets.Sheet, seen: int | None
) -> tuple[Any, list[str]]:
    """Adds a part, or replaces `part`. Returns it, and what the user should know."""
    context = context_of(project)
    if part and isinstance(part.value, GridModel) and sheet.is_empty:
        stated = surveys.validated(VelocityOptions, sheet.options, "options")
        value: Any = part.value.replace(**stated.accuracy)
    else:
        value = sheets.read_sheet(kind.table, sheet, name, context)
    if part and kind.table == "receivers":
        value = keep_channels(value, {each.name: (each.channels, each.channels_in_use) for each in part.value})
    with transaction.atomic():
        _keep_frame(project, context)
        saved = save_part(project, user, kind, part, name, value, seen)
        if part and kind.model is Well:
            context.notes += _move_receivers(project, user, part.value, saved.value)
        if kind.model is not VelocityModel:
            retry_waiting(project)
    return saved, context.notes


def retry_waiting(project: Project) -> None:
    """A file that could not be read may only have lacked what has just been given: a name, a well or a pattern."""
    waiting = project.files.filter(state=DataFile.State.NEEDS_INPUT, removed=False).exclude(kind="table")
    for file in waiting.order_by("created_at"):
        uploads.queue_import(file)


def save_part(project: Project, user: Any, kind: PartKind, part: Any, name: str, value: Any, seen: int | None) -> Any:
    """An edited part no longer follows the file that it came from."""
    with transaction.atomic():
        project.lock()
        if kind.rows(project).filter(name=name).exclude(pk=part and part.pk).exists():
            raise InputError(f"The project has a {kind.noun} called {name} already. Choose another name.")
        saved = kind.new(project, pk=part and part.pk, name=name, value=value, source=None)
        saved.save_revision(seen) if part else saved.save()
        record(project, user, f"{kind.table}.edit", f"{'Edited' if part else 'Added'} the {kind.noun} {name}")
        if kind.default in ("geometry", "velocity"):
            Project.objects.filter(pk=project.pk, **{kind.default: None}).update(**{kind.default: saved})
    return saved


def _keep_frame(project: Project, context: Any) -> None:
    """The first latitudes and longitudes of a project choose its frame."""
    project.lock()
    if Project.objects.get(pk=project.pk).frame != project.frame:
        raise ConflictError(OUT_OF_DATE)
    if context.frame != project.frame:
        project.frame, project.frame_was_chosen = context.frame, True
        project.save_revision(None, ["frame", "frame_was_chosen"])


def _move_receivers(project: Project, user: Any, old: wells.Well, new: wells.Well) -> list[str]:
    """Receivers that were placed by measured depth go with their well."""

    def moved(receiver: Any) -> Any:
        if not sheets.follows(receiver, old):
            return receiver.replace(well=new.name) if receiver.well == old.name else receiver
        if not new.measured_depths[0] <= receiver.measured_depth <= new.measured_depths[-1] + 1e-3:
            raise InputError(f"Receiver {receiver.name} would lie beyond the ends of this well. Move it first.")
        place, down = new.at(receiver.measured_depth)
        return receiver.replace(well=new.name, position=tuple(place), axis=tuple(-down))

    changed = []
    for geometry in project.geometries.all():
        if (receivers := tuple(map(moved, geometry.value))) != geometry.value:
            changed.append(save_part(project, user, PARTS["geometries"], geometry, geometry.name, receivers, None))
    notes = [f"The receivers of {listing(changed)} that are placed by measured depth follow the well."] * bool(changed)
    return notes + ["Shots and stages stay where they were."] * (project.shots.exists() or project.stages.exists())


def delete_part(part: Any, user: Any, kind: PartKind, seen: int | None) -> None:
    """Runs keep their own copies."""
    with transaction.atomic():
        part.project.lock()
        rows = kind.model.objects.filter(pk=part.pk)
        if not (rows if seen is None else rows.filter(revision=seen)).delete()[0]:
            raise ConflictError(OUT_OF_DATE)
        record(part.project, user, f"{kind.table}.delete", f"Deleted the {kind.noun} {part}")


def list_revision(project: Project, kind: PartKind) -> int:
    return zlib.crc32(repr(list(kind.rows(project).values_list("pk", "revision"))).encode()) >> 1


def save_list(project: Project, user: Any, kind: PartKind, sheet: sheets.Sheet, seen: int | None) -> list[str]:
    """Replaces a whole list, such as the shots. Returns what the user should know."""
    context = context_of(project)
    if not (sheet.is_empty or kind.is_editable):
        raise InputError(f"The {kind.noun} cannot be typed in. Upload a file instead.")
    values = () if sheet.is_empty else sheets.read_sheet(kind.table, sheet, "", context)
    names = [item_name(value)[:200] or str(number) for number, value in enumerate(values, 1)]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two {kind.noun} are called {repeated}. Give each its own name.")
    with transaction.atomic():
        _keep_frame(project, context)
        if seen not in (None, list_revision(project, kind)):
            raise ConflictError(OUT_OF_DATE)
        kind.rows(project).delete()
        rows = (kind.new(project, name=name, value=value) for name, value in zip(names, values, strict=True))
        kind.model.objects.bulk_create(rows, batch_size=500)
        record(project, user, f"{kind.table}.edit", f"Edited the {kind.noun}, of which there are now {len(names)}")
    return context.notes


def switch(geometry: Geometry, user: Any, switches: Mapping[str, Sequence[bool]], seen: int | None) -> None:
    """`switches` says, by a receiver's name, whether it and each of its three channels is in use."""
    if strangers := switches.keys() - {receiver.name for receiver in geometry.value}:
        raise InputError(f"{geometry} has no receiver called {listing(sorted(strangers))}.")
    with transaction.atomic():
        geometry.project.lock()
        receivers, deeds, kept = [], [], _gains_kept(geometry)
        for receiver in geometry.value:
            enabled, *channels = switches.get(receiver.name) or (receiver.enabled, *map(bool, receiver.gains))
            old = kept.get(receiver.name, (1.0, 1.0, 1.0))
            full = [gain or earlier for gain, earlier in zip(receiver.gains, old, strict=True)]
            changed = receiver.replace(
                enabled=enabled, gains=[g if on else 0 for g, on in zip(full, channels, strict=True)]
            )
            kept[receiver.name] = full
            receivers.append(changed)
            states = zip(("", " 1", " 2", " Z"), (receiver.enabled, *receiver.gains), (enabled, *channels), strict=True)
            deeds += [
                f"{receiver.name}{what} {'on' if now else 'off'}" for what, was, now in states if bool(was) != now
            ]
        if deeds:
            geometry.value, geometry.source = tuple(receivers), None
            geometry.save_revision(seen)
            gains = {each.name: kept[each.name] for each in receivers if 0 in each.gains}
            summary = f"In {geometry}, switched {listing(deeds, 40)}"
            record(geometry.project, user, "receivers.switch", summary, geometry=geometry.pk, gains=gains)


def _gains_kept(geometry: Geometry) -> dict[str, Any]:
    """A channel that is off has a gain of 0, so its true gain or polarity waits in the record of the switch."""
    last = geometry.project.audit_entries.filter(action="receivers.switch", details__geometry=geometry.pk).first()
    return dict(last.details["gains"]) if last else {}
