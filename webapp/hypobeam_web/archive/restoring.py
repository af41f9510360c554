"""Fills an empty project from an archive: all of it, or nothing."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from django.db import DataError, IntegrityError, connections, models
from django.utils import timezone

from hypobeam.errors import InputError
from hypobeam_web.archive.contents import Contents, check_size
from hypobeam_web.archive.reading import DAMAGE, Reader, check_version
from hypobeam_web.archive.staging import Staging
from hypobeam_web.archive.tables import GATHERED, PROJECT, SINGLE, TABLES, Table
from hypobeam_web.jobs.claim import Claim, ClaimLostError
from hypobeam_web.jobs.models import ACTIVE, State
from hypobeam_web.projects import models as projects
from hypobeam_web.projects import uploads
from hypobeam_web.projects.models import DataFile, Project, record
from hypobeam_web.runs.models import Run

KIND = "project"
PLACEHOLDER = "Project being imported"

_BATCH_ROWS, _BATCH_CHARACTERS = 1000, 4_000_000
_REQUESTED = {
    "geometry": projects.Geometry,
    "velocity": projects.VelocityModel,
    "calibration": projects.Calibration,
    "picks": projects.PickSet,
}
_CLASHES = (IsADirectoryError, NotADirectoryError, FileExistsError)


def restore_upload(claim: Claim, file: DataFile) -> None:
    """The import job's way in. The uploaded archive is removed once its contents are in place."""
    with claim.writing():
        DataFile.objects.filter(pk=file.pk).update(kind=KIND)
    if file.user is None or not file.project.allows(file.user, "manage"):
        raise InputError("Only an owner can import a project archive.")
    restore(file.path, file.name, file.project, file.user, claim, then=lambda: uploads.discard(file))


def restore(
    path: Path,
    name: str,
    project: Project,
    user: Any,
    claim: Claim,
    then: Callable[[], None] = lambda: None,
) -> None:
    """Finishes the claim, in a transaction in which `then` is called."""
    check_version(path, name)
    _check_empty(project, name)
    reader = contents = None
    try:
        with zipfile.ZipFile(path) as archive:
            reader = Reader(archive, project.pk)
            check_size(reader, path.stat().st_size)
            contents = Contents(reader, project.folder)
            contents.check_rows()
            contents.unpack()
            staging, rows = Staging.begin(claim, project), _Rows(reader, project)
            rows.gather(staging)
            with claim.finishing():
                _check_empty(project, name)
                staging.hand_over(project)
                rows.store_single()
                then()
                _resume(project)
                record(project, user, "project.import", f"Imported the project from {name}")
    except ClaimLostError:
        # Another attempt may own the files by now.
        raise
    except BaseException as error:
        if contents and not _is_restored(project) and claim.row.exists():
            contents.discard()
        if isinstance(error, (*DAMAGE, *_CLASHES, IntegrityError, DataError)) and not isinstance(error, InputError):
            place = f" in {reader.place}" if reader else ""
            raise InputError(f"{name} is damaged{place}, so nothing was imported. Export the project again.") from error
        raise


def _is_restored(project: Project) -> bool:
    return project.audit_entries.filter(action="project.import").exists()


def _check_empty(project: Project, name: str) -> None:
    harmless = ("files", "audit", "monitor", "letterhead", "project")
    filled = (table.rows(project.pk).exists() for table in TABLES if table.name not in harmless)
    if _is_restored(project) or any(filled):
        raise InputError(f"{name} holds a whole project, and this one is not empty. Import it from the projects' list.")


class _Rows:
    def __init__(self, reader: Reader, project: Project) -> None:
        self.reader, self.project = reader, project
        self.ids: dict[Any, dict[Any, Any]] = {}
        """For each model, the new id of each row of the archive."""
        self._parents: dict[Any, Any] = {}
        """Of derived runs. They are linked last, since a run may come before its parent."""

    def gather(self, staging: Staging) -> None:
        self.ids[Project] = {self.project.pk: staging.project_id}
        for table in GATHERED:
            self._gather(table, staging)
        for run, parent in self._parents.items():
            with staging.turn():
                Run.objects.filter(pk=run).update(parent=self.ids[Run][parent])

    def _gather(self, table: Table, staging: Staging) -> None:
        key, old_ids, given_ids = table.model._meta.pk, [], []
        for batch in _batches(self.reader.rows(table)):
            linked = [self._linked(table, row) for row in batch]
            _insert(table.model, linked, staging.turn)
            old_ids += [row[key.name] for row in batch]
            given_ids += [values.get(key.attname) for values in linked]
        # Nobody else writes to that project, so its rows are these, and the database numbered them in order.
        numbered = table.rows(staging.project_id).values_list("pk", flat=True)
        new_ids = numbered if isinstance(key, models.AutoField) else given_ids
        self.ids[table.model] = dict(zip(old_ids, new_ids, strict=True))

    def store_single(self) -> None:
        self.ids[Project] = {self.project.pk: self.project.pk}
        for table in SINGLE:
            linked = [self._linked(table, row) for row in self.reader.rows(table)]
            if table is PROJECT:
                (row,) = linked
                table.rows(self.project.pk).update(**row)
            else:
                table.rows(self.project.pk).delete()
                _insert(table.model, linked, nullcontext)

    def _linked(self, table: Table, row: dict[str, Any]) -> dict[str, Any]:
        values = {}
        if table.model is Run and (parent := row.pop("parent", None)):
            self._parents[row["id"]] = parent
        for field in table.fields:
            if field.name in row and not isinstance(field, models.AutoField):
                value = row[field.name]
                is_link = field.is_relation and value is not None
                values[field.attname] = self.ids[field.related_model][value] if is_link else value
        if table.name == "runs":
            values["request"] = {key: self._requested(key, value) for key, value in row.get("request", {}).items()}
        if table.name == "audit":
            # This server did not witness them.
            values["details"] = row.get("details", {}) | {"imported": True}
        return values

    def _requested(self, key: str, value: Any) -> Any:
        """A part that has since been deleted keeps an id that nothing has."""
        return self.ids[_REQUESTED[key]].get(value, -1) if key in _REQUESTED and value else value


def _batches(rows: Iterator[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    batch, characters = [], 0
    for row in rows:
        batch.append(row)
        characters += sum(len(value) for value in row.values() if isinstance(value, str))
        if len(batch) >= _BATCH_ROWS or characters >= _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


def _insert(model: Any, rows: list[dict[str, Any]], transaction: Callable[[], AbstractContextManager[Any]]) -> None:
    """Unlike `bulk_create`, it prepares the values before SQLite's other writers have to wait."""
    database = connections["default"]
    fields = [field for field in model._meta.concrete_fields if not isinstance(field, models.AutoField)]
    table, *columns = map(database.ops.quote_name, [model._meta.db_table, *(field.column for field in fields)])

    def stored(row: dict[str, Any], field: Any) -> Any:
        return field.get_db_prep_save(row[field.attname] if field.attname in row else field.get_default(), database)

    statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(['%s'] * len(fields))})"
    values = [[stored(row, field) for field in fields] for row in rows]
    with transaction(), database.cursor() as cursor:
        cursor.executemany(statement, values)


def _resume(project: Project) -> None:
    """Imports that were in hand start again. Runs wait for someone to ask, and then go on from where they were."""
    for run in project.runs.filter(state__in=ACTIVE):
        run.log("The project was exported while this run was going on.", "warning")
    project.runs.filter(state__in=ACTIVE).update(state=State.CANCELLED, message="", finished_at=timezone.now())
    queued = set(project.jobs.filter(kind="import", state__in=ACTIVE).values_list("subject", flat=True))
    pending = (DataFile.State.QUEUED, DataFile.State.IMPORTING)
    for file in project.files.filter(removed=False, state__in=pending).order_by("created_at"):
        if str(file.pk) not in queued:
            uploads.queue_import(file)


def progress(project: Project) -> tuple[str, str]:
    """`waiting` for an archive, `importing`, `done`, or `failed` with the reason."""
    # The file is read first: an import that ends between the two reads replaces it with the project's own files.
    file = project.files.filter(removed=False).first()
    if _is_restored(project):
        return "done", ""
    if file is None:
        return "waiting", ""
    if file.is_pending:
        return "importing", ""
    return "failed", file.message if file.kind == KIND else f"{file.name} is not a whole project archive."
