"""Station metadata: StationXML, dataless SEED and RESP through ObsPy, and the FDSN's text."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import read_text
from hypobeam.io.formats.xml_text import open_xml, unreadable
from hypobeam.io.limits import read_whole
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.times import MOST_SECONDS, parse_time, to_ns
from hypobeam.survey.clock import SECOND
from hypobeam.survey.receivers import Channel, Response

_OF_STATIONS = "network station latitude longitude elevation sitename starttime endtime"
_OF_CHANNELS = "location channel depth azimuth dip sensordescription instrument scale scalefreq scaleunits samplerate"
_TEXT_COLUMNS = {*_OF_STATIONS.split(), *_OF_CHANNELS.split(), "scalefrequency"}
_TEXT_HEADER = re.compile(r'^[ \t#"]*+[a-z _]++"? *+([|,;\t]).*\blongitude\b.*$', re.IGNORECASE | re.MULTILINE)
RESP = re.compile(r"^B050F03\s+Station:", re.MULTILINE)
WITH_POSITIONS = ("StationXML", "FDSN station text", "dataless SEED")

_QUANTITIES = {"M": "displacement", "M/S": "velocity"} | dict.fromkeys(("M/S**2", "M/S2", "M/S/S"), "acceleration")
_PREFIXES = {"N": 1e-9, "U": 1e-6, "M": 1e-3, "C": 1e-2}


@dataclass(frozen=True)
class Entry:
    """A channel in one epoch, or a station that is listed without its channels."""

    network: str
    station: str
    channel: Channel
    """Without its position, and with its azimuth from true north."""
    place: tuple[float, float, float]
    """Latitude, longitude and elevation as stated."""
    burial: float = 0.0
    ground: float | None = None
    """The station's elevation, where the format has it beside the channel's."""


def read_entries(path: Path, found: str) -> list[Entry]:
    """`found` is the file's format."""
    if found == "FDSN station text":
        return list(_text_entries(path.name, read_text(path)))
    from obspy import read_inventory

    if found == "StationXML":
        content, name = open_xml(path), "STATIONXML"
    elif found == "RESP":
        content, name = io.BytesIO(read_text(path).encode("ascii", "replace")), "RESP"
    else:
        content, name = io.BytesIO(read_whole(path)), "SEED"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = read_inventory(content, name)
    except Exception as error:  # ObsPy passes on whatever a missing or malformed element causes.
        raise unreadable(path, found, error) from None
    return list(inventory_entries(inventory))


def inventory_entries(inventory: Any) -> Iterator[Entry]:
    """From ObsPy's `Inventory`."""

    def epoch(node: Any) -> dict[str, Any]:
        dates = {"start_ns": node.start_date, "end_ns": node.end_date}
        return {name: None if date is None else _within_reach(date.ns) for name, date in dates.items()}

    def place(node: Any) -> Any:
        return tuple(np.array([node.latitude, node.longitude, node.elevation], dtype=float).tolist())

    for network in inventory:
        for station in network:
            if not station.channels:
                yield Entry(network.code, station.code, Channel(code="Z", **epoch(station)), place(station))
            for each in station:
                overall = each.response.instrument_sensitivity if each.response else None
                channel = Channel(
                    code=each.code,
                    location=(each.location_code or "").strip("-? "),
                    sample_rate=_finite(each.sample_rate),
                    azimuth=_finite(each.azimuth),
                    dip=_finite(each.dip),
                    response=overall
                    and _response(overall.value, overall.frequency, overall.input_units, each.response.response_stages),
                    **epoch(each),
                )
                yield Entry(
                    network.code, station.code, channel, place(each), _finite(each.depth) or 0, place(station)[2]
                )


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


def _within_reach(time_ns: int) -> int | None:
    """An open epoch often ends in 2599."""
    return time_ns if abs(time_ns) < MOST_SECONDS * SECOND else None


def text_header(text: str) -> tuple[int, str, list[str]] | None:
    """The offset, separator and columns of the first header of FDSN text, which a spreadsheet may have saved again.

    Without its bars and its channels, or with any other column, it is a table like any other.
    """
    found = _TEXT_HEADER.search(text)
    names = (
        [re.sub(r'[\s#"_]', "", cell).casefold() for cell in found[0].rstrip("|,;\t ").split(found[1])] if found else []
    )
    needed = {"network", "station", "latitude", "longitude", "elevation"}
    if found and needed <= {*names} <= _TEXT_COLUMNS and (found[1] == "|" or "channel" in names):
        return found.start(), found[1], names
    return None


def _text_entries(source: str, text: str) -> Iterator[Entry]:
    """At the level of stations or of channels. Several answers of a service may follow each other."""
    start, separator, names = text_header(text) or (len(text), "|", [])
    for number, line in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        if header := "ongitude" in line.casefold() and text_header(line):
            _, separator, names = header
        elif line.strip(f" `{separator}") and not line.lstrip().startswith("#"):
            try:
                cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            except csv.Error:
                cells = []
            if len(cells) < len(names) - 1 or any(cells[len(names) :]):
                problem = f"it has {len(cells)} fields, and the header {len(names)}. Correct it"
                raise InputError(f"{source}, line {number}: {problem}.")
            yield _text_entry(f"{source}, line {number}", dict(zip(names, cells, strict=False)))


def _text_entry(place: str, cells: dict[str, str]) -> Entry:
    def number(name: str, most: float = 1e30, *, required: bool = False) -> Any:
        text = cells.get(name, "")
        if not required and text.casefold() in ("", "none", "nan", "null"):
            return None
        if not is_plain(text) or abs(float(text)) > most:
            limit = f" within ±{most:g}" if most < 1e30 else ""
            raise InputError(f"{place}: the {name} {text[:30]!r} should be a number{limit}, with a decimal point.")
        return float(text)

    def time(name: str) -> int | None:
        text = cells.get(name, "")
        if text.casefold() in ("", "none", "null") or re.match(r"(2[3-9]|[3-9]\d)\d\d-", text):
            return None
        try:
            return to_ns(parse_time(text if ":" in text else f"{text} 00:00"))
        except ValueError as error:
            raise InputError(f"{place}: the {name} {text[:40]!r} {error}.") from None

    if not cells.get("station"):
        raise InputError(f"{place}: the station is empty. Fill it in.")
    channel = Channel(
        code=cells.get("channel") or "Z",
        location=cells.get("location", "").strip("-"),
        start_ns=time("starttime"),
        end_ns=time("endtime"),
        sample_rate=number("samplerate"),
        azimuth=number("azimuth", 360),
        dip=number("dip", 90),
        response=_response(number("scale"), None, cells.get("scaleunits"), []),
    )
    limits = {"latitude": 90, "longitude": 360, "elevation": 15_000}
    latitude, longitude, elevation = (number(name, most, required=True) for name, most in limits.items())
    return Entry(
        cells.get("network", ""), cells["station"], channel, (latitude, longitude, elevation), number("depth") or 0
    )


def _response(sensitivity: float | None, frequency: float | None, unit: str | None, stages: Any) -> Response | None:
    if not sensitivity or not 1e-30 < abs(sensitivity) < 1e30:
        return None
    unit, size = (unit or "").upper().replace("^", "**").replace("SEC", "S").partition(" - ")[0].strip(), 1.0
    if unit not in _QUANTITIES and unit[:1] in _PREFIXES:
        unit, size = unit[1:], _PREFIXES[unit[0]]
    if unit not in _QUANTITIES:
        return None
    values: dict[str, Any] = {"sensitivity": sensitivity / size, "quantity": _QUANTITIES[unit]}
    if unit == "M/S" and (corner := _geophone(stages)):
        values["natural_frequency"], values["damping"] = corner
        # The stated sensitivity holds at one frequency, which may lie on the geophone's slope.
        if (ratio := (frequency or 0) / corner[0]) > 1e-3:
            values["sensitivity"] *= abs(1 - ratio**2 + 2j * corner[1] * ratio) / ratio**2
    return Response(**values)


def _geophone(stages: list[Any]) -> tuple[float, float] | None:
    """Natural frequency (Hz) and damping, from the two lowest poles of a stage with two zeros at the origin.

    Each further zero there belongs to a high-pass filter, whose real pole lies below the sensor's two.
    """
    for stage in stages:
        kind = getattr(stage, "pz_transfer_function_type", "")
        if kind.startswith("LAPLACE") and len(stage.poles) >= 2 and (zeros := stage.zeros.count(0)) >= 2:
            poles = sorted(map(complex, stage.poles), key=abs)
            filters = next(
                count for count, pole in enumerate(poles) if pole.imag or count >= min(zeros, len(poles)) - 2
            )
            first, second = poles[filters : filters + 2]
            natural = abs(first * second) ** 0.5
            if 0 < natural < 1e6 and (first + second).real < 0:
                return natural / (1 if "HERTZ" in kind else 2 * np.pi), -(first + second).real / (2 * natural)
    return None
