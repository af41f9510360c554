"""Units as people write them, and their size in SI."""

import math
import re
import unicodedata
from typing import Literal

from hypobeam.errors import InputError

Dimension = Literal[
    "length",
    "speed",
    "slowness",
    "time",
    "angle",
    "frequency",
    "gradient",
    "ratio",
    "pressure",
    "flow",
    "concentration",
]

FOOT = 0.3048
SURVEY_FOOT = 1200 / 3937
POUND, GALLON = 0.45359237, 3.785411784e-3
BARREL = 42 * GALLON
PSI = POUND * 9.80665 / 0.0254**2


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


_LENGTHS = _spellings(
    {
        "m meter meters metre metres mètres metros м": 1.0,
        "km kilometer kilometers kilometre kilometres км": 1000.0,
        "cm": 0.01,
        "ft f feet foot ift intft internationalfeet fuß fuss pieds pies": FOOT,
        "kft": 1000 * FOOT,
        "usft ftus usfeet usfoot sft surveyft surveyfeet surveyfoot ussurveyft ussurveyfeet ussurveyfoot": SURVEY_FOOT,
    }
)
_TIMES = _spellings({"s sec secs second seconds": 1.0, "ms msec millisecond milliseconds": 1e-3, "us usec": 1e-6})
_TIMES |= _spellings({"microsecond microseconds": 1e-6, "ns nsec nanosecond nanoseconds": 1e-9})
_VOLUMES = _spellings({"m3": 1.0, "l": 1e-3, "bbl bbls b": BARREL, "gal usgal": GALLON})
_DURATIONS = _spellings({"s sec": 1.0, "min m": 60.0, "h hr": 3600.0, "d day": 86_400.0})
_SIZES: dict[Dimension, dict[str, float]] = {
    "length": _LENGTHS,
    "time": _TIMES,
    "speed": {f"{length}/{time}": a / b for length, a in _LENGTHS.items() for time, b in _TIMES.items()}
    # Column names cannot always hold a slash, so m/s is also written ms, mps or ms-1.
    | _spellings({"ms mps ms1": 1.0, "kms kmps kms1": 1000.0, "fts ftps fps fts1": FOOT}),
    "slowness": {f"{time}/{length}": b / a for length, a in _LENGTHS.items() for time, b in _TIMES.items()}
    | _spellings({"usf usft uspf": 1e-6 / FOOT, "usm uspm": 1e-6}),
    "angle": _spellings(
        {"deg degs dega degree degrees ° °n °e degn dege dd decimaldegrees": 1.0, "rad radians": 180 / math.pi}
    ),
    "frequency": {"hz": 1.0},
    "gradient": _spellings({"1/s s1 m/s/m km/s/km ft/s/ft": 1.0, "m/s/km": 1e-3}),
    "ratio": {"%": 0.01, "percent": 0.01, "1": 1.0},
    "pressure": _spellings(
        {"pa": 1.0, "kpa": 1e3, "mpa": 1e6, "bar barg": 1e5, "psi psig": PSI, "kpsi ksi": 1e3 * PSI}
    ),
    "flow": {f"{volume}/{time}": a / b for volume, a in _VOLUMES.items() for time, b in _DURATIONS.items()}
    | _spellings({"bpm bblmin": BARREL / 60, "gpm": GALLON / 60, "lpm": 1e-3 / 60, "m3min": 1 / 60}),
    "concentration": _spellings(
        {"kg/m3 kgm3 g/l kgpa": 1.0, "kg/l": 1e3, "lb/gal lbs/gal lbm/gal ppg ppa ppac ppga": POUND / GALLON}
    ),
}
EXAMPLES: dict[Dimension, tuple[str, ...]] = {
    "length": ("m", "km", "ft", "usft"),
    "speed": ("m/s", "km/s", "ft/s"),
    "slowness": ("us/m", "us/ft"),
    "time": ("s", "ms", "us"),
    "angle": ("deg", "rad"),
    "frequency": ("Hz",),
    "gradient": ("1/s",),
    "ratio": ("%",),
    "pressure": ("Pa", "kPa", "MPa", "bar", "psi"),
    "flow": ("m3/s", "m3/min", "L/min", "bbl/min", "gal/min"),
    "concentration": ("kg/m3", "lb/gal"),
}


def size_of(unit: str, dimension: Dimension) -> float | None:
    """The unit in SI, or in degrees; None if it is not a unit of this dimension."""
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("μ", "u")
    return _SIZES[dimension].get(re.sub(r"[\s._^()\[\]·*−-]", "", re.sub(r"[\s_]per[\s_]", "/", plain)))


def is_unit(text: str) -> bool:
    return text.strip() != "1" and any(size_of(text, dimension) for dimension in _SIZES)


def length_unit(unit: str | None, source: str) -> float | None:
    """Metres in a unit that a setting names, if it names one."""
    if unit is None:
        return None
    if (size := size_of(unit, "length")) is None:
        raise InputError(f"{source} = {unit!r} is not a unit of length. Use {', '.join(EXAMPLES['length'])}.")
    return size
