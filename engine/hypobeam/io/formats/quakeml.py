"""Picks and hypocenters from QuakeML 1.2."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse

from hypobeam.errors import InputError
from hypobeam.io.formats.xml_text import open_xml, unreadable
from hypobeam.io.survey.pick_lists import Pick
from hypobeam.io.tables.cells import Row
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.times import parse_time

AUTHORITY = "smi:local/hypobeam"
RECEIVER_COMMENT = "receiver: "
"""Starts a pick's comment that gives a name which QuakeML's eight letters cannot hold."""
ORIGIN_COLUMNS = ("event_id", "time", "latitude", "longitude", "subsea_depth [m]", "magnitude", "magnitude_type")


def _events(path: Path) -> Iterator[tuple[str, Element]]:
    """One at a time: a catalogue with its picks can be far larger than its ObsPy objects would leave room for."""
    names: set[str] = set()
    try:
        for _, element in iterparse(open_xml(path)):
            if element.tag.rpartition("}")[2] == "event":
                name = _name(element)
                name = name if name and name not in names else f"{name} ({len(names) + 1})".strip()
                names.add(name)
                yield name, element
                element.clear()
    except ParseError as error:
        raise unreadable(path, "QuakeML", error) from None


def _name(event: Element) -> str:
    """Our own exports name the event in its description. Others' names are the end of their identifiers."""
    key = event.get("publicID", "")[-255:]
    if key.startswith(AUTHORITY):
        return _text(event, "description/text")
    found = re.search(r"eventid=([^&]+)|([^/=]*)$", key, re.IGNORECASE)
    return (found[1] or found[2]) if found else ""


def _text(element: Element | None, path: str) -> str:
    found = None if element is None else element.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))
    return (found or "").strip()


def _preferred(event: Element, tag: str) -> Element | None:
    wanted = _text(event, f"preferred{tag.capitalize()}ID")
    return max(event.iterfind(f"{{*}}{tag}"), key=lambda each: each.get("publicID") == wanted, default=None)


def picks(path: Path) -> Iterator[Pick]:
    for name, event in _events(path):
        phases = {_text(arrival, "pickID"): _text(arrival, "phase") for arrival in event.iterfind(".//{*}arrival")}
        for number, pick in enumerate(event.iterfind("{*}pick"), 1):
            if _text(pick, "evaluationStatus") == "rejected":
                continue
            stream = pick.find("{*}waveformID")
            codes = {} if stream is None else stream.attrib
            comments = (_text(comment, "text") for comment in pick.iterfind("{*}comment"))
            full = next(
                (text.removeprefix(RECEIVER_COMMENT) for text in comments if text.startswith(RECEIVER_COMMENT)), ""
            )
            place = f"pick {number} of event {name}"
            yield Pick(
                place,
                name,
                full or codes.get("stationCode", ""),
                phases.get(pick.get("publicID", "")) or _text(pick, "phaseHint"),
                _time(f"{path.name}, {place}", _text(pick, "time/value")),
                _sigma(pick),
                codes.get("networkCode", ""),
                codes.get("locationCode", ""),
            )


def _time(place: str, text: str) -> Decimal:
    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{place}: the time {text[:60]!r} {error}.") from None


def _sigma(pick: Element) -> float:
    for tags in (["uncertainty"], ["lowerUncertainty", "upperUncertainty"]):
        if values := [float(text) for tag in tags if is_plain(text := _text(pick, f"time/{tag}"))]:
            return sum(values) / len(values)
    return math.nan


def origin_rows(path: Path) -> list[Row]:
    """Rows of a catalogue with `ORIGIN_COLUMNS`, numbered by event."""
    rows = []
    for number, (name, event) in enumerate(_events(path), 1):
        origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
        if origin is not None and _text(event, "type") != "not existing":
            place = [_text(origin, f"{tag}/value") for tag in ("time", "latitude", "longitude", "depth")]
            rows.append(Row(number, [name, *place, _text(magnitude, "mag/value"), _text(magnitude, "type")]))
    return rows
