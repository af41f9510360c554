"""Match the names in recordings and pick files to the receivers and components of a survey."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from hypobeam.survey.receivers import Receiver

STATION_LETTERS = {"miniSEED": 5, "SAC": 8}
_COMPONENTS = {"E": "E", "X": "E", "N": "N", "Y": "N", "1": "1", "2": "2", "Z": "Z", "3": "Z", "V": "Z"}
_WORDS = {"EAST": "E", "NORTH": "N", "VERTICAL": "Z", "UP": "Z", "EW": "E", "NS": "N", "UD": "Z"}
ROWS = {"E": 0, "N": 1, "1": 0, "2": 1, "Z": 2}


def component_of(channel: str) -> str | None:
    """E, N, 1, 2 or Z."""
    code = channel.strip("-+ ").upper()
    is_number = code.isdecimal() and int(code[-4:]) > 9
    return None if is_number else _WORDS.get(code) or _COMPONENTS.get(code[-1:])


def _loose(name: str) -> str:
    """The same for names that differ in case, separators or leading zeros."""
    return ".".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _cut(name: str, letters: int) -> str:
    return name[:letters].strip().casefold()


class ReceiverNames:
    def __init__(self, receivers: Sequence[Receiver]) -> None:
        self._codes = [receiver.code or receiver.name for receiver in receivers]
        self._exact = self._rows_by(str)
        for row, receiver in enumerate(receivers):
            self._exact.setdefault(receiver.name, [row])
        self._loose = self._rows_by(_loose)
        self._cut = {letters: self._rows_by(partial(_cut, letters=letters)) for letters in STATION_LETTERS.values()}

    def _rows_by(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, code in enumerate(self._codes):
            rows[key(code)].append(row)
        return dict(rows)

    def rows(self, station: str, network: str = "", location: str = "", *, letters: int = 0) -> list[int]:
        """The receivers that a station could be: one, none, or several if its name does not tell them apart.

        `letters` is the most that the name's format keeps, if it cuts names.
        """
        parts = ([network, station, location], [station, location], [network, station], [station])
        names = [".".join(filter(None, codes)) for codes in parts]
        cut_rows = self._cut[letters].get(station.casefold(), []) if letters else []
        for name in names:
            if name == station and len(station) == letters and len(cut_rows) > 1:
                return cut_rows
            if rows := self._exact.get(name) or (name != station and self._loose.get(_loose(name))):
                return rows
        return cut_rows or (self._loose.get(_loose(station), []) if _loose(station) else [])
