"""Gathers a stream's miniSEED records into files, each record once, and remembers where to resume."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from hypobeam.errors import InputError
from hypobeam_web.monitoring import spans

PREFIX, STATE = "seedlink-", ".seedlink.json"
LONGEST_WAIT = 600.0
"""Seconds of streaming after which a silent channel no longer holds the resume time back.

Otherwise a dead one would have the server's whole buffer sent again after every break, ahead of the live data.
"""
_REMEMBERED_NS = 3600 * 10**9
_UNHEARD = ""
"""Stands for the channels that have sent nothing yet."""


class Record(NamedTuple):
    channel: str
    start_ns: int
    end_ns: int
    period_ns: int
    version: int
    content: bytes


class Channel(BaseModel):
    next_ns: int
    heard: float = 0.0
    """The stream's age at its last record."""
    held: spans.Spans = []


class State(BaseModel):
    format_version: Literal[1] = 1
    age: float = 0.0
    """Seconds in which new records have been coming."""
    channels: dict[str, Channel]
    files: list[str] = []
    """The last that were written."""


class Spool:
    def __init__(self, folder: Path, since_ns: int) -> None:
        """`since_ns` counts only in a folder that has not been streamed to before."""
        self.folder = folder
        self.pending: list[Record] = []
        try:
            self.state = State.model_validate_json((folder / STATE).read_bytes())
        except FileNotFoundError:
            self.state = State(channels={_UNHEARD: Channel(next_ns=since_ns)})
            self._save()
        except ValidationError:
            raise InputError(f"{folder / STATE} is damaged. Delete it, and give --since the time to resume.") from None
        self._publish()
        for draft in folder.glob(f".{PREFIX}*"):
            draft.unlink()

    @property
    def resume_ns(self) -> int:
        channels = list(self.state.channels.values())
        latest = max(channel.heard for channel in channels)
        return min(channel.next_ns for channel in channels if latest - channel.heard < LONGEST_WAIT)

    def add(self, record: Record) -> None:
        """Drops a record that has come before. One that fills a gap is kept."""
        channel = self.state.channels.setdefault(record.channel, Channel(next_ns=record.start_ns))
        if spans.without([[record.start_ns, record.end_ns]], channel.held):
            # Headers round their times, so neighbours may miss each other by a part of a sample.
            slack = record.period_ns // 4
            channel.held = spans.merged([*channel.held, (record.start_ns - slack, record.end_ns + slack)])
            channel.next_ns, channel.heard = record.end_ns, self.state.age
            self.pending.append(record)

    def write(self, seconds: float) -> None:
        """Stores the records of the last `seconds`. They count as stored with the state, and only then get in sight."""
        self._publish()
        by_version: dict[int, list[Record]] = defaultdict(list)
        for record in self.pending:
            by_version[record.version].append(record)
        names = []
        for records in by_version.values():
            names.append(f"{PREFIX}{records[0].start_ns}-{os.urandom(4).hex()}.mseed")
            _write_through(self.folder / f".{names[-1]}", b"".join(record.content for record in sorted(records)))
        horizon = self.resume_ns - _REMEMBERED_NS
        for channel in self.state.channels.values():
            channel.held = [span for span in channel.held if span[1] > horizon]
        self._save(files=names, age=self.state.age + seconds)
        self.pending = []
        self._publish()

    def _save(self, **changes: object) -> None:
        state, draft = self.state.model_copy(update=changes), self.folder / f"{STATE}.part"
        _write_through(draft, state.model_dump_json().encode())
        draft.replace(self.folder / STATE)
        self.state = state

    def _publish(self) -> None:
        for name in self.state.files:
            if (draft := self.folder / f".{name}").exists():
                draft.replace(self.folder / name)


def _write_through(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
