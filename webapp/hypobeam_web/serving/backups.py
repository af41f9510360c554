"""A backup is one zip: a manifest, the database in its own native form, the secret key, and the files."""

import contextlib
import json
import os
import shutil
import sqlite3
import subprocess
import tempfile
import zipfile
from datetime import UTC, datetime
from pathlib import Path

from django.conf import settings
from django.db import connection

import hypobeam
from hypobeam.errors import InputError
from hypobeam_web.serving import startup

FORMAT_VERSION = 1
MANIFEST, DATABASE, KEY = "manifest.json", "database", "secret-key"


def back_up(target: Path, data: Path | None) -> None:
    startup.set_up(data, migrate=False)
    if not connection.introspection.table_names():
        raise InputError(f"{settings.DATA_DIR} has no database to back up. Name the data folder with --data.")
    if target.exists():
        raise InputError(f"{target} exists. Choose another name.")
    try:
        # Beside the target, which appears only when it is whole.
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            _write(Path(scratch) / "backup.zip", Path(scratch) / DATABASE).rename(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None


def _write(draft: Path, dump: Path) -> Path:
    # The database goes first. Files never change once stored, so all that it names is there to be copied after it.
    _dump(dump)
    manifest = {
        "format_version": FORMAT_VERSION,
        "software_version": hypobeam.__version__,
        "database": connection.vendor,
        "created_at": datetime.now(UTC).isoformat(),
    }
    draft.touch(mode=0o600)
    with zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest, indent=2))
        archive.write(dump, DATABASE, zipfile.ZIP_DEFLATED, 1)
        if (settings.DATA_DIR / KEY).exists():
            archive.write(settings.DATA_DIR / KEY, KEY)
        for folder, _, names in os.walk(settings.MEDIA_ROOT):
            for path in (Path(folder, name) for name in names):
                with contextlib.suppress(FileNotFoundError):
                    archive.write(path, path.relative_to(settings.DATA_DIR))
    with draft.open("rb") as written:
        os.fsync(written.fileno())
    return draft


def _dump(path: Path) -> None:
    if connection.vendor == "postgresql":
        _postgres_tool("pg_dump", "--format=custom", "--no-owner", "--no-privileges", f"--file={path}")
        return
    connection.ensure_connection()
    with contextlib.closing(sqlite3.connect(path)) as copy:
        connection.connection.backup(copy)


def restore(source: Path, data: Path | None) -> Path:
    """Returns the data folder."""
    startup.set_up(data, migrate=False)
    folder: Path = settings.DATA_DIR
    with startup.sole_server(folder):
        if connection.introspection.table_names() or any(Path(settings.MEDIA_ROOT).iterdir()):
            raise InputError(f"{folder} or its database is in use. Restore into an empty folder and database.")
        with tempfile.TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR) as scratch:
            unpacked = _unpack(source, Path(scratch))
            _load(unpacked / DATABASE)
            for part in (unpacked / "files").glob("*"):
                shutil.move(part, settings.MEDIA_ROOT)
            if (unpacked / KEY).exists():
                (unpacked / KEY).chmod(0o600)
                shutil.move(unpacked / KEY, folder / KEY)
    startup.set_up(folder)
    return folder


def _unpack(source: Path, into: Path) -> Path:
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format_version"] > FORMAT_VERSION:
                raise InputError(f"{source} was written by Hypobeam {manifest['software_version']}. Upgrade to that.")
            if manifest["database"] != connection.vendor:
                raise InputError(
                    f"{source} holds a {manifest['database']} database, and this one is {connection.vendor}. Restore "
                    "it into the same kind; to change the kind, export and import the projects."
                )
            archive.extractall(into)
    except (OSError, KeyError, zipfile.BadZipFile, json.JSONDecodeError) as error:
        raise InputError(f"{source} cannot be restored as a backup: {error}. Nothing was changed.") from None
    return into


def _load(path: Path) -> None:
    if connection.vendor == "postgresql":
        _postgres_tool("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(path))
        return
    with contextlib.closing(sqlite3.connect(path)) as saved:
        saved.backup(connection.connection)


def _postgres_tool(tool: str, *arguments: str) -> None:
    """The password goes by the environment, where other users of the machine cannot read it."""
    chosen = connection.settings_dict
    variables = {"PGHOST": "HOST", "PGPORT": "PORT", "PGUSER": "USER", "PGPASSWORD": "PASSWORD"}
    environment = {variable: str(chosen[key]) for variable, key in variables.items() if chosen.get(key)}
    environment |= {f"PG{key.upper()}": str(value) for key, value in chosen["OPTIONS"].items() if key.startswith("ssl")}
    environment["PGCONNECT_TIMEOUT"] = str(chosen["OPTIONS"]["connect_timeout"])
    if not shutil.which(tool):
        raise InputError(f"{tool} is not installed. Install PostgreSQL's client tools.")
    command = [tool, f"--dbname={chosen['NAME']}", *arguments]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"{tool} failed: {done.stderr.strip()}")
