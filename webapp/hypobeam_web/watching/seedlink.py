"""Streams from a SeedLink server into a folder, from which the watcher uploads.

It always asks by time. Sequence numbers start again with a server's buffer, and count by station on some servers and
for all stations on others. What comes twice, the spool drops.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from seedlink_client import SeedLink, SeedLinkAuthError, SeedLinkError, SeedLinkPacket

import hypobeam
from hypobeam.cli import say
from hypobeam.errors import InputError
from hypobeam_web.watching.client import TryLaterError, bad_certificate, patiently
from hypobeam_web.watching.spool import PREFIX, Record, Spool

BATCH_SECONDS = 1.5
"""Each file costs the server an import and a step of the live run, and an event waits this long at most."""
MOST_RECORDS = 8192
"""In one file, and waiting for the next."""
TIMEOUT_SECONDS = 30.0
"""A connection that brings no data for so long may be half open, and is made anew."""
LEAD_SECONDS = 60
"""How far back a first start begins."""
_PAUSE_SECONDS = 1.0


class Stream:
    """Two threads, so that records are stored on time whatever the two servers do."""

    def __init__(self, folder: Path, address: str, streams: str | None, since: datetime | None) -> None:
        self.address, self.streams = address.removeprefix("seedlink://").rstrip("/"), streams
        self._client()
        start = since.replace(tzinfo=since.tzinfo or UTC).timestamp() if since else time.time() - LEAD_SECONDS
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.spool = Spool(folder, int(start) * 10**9)
        except OSError as error:
            raise InputError(f"{folder} cannot be written to: {error.strerror}. Choose another folder.") from None
        self._records: queue.Queue[Record] = queue.Queue(MOST_RECORDS)
        self._error: Exception | None = None
        self._complaint = ""
        self._stopped = threading.Event()

    def start(self) -> None:
        def guarded(step: Callable[[], None]) -> None:
            try:
                while not self._stopped.is_set():
                    step()
            except Exception as error:
                self._error = error

        for step in (self._receive, self._store):
            threading.Thread(target=guarded, args=(step,), daemon=True).start()

    def stop(self) -> None:
        """What is not stored yet is asked for again at the next start."""
        self._stopped.set()

    def check(self) -> None:
        """Raises what has ended the stream, if anything has."""
        if self._error:
            raise self._error

    @staticmethod
    def wrote(name: str) -> bool:
        """Its own files are whole once they are in sight, and of no use once they are sent."""
        return name.startswith(PREFIX)

    def _client(self) -> SeedLink:
        identity = {"clientname": "hypobeam", "clientversion": hypobeam.__version__}
        try:
            client: SeedLink = SeedLink.from_server_string(
                self.address, TIMEOUT_SECONDS, idle_timeout=TIMEOUT_SECONDS, **identity
            )
        except ValueError as error:
            raise InputError(f"--seedlink must look like HOST:18000. {error}.") from None
        if self.streams:
            if not (self.streams.isascii() and self.streams.isprintable()):
                raise InputError(f"--streams must look like XX_R01,XX_R02:GP?, not {self.streams!r}.")
            client.add_streamlist(self.streams)
        return client

    def _receive(self) -> None:
        """For as long as one connection lasts."""
        client = self._client()
        client.set_timewindow(datetime.fromtimestamp(self.spool.resume_ns // 10**9 - 1, UTC))
        try:
            with client:
                for packet in client.collect(reconnect=False):
                    if self._stopped.is_set():
                        return
                    if record := _samples_in(packet):
                        self._records.put(record)
                        self._complaint = ""
        except (SeedLinkError, OSError) as error:
            if refusal := bad_certificate(error):
                raise InputError(f"{self.address} has a certificate that cannot be trusted: {refusal}") from None
            if isinstance(error, SeedLinkAuthError):
                raise InputError(f"{self.address} does not let this machine in: {error}") from None
            if str(error) != self._complaint:
                say(f"Waiting for {self.address}: {error}")
            self._complaint = str(error)
        self._stopped.wait(_PAUSE_SECONDS)

    def _store(self) -> None:
        """One batch."""
        started = time.monotonic()
        with contextlib.suppress(queue.Empty):
            while len(self.spool.pending) < MOST_RECORDS and (left := started + BATCH_SECONDS - time.monotonic()) > 0:
                self.spool.add(self._records.get(timeout=left))
        seconds = time.monotonic() - started

        def write() -> None:
            try:
                self.spool.write(seconds)
            except OSError as error:
                raise TryLaterError(f"{self.spool.folder} cannot be written to: {error.strerror}") from None

        if self.spool.pending and not self._stopped.is_set():
            patiently(write)


def _samples_in(packet: SeedLinkPacket) -> Record | None:
    """None for a log, a detection and the like. A damaged record costs only itself."""
    if packet.payload_format not in ("2", "3"):
        return None
    try:
        header = packet.record()
    except SeedLinkError as error:
        say(f"A damaged record of {packet.station_id} was left out: {error}")
        return None
    if not (header.samprate > 0 and header.samplecnt > 0):
        return None
    period_ns = round(1e9 / header.samprate)
    end_ns = header.starttime + round(header.samplecnt * 1e9 / header.samprate)
    return Record(header.sourceid, header.starttime, end_ns, period_ns, header.formatversion, packet.payload)
