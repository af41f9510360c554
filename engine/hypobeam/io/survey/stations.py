"""Receivers from station metadata, and responses for the receivers of a table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.stations import WITH_POSITIONS, Entry, inventory_entries, read_entries
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.instruments import ChannelsByName, install, instrument_at, is_ground_motion, keep_channels
from hypobeam.io.names import ReceiverNames
from hypobeam.io.options import Context, first_problem
from hypobeam.io.survey.positions import as_vector, project
from hypobeam.survey.receivers import Channel, Receiver
from hypobeam.survey.values import Value

_SHALLOW = 2.0
"""Metres of burial that are not worth a question."""


def from_inventory(source: str, inventory: Any, context: Context) -> tuple[Receiver, ...]:
    """From ObsPy's `Inventory`. `source` names it in messages."""
    return from_entries(source, inventory_entries(inventory), context)


def from_entries(
    source: str, entries: Iterable[Entry], context: Context, elevation_of: str | None = None
) -> tuple[Receiver, ...]:
    """A receiver for each location code, with all its channels and epochs, standing as it was last installed."""
    seismic = [entry for entry in entries if is_ground_motion(entry.channel.code)]
    places = np.array([entry.place for entry in seismic], dtype=float).reshape(-1, 3)
    if not np.isfinite(places).all():
        raise InputError(f"{source}: a station has no latitude, longitude or elevation. Fill them in.")
    elevation = places[:, 2] - _burials(source, seismic, elevation_of)
    easting, northing = project(source, places[:, 0], places[:, 1], context)
    positions = np.column_stack([easting, northing, context.frame.datum_elevation - elevation])
    norths = context.frame.true_north(easting, northing).tolist() if seismic else []
    sensors: dict[tuple[str, str, str], list[Channel]] = defaultdict(list)
    north_at = {}
    for entry, position, north in zip(seismic, positions, norths, strict=True):
        codes = entry.network, entry.station, entry.channel.location
        sensors[codes].append(_turned(entry.channel, north).replace(position=as_vector(position)))
        north_at[codes] = north
    instruments = {codes: found for codes, each in sensors.items() if any(found := instrument_at(each, []))}
    if not instruments:
        raise InputError(f"{source} lists no station with a seismic channel. Export it with its stations.")
    receivers = tuple(
        install(
            Receiver(name=name, position=(0, 0, 0), north_azimuth=north_at[codes], channels=(*sensors[codes],)), found
        )
        for name, (codes, found) in zip(_names(list(instruments)), instruments.items(), strict=True)
    )
    if unoriented := [each.name for each in receivers if each.channel_axes is None and any(each.channels_in_use[:2])]:
        context.note(f"{source}: no three channel directions at right angles are given for {listing(unoriented)}.")
    if moved := [each.name for each in receivers if len({channel.position for channel in each.channels}) > 1]:
        context.note(
            f"{source} gives several positions for {listing(moved)}. A run takes that of the instrument and date of "
            "its recordings or picks."
        )
    return receivers


def _turned(channel: Channel, north: float) -> Channel:
    return channel if channel.azimuth is None else channel.replace(azimuth=channel.azimuth + north)


def _burials(source: str, entries: list[Entry], elevation_of: str | None) -> list[float]:
    """What to take off each elevation. The standard gives the sensor's own, but many files repeat the ground's."""
    if elevation_of is None and all(entry.ground is not None for entry in entries):
        return [entry.burial * (abs(entry.place[2] - (entry.ground or 0)) < 0.01) for entry in entries]
    if elevation_of is None:
        elevation_of = _shown_by_levels(entries)
    deepest = max(entries, key=lambda entry: entry.burial, default=None)
    if elevation_of is None and deepest and deepest.burial > _SHALLOW:
        raise InputError(
            f"{source}: {deepest.station} is buried {deepest.burial:g} m deep, and its elevation of "
            f'{deepest.place[2]:g} m may be that of the sensor or of the ground. Set elevation_of = "sensor", as the '
            'FDSN defines it, or "ground".'
        )
    return [entry.burial * (elevation_of == "ground") for entry in entries]


def _shown_by_levels(entries: list[Entry]) -> str | None:
    """Sensors above each other have one elevation if it is the ground's, and else one sum of elevation and burial."""
    holes = defaultdict(set)
    for entry in entries:
        holes[entry.place[:2]].add((entry.place[2], entry.burial))
    shown = set()
    for levels in holes.values():
        elevation, burial = np.array(list(levels)).T
        if np.ptp(burial) > _SHALLOW:
            shown.add("ground" if np.ptp(elevation) < np.ptp(elevation + burial) else "sensor")
    return shown.pop() if len(shown) == 1 else None


def _names(sensors: list[tuple[str, str, str]]) -> list[str]:
    """The station's code, with the network or location where it has to tell two apart."""
    locations = Counter((network, station) for network, station, _ in sensors)
    networks = Counter(station for _, station in locations)
    return [
        ".".join(
            filter(None, [network * (networks[station] > 1), station, location * (locations[network, station] > 1)])
        )
        for network, station, location in sensors
    ]


class _StoredChannels(Value):
    channels: ChannelsByName


def channels_json(receivers: Sequence[Receiver]) -> str:
    """What `add_metadata` needs beside a table of these receivers to give them back whole."""
    own = {each.name: (each.channels, each.channels_in_use) for each in receivers if each.channels}
    return _StoredChannels(channels=own).model_dump_json(indent=1, exclude_defaults=True)


def add_metadata(path: Path, context: Context) -> tuple[Receiver, ...]:
    """The context's receivers with what a file under `responses` says of them."""
    if file_format(path) != "channels.json":
        return with_responses(context.receivers, read_responses(path, context))
    try:
        return keep_channels(context.receivers, _StoredChannels.model_validate_json(read_text(path)).channels)
    except ValidationError as error:
        raise InputError(f"{path.name} is damaged ({first_problem(error)}). Write the survey again.") from None


def read_responses(path: Path, context: Context) -> dict[str, tuple[Channel, ...]]:
    """The channels of a file of station metadata, by the name of their receiver, without their positions."""
    if not context.receivers:
        raise InputError(f"{path.name} holds responses, which need receivers. Add the receiver table first.")
    if (found := file_format(path)) not in (*WITH_POSITIONS, "RESP"):
        raise refuse(path, "station metadata")
    names, channels = ReceiverNames(context.receivers), defaultdict(list)
    strangers: dict[str, None] = {}
    for entry in read_entries(path, found):
        channel = entry.channel
        if not is_ground_motion(channel.code):
            continue
        if len(rows := names.rows(entry.station, entry.network, channel.location)) != 1:
            strangers[entry.station] = None
            continue
        receiver = context.receivers[rows[0]]
        # RESP has no directions, whatever ObsPy fills in.
        channel = channel.replace(azimuth=None, dip=None) if found == "RESP" else channel
        channels[receiver.name].append(_turned(channel, float(context.frame.true_north(*receiver.position[:2]))))
    if strangers:
        context.note(f"In the responses but not in the receiver table: {listing(strangers, 30)}.")
    return {name: tuple(found) for name, found in channels.items()}


def with_responses(receivers: Sequence[Receiver], responses: dict[str, tuple[Channel, ...]]) -> tuple[Receiver, ...]:
    """The receivers keep their positions, and any directions that they have."""
    return tuple(_with(each, responses[each.name]) if each.name in responses else each for each in receivers)


def _with(receiver: Receiver, channels: tuple[Channel, ...]) -> Receiver:
    own = list(receiver.channels)
    from_table = not any(own) and receiver.channel_axes is not None
    for channel in channels:
        if from_table or receiver.h1_azimuth is not None:
            channel = channel.replace(azimuth=None, dip=None)
        twins = [number for number, each in enumerate(own) if _is_same(each, channel)]
        for number in twins:
            own[number] = own[number].replace(response=channel.response or own[number].response)
        own += [] if twins else [_beside(channel, receiver.channels)]
    return install(receiver.replace(channels=own), instrument_at(own, []))


def _is_same(one: Channel, other: Channel) -> bool:
    return (one.code, one.location, one.start_ns) == (other.code, other.location, other.start_ns)


def _beside(channel: Channel, known: Sequence[Channel]) -> Channel:
    """With the position and direction that earlier metadata give its code at its date."""
    kin = [each for each in known if each.code == channel.code]
    match = next((each for each in kin if each.covers(channel.start_ns or 0)), kin[0] if kin else None)
    if match is None or match.position is None:
        return channel
    return channel.replace(position=match.position, azimuth=match.azimuth, dip=match.dip)
