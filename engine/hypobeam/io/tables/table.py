"""A table whose columns are asked for by meaning, and come back in SI units."""

import copy
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.options import ColumnUse, Context, TableOptions
from hypobeam.io.tables import levels, nulls, numbers, rivals, stated_units, timing
from hypobeam.io.tables.cells import Row, splittings, unguard
from hypobeam.io.tables.columns import headings_of, width_of
from hypobeam.io.tables.headers import CHOSEN, Heading, Vocabulary
from hypobeam.io.tables.layout import Layout, find_layout
from hypobeam.io.tables.questions import Questions, QuestionsError
from hypobeam.io.tables.statements import Statements
from hypobeam.io.tables.units import EXAMPLES, size_of
from hypobeam.survey.values import Floats

_WHOLE = re.compile(r"[0-9]+\.0")


@contextmanager
def open_table(path: Path, vocabulary: Vocabulary, options: TableOptions, context: Context) -> Iterator["Table"]:
    """On leaving, the table's open questions are raised together, and its columns are accounted for in the context."""
    layout = find_layout(path.name, splittings(path, vocabulary, options, context.notes), vocabulary, options)
    table = Table(path.name, layout, vocabulary, options, context)
    try:
        if table.headings:
            table.check_widths()
        with table.questions.gathered():
            try:
                levels.apply_levels(table)
                levels.apply_axes(table)
                yield table
            except InputError:
                table.find_further_questions()
                raise
    finally:
        context.columns[table.name] = table.uses()
    if unused := [use.label for use in context.columns[table.name] if not use.is_used and not use.is_empty]:
        table.note(f"columns that were not used: {listing(unused, 30)}")


def table_of(
    name: str,
    rows: list[Row],
    vocabulary: Vocabulary,
    columns: tuple[str, ...],
    context: Context,
    row_word: str = "line",
) -> "Table":
    """Rows that another format's parser found, so that they get a table's checks. Their times are UTC."""
    if not rows:
        raise InputError(f"{name} lists nothing that can be used here. Check that it is the right file.")
    layout = Layout("", None, [], Row(0, list(columns)), None, rows, [], [])
    table = Table(name, layout, vocabulary, TableOptions(decimal=".", time_zone="UTC"), context)
    table.row_word, table.is_written_by_hand = row_word, False
    return table


class Table:
    def __init__(self, name: str, layout: Layout, vocabulary: Vocabulary, options: TableOptions, context: Context):
        self.name = name if layout.sheet is None else f"{name}, sheet {layout.sheet}"
        self.layout, self.vocabulary, self.options, self.context = layout, vocabulary, options, context
        self.rows = layout.body
        self.row_word = "line" if layout.sheet is None else "row"
        self.is_written_by_hand = True
        """No specification says which way it counts."""
        if not self.rows:
            raise InputError(f"{self.name} has no rows of data. It needs columns such as {vocabulary.example}.")
        self.width = width_of(layout)
        self.headings = headings_of(self.name, layout, vocabulary, options)
        self.statements = Statements([*layout.titles, *layout.remarks])
        self.questions = Questions()
        self.ask = self.questions.ask
        self.used: set[int] = set()
        self.disputed: set[int] = set()
        self.read_as: dict[str, str] = {}
        """By meaning, what was taken beyond the unit: a zone, a north, a level."""
        self._settled: dict[str, int] = {}
        self._row_units: dict[str, list[str]] = {}
        for key in options.units.keys() - vocabulary.meanings.keys() - EXAMPLES.keys():
            raise InputError(f"{self.name}: units names {key!r}. Choose from {listing(vocabulary.meanings, 40)}.")
        if layout.left_out:
            self.note(f"left out as a footer or comment: line {listing(row.line for row in layout.left_out)}")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, meaning: str) -> bool:
        return bool(self.columns(meaning))

    def header(self, column: int) -> str:
        return self.layout.header[column] if self.layout.header else ""

    def note(self, text: str) -> None:
        self.context.note(f"{self.name}: {text}.")

    def at(self, row: int, problem: str) -> str:
        return f"{self.name}, {self.row_word} {self.rows[row].line}: {problem}."

    def error(self, row: int, problem: str) -> InputError:
        return InputError(self.at(row, problem))

    def refuse(self, wrong: NDArray[np.bool_], meaning: str, problem: str) -> None:
        """Raise for the first wrong row, quoting its cell."""
        if wrong.any():
            row = int(np.argmax(wrong))
            raise self.error(row, f"{meaning} {self.text(meaning)[row]!r} {problem}")

    def missing(self, what: str, otherwise: str = "") -> InputError:
        found = f"Its headers are {listing(self.layout.header.cells, 20)}" if self.layout.header else "It has no header"
        line = (self.layout.header or self.rows[0]).line
        example = ", ".join(f'"{name}"' for name in self.vocabulary.example.split(", "))
        return QuestionsError(
            f"{self.name}, line {line}: no column for {what}. {found}. Give it headers such as "
            f"{self.vocabulary.example}, or name its columns in order, as in columns = [{example}].{otherwise}"
        )

    def columns(self, meaning: str) -> list[int]:
        """All that claim this meaning."""
        return [column for column, found in self.headings.items() if found.meaning == meaning]

    def column(self, meaning: str) -> int:
        if meaning not in self._settled:
            if not (claims := self.columns(meaning)):
                raise self.missing(meaning)
            self._settled[meaning] = claims[0] if len(claims) == 1 else rivals.settle(self, meaning, claims)
        return self._settled[meaning]

    def heading(self, meaning: str) -> Heading:
        return self.headings[self.column(meaning)]

    def is_chosen(self, meaning: str) -> bool:
        return any(self.headings[column].rank == CHOSEN for column in self.columns(meaning))

    def is_filled(self, meaning: str) -> bool:
        cells = (row[column] for column in self.columns(meaning) for row in self.rows)
        return any(cell.casefold() not in numbers.MISSING for cell in cells)

    def distinct(self, meaning: str) -> list[str]:
        """The different texts in a column that qualifies others."""
        cells = dict.fromkeys(row[column] for column in self.columns(meaning) for row in self.rows)
        return [cell for cell in cells if cell.casefold() not in numbers.MISSING]

    def reread(self, column: int, meaning: str) -> None:
        """Gives a column the meaning that the rest of the table shows it to have."""
        self._settled.pop(self.headings[column].meaning, None)
        self.headings[column] = replace(self.headings[column], meaning=meaning)
        self._settled[meaning] = column

    def using(self, meaning: str, column: int) -> "Table":
        """A copy to try a column out on. It raises its questions at once, and leaves no trace."""
        trial = copy.copy(self)
        trial.context, trial.questions = replace(self.context, notes=[], doubts=[]), Questions()
        trial.ask, trial.used, trial.read_as = trial.questions.ask, set(), {}
        trial._settled, trial._row_units = self._settled | {meaning: column}, {}
        return trial

    def keep(self, rows: Sequence[int]) -> None:
        self.rows, self._row_units = [self.rows[row] for row in rows], {}

    def text(self, meaning: str, *, required: bool = False) -> list[str]:
        """Empty strings for a column that is absent and not required."""
        if meaning not in self and not required:
            return [""] * len(self)
        self.used.add(column := self.column(meaning))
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
        stated = self.options.units.get(meaning) if self.heading(meaning).unit is None else self.heading(meaning).unit
        return stated or next(filter(None, self._units_by_row(meaning)), None) or self.options.units.get(dimension)

    def _units_by_row(self, meaning: str) -> list[str]:
        if meaning not in self._row_units:
            dimension = self.vocabulary.meanings[meaning].dimension
            is_open = not self.heading(meaning).unit and meaning not in self.options.units
            self._row_units[meaning] = stated_units.row_units(self, meaning, dimension) if dimension and is_open else []
        return self._row_units[meaning]

    def scale(self, meaning: str) -> float:
        """What turns the column into SI."""
        dimension, unit = self.vocabulary.meanings[meaning].dimension, self.unit(meaning)
        if dimension is None:
            return 1.0
        if unit is None:
            stated_units.query_bare_unit(self, meaning, dimension)
            return 1.0
        if (size := size_of(unit, dimension)) is None:
            self.ask(
                f"unit {meaning}",
                f"{self.name}, column {self.column(meaning) + 1}: {unit!r} is not a known unit for {meaning}. If the "
                f"numbers are plainly {meaning} in one of {listing(EXAMPLES[dimension])}, say which, as in units = "
                f'{{ {meaning} = "{EXAMPLES[dimension][0]}" }}. If it changes their sign or origin, convert them.',
            )
        return size or 1.0

    def ask_unit(self, meaning: str, row: int, problem: str, likely: str, *, key: str = "") -> None:
        """For a column without a unit whose numbers do not look like SI. `key` is what the answer applies to."""
        dimension = self.vocabulary.meanings[meaning].dimension or "length"
        if f"unit {dimension}" not in self.questions:
            cure = f'State the unit, as in units = {{ {key or meaning} = "{likely}" }} or "{EXAMPLES[dimension][0]}"'
            self.ask(f"unit {meaning}", self.at(row, f"{problem}. {cure}"))

    def raw(self, meaning: str, *, required: bool = True) -> Floats:
        """The column's numbers in its `unit`; NaN where an optional one is absent."""
        if meaning not in self and not required:
            return np.full(len(self), np.nan)
        cells, dimension = self.text(meaning, required=required), self.vocabulary.meanings[meaning].dimension
        values = np.array([float(self.number(row, meaning, cell) or "nan") for row, cell in enumerate(cells)])
        values[nulls.are_null(values, meaning, dimension) | (values == self.stated_null)] = np.nan
        self.refuse(np.abs(values) > 1e15, meaning, "is far too large. Correct it")
        if required:
            self.refuse(np.isnan(values), meaning, "stands for no value. Fill it in, or remove the row")
        if dimension and len(set(filter(None, units := self._units_by_row(meaning)))) > 1:
            sizes = np.array([size_of(unit, dimension) or np.nan for unit in units])
            self.refuse(np.isnan(sizes) & np.isfinite(values), meaning, "has no known unit in its row. Fill it in")
            return values * (sizes / self.scale(meaning))
        return values

    def numbers(self, meaning: str, *, required: bool = True) -> Floats:
        values = self.raw(meaning, required=required)
        return values * self.scale(meaning) if np.isfinite(values).any() else values

    def times(self, meaning: str = "time", events: Sequence[str] = ()) -> list[Decimal | None]:
        """Seconds since 1970 (UTC); None where a row has none. `events` says which rows are picks of one event."""
        return timing.read_times(self, meaning, events)

    def number(self, row: int, meaning: str, cell: str) -> str:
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
            self.ask("decimal", self.at(row, f"{either}. {cure}"))
            return max(readings.values(), key=lambda reading: abs(float(reading)))
        if meaning in ("latitude", "longitude") and (angle := numbers.degrees(cell)) is not None:
            return repr(angle)
        raise self.error(row, f"{meaning} {cell[:60]!r} is not a number. Correct it; a unit belongs in the header")

    @cached_property
    def stated_null(self) -> float:
        said = self.statements.first("null")
        return float(said.value) if said and float(said.value) else np.nan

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

    def find_further_questions(self) -> None:
        """After a fault, reads the usual columns that were not reached, for what they leave open."""
        usual = self.vocabulary.meanings_in(self.vocabulary.example.split(", ")) | {"start", "end"}
        for meaning in sorted(usual & {found.meaning for found in self.headings.values()}):
            if (declared := self.vocabulary.meanings[meaning]).dimension and self.column(meaning) not in self.used:
                with suppress(InputError):
                    _ = self.times(meaning) if declared.family == "clock" else self.numbers(meaning, required=False)

    def uses(self) -> tuple[ColumnUse, ...]:
        """What became of each column."""
        return tuple(self._use(column) for column in range(self.width))

    def _use(self, column: int) -> ColumnUse:
        use = ColumnUse(number=column + 1, header=self.header(column), is_empty=not any(r[column] for r in self.rows))
        if (heading := self.headings.get(column)) is None:
            return use
        meaning = heading.meaning
        if column not in self.used:
            has_lost = self._settled.get(meaning, column) != column and column not in self.disputed
            return use if has_lost else use.replace(meaning=meaning, unit=heading.unit)
        unit = self.unit(meaning) if self.vocabulary.meanings[meaning].dimension else None
        return use.replace(meaning=meaning, unit=unit, is_used=True, read_as=self.read_as.get(meaning, ""))
