"""What a column's header means."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from hypobeam.io.tables.units import Dimension, is_unit, size_of


@dataclass(frozen=True)
class Meaning:
    dimension: Dimension | None
    synonyms: str = ""
    """Other headers, without spaces or punctuation. Where a table has several, the earliest here is used."""


@dataclass(frozen=True)
class Heading:
    """A header's meaning. Rank 0 is the meaning's own name, and -1 a choice of the user's."""

    meaning: str
    unit: str | None
    rank: int


_BRACKET = re.compile(r"[\[({]((?:[^\[\](){}]|\([^()]*\))*)[\])}]")
# Words beside a unit that do not change how a number is read.
_REMARK = re.compile(r"\b(utc|gmt|iso ?8601|wgs ?84|nad ?(27|83)|utm|md)\b|^\s*-?\s*$", re.IGNORECASE)
_ABOVE_SEA = re.compile(r"^(m|ft|km)[\s.]*(a[\s.]*m?|m)[\s.]*s[\s.]*l\.?$", re.IGNORECASE)


def plain(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


class Vocabulary:
    """The columns that one kind of table may have."""

    def __init__(self, example: str, meanings: dict[str, Meaning]) -> None:
        self.example = example
        self.meanings = meanings
        self._words = {
            word: (name, rank)
            for name, meaning in meanings.items()
            for rank, word in enumerate([plain(name), *meaning.synonyms.split()])
        }

    def meanings_in(self, header: Iterable[str]) -> set[str]:
        return {found.meaning for cell in header if (found := self.understand(cell))}

    def understand(self, header: str) -> Heading | None:
        if len(header) > 80:
            return None
        name, unit, remarks = split_unit(header)
        if found := self._words.get(plain(name + "".join(remarks))):
            return Heading(found[0], unit, found[1])
        if found := self._words.get(plain(name)):
            # An unknown word in brackets may be a unit, so it is kept, and refused if the column is used.
            unknown = [remark for remark in remarks if _REMARK.sub("", remark).strip()]
            return Heading(found[0], " ".join(filter(None, [unit, *unknown])) or None, found[1])
        return None if unit else self._with_trailing_unit(name)

    def _with_trailing_unit(self, header: str) -> Heading | None:
        """A header such as depth_km, vp m/s or Depth in feet."""
        for gap in re.finditer(r"[\s_,/:.-]+(in[\s_]+)?", header):
            found, unit = self._words.get(plain(header[: gap.start()])), header[gap.end() :]
            if found and (dimension := self.meanings[found[0]].dimension):
                unit = _ABOVE_SEA.sub(r"\1", unit)
                if size_of(unit, dimension) and is_unit(unit):
                    return Heading(found[0], unit, found[1])
        return None


def split_unit(header: str) -> tuple[str, str | None, list[str]]:
    """A header's name, the unit in its brackets, and whatever else stands in brackets."""
    unit, remarks = None, []
    for inside in _BRACKET.findall(header):
        inside = _ABOVE_SEA.sub(r"\1", inside.strip())
        first, *rest = re.split(r"[\s,]+", inside)
        if is_unit(inside):
            unit = inside
        elif is_unit(first):
            unit = first
            remarks.append(" ".join(rest))
        else:
            remarks.append(inside)
    return _BRACKET.sub(" ", header).strip(" #"), unit, remarks
