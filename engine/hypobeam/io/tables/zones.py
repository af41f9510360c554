"""Time zones as people name them, and their clocks' readings in UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from hypobeam.io.tables.gps import gps_to_utc
from hypobeam.survey.clock import SECOND

_HOURS = {
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "ADT": -3, "NDT": -2.5, "ART": -3, "BRT": -3, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1},
    **{"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2, "EAT": 3, "WIB": 7, "WITA": 8, "BJT": 8},
    **{"JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_REGIONS = {
    **dict.fromkeys(("ET", "EASTERN"), "America/New_York"),
    **dict.fromkeys(("CT", "CENTRAL"), "America/Chicago"),
    **dict.fromkeys(("MT", "MOUNTAIN"), "America/Denver"),
    **dict.fromkeys(("PT", "PACIFIC"), "America/Los_Angeles"),
    "BEIJING": "Asia/Shanghai",
}
_GPS = timezone(timedelta(), "GPS")
_UNIVERSAL = ("UTC", "GMT", "UT", "Z", "ZULU")
SHARED = ("CST", "IST", "AST", "GST", "NST", "SST")
"""Abbreviations that several zones have."""
_OFFSET = r"[+−–-] ?(\d\d?)(?::?([0-5]\d)|[.,](\d\d?))? ?h?"
_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
_LOCAL = r"(?:local|site|rig) time|local|lokal\w*|ortszeit|(?:heure )?locale|hora local|LT"
ZONE = (
    rf"(?:{_AREAS})/[\w/+-]+|(?:UTC|GMT) ?{_OFFSET}|(?:eastern|central|mountain|pacific)(?: standard| daylight)? time"
    rf"|(?:{'|'.join([*_HOURS.keys() - {'EAT', 'ART', 'WET', 'WEST'}, *SHARED])}|UTC|GMT|zulu|GPS|beijing)(?: time)?"
    rf"|(?-i:EAT|ART|WET|WEST|UT|[ECMP]T)|{_LOCAL}"
)
"""A pattern for the names of clocks, including those that `zone_of` cannot place, such as 'local'."""


@cache
def _by_place() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones() if "/" in name}


def places() -> list[str]:
    """The zones that are named after a place, such as America/Denver."""
    return sorted(name for name in _by_place().values() if not name.startswith("Etc"))


@lru_cache(maxsize=256)
def zone_of(name: str) -> tzinfo | None:
    """The zone of a name such as America/Denver, UTC-7, +05:30 or MST. None if it names none, or several."""
    name = name.strip().upper().removesuffix(" TIME")
    name = re.sub(r"^([ECMP])[A-Z]+ ([SD])(?:TANDARD|AYLIGHT)$", r"\1\2T", name)
    if name in _UNIVERSAL:
        return UTC
    if name == "GPS":
        return _GPS
    if name in _HOURS:
        return timezone(timedelta(hours=_HOURS[name]), name)
    if found := re.fullmatch(rf"(?:UTC|GMT|Z)? ?{_OFFSET}", name, re.IGNORECASE | re.ASCII):
        hours = float(f"{found[1]}.{found[3] or 0}") + int(found[2] or 0) / 60
        return timezone(timedelta(hours=hours if "+" in name else -hours)) if hours <= 14 else None
    place = _REGIONS.get(name) or ("/" in name and _by_place().get(name.replace(" ", "_")))
    return ZoneInfo(place) if place else None


def checked_zone(name: str) -> str:
    """For settings: the name, or a ValueError."""
    if zone_of(name) is None:
        raise ValueError("it names no single time zone. Give a place, such as America/Denver, or an offset: UTC-07:00")
    return name.strip()


def is_abbreviation(name: str) -> bool:
    """Whether it names one season's clock, as MST does. People also write those for the whole year."""
    zone = zone_of(name)
    return isinstance(zone, timezone) and zone.tzname(None) in _HOURS


def is_local(name: str) -> bool:
    """Whether it stands for the site's clock, whichever that is."""
    return bool(re.fullmatch(_LOCAL, name, re.IGNORECASE))


def offset_named(abbreviation: str, zone: tzinfo) -> tzinfo | None:
    """The offset that a zone has in the season for which it uses this abbreviation."""
    seasons = (datetime(2020, month, 15, tzinfo=zone) for month in (1, 7))
    named = (moment.utcoffset() for moment in seasons if moment.tzname() == abbreviation.upper())
    return next((timezone(offset) for offset in named if offset is not None), None)


def in_utc(reading: Decimal, zone: tzinfo) -> list[Decimal]:
    """When a zone's clocks showed this reading; both in seconds since 1970.

    Twice in the hour that is repeated when daylight saving ends, and never in the hour skipped when it starts.
    """
    if zone is _GPS:
        whole = int(reading) * SECOND
        return [reading + (gps_to_utc(whole) - whole) // SECOND]
    return [reading - offset for offset in _offsets(int(reading // 60), zone)]


@lru_cache(maxsize=1024)
def _offsets(minute: int, zone: tzinfo) -> tuple[int, ...]:
    moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(minutes=minute)
    first, second = (int((moment.replace(fold=fold).utcoffset() or timedelta()).total_seconds()) for fold in (0, 1))
    return (first,) if first == second else (first, second) if first > second else ()
