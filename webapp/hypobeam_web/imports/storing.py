"""Writes a finding into its project. All of it happens in the import's last transaction."""

import uuid
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from hypobeam.io.survey.stations import with_responses
from hypobeam.survey.clock import SECOND
from hypobeam.survey.survey import Survey
from hypobeam_web.imports.finding import Finding
from hypobeam_web.imports.tables import link
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import (
    DataFile,
    Project,
    WaveformFile,
    record,
)
from hypobeam_web.projects.models.parts import Part
from hypobeam_web.projects.parts import BY_TABLE, LISTS, PartKind, item_name
from hypobeam_web.projects.reading import part_name, unreviewed_catalogs
from hypobeam_web.projects.signals import waveforms_added
from hypobeam_web.runs.imported import add_catalog


def store(file: DataFile, finding: Finding) -> None:
    project = file.project
    if finding.mapping is not None:
        project.waveform_mapping = finding.mapping
    if isinstance(finding.value, Survey):
        _store_survey(file, finding, finding.value)
    elif finding.value is not None:
        _store_part(file, finding)
    if finding.value is not None or finding.mapping is not None:
        project.save_revision(None)
        record(project, file.user, "file.import", f"Imported {file.name} as {finding.kind}", file=str(file.pk))
    for earlier in finding.superseded:
        uploads.remove_file(earlier, file.user)
    _store_members(file, finding)
    _store_waveforms(file, finding)


def _store_waveforms(file: DataFile, finding: Finding) -> None:
    if not finding.waveforms:
        return
    project = file.project
    file.waveforms.all().delete()
    WaveformFile.objects.bulk_create(
        (
            WaveformFile(
                project=project,
                source=file,
                relative_path=str(path.relative_to(project.folder)),
                start_ns=start,
                end_ns=end,
            )
            for path, (start, end) in finding.waveforms.items()
        ),
        batch_size=1000,
    )
    waveforms_added.send(WaveformFile, project=project, spans=finding.waveforms.values())


def _store_members(archive: DataFile, finding: Finding) -> None:
    for path in finding.members:
        inside = path.relative_to(archive.folder / "unpacked").as_posix()
        name, size = uploads.clean_name(f"{archive.path.name}/{inside}"[-500:]), path.stat().st_size
        member = DataFile(
            pk=uuid.uuid5(archive.pk, inside), project=archive.project, user=archive.user, name=name, size=size
        )
        if not DataFile.objects.filter(pk=member.pk).exists():
            link(path, member.path)
            member.save(force_insert=True)
            uploads.queue_import(member, follow_up=True)


def _store_part(file: DataFile, finding: Finding) -> None:
    project, value, name, kind = file.project, finding.value, part_name(file), BY_TABLE.get(finding.kind)
    if finding.frame and finding.frame != project.frame:
        project.frame, project.frame_was_chosen = finding.frame, True
    if finding.kind == "responses":
        _add_responses(project, value)
    elif kind is None:
        add_catalog(file, value)
    elif kind.table in LISTS:
        _put_named(file, kind, _told_apart(file, kind, value))
    elif kind.table == "well":
        _put_named(file, kind, [value])
        _offer_well(project)
    else:
        is_new, are_picks = not kind.rows(project).filter(source=file).exists(), kind.table == "picks"
        part = kind.put(
            project, name, value=value, source=file, **{"receivers": finding.receivers} if are_picks else {}
        )
        # A calibration waits to be accepted, and picks do not displace recordings.
        if kind.table != "calibration" and not (are_picks and project.waveforms.exists()):
            _offer(file, kind.default, part, is_new)
        if kind.table == "receivers":
            for responses in project.files.filter(kind="responses", state=DataFile.State.IMPORTED, removed=False):
                uploads.queue_import(responses, follow_up=True)
    # The same file, read as something else, leaves nothing of its first reading.
    for other in BY_TABLE.values():
        if other is not kind:
            _delete(project, other.rows(project).filter(source=file))


def _offer_well(project: Project) -> None:
    """Stages that came before their well are read again, to find it."""
    orphans = {row.source_id for row in project.stages.all() if row.source_id and not row.value.well}
    for file in project.files.filter(pk__in=orphans, kind="stages", state=DataFile.State.IMPORTED, removed=False):
        uploads.queue_import(file, follow_up=True)


def _add_responses(project: Project, responses: Any) -> None:
    """They belong to the receivers of their names, in every geometry."""
    for geometry in project.geometries.all():
        if (receivers := with_responses(geometry.value, responses)) != geometry.value:
            geometry.value = receivers
            geometry.save_revision(None)


def _offer(file: DataFile, default: str, part: Part, is_new: bool) -> None:
    """Runs use the newest upload's part, in whatever order imports succeed. Reading a file again changes no choice."""
    current = getattr(file.project, default)
    since = current and (current.source.created_at if current.source else current.updated_at)
    if current is None or (is_new and since <= file.created_at):
        setattr(file.project, default, part)


def _told_apart(file: DataFile, kind: PartKind, values: Sequence[Any]) -> Sequence[Any]:
    """A file of the same name corrects an earlier one. One of another name that also counts from 1 is another set."""
    earlier = {row.name: row for row in kind.rows(file.project).exclude(source__name=file.name)}

    def clashes(value: Any) -> bool:
        if (namesake := earlier.get(item_name(value))) is None or not getattr(value, "name", None):
            return False
        if kind.table == "shots":
            return bool(abs(namesake.value.time_ns - value.time_ns) > 2 * SECOND)
        # A formation is the same in any file, so its later top replaces the earlier.
        return kind.table != "formations" and not getattr(value, "well", None)

    if any(map(clashes, values)):
        return [value.replace(name=f"{part_name(file)} {value.name}") for value in values]
    return values


def _put_named(file: DataFile, kind: PartKind, values: Iterable[Any]) -> None:
    """Items without a name of their own are named for the file, so that several files add up."""
    kept, seen = [], Counter[str]()
    for value in values:
        seen[name := (item_name(value) if getattr(value, "name", None) else file.name)[:190]] += 1
        unique = name if seen[name] == 1 else f"{name} ({seen[name]})"
        kept.append(kind.put(file.project, unique, value=value, source=file).pk)
    kind.rows(file.project).filter(source=file).exclude(pk__in=kept).delete()


def _delete(project: Project, parts: Any) -> None:
    """Also forgets them as defaults, since the project in hand is saved afterwards."""
    for default in ("geometry", "velocity", "calibration", "picks"):
        if (
            Project._meta.get_field(default).related_model is parts.model
            and parts.filter(pk=getattr(project, f"{default}_id")).exists()
        ):
            setattr(project, default, None)
    parts.delete()


def _store_survey(file: DataFile, finding: Finding, survey: Survey) -> None:
    project = file.project
    _clear_for(file, finding)
    project.frame, project.frame_was_chosen = survey.frame, finding.frame_was_chosen
    project.volume, project.processing = survey.volume, survey.processing
    project.time_zone = survey.time_zone or ""
    project.synthetic = project.synthetic or survey.synthetic
    _put_named(file, BY_TABLE["well"], survey.wells)
    for name, kind in LISTS.items():
        _put_named(file, kind, getattr(survey, name))
    project.geometry = BY_TABLE["receivers"].put(
        project, finding.names["receivers"], value=survey.receivers, source=file
    )
    project.velocity = BY_TABLE["velocity"].put(project, finding.names["velocity"], value=survey.velocity, source=file)
    project.calibration = project.picks = None
    if survey.calibration:
        project.calibration = BY_TABLE["calibration"].put(project, "calibration", value=survey.calibration, source=file)
    if survey.picks:
        names = [receiver.name for receiver in survey.receivers]
        project.picks = BY_TABLE["picks"].put(project, "picks", value=survey.picks, receivers=names, source=file)


def _clear_for(file: DataFile, finding: Finding) -> None:
    """Takes out what a survey replaces: the last survey, its tables as read alone, and all that is in another frame."""
    project = file.project
    consumed = [each.pk for each in finding.consumed]
    earlier = project.files.filter(kind="survey").exclude(pk=file.pk)
    stale: set[uuid.UUID] = set()
    for kind in BY_TABLE.values():
        parts = kind.rows(project)
        _delete(project, parts.filter(source__in=consumed))
        if not kind.default:
            parts.filter(source__in=earlier).delete()
        if finding.frame != project.frame:
            stale.update(parts.values_list("source", flat=True))
            _delete(project, parts)
    if finding.frame != project.frame:
        stale.update(unreviewed_catalogs(project).values_list("pk", flat=True))
    for other in project.files.filter(pk__in=stale - {None}, removed=False).exclude(kind="survey"):
        uploads.queue_import(other, follow_up=True)
    if finding.waveforms:
        project.waveforms.filter(source__in=earlier).delete()
    project.files.filter(pk__in=consumed).update(
        state=DataFile.State.IMPORTED, message=f"Read as {file.name} says.", notes=[]
    )
