"""NonLinLoc's text formats (A. Lomax, NonLinLoc's format reference): stations, layers, picks and hypocenters."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import Context
from hypobeam.io.polarities import SIGNS
from hypobeam.io.survey.pick_lists import Pick
from hypobeam.io.tables.cells import Row
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.times import midnight

OBSERVATION = re.compile(
    r"^[ \t]*(?:\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+\S+[ \t]+(?:GAU|BOX|FIX|NON|QUAL)", re.MULTILINE
)
SOURCE = re.compile(r"^[ \t]*(?:GT|LOC)SRCE[ \t]+\S+[ \t]+(?:XYZ|LATLON)", re.MULTILINE)
LAYER = re.compile(r"^[ \t]*LAYER(?:[ \t]+[-+.\deE]+){5}", re.MULTILINE)
HYPOCENTER = re.compile(r"^NLLOC[ \t]+\"", re.MULTILINE)
_FRAMING = ("PHASE", "NLLOC_FORMAT", "SIGNATURE", "COMMENT")
"""Lines of a solution that NonLinLoc also lets stand among observations."""
_UNUSED_CLASS = 4
"""The pick quality that has no weight, from HYPO71 on."""


@dataclass(frozen=True)
class Line:
    source: str
    number: int
    words: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}, line {self.number}: {problem}.")

    def value(self, index: int) -> float:
        word = self.words[index] if index < len(self.words) else ""
        if not is_plain(word) or not abs(float(word)) < 1e12:
            raise self.error(f"field {index + 1}, {word[:30]!r}, should be a number. Correct the line")
        return float(word)

    def after(self, key: str, skip: int = 0) -> float:
        """The number that follows a word."""
        if key not in self.words:
            raise self.error(f"{self.words[0]} has no {key}. Use the file as NonLinLoc wrote it")
        return self.value(self.words.index(key) + 1 + skip)

    def time(self, year: float, month: float, day: float, minutes: float, seconds: float) -> Decimal:
        try:
            return midnight(int(year), int(month), int(day)) + 60 * int(minutes) + Decimal(seconds_text(seconds))
        except ValueError as error:
            raise self.error(f"the date {error}") from None


def seconds_text(seconds: float) -> str:
    if abs(seconds) > 1e6:
        raise ValueError("has far too many seconds. Correct it")
    return repr(seconds)


def lines(source: str, text: str) -> Iterator[Line]:
    return (Line(source, number, line.split()) for number, line in enumerate(text.split("\n"), 1))


def layer_rows(source: str, text: str) -> list[Row]:
    """Depth, vp and its gradient, vs and its gradient, in km and s."""
    found = (line for line in lines(source, text) if line.words[:1] == ["LAYER"])
    return [Row(line.number, [repr(line.value(index)) for index in range(1, 6)]) for line in found]


def station_rows(source: str, text: str) -> tuple[list[Row], tuple[str, ...]]:
    """Rows of a receiver table, and its columns."""
    rows, kinds = [], set()
    for line in lines(source, text):
        if line.words[:1] in (["GTSRCE"], ["LOCSRCE"]):
            kind = "".join(line.words[2:3])
            parts = {"XYZ": 1, "LATLON": 1, "LATLONDM": 3, "LATLONDS": 4}.get(kind)
            kinds.add(kind == "XYZ")
            if parts is None or len(kinds) > 1:
                raise line.error(f"the type {kind!r} cannot be used here. Give all stations as XYZ, or all as LATLON")
            depth, elevation = line.value(3 + 2 * parts), line.value(4 + 2 * parts)
            place = [_coordinate(line, 3, parts), _coordinate(line, 3 + parts, parts), elevation - depth]
            rows.append(Row(line.number, [line.words[1], *(f"{value:.12f}" for value in place)]))
    plan = ("easting [km]", "northing [km]") if True in kinds else ("latitude", "longitude")
    return rows, ("name", *plan, "elevation [km]")


def _coordinate(line: Line, first: int, parts: int) -> float:
    if parts == 1:
        return line.value(first)
    size = sum(line.value(first + part) / 60**part for part in range(parts - 1))
    return -size if line.words[first + parts - 1].upper() in ("S", "W") else size


def picks(source: str, text: str, context: Context) -> Iterator[Pick]:
    """From an observation file, where blank lines part the events, or from the phases of a .hyp file."""
    is_solution = bool(HYPOCENTER.search(text))
    count, event, named, listening = 0, None, None, not is_solution
    for line in lines(source, text):
        first = "".join(line.words[:1])
        if first == "PUBLIC_ID":
            named = None if line.words[1:] in ([], ["None"]) else line.words[1]
        elif first in ("PHASE", "END_PHASE") and is_solution:
            event, listening = None, first == "PHASE"
        elif first in ("", "END_EVENT", "!END_EVENT", "END_PHASE", "END_NLLOC"):
            event = None
        elif listening and not first.startswith(("#", "!", "QUALITY", "FOCALMECH")) and first not in _FRAMING:
            if event is None:
                count += 1
                event, named = named or str(count), None
            if line.words[9:10] == ["QUAL"]:
                context.note(f"{source}: QUAL gives a class and not an error in seconds, so those picks count alike.")
            if pick := _pick(line, event):
                yield pick
            else:
                context.note(f"{source}: picks of weight 0, or of class {_UNUSED_CLASS} and above, were left out.")


def _pick(line: Line, event: str) -> Pick | None:
    """None for a pick with no weight."""
    day, clock = line.value(6), line.value(7)
    if clock % 100 > 59 or not 0 <= clock <= 2400:
        raise line.error(f"{line.words[7]} is not an hour and minute. Write it as 0926")
    time = line.time(day // 10000, day // 100 % 100, day % 100, clock // 100 * 60 + clock % 100, line.value(8))
    sigma = line.value(10) if line.words[9:10] == ["GAU"] else math.nan
    if line.words[9:10] == ["QUAL"] and line.value(10) >= _UNUSED_CLASS:
        return None
    if (len(line.words) > 14 and is_plain(line.words[14]) and line.value(14) == 0) or sigma >= 999:
        return None
    polarity = SIGNS.get(line.words[5].lower()) or math.nan
    return Pick(f"line {line.number}", event, line.words[0], line.words[4], time, sigma, polarity=polarity)


def hypocenter_rows(source: str, text: str, context: Context) -> tuple[list[Row], tuple[str, ...]]:
    """Rows of a catalogue, and its columns. The covariance stays on NonLinLoc's own axes."""
    rows: list[Row] = []
    is_local = bool(re.search(r"^TRANSFORM\s+NONE", text, re.MULTILINE))
    block: dict[str, Line] = {}
    lost: list[int] = []
    for line in lines(source, text):
        if line.words:
            block[line.words[0]] = line
        if line.words[:1] == ["END_NLLOC"]:
            if cells := _solution(block, is_local):
                rows.append(Row(block["NLLOC"].number, cells))
            else:
                lost.append(line.number)
            block = {}
    if "NLLOC" in block:
        lost.append(block["NLLOC"].number)
    if lost:
        context.note(f"{source}: events without a whole solution were left out, at line {listing(lost)}.")
    plan = ("easting [km]", "northing [km]") if is_local else ("latitude", "longitude")
    covariance = ("cov_ee", "cov_en", "cov_ed", "cov_nn", "cov_nd", "cov_dd")
    return rows, ("time", *plan, "elevation [km]", *covariance, "status", "reason")


def _solution(block: dict[str, Line], is_local: bool) -> list[str] | None:
    """A rejected solution is kept as rejected. One that was aborted or ignored holds no hypocenter."""
    if not {"NLLOC", "GEOGRAPHIC", "HYPOCENTER"} <= block.keys():
        return None
    status, remark = [*re.findall(r'"([^"]*)"', " ".join(block["NLLOC"].words))[1:3], "", ""][:2]
    if status == "LOCATED":
        return [*_hypocenter(block, is_local), "located", ""]
    try:
        return [*_hypocenter(block, is_local), "rejected", f"NonLinLoc: {remark}"] if status == "REJECTED" else None
    except InputError:
        return None


def _hypocenter(block: dict[str, Line], is_local: bool) -> list[str]:
    place, grid, statistics = block["GEOGRAPHIC"], block["HYPOCENTER"], block.get("STATISTICS")
    year, month, day, hour, minute, second = (place.after("OT", skip) for skip in range(6))
    plan = (grid.after("x"), grid.after("y")) if is_local else (place.after("Lat"), place.after("Long"))
    keys = ("CovXX", "XY", "XZ", "YY", "YZ", "ZZ")
    covariance = [
        statistics.after(key) * 1e6 if statistics and "nan" not in " ".join(statistics.words) else math.nan
        for key in keys
    ]
    numbers = (f"{value:.12f}" for value in (*plan, -place.after("Depth"), *covariance))
    return [f"{place.time(year, month, day, 60 * hour + minute, second):.9f}", *numbers]
