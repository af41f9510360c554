"""Sends each file of a folder once it has stopped changing, and again if it changes later.

It polls, since file-system notifications do not cross the network shares that recorders often write to.
"""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING

from hypobeam.cli import say
from hypobeam.errors import InputError
from hypobeam_web.watching.client import Client, RefusedError, patiently

if TYPE_CHECKING:
    from hypobeam_web.watching.seedlink import Stream

Stamp = tuple[int, int]
"""A file's size, and the time of its last change."""

UNFINISHED = (".part", ".partial", ".tmp", ".temp", ".filepart", ".crdownload", ".lock", "~")
POLL_SECONDS = 0.15


class Watcher:
    def __init__(
        self, folder: Path, client: Client, pattern: str, settle: float, stream: "Stream | None" = None
    ) -> None:
        self.stream = stream
        self.folder, self.client, self.pattern, self.settle = folder, client, pattern, settle
        self.on_server = {(file["name"], file["sha256"]) for file in patiently(lambda: list(client.files()))}
        self.handled: dict[str, Stamp] = {}
        self.settling: dict[str, tuple[Stamp, float]] = {}

    def look(self) -> None:
        now = time.monotonic()
        changed = {name: stamp for name, stamp in self._files(self.folder) if self.handled.get(name) != stamp}
        self.settling = {
            name: earlier if (earlier := self.settling.get(name)) and earlier[0] == stamp else (stamp, now)
            for name, stamp in changed.items()
        }
        ready = [name for name, (_, since) in self.settling.items() if now - since >= self._settling_time(name)]
        for name in sorted(ready, key=lambda name: (changed[name][1], name)):
            try:
                self._send(name, changed[name])
            except (RefusedError, FileNotFoundError, PermissionError) as error:
                say(f"{name} was not sent: {getattr(error, 'strerror', None) or error}")
            self.handled[name] = self.settling.pop(name)[0]

    def _settling_time(self, name: str) -> float:
        return 0.0 if self.stream and self.stream.wrote(name) else self.settle

    def _files(self, folder: Path) -> Iterator[tuple[str, Stamp]]:
        # A share that drops out is looked at again in the next round.
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith(".") or entry.name.lower().endswith(UNFINISHED):
                    continue
                with contextlib.suppress(OSError):
                    if entry.is_dir(follow_symlinks=False):
                        yield from self._files(Path(entry.path))
                    elif entry.is_file() and fnmatch(entry.name, self.pattern) and (found := entry.stat()).st_size:
                        yield Path(entry.path).relative_to(self.folder).as_posix(), (found.st_size, found.st_mtime_ns)

    def _send(self, name: str, stamp: Stamp) -> None:
        with (self.folder / name).open("rb") as content:
            digest = hashlib.file_digest(content, "sha256").hexdigest()
            found = os.fstat(content.fileno())
            if (found.st_size, found.st_mtime_ns) != stamp:
                return
            if (name, digest) not in self.on_server:
                patiently(lambda: self.client.send(name, content, stamp[0], digest))
                self.on_server.add((name, digest))
                say(f"Sent {name}")
        if self.stream and self.stream.wrote(name):
            (self.folder / name).unlink(missing_ok=True)


def watch_folder(
    folder: Path,
    client: Client,
    pattern: str,
    settle: float,
    *,
    monitor: bool,
    once: bool,
    stream: "Stream | None" = None,
) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that the recorder writes to.")
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        if stream:
            stream.start()
            stack.callback(stream.stop)
        watcher = Watcher(folder, client, pattern, settle, stream)
        if monitor:
            say(f"Events appear at {patiently(client.start_monitoring)}")
        say(f"Watching {folder}")
        while True:
            started = time.process_time()
            watcher.look()
            if stream:
                stream.check()
            if once and not watcher.settling:
                return
            # A folder of many files is scanned less often.
            time.sleep(POLL_SECONDS + min(2 * (time.process_time() - started), 1.0))
