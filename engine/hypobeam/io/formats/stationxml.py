"""Receivers from FDSN StationXML: positions, channel directions and responses."""

import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.formats.xml_text import open_xml, unreadable
from hypobeam.io.names import ROWS, component_of
from hypobeam.io.options import Context
from hypobeam.io.survey.positions import as_vector, project
from hypobeam.survey.receivers import Receiver, Response, channel_axis

_QUANTITIES = {"M": "displacement", "M/S": "velocity", "M/S**2": "acceleration", "M/S2": "acceleration"}
_PREFIXES = {"N": 1e-9, "U": 1e-6, "M": 1e-3, "C": 1e-2}


@dataclass(frozen=True)
class _Sensor:
    network: str
    station: Any
    location: str
    channels: dict[int, Any]
    """ObsPy's, by their row in a segment."""


def read_stationxml(path: Path, context: Context) -> tuple[Receiver, ...]:
    from obspy.io.stationxml.core import _read_stationxml

    content = open_xml(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = _read_stationxml(content)
    except Exception as error:  # ObsPy passes on whatever a missing or malformed element causes.
        raise unreadable(path, "StationXML", error) from None
    return from_inventory(path.name, inventory, context)


def from_inventory(source: str, inventory: Any, context: Context) -> tuple[Receiver, ...]:
    """From ObsPy's Inventory, which messages call `source`."""
    sensors = _sensors(source, inventory, context)
    if not sensors:
        raise InputError(f"{source} lists no station with a seismic channel. Export it with its stations.")
    places = np.array([_place(sensor) for sensor in sensors], dtype=float)
    if not np.isfinite(places).all():
        raise InputError(f"{source}: a station has no latitude, longitude or elevation. Fill them in.")
    easting, northing = project(source, places[:, 0], places[:, 1], context)
    positions = np.column_stack([easting, northing, context.frame.datum_elevation - places[:, 2]])
    receivers, unoriented = [], []
    for sensor, name, position, north in zip(
        sensors, _names(sensors), positions, context.frame.true_north(easting, northing).tolist(), strict=True
    ):
        axes = _axes(sensor, north)
        if axes is None and len(sensor.channels) > 1:
            unoriented.append(name)
        receivers.append(
            Receiver(
                name=name, position=as_vector(position), channel_axes=axes, north_azimuth=north, **_gains(sensor, axes)
            )
        )
    if unoriented:
        context.note(f"{source}: no three channel directions at right angles are given for {listing(unoriented)}.")
    return tuple(receivers)


def _sensors(source: str, inventory: Any, context: Context) -> list[_Sensor]:
    """One for each location code: its best instrument, as last installed."""
    found: dict[tuple[str, str, str], dict[str, _Sensor]] = defaultdict(dict)
    changed = set()
    for network, station in ((each, member) for each in inventory for member in each):
        if not station.channels:
            found[network.code, station.code, ""][""] = _Sensor(network.code, station, "", {})
        for channel in station:
            component = component_of(channel.code)
            if component is None or (len(channel.code) == 3 and channel.code[1] not in "HLNPG"):
                continue
            instruments = found[network.code, station.code, channel.location_code]
            sensor = instruments.setdefault(
                channel.code[:-1], _Sensor(network.code, station, channel.location_code, {})
            )
            epochs = [sensor.channels.get(ROWS[component], channel), channel]
            if len({(each.latitude, each.longitude, each.elevation, each.azimuth, each.dip) for each in epochs}) > 1:
                changed.add(station.code)
            sensor.channels[ROWS[component]] = max(
                epochs, key=lambda each: each.start_date.ns if each.start_date else 0
            )
    if changed:
        context.note(
            f"{source}: {listing(sorted(changed))} moved or turned between epochs, and the last is used. "
            "For earlier data, export only their epoch."
        )
    return [max(instruments.values(), key=_merit) for instruments in found.values()]


def _merit(sensor: _Sensor) -> tuple[int, float]:
    return len(sensor.channels), max((channel.sample_rate or 0 for channel in sensor.channels.values()), default=0)


def _names(sensors: list[_Sensor]) -> list[str]:
    """The station's code, with the network or location where it has to tell two apart."""
    locations = Counter((sensor.network, sensor.station.code) for sensor in sensors)
    networks = Counter(station for _, station in locations)
    names = []
    for sensor in sensors:
        code = sensor.station.code
        parts = [sensor.network * (networks[code] > 1), code, sensor.location * (locations[sensor.network, code] > 1)]
        names.append(".".join(filter(None, parts)))
    return names


def _place(sensor: _Sensor) -> tuple[float, float, float]:
    if not sensor.channels:
        return sensor.station.latitude, sensor.station.longitude, sensor.station.elevation
    channel = sensor.channels[max(sensor.channels)]
    # The standard puts the sensor's own elevation on the channel, but many files repeat the ground's there.
    on_ground = abs(channel.elevation - sensor.station.elevation) < 0.01
    return channel.latitude, channel.longitude, channel.elevation - (channel.depth or 0) * on_ground


def _axes(sensor: _Sensor, north: float) -> Any:
    angles = np.array([(each.azimuth, each.dip) for _, each in sorted(sensor.channels.items())], dtype=float)
    if len(angles) < 3:
        return None
    azimuth, dip = angles[:, 0], np.where(np.isnan(angles[:, 1]), [0, 0, -90], angles[:, 1])
    axes = channel_axis(np.where(np.abs(dip) == 90, 0, azimuth) + north, dip)
    return tuple(map(as_vector, axes)) if np.isfinite(axes).all() and abs(np.linalg.det(axes)) > 0.9 else None


def _gains(sensor: _Sensor, axes: Any) -> dict[str, Any]:
    """Gains that bring the channels to one sensitivity, and the response that they then share."""
    responses = {row: _response(channel.response) for row, channel in sensor.channels.items()}
    known = {row: response for row, response in responses.items() if response}
    gains, shared = [1.0, 1.0, 1.0], None
    if known and len(known) == len(responses):
        shared = known[max(known)].replace(sensitivity=abs(known[max(known)].sensitivity))
        for row, response in known.items():
            gains[row] = shared.sensitivity / response.sensitivity
    if axes is None and 2 in sensor.channels and (sensor.channels[2].dip or 0) > 45:
        gains[2] *= -1
    return {"gains": gains, "response": shared}


def _response(stated: Any) -> Response | None:
    overall = stated.instrument_sensitivity if stated else None
    if not overall or not overall.value or not 1e-30 < abs(overall.value) < 1e30:
        return None
    unit, size = (overall.input_units or "").upper().replace("^", "**").replace("SEC", "S"), 1.0
    if unit not in _QUANTITIES and unit[:1] in _PREFIXES:
        unit, size = unit[1:], _PREFIXES[unit[0]]
    if unit not in _QUANTITIES:
        return None
    values: dict[str, Any] = {"sensitivity": overall.value / size, "quantity": _QUANTITIES[unit]}
    if unit == "M/S" and (corner := _geophone(stated.response_stages)):
        values["natural_frequency"], values["damping"] = corner
        # The stated sensitivity holds at one frequency, which may lie on the geophone's slope.
        if (ratio := (overall.frequency or 0) / corner[0]) > 1e-3:
            values["sensitivity"] *= abs(1 - ratio**2 + 2j * corner[1] * ratio) / ratio**2
    return Response(**values)


def _geophone(stages: list[Any]) -> tuple[float, float] | None:
    """Natural frequency (Hz) and damping, from the two lowest poles of a stage with two zeros at the origin."""
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE") and len(stage.poles) >= 2 and sum(zero == 0 for zero in stage.zeros) >= 2:
            first, second = sorted(map(complex, stage.poles), key=abs)[:2]
            natural = abs(first * second) ** 0.5
            if 0 < natural < 1e6 and (first + second).real < 0:
                return natural / (1 if "HERTZ" in kind else 2 * np.pi), -(first + second).real / (2 * natural)
    return None
