"""What a column's header means."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from hypobeam.io.limits import MAX_TABLE_ROWS
from hypobeam.io.tables.qualifiers import Family, Tags, qualifiers, refined
from hypobeam.io.tables.units import Dimension, is_unit

CHOSEN = -1
"""The rank of a column that the user named."""
_LAST = 99


@dataclass(frozen=True)
class Meaning:
    dimension: Dimension | None
    synonyms: str = ""
    """Other headers, without spaces or punctuation, the more exact ones first.

    Of two columns the more exact is used. With bars between them, the words of one group are equally exact.
    """
    family: Family | None = None
    """Decides which words may qualify its header."""
    phrase: str = ""
    """A pattern for headers that describe it in their own words."""

    def ranked(self, name: str) -> Iterator[tuple[str, int]]:
        groups = self.synonyms.split("|") if "|" in self.synonyms else ["", *self.synonyms.split()]
        yield plain(name), 0
        for rank, group in enumerate(groups):
            yield from ((word, rank) for word in group.split())


@dataclass(frozen=True)
class Heading:
    meaning: str
    unit: str | None
    """As written. Words in brackets that are not understood count as a unit, so that they are never passed over."""
    rank: int
    word: str = ""
    """The synonym that was found."""
    tags: Tags = field(default_factory=dict)


_BRACKET = re.compile(r"[\[({]((?:[^\[\](){}]|\([^()]*\))*)[\])}]")
_BETWEEN_WORDS = re.compile(r"[\s_,/:.°-]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=(?:ft|km|m)\b)")


def plain(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


class Vocabulary:
    """The columns that one kind of table may have."""

    def __init__(
        self, example: str, meanings: dict[str, Meaning], most_rows: int = MAX_TABLE_ROWS, rows_are: str = "rows"
    ) -> None:
        self.example, self.meanings, self.most_rows, self.rows_are = example, meanings, most_rows, rows_are
        self._words = {word: (name, rank) for name, meaning in meanings.items() for word, rank in meaning.ranked(name)}
        self.understand = lru_cache(maxsize=4096)(self._understand)

    def meanings_in(self, header: Iterable[str]) -> set[str]:
        return {found.meaning for cell in header if (found := self.understand(cell))}

    def _understand(self, header: str) -> Heading | None:
        if len(header) > 120:
            return None
        name = _BRACKET.sub(" ", header).strip(" #")
        brackets = [inside.strip() for inside in _BRACKET.findall(header)]
        for index, inside in enumerate(brackets):
            # A word in brackets may be part of the name, as in Gain (Z).
            if not is_unit(inside) and plain(inside) and (word := plain(name + inside)) in self._words:
                return self._heading(word, [], brackets[:index] + brackets[index + 1 :])
        gaps = [gap.span() for gap in _BETWEEN_WORDS.finditer(name)][:12]
        spans = [(start, end) for start in (0, *(b for _, b in gaps)) for end in (len(name), *(a for a, _ in gaps))]
        for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
            word, before = plain(name[start:end]), name[:start]
            if (
                word in self._words
                and not is_unit(before)
                and (heading := self._heading(word, [before, name[end:]], brackets))
            ):
                return heading
        for meaning, declared in self.meanings.items():
            if declared.phrase and re.match(declared.phrase, header, re.IGNORECASE):
                return Heading(meaning, next(filter(is_unit, brackets), None), _LAST)
        return None

    def _heading(self, word: str, beside: list[str], brackets: list[str]) -> Heading | None:
        name, rank = self._words[word]
        meaning = self.meanings[name]
        if any(qualifiers(text, meaning.family, meaning.dimension).unknown for text in beside):
            return None
        unit, tags = self.qualify(name, [*beside, *brackets])
        if meaning.family == "clock" and "utc" in word:
            tags.setdefault("zone", "UTC")
        if word.endswith("kb"):
            tags.setdefault("level", "rig")
        exact = refined(name, tags) if meaning.family == "vertical" and " " not in name else name
        if "axis" in tags and name in ("easting", "northing"):
            # Surveyors' X points north. Two words for different axes are two columns run together.
            exact = tags["axis"] if word[0] in "xy" or tags["axis"] == name else None
        if exact is None:
            return None
        return Heading(exact, unit, rank, word, tags) if exact in self.meanings else None

    def qualify(self, name: str, texts: Iterable[str]) -> tuple[str | None, Tags]:
        """The unit and the tags that these words give a column of this meaning."""
        meaning = self.meanings[name]
        found = [qualifiers(text, meaning.family, meaning.dimension) for text in texts]
        words = dict.fromkeys(word for each in found for word in (each.unit, each.unknown) if word)
        return " ".join(words) or None, {topic: value for each in found for topic, value in each.tags.items()}


def beside_name(header: str) -> list[str]:
    """What a header holds in brackets; or else its last word, if that is a unit."""
    last = re.split(r"[\s_]", header.strip())[1:][-1:]
    return _BRACKET.findall(header) or [word for word in last if len(word) > 1 and is_unit(word)]
