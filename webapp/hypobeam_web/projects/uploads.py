"""Takes files in, whole or piece by piece, and takes them out again."""

import os
import re
import shutil
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import F, Sum
from django.db.models.functions import Greatest
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.common.errors import NoSpaceError, TooLargeError
from hypobeam_web.common.revisions import ConflictError
from hypobeam_web.common.templatetags.units import size as readable
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.kinds import SOON
from hypobeam_web.jobs.models import ACTIVE, Job, State
from hypobeam_web.projects.models import DataFile, Project, Upload, record

BLOCK = 1 << 20


def import_lane(project: Project) -> str:
    """A project's files are imported one by one in the order in which they came, and its runs queue behind them."""
    return f"imports {project.pk}"


def clean_name(name: str) -> str:
    """A relative path that cannot leave its folder and that any file system takes."""
    printable = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", "_", name)
    parts = [part for part in map(str.strip, re.split(r"[/\\]", printable)) if part not in ("", ".", "..")]
    cleaned = "/".join(part.encode()[-240:].decode(errors="ignore") for part in parts)
    if not cleaned or len(cleaned) > 500:
        raise InputError("A file needs a name of 1 to 500 characters.")
    return cleaned


def used_bytes(project: Project) -> int:
    """What its files take, and what uploads on their way will."""
    stored = project.files.aggregate(total=Sum("stored_size"))["total"]
    return int(stored or 0) + int(project.uploads.aggregate(total=Sum("size"))["total"] or 0)


def check_room(project: Project, size: int) -> None:
    """Refuses a file by its size alone, before any of it is read."""
    if size > settings.MAX_UPLOAD_SIZE:
        limit = readable(settings.MAX_UPLOAD_SIZE)
        raise TooLargeError(f"The file has {readable(size)}, and the limit is {limit}. Send it as several files.")
    if settings.PROJECT_QUOTA and (used := used_bytes(project)) + size > settings.PROJECT_QUOTA:
        raise TooLargeError(
            f"The project uses {readable(used)} of its {readable(settings.PROJECT_QUOTA)}, which leaves no room for "
            f"{readable(size)}. Remove some files, or ask for a larger quota."
        )
    if size > free_bytes():
        raise NoSpaceError


def free_bytes() -> int:
    """Less a reserve, so that uploads cannot stop the database."""
    return shutil.disk_usage(settings.MEDIA_ROOT).free - int(settings.MIN_FREE_SPACE)


def add_file(project: Project, user: Any, name: str, source: Path, options: dict[str, Any] | None = None) -> DataFile:
    """Moves a whole file into the project and queues its import."""
    size = source.stat().st_size
    check_room(project, size)
    file = DataFile(project=project, user=user, name=clean_name(name), size=size, options=options or {})
    try:
        file.path.parent.mkdir(parents=True)
        shutil.move(source, file.path)
        _make_durable(file)
        with transaction.atomic():
            _register(file)
    except Exception:
        shutil.rmtree(file.folder, ignore_errors=True)
        raise
    return file


def begin_upload(project: Project, user: Any, name: str, size: int, fingerprint: str = "") -> Upload | DataFile:
    """A new upload or, given the fingerprint of one that was cut off, that one."""
    same = {"user": user, "name": clean_name(name), "size": size, "fingerprint": fingerprint}
    with transaction.atomic():
        project.lock()
        if fingerprint and (upload := project.uploads.filter(**same).first()):
            return upload
        check_room(project, size)
        upload = project.uploads.create(**same)
        upload.path.parent.mkdir(parents=True)
        upload.path.touch()
    return upload if size else _complete(upload)


def append(upload: Upload, offset: int, length: int, read: Callable[[int], bytes]) -> Upload | DataFile:
    """Stores a piece, or as much of it as arrives. Sending a piece again does no harm."""
    if offset > upload.offset:
        raise ConflictError(f"The server has {upload.offset} bytes of {upload.name}. Go on from there.")
    if offset + length > upload.size:
        raise InputError(f"This piece ends past the {upload.size} bytes that were announced for {upload.name}.")
    if length > free_bytes():
        raise NoSpaceError
    with upload.path.open("r+b") as target:
        target.seek(offset)
        while block := read(BLOCK):
            target.write(block)
        end = target.tell()
        target.flush()
        os.fsync(target.fileno())
    Upload.objects.filter(pk=upload.pk).update(offset=Greatest(F("offset"), end), updated_at=timezone.now())
    upload.offset = max(upload.offset, end)
    return _complete(upload) if upload.offset == upload.size else upload


def _complete(upload: Upload) -> DataFile:
    file = DataFile(pk=upload.pk, project=upload.project, user=upload.user, name=upload.name, size=upload.size)
    _make_durable(file)
    with transaction.atomic():
        upload.project.lock()
        if Upload.objects.filter(pk=upload.pk).delete()[0]:
            _register(file)
    return DataFile.objects.get(pk=file.pk)


def _make_durable(file: DataFile) -> None:
    """What has been acknowledged must outlast a power cut."""
    sync(file.path, file.path.parent, file.folder, file.folder.parent)


def sync(*paths: Path) -> None:
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _register(file: DataFile) -> None:
    file.project.lock()
    file.stored_size = file.size
    file.save(force_insert=True)
    record(file.project, file.user, "file.upload", f"Uploaded {file.name} ({readable(file.size)})", file=str(file.pk))
    queue_import(file)


def queue_import(file: DataFile, *, follow_up: bool = False) -> None:
    """A `follow_up` comes of an earlier import, so the runs that wait for that one wait for this one too."""
    DataFile.objects.filter(pk=file.pk).update(state=DataFile.State.QUEUED)
    file.state = DataFile.State.QUEUED
    lane = import_lane(file.project)
    queue.enqueue("import", file.project, subject=file.pk, priority=SOON, lane=lane, follow_up=follow_up)


def next_import(project: Project) -> Job | None:
    """The import in hand, or else the first that is queued."""
    return Job.objects.filter(lane=import_lane(project), state__in=ACTIVE).order_by("id").first()


def has_follow_ups(project: Project) -> bool:
    return Job.objects.filter(lane=import_lane(project), state=State.QUEUED, arguments__follow_up=True).exists()


def import_again(file: DataFile, user: Any, options: dict[str, Any] | None = None, *, seen: int | None = None) -> None:
    """Reads a file once more, with the user's answers to what was unclear."""
    with transaction.atomic():
        file.project.lock()
        file.options = file.options if options is None else options
        file.save_revision(seen, ["options"])
        record(file.project, user, "file.import", f"Imported {file.name} again", options=file.options)
        queue_import(file)


def remove_file(file: DataFile, user: Any) -> None:
    """Its waveforms leave the project. Tables that were read from it stay, and so do the results of runs."""
    with transaction.atomic():
        file.project.lock()
        queue.cancel(Job.objects.filter(kind="import", subject=str(file.pk)))
        file.waveforms.all().delete()
        DataFile.objects.filter(pk=file.pk).update(removed=True)
        record(file.project, user, "file.remove", f"Removed {file.name}", file=str(file.pk))
        drop_unused(file.project)


def drop_unused(project: Project) -> None:
    """Deletes the removed files that no run needs."""
    for file in project.files.filter(removed=True, runs=None):
        discard(file)


def drop_abandoned(before: datetime) -> None:
    for upload in Upload.objects.filter(updated_at__lt=before):
        discard(upload)
    for leftover in Path(settings.FILE_UPLOAD_TEMP_DIR).glob("*.upload*"):
        if leftover.stat().st_mtime < before.timestamp():
            leftover.unlink()


def discard(row: Upload | DataFile) -> None:
    remove = partial(shutil.rmtree, row.folder, ignore_errors=True)
    if row.delete()[0]:
        transaction.on_commit(remove)
