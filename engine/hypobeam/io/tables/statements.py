"""What a table's titles, comments and footers say about its columns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hypobeam.io.tables.cells import Row
from hypobeam.io.tables.qualifiers import CRS, DATE_ORDERS, GROUND, RIG, SEA
from hypobeam.io.tables.zones import ZONE

_MOST_LINES = 400
_WITHOUT_FIGURES = r"[^\d;]{0,40}?"
_NOT_AFTER_A_FIGURE = r"(?<![\d/])(?<!\d )"
_DEPTHS = r"(?:depths?|tvd|tops?|z)"
_NORTH = r"(?P<value>true|grid|magnetic)\b(?! (?:decl|field|dip|model|conv|scale|vert))"
_FEET = r"feet|(?:us)?ft(?:us)?|fu(?:ß|ss)|pieds"
_PATTERNS = {
    "feet": [rf"(?P<value>{_FEET})"],
    "unit length": [rf"{_NOT_AFTER_A_FIGURE}(?P<value>{_FEET}|km|kilomet(?:er|re)s)(?!/)"],
    "unit speed": [rf"{_NOT_AFTER_A_FIGURE}(?P<value>(?:ft|feet)(?:/| per )s(?:ec(?:ond)?)?|fps)"],
    "unit time": [r"(?:in|units?\W+) ?(?P<value>ms|msec|milliseconds|[uµμ]s|microseconds|samples|minutes)"],
    "unit angle": [r"(?P<value>radians|gons?|(?<=in )rad)"],
    "north": [
        rf"(?:north|azimuths?|azi?m?)[ _]?ref\w*\.?\W*(?:is |to )?{_NORTH}",
        rf"^(?!.*vertical section).*(?:azimuths?|bearings?|referenced?|relative|aligned|oriented)\b{_WITHOUT_FIGURES}"
        rf"\b(?:magnetic\W+(?:north )?(?:corrected )?to )?{_NORTH}",
        rf"^\W*(?:north\W+{_NORTH})",
        rf"(?:^\W*|\(){_NORTH} north\W*$",
    ],
    "zone": [
        rf"(?:time ?zone|tz|zeitzone|utc offset)\W+(?:is )?(?P<value>{ZONE}|(?<=[ :=])[+-]\d\d?(?::?\d\d)?)",
        rf"(?<!local )(?:times?|timestamps?|clock|zeiten|heures)(?: (?:are|is|given|recorded|shown|all|in|en))*\W+"
        rf"(?P<value>{ZONE})(?! (?:clock|receiver|unit|disciplined))",
        rf"^(?:(?!\d:\d\d).)*[(\[](?!gps|local\b[^ ])(?P<value>{ZONE})[)\]]",
        r"^[^\d]*\b(?P<value>local time|ortszeit|hora local|heure locale)",
        rf"^\W*(?P<value>{ZONE})\W*$",
    ],
    "crs": [rf"(?P<value>{CRS})"],
    "x north": [r"(?P<value>x)\W+(?:axis )?(?:is |points |to |positive )*north(?:ing)?"],
    "bottoms": [rf"{_DEPTHS}\b{_WITHOUT_FIGURES}\b(?P<value>bottoms?|bases?)"],
    "utm": [r"utm\W*(?:zone\W*)?(?P<value>\d\d?)[A-Z]?"],
    "above sea": [rf"{_DEPTHS}\b{_WITHOUT_FIGURES}\b(?P<value>above (?:{SEA})|a\.?m?\.?s\.?l)(?!\W*-?\d)"],
    "sea": [rf"(?:{_DEPTHS}|datum)\b{_WITHOUT_FIGURES}\b(?P<value>{SEA}|tvdss|bsl)(?!\W*-?\d)"],
    "ground": [rf"{_DEPTHS}\b{_WITHOUT_FIGURES}\b(?:below|from) (?P<value>{GROUND}|{RIG})"],
    "hole": [r"depths?\W+(?:are |is )?(?:in |as )?(?:\w{1,4} )?(?P<value>md|measured depths?|along (?:the )?hole)"],
    "positive": [rf"{_DEPTHS}\b{_WITHOUT_FIGURES}\bpositive (?P<value>up|down)(?:wards?)?"],
    "zero": [
        rf"(?:{RIG}|(?:tvd|depth) (?:reference|datum)|datum)(?: elev\w*\.?)?[ :=]+(?:is |at )?"
        r"(?P<value>-?\d{1,5}(?:\.\d+)? ?(?:m|ft|feet))"
    ],
    "longitude": [rf"longitudes?\b{_WITHOUT_FIGURES}\b(?P<value>w)est(?! (?:is )?negative)(?<!negative west)"],
    "latitude": [rf"latitudes?\b{_WITHOUT_FIGURES}\b(?P<value>s)outh(?! (?:is )?negative)(?<!negative south)"],
    "well": [r"^\W*well(?:bore)?(?: ?name)? ?[:=]\W*(?P<value>\w[^,;'\"]{0,40})"],
    "null": [r"(?:null|missing|no ?data)(?: values?)?\W*?[ :=] ?(?P<value>-?\d+(?:\.\d+)?)"],
    **{order: [rf"(?P<value>{pattern})"] for order, pattern in DATE_ORDERS.items()},
}
"""For each topic, the ways to say it, the most certain first."""
_COMPILED = {
    topic: [re.compile(rf"(?<!\w){pattern}(?!\w)", re.IGNORECASE) for pattern in patterns]
    for topic, patterns in _PATTERNS.items()
}


class Statement(NamedTuple):
    value: str
    line: int


class Statements:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._lines = [(row.line, " ".join(filter(None, row.cells))[:400]) for row in list(rows)[:_MOST_LINES]]

    def every(self, topic: str) -> list[Statement]:
        """The different things that are said of a topic, in the most certain way that any is."""
        for pattern in _COMPILED[topic]:
            found = [Statement(m["value"].strip(), line) for line, text in self._lines for m in pattern.finditer(text)]
            if found:
                return sorted({each.value.casefold(): each for each in reversed(found)}.values(), key=lambda s: s.line)
        return []

    def first(self, topic: str) -> Statement | None:
        return next(iter(self.every(topic)), None)
