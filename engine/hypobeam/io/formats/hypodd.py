"""HypoDD's phase, station and relocation files (Waldhauser, 2001, USGS Open-File Report 01-113)."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import median

from hypobeam.io.formats.nonlinloc import Line, lines
from hypobeam.io.formats.text import decode
from hypobeam.io.options import Context
from hypobeam.io.survey.pick_lists import Pick
from hypobeam.io.tables.cells import Row

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)"
_ORIGIN = rf"(?:\d{{4}}|\d\d)(?:[ \t]+\d\d?){{4}}[ \t]+{_NUMBER}"
PHASES = re.compile(rf"^[ \t]*#[ \t]*{_ORIGIN}(?:[ \t]+{_NUMBER}){{3}}(?:[ \t]+\S+){{5}}[ \t]*$", re.MULTILINE)
RELOCATIONS = re.compile(
    rf"\A\s*\d+(?:[ \t]+{_NUMBER}){{3}}(?:[ \t]+\S+){{6}}[ \t]+{_ORIGIN}(?:[ \t]+\S+){{8}}[ \t]*$", re.M
)
CORRELATIONS = re.compile(
    rf"^[ \t]*#[ \t]*\S+[ \t]+\S+(?:[ \t]+{_NUMBER})?\s*\n"
    rf"[ \t]*\S+(?:[ \t]+{_NUMBER}(?:[eE][-+]?\d+)?){{2}}[ \t]+[PSps]\s",
    re.MULTILINE,
)
ORIGIN_COLUMNS = ("event_id", "time", "latitude", "longitude", "subsea_depth [km]", "magnitude")
_STATION = re.compile(rf"\s*\S+\s+({_NUMBER})\s+({_NUMBER})(\s+{_NUMBER})?\s*")
_STATION_FILE = re.compile(r"\.(sel|sta)$|^stations?\b.*\.dat$", re.IGNORECASE)
_DECIMALS = 3
"""A station's degrees have at least these, which is 100 m. Metres and feet seldom do."""


def station_columns(path: Path) -> tuple[str, ...]:
    """The columns of a station file, or none if this may be another table without a header.

    Its longitudes must lie beyond ±90°, or else it must have one of HypoDD's names, since they could be latitudes.
    """
    with path.open("rb") as file:
        content = file.read(1 << 16)
    text = decode(content)[0].split("\n")[: -1 if len(content) == 1 << 16 else None]
    rows = [_STATION.fullmatch(line) for line in text if line.strip() and not line.lstrip().startswith("*")]
    found = [row for row in rows if row]
    if not found or len(found) < len(rows) or any(abs(float(row[1])) > 90 or abs(float(row[2])) > 360 for row in found):
        return ()
    decimals = median(len(row[column].partition(".")[2]) for row in found for column in (1, 2))
    if not _STATION_FILE.search(path.name) and (decimals < _DECIMALS or any(abs(float(row[2])) <= 90 for row in found)):
        return ()
    return ("name", "latitude", "longitude", "elevation")[: 3 + any(row[3] for row in found)] if decimals else ()


def _time(line: Line, first: int) -> Decimal:
    year, month, day, hour, minute, second = (line.value(first + index) for index in range(6))
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    return line.time(year, month, day, 60 * hour + minute, second)


def _lines(source: str, text: str) -> Iterator[Line]:
    """Without blank lines and comments, and with the # that starts an event as a word of its own."""
    for line in lines(source, text.replace("#", "# ")):
        is_remark = line.words[:1] == ["#"] and not "".join(line.words[1:2]).isdecimal()
        if line.words and not line.words[0].startswith("*") and not is_remark:
            yield line


def _event_id(line: Line) -> str:
    if len(line.words) != 15:
        raise line.error(f"an event needs 14 fields after its #, and this has {len(line.words) - 1}. Correct the line")
    return line.words[14]


def picks(source: str, text: str, context: Context) -> Iterator[Pick]:
    """A pick's time counts from its event's origin. A negative weight only tells ph2dt to keep the pick."""
    event, origin, weights, seen = None, Decimal(0), set(), set()
    for line in _lines(source, text):
        if line.words[0] == "#":
            event, origin = _event_id(line), _time(line, 1)
            if event in seen:
                raise line.error(f"the event {event} is there already. Give each event its own number")
            seen.add(event)
        elif event is None or len(line.words) < 4:
            raise line.error("a pick needs a station, a travel time, a weight and a phase, below its event's # line")
        elif weight := abs(line.value(2)):
            weights.add(weight)
            time = origin + Decimal(repr(line.value(1)))
            yield Pick(f"line {line.number}", event, line.words[0], line.words[3], time)
        else:
            context.note(f"{source}: picks of weight 0 were left out.")
    if len(weights) > 1:
        context.note(f"{source}: HypoDD's weights are not errors in seconds, so all picks count alike.")


def origin_rows(source: str, text: str) -> list[Row]:
    """Rows of a catalogue with `ORIGIN_COLUMNS`, from a phase file or from hypoDD.reloc."""
    has_phases, rows = bool(PHASES.search(text)), []
    for line in _lines(source, text):
        if has_phases and line.words[0] != "#":
            continue
        name, time, place, size = (_event_id(line), 1, 7, 10) if has_phases else (line.words[0], 10, 1, 16)
        position = (repr(line.value(place + index)) for index in range(3))
        rows.append(
            Row(line.number, [name, f"{_time(line, time):.9f}", *position, "".join(line.words[size : size + 1])])
        )
    return rows
