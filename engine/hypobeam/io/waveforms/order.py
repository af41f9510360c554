"""Name the traces of SEG-Y, SEG-2 and SEG-D files that lack names: by order, a header field or the file name."""

from collections import Counter
from dataclasses import replace

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.names import component_of
from hypobeam.io.waveforms.traces import AUXILIARY, FileIndex, Trace
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource

_CURE = 'Set trace_order, as in ["Z", "1", "2"], or name a header with receiver_field'


def name_traces(
    file: FileIndex,
    receivers: tuple[Receiver, ...],
    source: WaveformSource,
    given: dict[str, str],
    remarks: dict[str, None],
) -> list[Trace]:
    """`given` holds the station and channel in the file's name. Errors and remarks end a sentence about the file."""
    traces = list(file.traces)
    if source.component_field:
        channels = _field(file, source.component_field)
        traces = [replace(trace, channel=channel) for trace, channel in zip(traces, channels, strict=True)]
    if "channel" in given:
        traces = [replace(trace, channel=given["channel"]) for trace in traces]
    order = None if source.component_field or "channel" in given else source.trace_order
    if source.receiver_field:
        named = _by_station(traces, _field(file, source.receiver_field), order)
    elif "station" in given:
        named = _by_station(traces, [given["station"]] * len(traces), order)
    elif order is None and all(trace.station and trace.channel for trace in traces if trace.channel != AUXILIARY):
        named = traces
    else:
        named = _by_order(traces, receivers, order, source.trace_grouping, file.truncated)
        _check_positions(named, receivers)
    if order and any(trace.channel for trace in traces):
        remarks |= dict.fromkeys(_contradictions(traces, named, source))
    return [trace for trace in named if trace.channel.casefold() not in (AUXILIARY, "-")]


def _contradictions(traces: list[Trace], named: list[Trace], source: WaveformSource) -> list[str]:
    """The first trace to which trace_order gives another component than its header does."""
    stated = {id(trace.load): component_of(trace.channel) for trace in traces if trace.channel != AUXILIARY}
    # A recorder that is not told of components gives all its traces the same code.
    if len(set(stated.values())) < 2:
        return []
    for trace in named:
        theirs, ours = stated.get(id(trace.load)), component_of(source.components.get(trace.channel, trace.channel))
        if theirs and ours and theirs != ours and ("Z" in (theirs, ours) or {theirs, ours} in ({*"12"}, {*"EN"})):
            return [
                f"marks as {theirs} a trace that trace_order makes {ours}, and trace_order was followed. Correct "
                "trace_order, or leave it out to use the headers' codes"
            ]
    return []


def _field(file: FileIndex, name: str) -> list[str]:
    values = [trace.header(name) if trace.header else None for trace in file.traces]
    if all(value is None for value in values):
        raise InputError(f"has no header field {name!r}. Choose one of {listing(file.fields, 20)}")
    return [value or "" for value in values]


def _by_station(traces: list[Trace], stations: list[str], order: tuple[str, ...] | None) -> list[Trace]:
    """Each station's traces take the components in turn."""
    pairs = [pair for pair in zip(traces, stations, strict=True) if pair[0].channel != AUXILIARY]
    if order is None and not all(trace.channel for trace, _ in pairs):
        if len({(station, trace.start_ns) for trace, station in pairs}) < len(pairs):
            raise InputError('does not say which component each trace is. Set trace_order, as in ["Z", "1", "2"]')
        order = ("Z",)
    totals = Counter(station for _, station in pairs)
    seen: Counter[str] = Counter()
    named = []
    for trace, station in pairs:
        channel = trace.channel if order is None else order[seen[station] % len(order)]
        if order and totals[station] % len(order):
            if totals[station] > 1:
                raise InputError(f"has {totals[station]} traces for {station!r}, where trace_order has {len(order)}")
            channel = "Z"
        named.append(replace(trace, station=station, channel=channel))
        seen[station] += 1
    return named


def _by_order(
    traces: list[Trace], receivers: tuple[Receiver, ...], order: tuple[str, ...] | None, grouping: str, truncated: bool
) -> list[Trace]:
    motion = [trace for trace in traces if trace.channel != AUXILIARY]
    if order is None and motion and all(trace.channel for trace in motion):
        return _by_component(motion, receivers, truncated)
    if order is None:
        if len(motion) != len(receivers):
            raise InputError(f"has {len(motion)} traces without names, for {len(receivers)} receivers. {_CURE}")
        order = ("Z",)
    slots = [
        (position, row, channel)
        for row, receiver in enumerate(receivers)
        for position, channel in enumerate(order)
        if not receiver.vertical_only or component_of(channel) == "Z"
    ]
    if grouping == "component":
        slots.sort()
    if not slots or (len(traces) % len(slots) and len(motion) % len(slots) and not truncated):
        raise InputError(
            f"has {len(traces)} traces, where {len(receivers)} receivers with trace_order = {list(order)} need "
            f"{len(slots)}. List every receiver in the table, correct trace_order, or set receiver_field"
        )
    used = motion if truncated or len(motion) % len(slots) == 0 else traces
    named = []
    for number, trace in enumerate(used):
        _, row, channel = slots[number % len(slots)]
        named.append(replace(trace, station=receivers[row].name, channel=channel))
    return named


def _by_component(traces: list[Trace], receivers: tuple[Receiver, ...], truncated: bool) -> list[Trace]:
    """The headers name the components, so each component's traces take the receivers in turn."""
    seen: Counter[str] = Counter()
    named = []
    three_component = [receiver for receiver in receivers if not receiver.vertical_only]
    totals = Counter(trace.channel for trace in traces)
    for trace in traces:
        takers = receivers if component_of(trace.channel) == "Z" else three_component
        if not takers or (totals[trace.channel] % len(takers) and not truncated):
            count = totals[trace.channel]
            raise InputError(f"has {count} traces of component {trace.channel} for {len(takers)} receivers. {_CURE}")
        named.append(replace(trace, station=takers[seen[trace.channel] % len(takers)].name))
        seen[trace.channel] += 1
    return named


def _check_positions(traces: list[Trace], receivers: tuple[Receiver, ...]) -> None:
    """Coordinates in the headers expose a wrong order."""
    pairs = {(trace.station, trace.position) for trace in traces if trace.channel.casefold() not in (AUXILIARY, "-")}
    places = {station: position for station, position in pairs if position}
    # Recorders also fill in a made-up spread. Real coordinates give one place for each receiver.
    if len(places) != len(receivers) or len({position for _, position in pairs}) != len(receivers):
        return
    if len(pairs) > len(receivers):
        raise InputError(
            "gives different coordinates to traces that its order assigns to one receiver. Check trace_order, and "
            'set trace_grouping = "component" if all traces of one component come first'
        )
    listed = np.array([receiver.position for receiver in receivers])
    # The two may have different origins, so only their shapes are compared.
    stated = np.array([places[receiver.name] for receiver in receivers]) * (1, 1, -1)
    stated, listed = stated - stated.mean(axis=0), listed - listed.mean(axis=0)
    astray = np.flatnonzero(np.linalg.norm(stated - listed, axis=1) > 4)[:50]
    distances = np.linalg.norm(stated[astray, None] - listed, axis=2)
    # Upside down, an evenly spaced vertical string has the same shape, and some crews write depths as elevations.
    depths_given = np.abs(stated * (1, 1, -1) - listed).max() < 4 and min(place[2] for place in places.values()) > 0
    if len(astray) and (distances.min(axis=1) < 2).all() and not depths_given:
        raise InputError(
            f"has the coordinates of {receivers[distances[0].argmin()].name} where its order puts "
            f"{receivers[astray[0]].name}. List the receivers in the order of the traces"
        )
