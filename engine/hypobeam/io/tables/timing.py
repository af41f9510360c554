"""A table's times in UTC, from however many columns they are spread over."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from hypobeam.io.tables import nulls, numbers, times
from hypobeam.io.tables.local_times import Times, header_tag, to_utc

if TYPE_CHECKING:
    from hypobeam.io.tables.table import Table

_DAY = 86_400
DAY_COUNTS = {"days": times.midnight(1899, 12, 30), "mjd": times.midnight(1858, 11, 17)}
"""Units of time that count days, a spreadsheet's and the modified Julian, each with its day 0."""
_DAY_NUMBERS = (36_526, 66_000)
"""From 2000 in a spreadsheet's count of days, to 2039 in modified Julian days."""
_FRACTIONS = {"second_fraction": 1, "millisecond": 10**3, "microsecond": 10**6, "nanosecond": 10**9}

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?!:\d\d:\d\d:)")
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00(?:\.0+)?)?$")


def read_times(table: "Table", meaning: str, events: Sequence[str]) -> Times:
    cells, seconds = _stamps(table, meaning)
    is_number = [numbers.is_number(cell) for cell in cells]
    if any(is_number) and meaning in table and table.unit(meaning) is None:
        is_number = [number and not times.is_compact(cell) for cell, number in zip(cells, is_number, strict=True)]
    written = [row for row, cell in enumerate(cells) if not is_number[row] and cell.casefold() not in numbers.MISSING]
    found: Times = [None] * len(table)
    zone_names: dict[int, str] = {}
    order = _date_order(table, meaning, {row: cells[row] for row in written})
    for row in written:
        try:
            reading, zone_names[row] = times.parse_reading(cells[row], order)
        except ValueError as error:
            raise table.error(row, f"{meaning} {cells[row][:60]!r} {error}") from None
        found[row] = reading + seconds.get(row, 0)
    if counted := {row: cells[row] for row, number in enumerate(is_number) if number}:
        are_days = _add_counts(table, meaning, counted, found, events, among_dates=bool(written))
        zone_names |= dict.fromkeys(counted if are_days else (), "")
    _add_fractions(table, meaning, found)
    # Programs write the start of their clock where they have no time.
    if any(time and time > 10**8 for time in found):
        found = [time or None for time in found]
    to_utc(table, meaning, found, {row: name for row, name in zone_names.items() if found[row] is not None})
    return found


def _stamps(table: "Table", meaning: str) -> tuple[list[str], dict[int, Decimal]]:
    """Each row's time as one text, and the seconds to add to it."""
    if (meaning == "time" and "hour" in table and "minute" in table and (dates := _dates(table, meaning))) and (
        "second" in table or "time" not in table or "day" in table
    ):
        return [f"{day} 00:00" for day in dates], _seconds_of_day(table)
    if (
        meaning == "time"
        and "time" not in table
        and any(":" in row[c] for c in table.columns("date") for row in table.rows)
    ):
        return table.text("date"), {}
    table.column(meaning)
    cells = table.text(meaning)
    if meaning == "time" and table.is_filled("date") and all(map(_is_short_count, cells)):
        return _after_midnight(table, cells)
    if not any(map(_TIME_OF_DAY.match, cells)):
        return _with_half(table, cells), _seconds_beside(table, meaning, cells)
    seconds = _seconds_beside(table, meaning, cells)
    if dates := _dates(table, meaning):
        _query_shared_date(table, meaning, cells)
        cells = [f"{day} {cell}" if _TIME_OF_DAY.match(cell) else cell for day, cell in zip(dates, cells, strict=True)]
    return _with_half(table, cells), seconds


def _is_short_count(cell: str) -> bool:
    return numbers.is_number(cell) and len(re.split("[.,]", cell)[0]) < 9


def _after_midnight(table: "Table", cells: list[str]) -> tuple[list[str], dict[int, Decimal]]:
    if table.unit("time") is None:
        problem = f"time {cells[0]} beside a date could be hours, minutes and seconds run together"
        cure = 'Write it as 10:00:05 or, if it counts from midnight, state the unit, as in units = { time = "s" }'
        table.ask("unit time", table.at(0, f"{problem}. {cure}"))
    scale = Decimal(_DAY if table.unit("time") == "days" else repr(table.scale("time")))
    seconds = {row: Decimal(table.number(row, "time", cell)) * scale for row, cell in enumerate(cells)}
    return [f"{day} 00:00" for day in _dates(table, "time")], seconds


def _query_shared_date(table: "Table", meaning: str, cells: list[str]) -> None:
    """Two clocks beside one date may lie on either side of midnight."""
    if len(table.columns("date")) != 1 or "zone" in table.heading("date").tags or table.is_chosen(meaning):
        return
    for other in set(table.columns(meaning)) - {table.column(meaning)}:
        for row, pair in enumerate(zip(cells, (each[other] for each in table.rows), strict=True)):
            if all(map(_TIME_OF_DAY.match, pair)) and np.ptp([int(cell.split(":")[0]) for cell in pair]) > 12:
                problem = f"the times {' and '.join(pair)} lie on different days, and share one date"
                cure = f"Choose the one that the date goes with, as in columns = {{ {meaning} = {other + 1} }}"
                return table.ask("date", table.at(row, f"{problem}. {cure}"))
    return None


def _with_half(table: "Table", cells: list[str]) -> list[str]:
    if "am_pm" not in table or not any(":" in cell for cell in cells):
        return cells
    return [f"{cell} {half}" if ":" in cell else cell for cell, half in zip(cells, table.text("am_pm"), strict=True)]


def _dates(table: "Table", meaning: str) -> list[str]:
    if "year" in table and (("month" in table and "day" in table) or "day_of_year" in table):
        years = [times.full_year(int(year)) for year in table.raw("year")]
        if "month" not in table or "day" not in table:
            return [f"{year}-{int(day):03}" for year, day in zip(years, table.raw("day_of_year"), strict=True)]
        rows = zip(years, table.text("month", required=True), table.raw("day").astype(int), strict=True)
        return [f"{y}-{m}-{d}" if m.isdecimal() else f"{d} {m} {y}" for y, m, d in rows]
    name = next((name for name in (f"{meaning}_date", "date", "start_date") if name in table), None)
    return [_MIDNIGHT.sub("", cell) for cell in table.text(name)] if name else []


def _seconds_of_day(table: "Table") -> dict[int, Decimal]:
    is_counted = "time" in table and all(numbers.is_number(row[table.column("time")]) for row in table.rows)
    name, found = "time" if "second" not in table and is_counted else "second", {}
    rows = zip(table.raw("hour"), table.raw("minute"), table.text(name), table.text("am_pm"), strict=True)
    for row, (hour, minute, cell, half) in enumerate(rows):
        second = Decimal(table.number(row, "second", cell) or 0)
        if not (0 <= hour <= 24 and 0 <= minute <= 60 and -60 <= second < 3600):
            raise table.error(row, "the date has no such time of day. Correct it")
        hour = hour % 12 + 12 * (half.casefold() == "pm") if half else hour
        found[row] = 3600 * int(hour) + 60 * int(minute) + second
    return found


def _seconds_beside(table: "Table", meaning: str, cells: list[str]) -> dict[int, Decimal]:
    """A column of seconds completes times that end with the minute."""
    if meaning != "time" or "second" not in table or {cell.count(":") for cell in cells if cell} != {1}:
        return {}
    return {row: Decimal(table.number(row, "second", cell) or 0) for row, cell in enumerate(table.text("second"))}


def _date_order(table: "Table", meaning: str, cells: dict[int, str]) -> str | None:
    if not cells or table.options.date_order:
        return table.options.date_order
    orders = times.date_orders(cells.values())
    if len(orders) < 2 and not times.has_short_year(next(iter(cells.values()))):
        return next(iter(orders), None)
    said = [order for order in ("dmy", "mdy", "ymd") if table.statements.first(order)]
    if stated := header_tag(table, meaning, "date_order") or (said[0] if len(said) == 1 else None):
        return stated
    row = next((row for row, cell in cells.items() if len(times.date_orders([cell])) > 1), next(iter(cells)))
    if len(orders) > 1:
        parts = [{"dmy": "the day", "mdy": "the month", "ymd": "the year"}[order] for order in orders]
        choices = " or ".join(f'"{order}"' for order in orders)
        problem = f"{meaning} {cells[row][:60]!r} could have {' or '.join(parts)} first"
        table.ask("date_order", table.at(row, f"{problem}. State the order, as in date_order = {choices}"))
    elif orders:
        table.note(f"dates such as {cells[row].split()[0][:20]} were read with the year last")
    return next(iter(orders), None)


def _add_counts(
    table: "Table", meaning: str, cells: dict[int, str], found: Times, events: Sequence[str], *, among_dates: bool
) -> bool:
    """Fills in the times that are plain numbers. Returns whether they count days, and so are a clock's readings."""
    counts = {row: Decimal(table.number(row, meaning, cell)) for row, cell in cells.items()}
    real = [count for count in counts.values() if count not in (-1, -999)]
    signals = (*nulls.ALWAYS, -999, table.stated_null, *((-1,) if min(real, default=0) >= 0 else ()))
    counts = {row: n for row, n in counts.items() if float(n) not in signals and not (among_dates and n <= 0)}
    if not counts:
        return False
    unit = table.unit(meaning)
    first_day = DAY_COUNTS.get({"day": "days", "d": "days"}.get(word := (unit or "").casefold(), word))
    scale = Decimal(_DAY if first_day else repr(table.scale(meaning)))
    if unit is None and _look_like_days(counts, events):
        row = next(iter(counts))
        if counts[row] < 55_000:
            table.ask_unit(meaning, row, f"{meaning} {cells[row]} looks like a spreadsheet's day number", "days")
        else:
            table.ask_unit(meaning, row, f"{meaning} {cells[row]} looks like a modified Julian day", "mjd")
    if unit is None and all(times.is_compact(f"{cells[row]}000000") and len(cells[row]) == 8 for row in counts):
        row = next(iter(counts))
        raise table.error(row, f"{meaning} {cells[row]} is a date without a time. Write it as 2024-03-05T10:00:00.25Z")
    for row, count in counts.items():
        if abs(count * scale) > times.MOST_SECONDS:
            cure = "Write it as 2024-03-05T10:00:00.25Z or, if it counts from 1970, put its unit in the header"
            raise table.error(row, f"{meaning} {cells[row]!r} is too large for seconds. {cure}")
        # A day's fifth decimal is about a second.
        found[row] = (
            round(first_day + count * scale, min(max(_decimals(count) - 5, 3), 6)) if first_day else count * scale
        )
    return bool(first_day)


def _decimals(count: Decimal) -> int:
    return -int(count.as_tuple().exponent)


def _look_like_days(counts: dict[int, Decimal], events: Sequence[str]) -> bool:
    """Seconds of the day can be as large, but an event's picks then differ by more than a thousandth."""
    if not all(_DAY_NUMBERS[0] < count < _DAY_NUMBERS[1] for count in counts.values()):
        return False
    if events and max(map(_decimals, counts.values())) < 6:
        return False
    firsts: dict[str, Decimal] = {}
    return not events or all(abs(firsts.setdefault(events[row], n) - n) < 1e-3 for row, n in counts.items())


def _add_fractions(table: "Table", meaning: str, found: Times) -> None:
    if meaning != "time" or not (present := [name for name in _FRACTIONS if table.is_filled(name)]):
        return
    # In a catalogue, Ms is a magnitude.
    if (
        "mw" in table.vocabulary.meanings
        and table.header(table.column(present[0])) in ("Ms", "MS")
        and not table.is_chosen(present[0])
        and any("." in row[table.column(present[0])] for row in table.rows)
    ):
        return
    parts = {name: np.nan_to_num(table.raw(name, required=False)) for name in present}
    for name, values in parts.items():
        table.refuse((values < 0) | (values >= _FRACTIONS[name]), name, "is not part of a second. Leave the column out")
    for row, time in enumerate(found):
        fraction = sum(Decimal(repr(float(values[row]))) / _FRACTIONS[name] for name, values in parts.items())
        if time is not None and not time % 1:
            found[row] = time + fraction
        elif time is not None and abs(time % 1 - fraction) > Decimal("0.001"):
            raise table.error(
                row, f"the time has another fraction of a second than {present[0]}. Leave one of them out"
            )
