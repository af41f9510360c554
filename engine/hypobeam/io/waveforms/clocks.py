"""Put right the start times and rates that SEG-Y and SEG-2 cannot hold, and part records that have no date."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import UTC
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.tables.zones import in_utc, zone_of
from hypobeam.io.waveforms.files import sentences
from hypobeam.io.waveforms.runs import same_samples
from hypobeam.io.waveforms.traces import FileIndex, Trace
from hypobeam.survey.clock import SECOND, after, format_time
from hypobeam.survey.recording import WaveformSource

Channels = dict[tuple[int, int], list[Trace]]
_DAY = 86400 * SECOND
_SLACK = 1000
"""Nanoseconds of rounding."""


@dataclass
class _Record:
    """Traces of different channels that were recorded together."""

    stated_ns: int
    whole_seconds: bool
    traces: dict[tuple[int, int], Trace] = field(default_factory=dict)
    start_ns: int = 0
    later: list[tuple[tuple[int, int], Trace]] = field(default_factory=list)
    """The rest of a named file that has no date, which moves with its start."""

    @property
    def length_ns(self) -> int:
        lengths = [after(0, trace.count / trace.sample_rate) for trace in self.traces.values()]
        return max(lengths + [trace.end_ns for _, trace in self.later])

    def repeats(self, other: "_Record") -> bool:
        shared = list(self.traces.keys() & other.traces.keys())[:6]
        return bool(shared) and all(same_samples(self.traces[key], other.traces[key]) for key in shared)


def set_clocks(channels: Channels, files: list[FileIndex], source: WaveformSource) -> list[str]:
    """Changes the channels' traces in place, and says what was assumed."""
    notes: list[str] = []
    records = _take_records(channels, files, source)
    notes += _zone_notes(files, source)
    undated = [record for record in records if record.stated_ns == 0]
    dated = sorted((record for record in records if record.stated_ns), key=lambda record: record.stated_ns)
    for record in dated:
        record.start_ns = record.stated_ns
    if coarse := [record for record in dated if record.whole_seconds]:
        joined = _join_consecutive(coarse)
        if source.start_ns is None:
            notes.append(
                "The headers give start times to the whole second, so origin times may be up to 1 s early"
                f"{', and consecutive records were joined end to end' * joined}. Set start_time if it is known, "
                "or millisecond_field if a header holds the rest."
            )
    if source.start_ns is not None and dated:
        shift = source.start_ns - dated[0].start_ns - after(0, min(trace.delay for trace in dated[0].traces.values()))
        for record in dated:
            record.start_ns += shift
    if undated:
        notes.append(_place_undated(undated, source.start_ns))
    if not records and (source.start_ns is not None or source.sample_rate):
        notes.append("start_time and sample_rate apply to SEG-Y and SEG-2 files, and were not used.")
    for record in records:
        for key, trace in [*record.traces.items(), *record.later]:
            channels[key].append(replace(trace, start_ns=trace.start_ns + record.start_ns - record.stated_ns))
    return notes


def _take_records(channels: Channels, files: list[FileIndex], source: WaveformSource) -> list[_Record]:
    """Take the traces whose times are in doubt out of the channels."""
    by_path = {file.path: file for file in files}
    shifts, has_fractions = _stated_shifts(files, source), source.millisecond_field or source.microsecond_field
    grouped: dict[tuple[int, int], _Record] = {}
    for key, traces in channels.items():
        kept = []
        turns: dict[int, int] = defaultdict(int)
        for trace in traces:
            if trace.header and source.sample_rate:
                trace = replace(trace, sample_rate=source.sample_rate)
            if trace.header and (has_fractions or source.time_zone) and trace.path not in shifts:
                trace = _as_told(trace, by_path[trace.path], source)
            stated_ns = after(trace.start_ns, -trace.delay)
            if trace.path in shifts:
                kept.append(replace(trace, start_ns=trace.start_ns + shifts[trace.path]))
            elif trace.header or stated_ns == 0:
                record = _Record(stated_ns, by_path[trace.path].whole_seconds and not has_fractions)
                grouped.setdefault((stated_ns, turns[stated_ns]), record).traces[key] = trace
                turns[stated_ns] += 1
            else:
                kept.append(trace)
        channels[key] = kept
    _take_later_traces(channels, list(grouped.values()))
    records: list[_Record] = []
    for _, record in sorted(grouped.items()):
        if not any(other.stated_ns == record.stated_ns and record.repeats(other) for other in records[-3:]):
            records.append(record)
    return records


def _as_told(trace: Trace, file: FileIndex, source: WaveformSource) -> Trace:
    """With the fraction of a second and the time zone that the user gives for its header."""
    fields = {"millisecond_field": 10**6, "microsecond_field": 10**3}
    stated_ns = after(trace.start_ns, -trace.delay)
    if not stated_ns:
        return trace
    if parts := [
        _fraction_ns(trace, key, name, unit) for key, unit in fields.items() if (name := getattr(source, key))
    ]:
        stated_ns = stated_ns // SECOND * SECOND + sum(parts)
    if file.clock == "local" and source.time_zone:
        stated_ns = _to_utc(stated_ns, source.time_zone, file.path.name)
    start_ns = after(stated_ns, trace.delay)
    return trace if start_ns == trace.start_ns else replace(trace, start_ns=start_ns)


def _fraction_ns(trace: Trace, key: str, name: str, unit: int) -> int:
    text = trace.header(name) if trace.header else None
    if not (text and text.isdecimal() and int(text[:12]) * unit < SECOND):
        holds = "is no field of its headers" if text is None else f"holds {text[:20]!r}, which is no part of a second"
        raise InputError(f"{trace.path.name}: {key} = {name!r} {holds}. Correct it.")
    return int(text) * unit


def _to_utc(local_ns: int, zone: str, name: str) -> int:
    times = in_utc(Decimal(local_ns // SECOND), zone_of(zone) or UTC)
    if len(times) != 1:
        raise InputError(
            f"{name}: clocks in {zone} {'showed twice' if times else 'skipped'} its local time, "
            f"{format_time(local_ns)[:19]}. Give its start in UTC under start_times, or an offset as time_zone."
        )
    return int(times[0]) * SECOND + local_ns % SECOND


def _zone_notes(files: list[FileIndex], source: WaveformSource) -> list[str]:
    if source.start_ns is not None:
        return []
    if source.time_zone:
        remarks = {
            "local": f"gives local times, which were read in {source.time_zone}",
            "unstated": "does not say that its times are local, so they were read as UTC. If they are, set start_time",
        }
    else:
        remarks = {"local": "gives local times, which were read as UTC. Set time_zone or start_time"}
    names = {text: [file.path.name for file in files if file.clock == clock] for clock, text in remarks.items()}
    return sentences({text: found for text, found in names.items() if found}, "")


def _take_later_traces(channels: Channels, records: list[_Record]) -> None:
    owners = {trace.path: record for record in records for trace in record.traces.values() if not trace.header}
    for key, traces in channels.items() if owners else ():
        for trace in traces:
            if trace.path in owners and trace.start_ns < _DAY:
                owners[trace.path].later.append((key, trace))
        channels[key] = [trace for trace in traces if trace.path not in owners or trace.start_ns >= _DAY]


def _stated_shifts(files: list[FileIndex], source: WaveformSource) -> dict[Path, int]:
    shifts: dict[Path, int] = {}
    for name, start_ns in source.file_starts_ns.items():
        matches = [file for file in files if f"/{file.path.as_posix()}".endswith(f"/{name}")]
        if not matches:
            known = listing((file.path.name for file in files), 5)
            raise InputError(f"start_times names {name!r}, which is not among the waveform files ({known}).")
        shifts |= {file.path: start_ns - min(trace.start_ns for trace in file.traces) for file in matches}
    return shifts


def _place_undated(records: list[_Record], start_ns: int | None) -> str:
    """With a start time they follow end to end. Without, each is an event of its own, on the next whole minute."""
    time_ns = start_ns or 0
    for record in records:
        delay_ns = 0 if start_ns is None else after(0, min(trace.delay for trace in record.traces.values()))
        record.start_ns = time_ns - delay_ns
        time_ns += record.length_ns
        if start_ns is None:
            time_ns = (time_ns // (60 * SECOND) + 1 + (time_ns % (60 * SECOND) > 40 * SECOND)) * 60 * SECOND
    name = next(iter(records[0].traces.values())).path.name
    if start_ns is not None:
        return f"Records without a date, such as {name}, follow each other from start_time in the order of their names."
    return (
        f"Records without a date, such as {name}, start on whole minutes from 1970-01-01 in the order of their "
        "names. Set start_time if they are consecutive, or start_times for each file."
    )


def _join_consecutive(records: list[_Record]) -> bool:
    """Join records wherever one lost fraction of a second explains all their stated times."""
    joined, first = False, 0
    while first < len(records):
        chain, fraction = _longest_chain(records, first)
        overlap = any(a.stated_ns + a.length_ns > b.stated_ns + _SLACK for a, b in pairwise(chain))
        # Triggered records a second or two apart also fit a chain, but only a short one.
        convincing = chain[0].length_ns >= SECOND and (len(chain) > 3 or len(chain) == len(records))
        if len(chain) > 1 and (fraction <= _SLACK or overlap or convincing):
            time_ns = chain[0].stated_ns + fraction
            for record in chain:
                record.start_ns = time_ns
                time_ns += record.length_ns
            joined, first = True, first + len(chain)
        else:
            first += 1
    return joined


def _longest_chain(records: list[_Record], first: int) -> tuple[list[_Record], int]:
    """The records that can follow the first end to end, and the least fraction that its start must have lost."""
    low, high = 0, SECOND
    expected, last = records[first].stated_ns, first
    while last < len(records) and records[last].traces.keys() & records[first].traces.keys():
        lead = records[last].stated_ns - expected
        if max(low, lead) + _SLACK >= min(high, lead + SECOND):
            break
        low, high = max(low, lead), min(high, lead + SECOND)
        expected += records[last].length_ns
        last += 1
    return records[first:last], low
