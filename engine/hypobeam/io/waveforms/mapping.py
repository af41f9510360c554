"""Which receiver and component each trace belongs to."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.instruments import instrument_of, is_ground_motion, is_turned
from hypobeam.io.names import ROWS, STATION_LETTERS, ReceiverNames, component_of
from hypobeam.io.waveforms import order
from hypobeam.io.waveforms.files import sentences
from hypobeam.io.waveforms.sensors import Choice, Sensor, choose, drop_state_of_health
from hypobeam.io.waveforms.traces import FileIndex, Trace
from hypobeam.survey.receivers import Layout, Receiver
from hypobeam.survey.recording import WaveformSource

_FINDINGS = {
    "unknown": "Channels that are not E, N, Z, X, Y, 1, 2 or 3 were left out: {}. To use one, say what it is, as in "
    'components = { A = "Z" }, or set file_names.',
    "silent": "In the receiver table but not in the data: {}.",
    "partial": "Channels missing from the data: {}.",
    "spare": "Left out, since another channel or instrument is used there: {}.",
    "3 as Z": 'Channel 3 was taken as Z. If it is not, set components, as in { 1 = "Z", 2 = "1", 3 = "2" }.',
    "3 as 2": "Beside a Z, channel 3 was taken as the second horizontal, 90° clockwise of the other, at {}.",
    "X as 1": "X was taken to point to h1_azimuth, and Y 90° clockwise of it, at {}. If Y is anticlockwise, as north "
    "is of east, set polarity_2 to reversed.",
    "h1 unused": "h1_azimuth is not used at {}, whose channels are named E and N. Give north_azimuth, or set "
    'components = { N = "1", E = "2" }.',
}


@dataclass
class Mapping:
    """Traces by receiver row and component row, and what could not be placed."""

    channels: dict[tuple[int, int], list[Trace]] = field(default_factory=dict)
    layouts: list[Layout] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Why whole files or stations were left out."""
    strangers: list[str] = field(default_factory=list)
    """The stations in the files that are none of the receivers."""


def map_traces(files: list[FileIndex], receivers: tuple[Receiver, ...], source: WaveformSource) -> Mapping:
    mapping = Mapping()
    rows_of, instrument = cache(ReceiverNames(receivers).rows), cache(partial(_instrument, source=source))
    pattern = name_pattern(source.file_names) if source.file_names else None
    sensors: list[dict[tuple[str, str], Sensor]] = [{} for _ in receivers]
    strangers: dict[str, None] = {}
    remarks: dict[str, list[str]] = defaultdict(list)
    for file in files:
        found: dict[str, None] = {}
        try:
            traces, letters = _named(file, receivers, source, pattern, found)
        except InputError as error:
            mapping.problems.append(f"{file.path.name} {error}.")
            continue
        for trace in traces:
            rows = rows_of(trace.station, trace.network, trace.location, letters=letters)
            if len(rows) > 1:
                cut = f" ({file.format} keeps {letters} letters)" if letters else ""
                raise InputError(
                    f"{file.path.name}: the station {trace.station!r} could be any of "
                    f"{listing(receivers[row].name for row in rows)}{cut}. Give "
                    "the receiver table a column `code` with the names in the files, or set file_names."
                )
            if not rows:
                strangers[trace.station] = None
                continue
            code, key = code_of(trace, source), (trace.location, instrument(trace.channel))
            if _is_reversed(file, trace, code, receivers[rows[0]], source, found):
                trace = replace(trace, scale=-trace.scale)
            sensor = sensors[rows[0]].get(key) or sensors[rows[0]].setdefault(key, Sensor(key[1]))
            sensor.channels.setdefault(code.lstrip("-"), []).append(trace)
        for remark in found:
            remarks[remark].append(file.path.name)
    mapping.strangers, mapping.notes = list(strangers), sentences(remarks, "")
    if strangers:
        mapping.problems.append(f"In the data but not in the receiver table: {listing(strangers, 30)}.")
    _choose_channels([list(own.values()) for own in sensors], receivers, source, mapping)
    return mapping


def code_of(trace: Trace, source: WaveformSource) -> str:
    """The channel's code as the user's options translate it. A minus sign before it reverses the trace."""
    if source.sac_orientation and trace.direction and abs(trace.direction[1]) == 90:
        return "-Z" if trace.direction[1] > 0 else "Z"
    return source.components.get(trace.channel, source.components.get(trace.channel[-1:], trace.channel))


def _instrument(channel: str, source: WaveformSource) -> str:
    """A channel that the user names in full is ground motion, whatever its code would mean in SEED."""
    return "" if channel in source.components and not is_ground_motion(channel) else instrument_of(channel)


def _is_reversed(
    file: FileIndex, trace: Trace, code: str, receiver: Receiver, source: WaveformSource, remarks: dict[str, None]
) -> bool:
    """A Z that counts down is turned up once, whether the file says so, or the user, or both."""
    if trace.direction and not source.sac_orientation and receiver.channel_axes is None:
        remarks |= dict.fromkeys(_direction_remarks(component_of(code), *trace.direction, receiver))
    z_down = source.z_positive == "down" if source.z_positive and trace.header else file.z_down
    if code.startswith("-") or not z_down or component_of(code) != "Z":
        return code.startswith("-")
    if receiver.gains[2] < 0 or (receiver.channel_axes and np.dot(receiver.channel_axes[2], receiver.axis) < 0):
        return False
    if source.z_positive is None:
        why = "as its header says" if file.format == "SEG-Y" else "by the SEG's convention"
        remarks[f'counts Z down, {why}, so Z was reversed. If it counts up, set z_positive = "up"'] = None
    return True


def _direction_remarks(component: str | None, azimuth: float, dip: float, receiver: Receiver) -> list[str]:
    """Directions come from the receivers, so a SAC header that knows better has to be pointed out."""
    cure = "which is not applied. To use the headers, set sac_orientation = true"
    if component == "Z":
        return [f"says that its Z points down (cmpinc), {cure}"] if dip == 90 and receiver.gains[2] > 0 else []
    usual = {"N": 0, "E": 90, "1": 0, "2": 90}.get(component or "")
    if usual is None or receiver.h1_azimuth is not None or not is_turned((usual, 0), (azimuth, dip)):
        return []
    return [f"says that its {component} points elsewhere (cmpaz), {cure}"]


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
    file: FileIndex,
    receivers: tuple[Receiver, ...],
    source: WaveformSource,
    pattern: re.Pattern[str] | None,
    remarks: dict[str, None],
) -> tuple[list[Trace], int]:
    """The file's traces with their station and channel, and the length at which the stations' names were cut."""
    found = pattern.search(file.path.as_posix()) if pattern else None
    given = found.groupdict() if found else {}
    if file.traces[0].header is not None:
        return order.name_traces(file, receivers, source, given, remarks), 0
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
    return traces, 0 if "station" in given else STATION_LETTERS.get(file.format.removeprefix("alphanumeric "), 0)


def _choose_channels(
    sensors: list[list[Sensor]], receivers: tuple[Receiver, ...], source: WaveformSource, mapping: Mapping
) -> None:
    if others := drop_state_of_health(sensors):
        mapping.problems.append(
            f"Channels whose codes are not of ground motion were left out: {listing(others)}. "
            f'To use one, say what it is, as in components = {{ {others[0]} = "Z" }}.'
        )
    named: dict[str, dict[str, None]] = defaultdict(dict)
    for row, (receiver, own) in enumerate(zip(receivers, sensors, strict=True)):
        choice = choose(own, receiver)
        mapping.layouts.append(choice.layout)
        mapping.channels |= {
            (row, ROWS[each]): choice.channels[each] for each in choice.layout if each in choice.channels
        }
        for finding, name in _findings(choice, receiver, source):
            named[finding][name] = None
    if not (mapping.channels or mapping.strangers):
        named.pop("silent", None)
    for finding, text in _FINDINGS.items():
        if finding in named:
            said = mapping.problems if finding in ("unknown", "silent") else mapping.notes
            said.append(text.replace("{}", listing(named[finding], 30 if finding == "silent" else 12)))


def _findings(choice: Choice, receiver: Receiver, source: WaveformSource) -> Iterator[tuple[str, str]]:
    """Keys of `_FINDINGS`, each with what it is to list."""
    yield from (("unknown", trace.channel or "(none)") for trace in choice.unknown)
    yield from (("spare", f"{receiver.name} {t.location}.{t.channel}".replace(" .", " ")) for t in choice.spare)
    yield from (("partial", f"{receiver.name} {each}") for each in choice.layout if each not in choice.channels)
    if not choice.layout:
        yield "silent", receiver.name
    if receiver.channel_axes is not None:
        return
    letters = {component: code_of(traces[0], source)[-1:].upper() for component, traces in choice.channels.items()}
    has_dips = any(each and each.dip for each in receiver.channels_in_use)
    findings = {
        "3 as Z": letters.get("Z") == "3" and not has_dips,
        "3 as 2": letters.get("2") == "3",
        "X as 1": letters.get("1") == "X",
        "h1 unused": choice.layout == "ENZ" and receiver.h1_azimuth is not None,
    }
    yield from ((finding, receiver.name) for finding, holds in findings.items() if holds)
