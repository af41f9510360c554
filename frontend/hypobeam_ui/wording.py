"""Numbers, times and small turns of phrase, as pages, figures, reports and the viewer write them."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from hypobeam.io.tables.units import BARREL, FOOT, GALLON, POUND, PSI
from hypobeam.io.tables.zones import zone_of
from hypobeam.survey.clock import to_datetime

UNKNOWN = "–"
SIZES = {
    **{"ft": FOOT, "ft/s": FOOT, "ms": 1e-3, "MPa": 1e6, "psi": PSI, "m³/min": 1 / 60, "bbl/min": BARREL / 60},
    **{"lb/gal": POUND / GALLON, "bbl": BARREL, "t": 1e3, "lb": POUND, "10⁶ m³": 1e6, "10⁶ ft³": 1e6 * FOOT**3},
    **{"kN·m": 1e3, "MN·m": 1e6, "GN·m": 1e9, "TN·m": 1e12},
}
"""Units that are shown, in SI."""
_NUMBER = r"(?<![\w.,+-])[-−]?\d+(?:,\d{3})*(?:\.\d+)?"
_METRES = re.compile(rf"{_NUMBER}(?:(?: to |, northing |, depth ){_NUMBER})*(?P<space>\s)m(?P<rate>/s)?(?![\w/]|\.\w)")
"""A length or a speed in a sentence, with those before it that share its unit."""
_COMPANIONS = {
    "pressure": ("MPa", "psi"),
    "rate": ("m³/min", "bbl/min"),
    "concentration": ("kg/m³", "lb/gal"),
    "fluid": ("m³", "bbl"),
    "mass": ("t", "lb"),
    "rock": ("10⁶ m³", "10⁶ ft³"),
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_are(count: int) -> str:
    return "is" if count == 1 else "are"


def on_clock(time_ns: int, zone: str = "UTC") -> datetime:
    return to_datetime(int(time_ns)).astimezone(zone_of(zone) or UTC)


def clock(time_ns: int, zone: str = "UTC") -> str:
    return f"{on_clock(time_ns, zone):%Y-%m-%d %H:%M:%S}"


def period(first_ns: int, last_ns: int, zone: str = "UTC") -> str:
    first, last = clock(first_ns, zone), clock(last_ns, zone)
    if first == last:
        return f"at {first} {zone}"
    return f"from {first} to {last.removeprefix(first[:11])} {zone}"


def shortened(text: str, most: int) -> str:
    """On one line, for a label. The middle goes, since long names tend to differ at the end."""
    text = " ".join("".join(character if character.isprintable() else " " for character in text).split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not np.isfinite(value):
        return UNKNOWN
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def moment(time_ns: int, zone: str = "UTC") -> str:
    return f"{on_clock(time_ns, zone):%Y-%m-%d %H:%M:%S.%f}"[:-3]


def compass(azimuth: float) -> str:
    return ("N", "NE", "E", "SE", "S", "SW", "W", "NW")[round(azimuth / 45) % 8]


def magnitude_name(magnitude_type: str | None) -> str:
    names = {"Mw": "Moment magnitude", "ML": "Local magnitude", "relative": "Relative magnitude"}
    return names.get(magnitude_type or "", "Magnitude")


@dataclass(frozen=True)
class Unit:
    name: str

    @property
    def per_metre(self) -> float:
        return 1 / 0.3048 if self.name == "ft" else 1.0

    def of(self, quantity: str) -> str:
        """The unit of pressure, rate, concentration, fluid, mass or rock that goes with this one."""
        return _COMPANIONS[quantity][self.name == "ft"]

    def amount(self, value: float, quantity: str) -> str:
        """An SI value in that unit, which is not named, with three digits or as a whole number."""
        size = value / SIZES.get(self.of(quantity), 1.0)
        return number(size, sum(abs(size) < limit for limit in (99.95, 9.995)))

    def length(self, metres: float, decimals: int | None = None) -> str:
        """With its unit, and by default with decimals only where two digits need them."""
        value = metres * self.per_metre
        if not np.isfinite(value):
            return UNKNOWN
        if decimals is None:
            decimals = sum(abs(value) < limit for limit in (9.95, 0.995, 0.0995))
        return f"{number(value, decimals)} {self.name}"

    def restated(self, message: str, *, keep_metres: bool = False) -> str:
        """A message of the engine's, which speaks of metres, in this unit.

        A question about a file has to `keep_metres`, since it may be about a number that was wrongly read as metres.
        """

        def converted(found: re.Match[str]) -> str:
            value = float(found[0].replace(",", "").replace("−", "-")) * self.per_metre
            return f"{value:z{',' * (',' in found[0])}.{len(found[0].partition('.')[2])}f}"

        def restate(found: re.Match[str]) -> str:
            numbers = re.sub(_NUMBER, converted, found.string[found.start() : found.start("space")])
            ours = f"{numbers}{found['space']}{self.name}{found['rate'] or ''}"
            return f"{found[0]} ({ours})" if keep_metres else ours

        return message if self.name == "m" else _METRES.sub(restate, message)
