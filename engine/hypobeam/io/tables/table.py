"""A table whose columns are asked for by meaning, and come back in SI units."""

import re
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import Context, TableOptions
from hypobeam.io.tables import numbers, times
from hypobeam.io.tables.cells import Row, splittings, unguard
from hypobeam.io.tables.headers import Heading, Vocabulary, plain, split_unit
from hypobeam.io.tables.layout import Layout, find_layout
from hypobeam.io.tables.units import EXAMPLES, Dimension, size_of
from hypobeam.survey.values import Floats

_NULLS = (-999.25, -9999.0, -99999.0, -12345.0)
_FEET = re.compile(r"\b(?:[Ff]eet|FEET|(?:us|US)?(?:ft|FT)(?:US)?)\b")
_WHOLE = re.compile(r"[0-9]+\.0")
_CALENDAR = ("year", "month", "day", "hour", "minute")


def read_table(path: Path, vocabulary: Vocabulary, options: TableOptions, context: Context) -> "Table":
    layout = find_layout(path.name, splittings(path, vocabulary, options, context.notes), vocabulary, options)
    table = Table(path.name, layout, vocabulary, options, context)
    if table.headings:
        table.check_widths()
    return table


def table_of(
    name: str,
    rows: list[Row],
    vocabulary: Vocabulary,
    columns: tuple[str, ...],
    context: Context,
    row_word: str = "line",
) -> "Table":
    """Rows that another format's parser found, so that they get a table's checks."""
    if not rows:
        raise InputError(f"{name} lists nothing that can be used here. Check that it is the right file.")
    layout = Layout("", None, [], Row(0, list(columns)), None, rows, [])
    table = Table(name, layout, vocabulary, TableOptions(decimal="."), context)
    table.row_word = row_word
    return table


class Table:
    def __init__(self, name: str, layout: Layout, vocabulary: Vocabulary, options: TableOptions, context: Context):
        self.name = name if layout.sheet is None else f"{name}, sheet {layout.sheet}"
        self.layout, self.vocabulary, self.options, self.context = layout, vocabulary, options, context
        self.rows = layout.body
        self.row_word = "line" if layout.sheet is None else "row"
        if not self.rows:
            raise InputError(f"{self.name} has no rows of data. It needs columns such as {vocabulary.example}.")
        self.width = len(layout.header.cells) if layout.header else max(len(row.cells) for row in self.rows)
        self.headings = self._headings()
        for key in options.units.keys() - vocabulary.meanings.keys() - EXAMPLES.keys():
            raise InputError(f"{self.name}: units names {key!r}. Choose from {listing(vocabulary.meanings, 40)}.")
        if layout.left_out:
            lines = listing(row.line for row in layout.left_out)
            context.note(f"{self.name}: left out as a footer or comment: line {lines}.")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, meaning: str) -> bool:
        return any(heading.meaning == meaning for heading in self.headings.values())

    def header(self, column: int) -> str:
        return self.layout.header[column] if self.layout.header else ""

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.name}, {self.row_word} {self.rows[row].line}: {problem}.")

    def refuse(self, wrong: NDArray[np.bool_], meaning: str, problem: str) -> None:
        """Raise for the first wrong row, quoting its cell."""
        if wrong.any():
            row = int(np.argmax(wrong))
            raise self.error(row, f"{meaning} {self.text(meaning)[row]!r} {problem}")

    def missing(self, what: str) -> InputError:
        found = f"Its headers are {listing(self.layout.header.cells, 20)}" if self.layout.header else "It has no header"
        line = (self.layout.header or self.rows[0]).line
        example = ", ".join(f'"{name}"' for name in self.vocabulary.example.split(", "))
        return InputError(
            f"{self.name}, line {line}: no column for {what}. {found}. Give it headers such as "
            f"{self.vocabulary.example}, or name its columns in order, as in columns = [{example}]."
        )

    def column(self, meaning: str) -> int:
        claims = sorted((found.rank, column) for column, found in self.headings.items() if found.meaning == meaning)
        if not claims:
            raise self.missing(meaning)
        rank, column = claims[0]
        for other in (other for other_rank, other in claims[1:] if other_rank == rank):
            same_unit = self.headings[other].unit == self.headings[column].unit
            if same_unit and any(row[other] != row[column] for row in self.rows):
                raise InputError(
                    f"{self.name}: columns {column + 1} and {other + 1} both give {meaning}. Remove one, or choose, "
                    f"as in columns = {{ {meaning} = {column + 1} }}."
                )
        return column

    def text(self, meaning: str, *, required: bool = False) -> list[str]:
        """Empty strings for a column that is absent and not required."""
        if meaning not in self and not required:
            return [""] * len(self)
        column = self.column(meaning)
        cells = [unguard(row[column]) for row in self.rows]
        if required and "" in cells:
            raise self.error(cells.index(""), f"{meaning} is empty. Fill it in, or remove the row")
        # A program that held whole numbers as floats writes receiver 1107 as 1107.0.
        if all(_WHOLE.fullmatch(cell) for cell in cells):
            return [cell[:-2] for cell in cells]
        return cells

    def unit(self, meaning: str) -> str | None:
        """The unit that the user or the file states."""
        dimension = self.vocabulary.meanings[meaning].dimension or ""
        stated = self.headings[self.column(meaning)].unit
        return self.options.units.get(meaning) or stated or self.options.units.get(dimension)

    def scale(self, meaning: str) -> float:
        """What turns the column into SI."""
        dimension, unit = self.vocabulary.meanings[meaning].dimension, self.unit(meaning)
        if dimension is None:
            return 1.0
        if unit is None:
            if dimension in ("length", "speed"):
                self.query_bare_unit(meaning, dimension)
            return 1.0
        if (size := size_of(unit, dimension)) is None:
            raise InputError(
                f"{self.name}, column {self.column(meaning) + 1}: {unit!r} is not a known unit for {meaning}. "
                f'Use one of {listing(EXAMPLES[dimension])}, as in units = {{ {meaning} = "'
                f'{EXAMPLES[dimension][0]}" }}.'
            )
        return size

    def raw(self, meaning: str, *, required: bool = True) -> Floats:
        """The column's numbers in the file's own unit; NaN where an optional one is absent."""
        if meaning not in self and not required:
            return np.full(len(self), np.nan)
        cells = self.text(meaning, required=required)
        values = np.array([float(self._number(row, meaning, cell) or "nan") for row, cell in enumerate(cells)])
        values[np.isin(values, _NULLS) & (meaning not in ("easting", "northing"))] = np.nan
        self.refuse(np.abs(values) > 1e15, meaning, "is far too large. Correct it")
        if required:
            self.refuse(np.isnan(values), meaning, "stands for no value. Fill it in, or remove the row")
        return values

    def numbers(self, meaning: str, *, required: bool = True) -> Floats:
        values = self.raw(meaning, required=required)
        return values * self.scale(meaning) if np.isfinite(values).any() else values

    def times(self, meaning: str = "time") -> list[Decimal | None]:
        """Seconds since 1970, from dates with times or from plain seconds. None where a cell is empty."""
        if meaning == "time" and all(part in self for part in _CALENDAR):
            return self._calendar_times()
        self.column(meaning)
        cells = self.text(meaning)
        if meaning == "time" and "date" in self:
            dates = self.text("date")
            cells = [
                f"{day} {cell}" if len(cell.split(":")[0]) < 3 else cell for day, cell in zip(dates, cells, strict=True)
            ]
        order = self.options.date_order or times.date_order(cells)
        scale = Decimal(repr(self.scale(meaning))) if any(map(numbers.is_number, cells)) else Decimal(1)
        return [self._time(row, meaning, cell, order, scale) for row, cell in enumerate(cells)]

    def _time(self, row: int, meaning: str, cell: str, order: str | None, scale: Decimal) -> Decimal | None:
        if cell.casefold() in numbers.MISSING:
            return None
        if numbers.is_number(cell):
            seconds = Decimal(self._number(row, meaning, cell)) * scale
            if abs(seconds) > times.MOST_SECONDS:
                raise self.error(row, f"{meaning} {cell!r} is too large for seconds. State its unit, or write it ISO")
            if self.layout.sheet and 36_526 < seconds < 55_000 and self.unit(meaning) is None:
                raise self.error(
                    row, f"{meaning} {cell} looks like a spreadsheet's day number. Format it as a date, or write [s]"
                )
            return seconds
        try:
            return times.parse_time(cell, order)
        except ValueError as error:
            raise self.error(row, f"{meaning} {cell[:60]!r} {error}") from None

    def _calendar_times(self) -> list[Decimal | None]:
        found: list[Decimal | None] = []
        parts = np.column_stack([self.raw(part) for part in _CALENDAR]).astype(int).tolist()
        for row, ((year, month, day, hour, minute), cell) in enumerate(zip(parts, self.text("second"), strict=True)):
            second = Decimal(self._number(row, "second", cell) or 0)
            try:
                if not (0 <= hour <= 24 and 0 <= minute <= 60 and -60 <= second < 3600):
                    raise ValueError("has no such time of day. Correct it")
                found.append(times.midnight(times.full_year(year), month, day) + 3600 * hour + 60 * minute + second)
            except ValueError as error:
                raise self.error(row, f"the date {error}") from None
        return found

    def _number(self, row: int, meaning: str, cell: str) -> str:
        """The cell as a plain number; empty where it holds none."""
        if self._mark == "." and numbers.is_plain(cell):
            return cell
        if cell.casefold() in numbers.MISSING:
            return ""
        readings = numbers.readings(cell)
        if self._mark in readings:
            return readings[self._mark]
        if len(set(readings.values())) == 1 and not self.options.decimal:
            return readings.popitem()[1]
        if len(readings) == 2:
            either = f"{meaning} {cell!r} could be {readings['.']} or {readings[',']}"
            cure = 'State the decimal mark, as in decimal = "." or ",", or save it without thousands separators'
            raise self.error(row, f"{either}. {cure}")
        if meaning in ("latitude", "longitude") and (angle := numbers.degrees(cell)) is not None:
            return repr(angle)
        raise self.error(row, f"{meaning} {cell[:60]!r} is not a number. Correct it; a unit belongs in the header")

    @cached_property
    def _mark(self) -> str | None:
        meanings = self.vocabulary.meanings
        numeric = [column for column, found in self.headings.items() if meanings[found.meaning].dimension]
        numeric += [column for column, found in self.headings.items() if found.meaning in ("second", "magnitude", "mw")]
        cells = (row[column] for row in self.rows[:5000] for column in numeric)
        return self.options.decimal or numbers.decimal_mark(cells, self.layout.separator)

    def check_widths(self) -> None:
        """A stray separator shifts every later cell into the wrong column."""
        for index, row in enumerate(self.rows):
            short = self.layout.separator == "spaces" and len(row.cells) < self.width
            if short or len(row.cells) > self.width:
                raise self.error(
                    index,
                    f"there are {len(row.cells)} cells for {self.width} columns. Give each column one value, "
                    "and put quotes around a value that holds the separator",
                )

    def query_bare_unit(self, meaning: str, dimension: Dimension) -> None:
        """A column without a unit is SI, unless the rest of the file casts doubt on that."""
        for title in self.layout.titles:
            if _FEET.search(" ".join(title.cells)):
                si, feet = EXAMPLES[dimension][0], EXAMPLES[dimension][2]
                raise InputError(
                    f"{self.name}, line {title.line} speaks of feet, but {meaning} states no unit. Head the column "
                    f'{meaning} [{feet}], or state the unit, as in units = {{ {dimension} = "{feet}" }} or "{si}".'
                )
        if any(found.unit and size_of(found.unit, "length") not in (None, 1) for found in self.headings.values()):
            self.context.note(f"{self.name}: {meaning} states no unit, unlike other columns, and was read as SI.")

    def _headings(self) -> dict[int, Heading]:
        chosen = self._chosen()
        headings = {}
        for column in range(self.width):
            understood = self.vocabulary.understand(self.header(column))
            below = self.layout.units[column].lstrip("# ") if self.layout.units else ""
            unit = (understood.unit if understood else split_unit(self.header(column))[1]) or self._unit_below(below)
            if chosen.get(column):
                wanted = self.vocabulary.understand(chosen[column])
                if wanted is None:
                    known = listing(self.vocabulary.meanings, 40)
                    raise InputError(f"{self.name}: columns names {chosen[column]!r}. Choose from {known}.")
                headings[column] = Heading(wanted.meaning, wanted.unit or unit, -1)
            elif understood and column not in chosen:
                headings[column] = Heading(understood.meaning, unit, understood.rank)
        return headings

    @staticmethod
    def _unit_below(cell: str) -> str | None:
        _, unit, remarks = split_unit(f"[{cell.strip('[]() ')}]")
        return unit or (remarks[0] if remarks and plain(remarks[0]) not in ("", "utc") else None)

    def _chosen(self) -> dict[int, str]:
        """The meanings that the user gave, by column. An empty one leaves its column out."""
        columns = self.options.columns
        if not isinstance(columns, dict):
            if len(columns) > self.width:
                raise InputError(f"{self.name} has {self.width} columns, but {len(columns)} are named. Name fewer.")
            names = [name.strip("- ") for name in columns]
            return dict(enumerate(names + [""] * (self.width - len(names)))) if names else {}
        chosen = {}
        for meaning, wanted in columns.items():
            if isinstance(wanted, int):
                matches = [wanted - 1] if wanted <= self.width else []
            else:
                matches = [column for column in range(self.width) if plain(self.header(column)) == plain(wanted)]
            if not matches:
                raise self.missing(f"{meaning} = {wanted!r}")
            chosen[matches[0]] = meaning
        return chosen
