"""Words beside a header's name that change how its numbers are read, as in 'Top (m a.s.l.)' or 'Lon W'."""

import re
from dataclasses import dataclass, field
from typing import Literal

from hypobeam.io.tables.units import Dimension, is_unit, size_of
from hypobeam.io.tables.zones import ZONE

Family = Literal["vertical", "measured", "plan", "latitude", "longitude", "azimuth", "clock"]
Topic = Literal["level", "along", "positive", "hemisphere", "axis", "north", "crs", "zone", "date_order"]
Tags = dict[Topic, str]

GEODETIC_DATUMS = {
    **{"wgs84": 4326, "nad83": 4269, "etrs89": 4258, "gda94": 4283, "gda2020": 7844, "nzgd2000": 4167},
    **{"sirgas2000": 4674, "cgcs2000": 4490, "nad27": 4267, "ed50": 4230, "ed1950": 4230, "osgb36": 4277},
    **{"osgb1936": 4277, "agd66": 4202, "agd84": 4203, "nzgd49": 4272, "sad69": 4618, "psad56": 4248, "dhdn": 4314},
    **{"ch1903": 4149, "pulkovo1942": 4284, "sk42": 4284, "beijing1954": 4214, "xian1980": 4610, "wgs72": 4322},
    **{"nad1927": 4267, "nad1983": 4269, "wgs1984": 4326},
}
"""EPSG codes of their latitudes and longitudes."""
CRS = "|".join(re.sub(r"(\d+)$", r"[ -]?\1", name) for name in GEODETIC_DATUMS) + r"|EPSG:? ?\d{4,5}"
SEA = r"(?:mean )?sea[ -]?level|m\.?s\.?l\.?|ordnance datum|sub[ -]?sea"
GROUND = r"ground(?: level| surface)?|(?:the )?surface|g\.?l\.?|well ?head|collar"
RIG = r"r?kb|r\.?t\.?|d\.?f\.?|kelly bushing|rotary table|(?:drill|rig) floor"
DATE_ORDERS = {
    order: r"[-/.: ]?".join({"d": "(?:dd?|tt|jj)", "m": "mm?m?", "y": "(?:yy|jj|aa){1,2}"}[part] for part in order)
    for order in ("ymd", "dmy", "mdy")
}
_FROM = r"(?:(?:below|from|rel\.?|relative to|ref\.?) )?"
_ABOVE_SEA = r"a\.? ?(?:m\.? ?)?s\.? ?l\.?|a\.?o\.?d\.?|(?:ü|ue)\.? ?(?:n\.?h?n|m|a)\.?|s\.?n\.?m\.?|s\.?l\.?m\.?|ahd"
_LEVELS = [
    ("level", "above sea", rf"above (?:{SEA})|{_ABOVE_SEA}|nap|ngf|navd ?88"),
    ("level", "below sea", rf"below (?:{SEA})|b\.? ?(?:m\.? ?)?s\.? ?l\.?|u\.? ?n\.?h?n\.?|bod"),
    ("level", "sea", rf"{_FROM}(?:{SEA})|ss|nh?n"),
    ("level", "ground", rf"{_FROM}(?:{GROUND})|b\.?g\.?[ls]\.?|u\.? ?gok"),
    ("level", "rig", rf"{_FROM}(?:{RIG})|b(?:kb|rt|df)"),
]
_PLACED = [("crs", None, CRS), (None, "", r"utm|decimal|dec\.?|dms")]


def _signed(*letters: str) -> list[tuple[str | None, str | None, str]]:
    return [
        ("hemisphere", word[0].upper(), rf"(?:positive |\+)?(?:{word}|{word[0]})(?: positive)?") for word in letters
    ]


_WORDS: dict[Family, list[tuple[str | None, str | None, str]]] = {
    "vertical": [
        ("level", "below sea", r"tvd ?(?:ss|msl)"),
        *_LEVELS,
        ("along", "hole", r"md|measured|along (?:the )?hole"),
        ("along", "vertical", r"tvd|(?:true )?vertical"),
        *(("positive", way, rf"(?:positive |\+(?:ve)? ?)?{way}(?:wards?)?(?: positive)?") for way in ("down", "up")),
        (None, "", rf"{CRS}|below datum"),
    ],
    "measured": [*_LEVELS[2:], (None, "", r"md|measured")],
    "plan": [
        ("crs", None, r"(?:utm )?zone \d\d? ?[NS]?|utm ?\d\d? ?[NS]?"),
        *_PLACED,
        ("axis", "northing", "north(?:ing)?"),
        ("axis", "easting", "east(?:ing)?"),
        (None, "", "grid|[xy]"),
    ],
    "latitude": [*_PLACED, *_signed("north", "south")],
    "longitude": [*_PLACED, *_signed("east", "west")],
    "azimuth": [
        ("north", "true", r"(?:from )?(?:true|geographic)(?: north| n)?|tn|t"),
        ("north", "grid", r"(?:from )?grid(?: north| n)?|gn"),
        ("north", "magnetic", r"(?:from )?mag(?:n|netic)?\.?(?: north| n)?|mn"),
        (None, "", r"(?:cw |clockwise )?from n(?:orth)?|clockwise"),
    ],
    "clock": [
        *(("date_order", order, pattern) for order, pattern in DATE_ORDERS.items()),
        (None, "", r"iso(?: ?8601)?|:?hh?:mm(?::ss)?(?:\.[sf0]+)?"),
        ("zone", None, rf"{ZONE}|z"),
        ("zone", None, r"[+−-]\d\d:?\d\d"),
    ],
}
"""For each family, in the order of search: the topic, its value (None for the words themselves) and the words."""
_PATTERNS = {
    family: [(topic, value, re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.I)) for topic, value, words in rows]
    for family, rows in _WORDS.items()
}
_GLUED = re.compile(
    r"\b(m|ft|km|deg)\.?(?=(?:[ab]\.?m?\.?s\.?l|bg[ls]|msl|ss|r?kb|brt|tvd|md|aod|snm|slm|ü|[NSEW]\b))", re.I
)


@dataclass
class Qualifiers:
    unit: str | None = None
    tags: Tags = field(default_factory=dict)
    unknown: str = ""


def qualifiers(text: str, family: Family | None, dimension: Dimension | None) -> Qualifiers:
    """The unit and the tags in the words beside a header's name, and whatever else they say."""
    found = Qualifiers()
    if dimension and family not in ("latitude", "longitude") and is_unit(text) and size_of(text, dimension):
        return Qualifiers(text.strip(" _,/:.-"))
    if family:
        text = _GLUED.sub(r"\1 ", text if "/" in text else text.replace("_", " "))
        for topic, value, pattern in _PATTERNS[family]:
            if match := pattern.search(text):
                text = f"{text[: match.start()]} {text[match.end() :]}"
                if topic:
                    found.tags.setdefault(topic, value or match[0].strip())  # type: ignore[arg-type]
    text = re.sub(r"^in[\s_]+", "", text.strip(" _,;/:.-"), flags=re.I).strip(" _,;")
    if dimension and is_unit(text) and size_of(text, dimension):
        found.unit = text
    else:
        found.unknown = text
    return found


def refined(meaning: str, tags: Tags) -> str | None:
    """The meaning that a depth, an elevation or a Z has with these tags. None where they make it something else."""
    prefix, _, base = meaning.replace("subsea_", "").rpartition("_")
    level, way = tags.get("level"), tags.get("positive")
    if base not in ("depth", "tvd", "elevation", "z", "burial") or meaning == "ground_elevation":
        return meaning
    if base == "elevation" and (level in ("ground", "rig") or "along" in tags):
        return None
    if tags.get("along") == "hole":
        base = "md"
    elif level == "above sea" or (base == "z" and way == "up" and level not in ("ground", "rig")):
        base = "elevation"
    elif level == "below sea" or (level == "sea" and (base in ("depth", "tvd", "burial") or way == "down")):
        base = "subsea_depth"
    elif base == "z" and (way == "down" or level in ("ground", "rig") or "along" in tags):
        base = "depth"
    else:
        return meaning
    return f"{prefix}_{base}".lstrip("_")
