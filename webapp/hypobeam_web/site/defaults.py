"""What a project's runs use unless told otherwise: search volume, mapping of traces, settings and parts."""

from typing import Any

from django.db import transaction

from hypobeam.errors import InputError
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
    editing.change_project(project, user, seen, "Changed what runs use unless told otherwise", **changes)
