"""Dates and times as written, kept to every digit as decimal seconds since 1970."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache

from hypobeam.io.tables import zones
from hypobeam.survey.clock import SECOND

# Whole nanoseconds in 64 bits reach the years 1678 to 2262.
MOST_SECONDS = 9 * 10**9
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan ene jän gen", "feb fév fev", "mar mär mrz maa", "apr abr avr", "may mai mei mag", "jun juin giu"),
            *("jul juil lug", "aug ago aoû aou", "sep set", "oct okt out ott", "nov", "dec dez dic déc"),
        ),
        1,
    )
    for name in names.split()
}
_TIME = re.compile(
    r"(?P<date>.+?)(?:T|[\s_,:-]+)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{1,2}(?:[.,][0-9]+)?))?"
    r"\s*(?:(?P<half>[AP])\.? ?M\b\.?)?\s*\(?(?P<zone>(?:[A-Z][A-Z_/ ]*)?(?:[+-][0-9]{1,2}(?::?[0-9]{2})?)?)\)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[T_ .-]?([0-2]\d)([0-5]\d)([0-6]\d)(?=[.,]\d|\D|$)", re.ASCII)
_RESPELLINGS = [
    (re.compile(pattern, re.ASCII), replacement)
    for pattern, replacement in (
        (rf"^{_COMPACT.pattern}", r"\1T\2:\3:\4"),
        (r"^(\d\d):(\d\d):(\d\d|\d{4}):(?=\d\d:\d\d:\d\d)", r"\1/\2/\3 "),
        (r"^(\d{4}):(\d\d):(\d\d)[ :](?=\d\d:\d\d)", r"\1-\2-\3 "),
        (r"^(\d{4}-\d\d-\d\d)[T_ -](\d\d)([-._]?)(\d\d)\3(\d\d)", r"\1T\2:\4:\5"),
        (r"^(\d{4})[ ,]+(\d\d?)[ ,]+(\d\d?)[ ,]+(\d\d?)[ ,]+(\d\d)[ ,]+(?=\d)", r"\1-\2-\3 \4:\5:"),
        (r"(?<=[T ])(\d\d?:\d\d:\d\d):(\d{3}|\d{6})\b", r"\1.\2"),
        (r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? +", ""),
        (r"^([A-Za-z]{3} +\d\d?) (\d\d:\S+(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),
        (r"^(\d\d?:\d\d(?::[\d.]+)?(?: [AP]M)?),? +(\S*\d[-/. ]\S.*|\d\d? \w+ \d+)$", r"\2 \1"),
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?Z?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?) ?(\d\d?)\2 ?(\d\d?)\.?|(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]")
_DAY_OF_YEAR = re.compile(r"(\d{4})[-/.,: ]?(\d{3})")
_THREE_PARTS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_NAME = r"(?P<month>[^\W\d_]{3,10})"
_NAMED_MONTHS = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*{_NAME}[-/., ]*(?P<year>\d{{4}}|\d\d)",
        rf"{_NAME}[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/. ]*{_NAME}[-/. ]*(?P<day>\d\d?)",
    )
]


def to_ns(seconds: Decimal) -> int:
    return round(seconds * SECOND)


def is_compact(text: str) -> bool:
    """Whether a number is a date and time without separators, such as 20240305100005.2."""
    return bool(_COMPACT.match(text))


def _respelt(text: str) -> str:
    if not _ISO.fullmatch(text):
        for pattern, replacement in _RESPELLINGS:
            text = pattern.sub(replacement, text)
    return text


def has_short_year(text: str) -> bool:
    found = _THREE_PARTS.match(_respelt(text))
    return found is not None and len(found[4]) == 2


def date_orders(cells: Iterable[str]) -> list[str]:
    """The orders in which a column's dates, such as 05/03/24, may be meant. Empty where it has none of that form."""
    dates = {found.groups() for cell in cells if (found := _THREE_PARTS.match(_respelt(cell)))}
    if not dates:
        return []
    days: dict[str, list[date]] = {}
    for order in ("dmy", "mdy", "ymd"):
        with suppress(ValueError):
            days[order] = [date(*_ordered((first, second, last), order)) for first, _, second, last in dates]
    if "dmy" in days and (days["dmy"] == days.get("mdy") or any(mark == "." for _, mark, _, _ in dates)):
        days.pop("mdy", None)
    year_first = days.pop("ymd", None)
    is_padded = all(len(first + second + last) == 6 for first, _, second, last in dates)
    # Most dates with a short year can be read both ways. The year stands first only if that gives a likelier job.
    if year_first and is_padded and max(year_first) <= datetime.now(UTC).date():
        is_dotted = any(mark == "." for _, mark, _, _ in dates)
        if all(_is_likelier(year_first, others, is_dotted) for others in days.values()):
            return [*days, "ymd"]
    return list(days) or ["dmy"]


def _is_likelier(ours: list[date], theirs: list[date], is_dotted: bool) -> bool:
    """A job is short, and more likely recent. Dots go with the day first."""
    our_span, their_span = (max(days) - min(days) for days in (ours, theirs))
    return our_span < their_span or (our_span == their_span and not is_dotted and min(ours).year > min(theirs).year)


def _ordered(parts: tuple[str, str, str], order: str) -> tuple[int, int, int]:
    year, month, day = (int(parts[order.index(part)]) for part in "ymd")
    return full_year(year), month, day


def parse_time(text: str, order: str | None = None, zone_name: str | None = None) -> Decimal:
    """UTC, from a time in the zone that it names itself, or else in this one, or else in UTC.

    Raises a ValueError that ends a sentence beginning with the text.
    """
    reading, own = parse_reading(text, order)
    name = own or zone_name or "UTC"
    if (zone := zones.zone_of(name)) is None or len(instants := zones.in_utc(reading, zone)) != 1:
        raise ValueError(f"is not one instant in {name}. Write its offset, as in 2024-03-05T10:00:00-07:00")
    return instants[0]


def parse_reading(text: str, order: str | None = None) -> tuple[Decimal, str]:
    """What the clock showed, counted from 1970, and the zone that the text names, if any. Raises as `parse_time`."""
    found = _TIME.fullmatch(_respelt(text.strip())) if len(text) < 80 else None
    if not found:
        raise ValueError("is not a date with a time. Write it as 2024-03-05T10:00:00.25Z")
    hour, minute, second = int(found["hour"]), int(found["minute"]), Decimal((found["second"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "P" or hour > 12)
    if hour > 24 or minute > 59 or second >= 61 or (hour == 24 and minute + second > 0):
        raise ValueError("is not a time of day. Write it as 2024-03-05T10:00:00.25Z")
    return _midnight_of(found["date"], order) + 3600 * hour + 60 * minute + second, found["zone"].strip()


def midnight(year: int, month: int, day: int) -> int:
    """Seconds since 1970."""
    try:
        seconds = (date(year, month, day) - date(1970, 1, 1)).days * 86400
    except (ValueError, OverflowError):
        raise ValueError("is not a day of the calendar. Correct the date") from None
    if abs(seconds) > MOST_SECONDS:
        raise ValueError("is centuries away. Correct the year")
    return seconds


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 70 else 1900)


@lru_cache(maxsize=256)
def _midnight_of(text: str, order: str | None) -> int:
    if found := _DAY_OF_YEAR.fullmatch(text):
        seconds = midnight(int(found[1]), 1, 1) + (int(found[2]) - 1) * 86400
        if not int(found[2]) or seconds >= midnight(int(found[1]) + 1, 1, 1):
            raise ValueError("is not a day of that year. Correct the date")
        return seconds
    if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] != "" or len(text) == 8):
        return midnight(*map(int, found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)))
    if found := _THREE_PARTS.fullmatch(text):
        orders = [order] if order else date_orders([text])
        if len(orders) > 1:
            raise ValueError("could have the day or the month first. Write it as 2024-03-05T10:00:00.25Z")
        return midnight(*_ordered((found[1], found[3], found[4]), orders[0]))
    for pattern in _NAMED_MONTHS:
        if found := pattern.fullmatch(text):
            name = found["month"].lower()
            if month := _MONTHS.get(name[:4]) or _MONTHS.get(name[:3]):
                year, day = int(found["year"]), int(found["day"])
                year, day = (day, year) if order == "ymd" and year < 100 else (year, day)
                return midnight(full_year(year), month, day)
    raise ValueError("has no date that can be read. Write it as 2024-03-05T10:00:00.25Z")
