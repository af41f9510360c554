"""What a project's runs use unless told otherwise: search volume, mapping of traces, settings and parts."""

from typing import Any

from django.db import transaction

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.volume import Volume
from hypobeam_web.common.inputs import is_band
from hypobeam_web.projects import surveys
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.parts import PARTS
from hypobeam_web.site import editing


def set_volume(project: Project, user: Any, bounds: dict[str, Any] | None, seen: int | None) -> None:
    """None leaves the volume to be chosen from the receivers."""
    from hypobeam.io.survey.search_volume import describe

    volume = surveys.validated(Volume, bounds, "search volume") if bounds else None
    if bounds and project.geometry_id and project.velocity_id:
        surveys.site_survey(project, volume=bounds)
    summary = f"Set the search volume to {describe(volume) if volume else 'the default'}"
    editing.change_project(project, user, seen, summary, volume=volume)


def set_mapping(project: Project, user: Any, answers: dict[str, Any], seen: int | None) -> None:
    """`answers` replace all earlier ones. Recordings that waited for them are looked at again."""
    from hypobeam.io.waveforms.mapping import name_pattern

    mapping = surveys.validated(WaveformSource, answers | {"paths": ()}, "answers")
    if mapping.file_names:
        name_pattern(mapping.file_names)
    with transaction.atomic():
        editing.change_project(project, user, seen, "Changed how traces map to receivers", waveform_mapping=mapping)
        editing.retry_waiting(project)


def pair_names(project: Project, user: Any, pairs: dict[str, str], seen: int | None) -> None:
    """Gives receivers, by name, the codes that the recordings call them. `seen` is the geometry's revision."""
    if (geometry := project.geometry) is None:
        raise InputError("The project has no receivers yet.")
    codes = {ours: theirs for theirs, ours in pairs.items()}
    if len(codes) < len(pairs):
        raise InputError("A receiver is paired with two stations. Give each its own, or leave one empty.")
    if unknown := codes.keys() - {receiver.name for receiver in geometry.value}:
        raise InputError(f"The project has no receiver {listing(sorted(unknown))}. Correct it, or leave it empty.")
    receivers = tuple(each.replace(code=codes.get(each.name, each.code)) for each in geometry.value)
    with transaction.atomic():
        editing.save_part(project, user, PARTS["geometries"], geometry, geometry.name, receivers, seen)
        editing.retry_waiting(project)


def set_defaults(
    project: Project, user: Any, seen: int | None, processing: dict[str, Any] | None = None, **parts: int
) -> None:
    """What runs use unless told otherwise: settings, and the ids of parts, with `surveys.NONE` for none."""
    changes: dict[str, Any] = {"processing": surveys.processing_with(project, processing)}
    if (band := changes["processing"].band) and not is_band(band):
        raise InputError("The band needs four rising corners, as in 20, 40, 120, 140.")
    for kind in (kind for kind in PARTS.values() if kind.default in parts):
        changes[kind.default] = kind.rows(project).filter(pk=parts[kind.default]).first()
        if changes[kind.default] is None and parts[kind.default] != surveys.NONE:
            raise InputError(f"The project has no {kind.noun} with the id {parts[kind.default]}.")
    editing.change_project(project, user, seen, "Changed the defaults for runs", **changes)
