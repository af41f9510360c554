"""Picks and hypocenters from QuakeML 1.2."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import NormalDist
from xml.etree.ElementTree import Element, ParseError, iterparse

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.formats.xml_text import open_xml, unreadable
from hypobeam.io.options import Context
from hypobeam.io.polarities import SIGNS
from hypobeam.io.survey.pick_lists import Pick
from hypobeam.io.tables.cells import Row
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.times import parse_time

AUTHORITY = "smi:local/hypobeam"
RECEIVER_COMMENT = "receiver: "
"""Starts a pick's comment that gives a name which QuakeML's eight letters cannot hold."""
ORIGIN_COLUMNS = (
    "event_id",
    "time",
    "latitude",
    "longitude",
    "subsea_depth [m]",
    "magnitude",
    "magnitude_type",
    "status",
)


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
    """Where the event names none: one that is not rejected, then a manual one, then the newest, then the first."""
    wanted = _text(event, f"preferred{tag.capitalize()}ID")

    def merit(each: Element) -> tuple[bool, bool, bool, str]:
        is_wanted = each.get("publicID", "").strip() == wanted != ""
        return is_wanted, not _is_rejected(each), _mode(each) == "manual", _text(each, "creationInfo/creationTime")

    return max(event.iterfind(f"{{*}}{tag}"), key=merit, default=None)


def _mode(element: Element) -> str:
    return _text(element, "evaluationMode")


def _is_rejected(element: Element) -> bool:
    return _text(element, "evaluationStatus") == "rejected"


def picks(path: Path, context: Context) -> Iterator[Pick]:
    """Where a station has a phase twice, the pick to use comes first."""
    for name, event in _events(path):
        origin = _preferred(event, "origin")
        phases = {_text(arrival, "pickID"): _text(arrival, "phase") for arrival in event.iterfind(".//{*}arrival")}
        arrivals = {_text(each, "pickID"): each for each in (() if origin is None else origin.iterfind("{*}arrival"))}
        weights = {key: _text(arrival, "timeWeight") for key, arrival in arrivals.items()}
        unused = {key for key, text in weights.items() if is_plain(text) and float(text) == 0}
        # Some writers give every arrival the weight 0, and mean nothing by it.
        unused = unused if len(unused) < len(arrivals) else set()
        ranked, settled = [], set()
        for number, element in enumerate(event.iterfind("{*}pick"), 1):
            key = element.get("publicID", "").strip()
            phase = _text(arrivals.get(key), "phase") or phases.get(key) or _text(element, "phaseHint")
            if _is_rejected(element) and key not in arrivals:
                continue
            pick = _pick(path.name, element, f"pick {number} of event {name}", name, phase)
            if key in arrivals:
                settled.add(_slot(pick))
            dropped = key in unused or (
                arrivals and key not in arrivals and (key in phases or _mode(element) == "automatic")
            )
            if dropped or _is_rejected(element):
                context.note(
                    f"{path.name}: picks that the preferred origin leaves out or gives no weight were left out."
                )
            else:
                ranked.append((key not in arrivals, _mode(element) != "manual", number, pick))
        yield from (pick for is_loose, _, _, pick in sorted(ranked) if not (is_loose and _slot(pick) in settled))


def _slot(pick: Pick) -> tuple[str, ...]:
    return pick.network, pick.station, pick.location, pick.phase[:1]


def _pick(source: str, pick: Element, place: str, event: str, phase: str) -> Pick:
    stream = pick.find("{*}waveformID")
    codes = {} if stream is None else stream.attrib
    comments = (_text(comment, "text") for comment in pick.iterfind("{*}comment"))
    full = next((text.removeprefix(RECEIVER_COMMENT) for text in comments if text.startswith(RECEIVER_COMMENT)), "")
    station, time = full or codes.get("stationCode", ""), _time(f"{source}, {place}", _text(pick, "time/value"))
    network, location = codes.get("networkCode", ""), codes.get("locationCode", "")
    polarity = SIGNS.get(_text(pick, "polarity"), math.nan)
    return Pick(place, event, station, phase, time, _sigma(pick), network, location, polarity)


def _time(place: str, text: str) -> Decimal:
    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{place}: the time {text[:60]!r} {error}.") from None


def _sigma(pick: Element) -> float:
    """An uncertainty is one standard error unless it states its confidence level, in percent."""
    level = float(text) if is_plain(text := _text(pick, "time/confidenceLevel")) else 0
    width = NormalDist().inv_cdf(0.5 + level / 200) if 1 < level < 100 and abs(level - 68.3) > 1 else 1
    for tags in (["uncertainty"], ["lowerUncertainty", "upperUncertainty"]):
        if values := [float(text) for tag in tags if is_plain(text := _text(pick, f"time/{tag}"))]:
            return sum(values) / len(values) / width
    return math.nan


def origin_rows(path: Path, context: Context) -> list[Row]:
    """Rows of a catalogue with `ORIGIN_COLUMNS`, numbered by event."""
    rows, lost = [], []
    for number, (name, event) in enumerate(_events(path), 1):
        origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
        if origin is None or _text(event, "type") == "not existing":
            lost.append(name)
            continue
        place = [_text(origin, f"{tag}/value") for tag in ("time", "latitude", "longitude", "depth")]
        status = "rejected" if _is_rejected(origin) else "located"
        rows.append(Row(number, [name, *place, _text(magnitude, "mag/value"), _text(magnitude, "type"), status]))
    if lost:
        context.note(
            f"{path.name}: events without an origin, or marked as not existing, were left out: {listing(lost)}."
        )
    return rows
