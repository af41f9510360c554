"""Which receiver and component each trace belongs to."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cache

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import ROWS, STATION_LETTERS, ReceiverNames, component_of
from hypobeam.io.waveforms import order
from hypobeam.io.waveforms.traces import FileIndex, Trace
from hypobeam.survey.receivers import Layout, Receiver
from hypobeam.survey.recording import WaveformSource


@dataclass
class Mapping:
    """Traces by receiver row and component row, and what could not be placed."""

    channels: dict[tuple[int, int], list[Trace]] = field(default_factory=dict)
    layouts: list[Layout] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why whole files or stations were left out."""
    has_strangers: bool = False


def map_traces(files: list[FileIndex], receivers: tuple[Receiver, ...], source: WaveformSource) -> Mapping:
    mapping = Mapping()
    rows_of = cache(ReceiverNames(receivers).rows)
    pattern = name_pattern(source.file_names) if source.file_names else None
    sensors: list[dict[tuple[str, str], dict[str, list[Trace]]]] = [defaultdict(dict) for _ in receivers]
    strangers: dict[str, None] = {}
    unknown_channels: dict[str, None] = {}
    for file in files:
        try:
            traces, letters = _named(file, receivers, source, pattern)
        except InputError as error:
            mapping.problems.append(f"{file.path.name} {error}.")
            continue
        for trace in traces:
            rows = rows_of(trace.station, trace.network, trace.location, letters=letters)
            code = source.components.get(trace.channel, source.components.get(trace.channel[-1:], trace.channel))
            if len(rows) > 1:
                cut = f" ({file.format} keeps {letters} letters)" if letters else ""
                raise InputError(
                    f"{file.path.name}: the station {trace.station!r} could be any of "
                    f"{listing(receivers[row].name for row in rows)}{cut}. Give "
                    "the receiver table a column `code` with the names in the files, or set file_names."
                )
            if not rows:
                strangers[trace.station] = None
            elif component := component_of(code):
                trace = replace(trace, scale=-trace.scale) if code.startswith("-") else trace
                sensor = (trace.location, trace.channel[:-1] if len(trace.channel) == 3 else "")
                sensors[rows[0]][sensor].setdefault(component, []).append(trace)
            else:
                unknown_channels[trace.channel or "(none)"] = None
    if strangers:
        mapping.has_strangers = True
        mapping.problems.append(f"In the data but not in the receiver table: {listing(strangers, 30)}.")
    if unknown_channels:
        mapping.problems.append(
            f"Channels that are not E, N, Z, X, Y, 1, 2 or 3 were left out: {listing(unknown_channels)}. "
            'To use one, say what it is, as in components = { A = "Z" }, or set file_names.'
        )
    _choose_channels(sensors, receivers, mapping)
    return mapping


def name_pattern(template: str) -> re.Pattern[str]:
    """Matches the end of a path."""
    parts = re.split(r"(\{[^{}]*\}|\*+|\?)", template)
    fields = [part for part in parts if part.startswith("{")]
    known = {"{receiver}": "(?P<station>[^/]+?)", "{component}": "(?P<channel>[^/.]{1,8}?)", "?": "[^/]"}
    wildcards = sum(part.startswith("*") for part in parts)
    if not fields or len(set(fields)) < len(fields) or set(fields) - known.keys() or wildcards > 4:
        raise InputError(
            f"file_names = {template!r} needs {{receiver}}, {{component}} or both, once each, and at most four *, "
            'as in "{receiver}.{component}.*.SAC".'
        )
    body = "".join("[^/]*" if part.startswith("*") else known.get(part, re.escape(part)) for part in parts)
    return re.compile(f"(?:^|/){body}$", re.IGNORECASE)


def _named(
    file: FileIndex, receivers: tuple[Receiver, ...], source: WaveformSource, pattern: re.Pattern[str] | None
) -> tuple[list[Trace], int]:
    """The file's traces with their station and channel, and the length at which the stations' names were cut."""
    found = pattern.search(file.path.as_posix()) if pattern else None
    given = found.groupdict() if found else {}
    if file.traces[0].header is not None:
        return order.name_traces(file, receivers, source, given), 0
    if pattern and not found and not (file.traces[0].station and file.traces[0].channel):
        raise InputError(f"does not fit file_names = {source.file_names!r}. Rename it, or change the pattern")
    traces = (
        [
            replace(trace, station=given.get("station", trace.station), channel=given.get("channel", trace.channel))
            for trace in file.traces
        ]
        if given
        else list(file.traces)
    )
    if not any(trace.station for trace in traces):
        raise InputError('names no station. Set file_names, as in "{receiver}.{component}.*.SAC"')
    return traces, 0 if "station" in given else STATION_LETTERS.get(file.format, 0)


def _choose_channels(
    sensors: list[dict[tuple[str, str], dict[str, list[Trace]]]], receivers: tuple[Receiver, ...], mapping: Mapping
) -> None:
    spare, silent, partial, third = [], [], [], False
    for row, (receiver, recorded) in enumerate(zip(receivers, sensors, strict=True)):
        chosen: dict[str, list[Trace]] = {}
        for channels in sorted(recorded.values(), key=_merit, reverse=True):
            for component, traces in channels.items():
                if _overlaps(chosen.get(component, []), traces):
                    spare.append(f"{receiver.name} {traces[0].location}.{traces[0].channel}".replace(" .", " "))
                else:
                    chosen.setdefault(component, []).extend(traces)
        layout: Layout = "ENZ" if chosen.keys() & set("EN") else "12Z" if chosen.keys() & set("12") else "Z"
        spare += [f"{receiver.name} {component}" for component in chosen if component not in layout]
        third |= any(trace.channel.endswith("3") for trace in chosen.get("Z", [])[:1])
        if not chosen:
            silent.append(receiver.name)
        else:
            partial += [f"{receiver.name} {component}" for component in layout if component not in chosen]
        mapping.layouts.append(layout if chosen else "")
        mapping.channels |= {(row, ROWS[component]): chosen[component] for component in layout if component in chosen}
    if silent and (mapping.channels or mapping.has_strangers):
        mapping.problems.append(f"In the receiver table but not in the data: {listing(silent, 30)}.")
    if partial:
        mapping.notes.append(f"Channels missing from the data: {listing(partial)}.")
    if spare:
        mapping.notes.append(f"Left out, since another channel records the same direction: {listing(spare)}.")
    if third:
        mapping.notes.append('Channel 3 was taken as Z. If it is not, set components, as in { 1 = "Z", 3 = "1" }.')


def _merit(channels: dict[str, list[Trace]]) -> tuple[int, int]:
    return len(channels), sum(trace.count for traces in channels.values() for trace in traces)


def _overlaps(ours: list[Trace], theirs: list[Trace]) -> bool:
    if not ours:
        return False
    shared = min(max(t.end_ns for t in ours), max(t.end_ns for t in theirs)) - max(
        min(t.start_ns for t in ours), min(t.start_ns for t in theirs)
    )
    return shared > sum(trace.end_ns - trace.start_ns for trace in theirs) / 2
