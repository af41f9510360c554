"""Dates and times as written, kept to every digit as decimal seconds since 1970 (UTC)."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from hypobeam.survey.clock import SECOND

# Whole nanoseconds in 64 bits reach the years 1678 to 2262.
MOST_SECONDS = 9 * 10**9
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?P<date>.+?)(?:T|[\s_,]+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"(\d{8})T(\d\d)(\d\d)(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_DAY_MONTH = re.compile(r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,9})[-/., ]*(?P<year>\d{4}|\d\d)", re.IGNORECASE)
_MONTH_DAY = re.compile(r"(?P<month>[a-z]{3,9})[. ]*(?P<day>\d\d?),? +(?P<year>\d{4})", re.IGNORECASE)


def to_ns(seconds: Decimal) -> int:
    return round(seconds * SECOND)


def date_order(cells: Iterable[str]) -> str | None:
    """Whether a column's dates put the day or the month first, if any of them shows it."""
    shown = set()
    for cell in cells:
        if found := _YEAR_LAST.match(cell):
            if int(found[1]) > 12 or found[2] == ".":
                shown.add("dmy")
            elif int(found[3]) > 12:
                shown.add("mdy")
    return shown.pop() if len(shown) == 1 else None


def parse_time(text: str, order: str | None = None) -> Decimal:
    """Raises a ValueError that ends a sentence beginning with the text."""
    found = _TIME.fullmatch(_COMPACT.sub(r"\1T\2:\3:\4", text.strip())) if len(text) < 80 else None
    if not found:
        raise ValueError("is not a date with a time. Write it as 2024-03-05T10:00:00.25Z")
    hour, minute, second = int(found["hour"]), int(found["minute"]), Decimal((found["second"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].upper() == "PM")
    if hour > 23 or minute > 59 or second >= 61:
        raise ValueError("is not a time of day. Write it as 2024-03-05T10:00:00.25Z")
    zone = (int(found["hours"] or 0) * 60 + int(found["minutes"] or 0)) * (-60 if found["sign"] == "-" else 60)
    return midnight(*_parse_date(found["date"], order)) + 3600 * hour + 60 * minute - zone + second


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


def _parse_date(text: str, order: str | None) -> tuple[int, int, int]:
    if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
        return int(found[1]), int(found[3]), int(found[4])
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        order = order or date_order([text])
        if order is None and first != second:
            raise ValueError(
                'could have the day or the month first. State the order, as in date_order = "dmy" or "mdy"'
            )
        return (full_year(int(found[4])), *((first, second) if order == "mdy" else (second, first)))
    found = _DAY_MONTH.fullmatch(text) or _MONTH_DAY.fullmatch(text)
    if found and (month := found["month"][:3].lower()) in _MONTHS:
        return full_year(int(found["year"])), _MONTHS.index(month) + 1, int(found["day"])
    raise ValueError("has no date that can be read. Write it as 2024-03-05T10:00:00.25Z")
