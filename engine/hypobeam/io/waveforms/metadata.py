"""Match recorded channels to their metadata, by instrument, code and date.

A receiver has one position, one set of directions and one response. `as_recorded` gives it those of the instrument and
epoch that recorded most. `conform` then brings every trace into line with the receiver, or leaves it out.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.instruments import (
    ALWAYS,
    STEEP,
    Instrument,
    axes_of,
    difference,
    epoch_edges,
    install,
    instrument_at,
    instrument_of,
    is_turned,
    rows_of,
)
from hypobeam.io.names import component_of
from hypobeam.io.waveforms.clocks import set_clocks
from hypobeam.io.waveforms.files import index_files
from hypobeam.io.waveforms.mapping import Mapping, code_of, map_traces
from hypobeam.io.waveforms.traces import FileIndex, Samples, Trace
from hypobeam.survey.clock import SECOND, after, format_time
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Span, WaveformSource
from hypobeam.survey.survey import Survey

_Placed = tuple[int, Trace]
"""A trace, and its row among the receiver's three."""
_SLACK_NS = 60 * SECOND
"""An epoch is often closed a second or a minute before the next is opened."""


def as_recorded(survey: Survey, files: Sequence[FileIndex] | None = None) -> Survey:
    """The survey with each receiver as it was when its picks or recordings were made. `files` replace its own."""
    if survey.picks:
        return _as_picked(survey)
    wanted = survey.processing.start_ns or ALWAYS[0], survey.processing.end_ns or ALWAYS[1]
    receivers = receivers_as_recorded(survey.receivers, survey.waveforms, survey.frame, wanted, files)
    return survey if receivers == survey.receivers else survey.model_copy(update={"receivers": receivers})


def receivers_as_recorded(
    receivers: tuple[Receiver, ...],
    source: WaveformSource,
    frame: Frame,
    wanted: Span = ALWAYS,
    files: Sequence[FileIndex] | None = None,
) -> tuple[Receiver, ...]:
    """Each with the instrument and epoch that recorded most in the time `wanted`. Without metadata, no file is read."""
    if not (source.sac_orientation or any(receiver.channels for receiver in receivers)):
        return receivers
    found = list(files or index_files(source.paths)[0])
    try:
        mapping = map_traces(found, receivers, source)
        set_clocks(mapping.channels, found, source)
    except InputError:
        # Opening the recording raises it again, with the rest of what there is to say.
        return receivers
    matched = []
    for row, receiver in enumerate(receivers):
        placed = _placed(mapping, row)
        inside = [each for each in placed if each[1].start_ns < wanted[1] and each[1].end_ns > wanted[0]]
        if placed and receiver.channels:
            most = max(_by_sensor(inside or placed).values(), key=lambda own: sum(trace.count for _, trace in own))
            receiver = install(receiver, _describing(receiver, most, wanted if inside else ALWAYS))
        if source.sac_orientation and all(directions := _usual_directions(placed)):
            north = float(frame.true_north(*receiver.position[:2]))
            # A vertical that points down has been reversed already.
            turned = [(azimuth + north, -90 if dip == 90 else dip) for azimuth, dip in filter(None, directions)]
            receiver = receiver.replace(channel_axes=axes_of(turned) or receiver.channel_axes)
        matched.append(receiver)
    return tuple(matched)


def _as_picked(survey: Survey) -> Survey:
    receivers, changed = list(survey.receivers), []
    dated = [row for row, receiver in enumerate(receivers) if len({each.position for each in receiver.channels}) > 1]
    if not dated:
        return survey
    times = np.array([event.arrivals.reference_ns for event in survey.picks])
    picked = np.array([np.isfinite([event.arrivals.p_time, event.arrivals.s_time]).any(0) for event in survey.picks])
    for row in dated:
        receiver, own = receivers[row], times[picked[:, row]].tolist()
        if own:
            receivers[row] = install(receiver, instrument_at(receiver.channels, [(time, time + 1) for time in own]))
            ends = (instrument_at(receiver.channels, [(time, time + 1)]) for time in (min(own), max(own)))
            if any(difference(receivers[row].channels_in_use, end) == "stood elsewhere" for end in ends):
                changed.append(receiver.name)
    note = (
        f"{listing(changed)} moved while the picks were made, and the position of most picks is used for all. Locate "
        "the picks of each epoch in a survey of their own."
    )
    notes = (*survey.notes, note) if changed and note not in survey.notes else survey.notes
    is_same = (tuple(receivers), notes) == (survey.receivers, survey.notes)
    return survey if is_same else survey.model_copy(update={"receivers": tuple(receivers), "notes": notes})


def _placed(mapping: Mapping, row: int) -> list[_Placed]:
    return [(component, trace) for component in range(3) for trace in mapping.channels.get((row, component), ())]


def _by_sensor(placed: list[_Placed]) -> dict[tuple[str, str], list[_Placed]]:
    sensors = defaultdict(list)
    for component, trace in placed:
        sensors[trace.location, instrument_of(trace.channel)].append((component, trace))
    return sensors


def _describing(receiver: Receiver, placed: list[_Placed], within: Span = ALWAYS) -> Instrument:
    first = placed[0][1]
    spans = [(max(trace.start_ns, within[0]), min(trace.end_ns, within[1])) for _, trace in placed]
    return instrument_at(receiver.channels, spans, instrument_of(first.channel), first.location, first.sample_rate)


def _usual_directions(placed: list[_Placed]) -> list[tuple[float, float] | None]:
    """Of each row, by its SAC headers."""
    counts = [Counter(trace.direction for component, trace in placed if component == row) for row in range(3)]
    return [count.most_common(1)[0][0] if count else None for count in counts]


def conform(mapping: Mapping, receivers: Sequence[Receiver], source: WaveformSource) -> None:
    """Changes the mapping in place: each trace takes the row and the sensitivity of the receiver's channel."""
    remarks: dict[str, dict[str, None]] = defaultdict(dict)
    for row, receiver in enumerate(receivers):
        if not (receiver.channels or source.sac_orientation) or not (placed := _placed(mapping, row)):
            continue
        found: list[str] = []
        if source.sac_orientation:
            placed = _of_usual_direction(placed, receiver, found)
        moved = False
        if receiver.channels:
            parts = [_conformed(part, receiver, source, found) for part in _by_epoch(placed, receiver)]
            placed, moved = [each for part, _ in parts for each in part], any(moved for _, moved in parts)
        for component in range(3):
            mapping.channels.pop((row, component), None)
        for component, trace in placed:
            mapping.channels.setdefault((row, component), []).append(trace)
        if all(component == 2 for component, _ in placed):
            mapping.layouts[row] = "Z" if placed else ""
        elif moved:
            first = receiver.channels_in_use[0]
            mapping.layouts[row] = "ENZ" if first and component_of(first.code) == "E" else "12Z"
        for remark in found:
            remarks[remark][receiver.name] = None
    mapping.notes += [remark.format(listing(names)) for remark, names in list(remarks.items())[:20]]


def _of_usual_direction(placed: list[_Placed], receiver: Receiver, remarks: list[str]) -> list[_Placed]:
    usual = _usual_directions(placed)
    if receiver.channel_axes is None and any(component < 2 for component, _ in placed):
        remarks.append("The SAC headers give no three directions at right angles (cmpaz, cmpinc) for {}.")
    unknown = (None, None)
    kept = [(row, trace) for row, trace in placed if not is_turned(trace.direction or unknown, usual[row] or unknown)]
    if len(kept) < len(placed):
        remarks.append("Left out: some SAC files of {}, whose channels point elsewhere than in the others.")
    return kept


def _by_epoch(placed: list[_Placed], receiver: Receiver) -> list[list[_Placed]]:
    """One sensor's traces in each part, cut where the metadata change."""
    edges, parts = epoch_edges(receiver.channels), defaultdict(list)
    for sensor, members in _by_sensor(placed).items():
        for component, trace in members:
            for epoch, piece in _cut(trace, edges):
                parts[sensor, epoch].append((component, piece))
    return list(parts.values())


def _cut(trace: Trace, edges: list[int]) -> Iterator[tuple[int, Trace]]:
    low, high = bisect_right(edges, trace.start_ns), bisect_left(edges, trace.end_ns)
    if high <= low:
        yield low, trace
        return
    cuts = [
        0,
        *(math.ceil((edge - trace.start_ns) * trace.sample_rate / SECOND) for edge in edges[low:high]),
        trace.count,
    ]
    for epoch, (first, last) in enumerate(pairwise(cuts), low):
        if (count := min(last, trace.count) - first) > 0:
            start_ns = after(trace.start_ns, first / trace.sample_rate)
            yield epoch, replace(trace, start_ns=start_ns, count=count, load=_Rest(trace, first))


@dataclass(frozen=True, slots=True)
class _Rest:
    trace: Trace
    skipped: int

    def __call__(self, first: int, last: int) -> Samples:
        return self.trace.load(first + self.skipped, last + self.skipped)


def _conformed(
    placed: list[_Placed], receiver: Receiver, source: WaveformSource, remarks: list[str]
) -> tuple[list[_Placed], bool]:
    """The traces of one sensor and epoch, and whether the metadata chose their rows. A remark has {} for names."""
    used, own = receiver.channels_in_use, _describing(receiver, placed)
    start, end = min(trace.start_ns for _, trace in placed), max(trace.end_ns for _, trace in placed)
    name, described = instrument_of(placed[0][1].channel), next(filter(None, own), None)
    if described is None:
        fate = "were left out" if any(used) else "have no directions or response"
        remarks.append(f"The metadata describe no instrument like {name}, so the recordings of {{}} {fate}.")
        return [] if any(used) else placed, False
    if change := difference(used, own):
        remarks.append(
            f"Left out: the recordings of {{}} that start on {format_time(start)[:10]}, when by the metadata the "
            f"receiver {change}. To process them, set start and end to that epoch."
        )
        return [], False
    if name and (other := instrument_of(described.code)) not in ("", name):
        remarks.append(f"The metadata lack the instrument {name} at {{}}, so those of {other} are used.")
    if not any(described.covers(time) for time in (start, start + _SLACK_NS, end - _SLACK_NS)):
        remarks.append(
            "No epoch of the metadata covers some recordings of {}, so the nearest is used. Check the dates."
        )
    codes = {trace.channel: code_of(trace, source).lstrip("-") for _, trace in placed}
    rows, guessed = rows_of(own, codes)
    if len(rows) < len(codes) and receiver.channel_axes is not None and _has_directions(used):
        rows, guessed = {trace.channel: row for row, trace in placed}, True
    if guessed:
        pairs = (f"{code} as {each.code}" for code in sorted(rows) if (each := own[rows[code]]) and rows[code] < 2)
        text = listing(pairs).replace("{", "{{").replace("}", "}}")
        remarks.append(f"The metadata of {{}} have other channel codes than the data, which were read with {text}.")
    is_vertical = bool(own[2] and abs(own[2].dip or 0) > STEEP)
    astray = is_vertical and any((rows.get(trace.channel) == 2) != (row == 2) for row, trace in placed)
    directed = len(rows) == len(codes) and (astray or (receiver.channel_axes is not None and _has_directions(used)))
    conformed = []
    for row, trace in placed:
        row = rows[trace.channel] if directed else row
        ours, theirs = used[row], own[rows[trace.channel]] if trace.channel in rows else None
        if ours and theirs and ours.response and theirs.response and ours.response != theirs.response:
            trace = replace(trace, scale=trace.scale * ours.response.sensitivity / theirs.response.sensitivity)
        conformed.append((row, trace))
    return conformed, directed


def _has_directions(instrument: Instrument) -> bool:
    return any(each and each.azimuth is not None for each in instrument[:2])
