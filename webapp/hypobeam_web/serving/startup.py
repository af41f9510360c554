"""What every command does before it touches the database."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

import django
from django.core.exceptions import ImproperlyConfigured

from hypobeam.errors import InputError
from hypobeam_web import environment

MIGRATION_LOCK = 0x68796F62


def choose_data_folder(data: Path | None) -> Path:
    """Points this process, and those that it starts, at the data folder."""
    if data is not None:
        os.environ["HYPOBEAM_DATA"] = str(data)
    os.environ["DJANGO_SETTINGS_MODULE"] = "hypobeam_web.settings"
    try:
        folder = environment.data_folder()
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be the data folder ({error.strerror}). Choose another with --data."
        ) from None
    os.environ["HYPOBEAM_DATA"] = str(folder)
    os.environ.setdefault("HYPOBEAM_CACHE", str(folder / "cache"))
    return folder


def set_up(data: Path | None, *, migrate: bool = True) -> None:
    folder = choose_data_folder(data)
    try:
        django.setup()
    except ImproperlyConfigured as error:
        raise InputError(str(error)) from None
    if migrate:
        _migrate(folder)


def _migrate(folder: Path) -> None:
    from django.core.management import call_command
    from django.db import OperationalError, connection
    from django.db.migrations.executor import MigrationExecutor

    # A migration, or the wait for another machine's, may take any time.
    with (folder / "migrate.lock").open("w") as lock, getattr(connection, "timeout", contextlib.nullcontext)():
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            connection.ensure_connection()
        except OperationalError as error:
            raise InputError(
                f"The database does not answer: {error}. Check DATABASE_URL and the data folder."
            ) from None
        if connection.vendor == "postgresql":
            # File locks may not reach across machines.
            connection.cursor().execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        connection.close()


@contextlib.contextmanager
def sole_server(folder: Path) -> Iterator[None]:
    """Refuses a data folder that is being served. The lock ends with the process, however that ends."""
    with (folder / "serve.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Hypobeam is already serving {folder}. Stop it, or choose another folder with --data."
            ) from None
        yield
