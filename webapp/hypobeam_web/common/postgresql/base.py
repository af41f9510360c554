"""Django's backend, with a limit on every wait for the server.

libpq has none once it is connected, and TCP's keepalives miss a dead connection that a proxy still acknowledges.
"""

import contextlib
import math
import time
from collections.abc import Generator, Iterator
from typing import Any

import psycopg
from django.conf import settings
from django.db.backends.postgresql import base

PING_SECONDS = 3.0
"""For the check of an idle connection before its next use, which waits for no lock."""


class DatabaseWrapper(base.DatabaseWrapper):
    _timeout: float | None = None

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        connection: Any = super().get_new_connection(conn_params)
        wait = connection.wait
        connection.wait = lambda steps, *args, **options: wait(self._timed(steps, connection), *args, **options)
        return connection

    def init_connection_state(self) -> None:
        super().init_connection_state()
        # Or the server would keep a lost client's locks for the system's two hours.
        self.connection.execute(
            "SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3"
        )

    def _timed(self, steps: Generator[Any, Any, Any], connection: Any) -> Generator[Any, Any, Any]:
        """psycopg resumes `steps` when the socket is ready, and with a false value ten times a second."""
        seconds, heard = self._timeout or settings.DATABASE_TIMEOUT_SECONDS, time.monotonic()
        try:
            awaited = next(steps)
            while True:
                if ready := (yield awaited):
                    heard = time.monotonic()
                elif time.monotonic() - heard > seconds:
                    connection.close()
                    raise psycopg.OperationalError(f"the database was silent for {seconds:g} s")
                awaited = steps.send(ready)
        except StopIteration as end:
            return end.value

    @contextlib.contextmanager
    def timeout(self, seconds: float = math.inf) -> Iterator[None]:
        before, self._timeout = self._timeout, seconds
        try:
            yield
        finally:
            self._timeout = before

    def is_usable(self) -> bool:
        with self.timeout(PING_SECONDS):
            return super().is_usable()
