"""Which clock a table's times were read off, and from its readings to UTC."""

import re
from datetime import UTC, tzinfo
from decimal import Decimal
from itertools import pairwise
from typing import TYPE_CHECKING

from hypobeam.io.tables import zones

if TYPE_CHECKING:
    from hypobeam.io.tables.table import Table

_ASK_ZONE = 'State the zone, as in time_zone = "America/Denver" or "UTC-07:00"'
_PARTNERS = {"start": "end", "end": "start", "p_time": "s_time", "s_time": "p_time"}

Times = list[Decimal | None]


def header_tag(table: "Table", meaning: str, topic: str) -> str | None:
    """What the header of any column that went into these times says."""
    parts = (meaning, f"{meaning}_date", "date", "hour", "minute", "second")
    headings = (table.heading(part) for part in parts if set(table.columns(part)) & table.used)
    # 'Start (MST)' speaks for the 'End' beside it.
    partners = (table.headings[column] for column in table.columns(_PARTNERS.get(meaning, "")))
    return next((value for each in (*headings, *partners) for key, value in each.tags.items() if key == topic), None)


def to_utc(table: "Table", meaning: str, found: Times, zone_names: dict[int, str]) -> None:
    """`zone_names` has the rows that are readings of a clock, each with the zone that its cell names, if any."""
    if not all(zone_names.values()) and table.is_filled("time_zone"):
        beside = [f"+{cell}" if cell[:1].isdecimal() else cell for cell in table.text("time_zone")]
        zone_names = {row: name or beside[row] for row, name in zone_names.items()}
    usual = "" if all(zone_names.values()) else _stated_zone(table, meaning)
    known: dict[str, tuple[tzinfo, tzinfo | None]] = {}
    repeated: dict[int, list[Decimal]] = {}
    for row, name in zone_names.items():
        name, reading = name or usual, found[row] or Decimal(0)
        zone, site = known.get(name) or known.setdefault(name, _zone(table, meaning, row, name))
        if zone is UTC:
            continue
        instants = zones.in_utc(reading, zone)
        if site and instants[0] not in zones.in_utc(reading, site):
            problem = f"{meaning} is said to be {name}, but on that day the clocks of {site} were not"
            table.ask("time_zone", table.at(row, f"{problem}. {_ASK_ZONE}, for this table"))
        if not instants:
            problem = f"the clocks of {zone} skipped this {meaning} when daylight saving began"
            table.ask(
                "time_zone", table.at(row, f"{problem}. Correct it, or if the clock was not changed: {_ASK_ZONE}")
            )
        found[row] = instants[0] if instants else reading
        if len(instants) == 2:
            repeated[row] = instants
    if repeated:
        _settle_repeated_hour(table, meaning, found, repeated)
    if known:
        table.read_as[meaning] = ", ".join(dict.fromkeys(str(zone) for zone, _ in known.values()))
    if usual and zones.is_abbreviation(usual) and not (table.options.time_zone or table.context.time_zone):
        table.note(f"{meaning} was read as {usual}, with the same offset in every season")


def _stated_zone(table: "Table", meaning: str) -> str:
    """The name of the clock for rows that name none. Empty if nothing in the file does."""
    if tagged := header_tag(table, meaning, "zone"):
        return tagged
    if table.options.time_zone:
        return ""
    remark = table.heading(meaning).unit if meaning in table else None
    if remark and re.search(r"\b[A-Z]{2,4}T\b|(?i:time|zone|summer|winter|daylight)|[+-] ?\d", remark):
        return remark
    said = [statement.value for statement in table.statements.every("zone")]
    return " or ".join([name for name in said if zones.zone_of(name)] or said)


def _zone(table: "Table", meaning: str, row: int, name: str) -> tuple[tzinfo, tzinfo | None]:
    """The zone that a name means here; and the survey's own, where the two have to agree."""
    own, site = (zones.zone_of(each or "") for each in (table.options.time_zone, table.context.time_zone))
    zone = zones.zone_of(name)
    if not name:
        return own or site or UTC, None
    if zone and not zones.is_abbreviation(name):
        return zone, None
    if zone:
        # An abbreviation in each cell follows the seasons. One in a header may be meant for the whole year.
        is_in_cells = any(name in cell for cell in table.rows[row].cells)
        return (zone, None) if is_in_cells else (own, None) if own else (zone, site)
    if name.upper() in zones.SHARED and not own and site and (offset := zones.offset_named(name, site)):
        return offset, site
    if settled := own or (site if zones.is_local(name) else None):
        return settled, None
    table.ask(
        "time_zone", table.at(row, f"{meaning} is on the clock {name[:40]!r}, which could be several. {_ASK_ZONE}")
    )
    return UTC, None


def _settle_repeated_hour(table: "Table", meaning: str, found: Times, repeated: dict[int, list[Decimal]]) -> None:
    """The user says which of the two hours is meant, or a log that steps back once within that hour shows it."""
    rows = list(repeated)
    present = [(row, time) for row, time in enumerate(found) if time is not None]
    steps_back = [row for (_, before), (row, time) in pairwise(present) if time < before]
    if table.options.repeated_hour:
        later = rows if table.options.repeated_hour == "second" else []
    elif len(steps_back) == 1 and steps_back[0] in rows[1:] and _is_long_step(found, rows, steps_back[0]):
        later = rows[rows.index(steps_back[0]) :]
    else:
        problem = f"this {meaning} came twice, as daylight saving ended"
        cure = 'Say which is meant, as in repeated_hour = "first" or "second", or write the offsets'
        return table.ask("repeated_hour", table.at(rows[0], f"{problem}. {cure}"))
    for row in later:
        found[row] = repeated[row][1]
    return None


def _is_long_step(found: Times, rows: list[int], row: int) -> bool:
    """Picks of one event step back by seconds; a clock that was set back, by much of an hour."""
    return (found[rows[rows.index(row) - 1]] or 0) - (found[row] or 0) > 600
