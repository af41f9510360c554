"""Match the names in recordings and pick files to the receivers and components of a survey."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from hypobeam.errors import InputError
from hypobeam.survey.receivers import Receiver

STATION_LETTERS = {"miniSEED": 5, "SAC": 8}
_COMPONENTS = {"E": "E", "X": "E", "N": "N", "Y": "N", "1": "1", "2": "2", "Z": "Z", "3": "Z", "V": "Z"}
_WORDS = {"EAST": "E", "NORTH": "N", "VERTICAL": "Z", "UP": "Z", "EW": "E", "NS": "N", "UD": "Z"}
ROWS = {"E": 0, "N": 1, "1": 0, "2": 1, "Z": 2}
_NETWORK = r"(?P<network>[A-Z][A-Z0-9]?|[0-9][A-Z])"
_SEED_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        # NET.STA.LOC.CHA, whole or in part
        r"(?P<network>\w{0,8})\.(?P<station>[^.]+)\.(?P<location>[\w-]{0,8})\.[\w?*]{0,4}",
        rf"{_NETWORK}\.(?P<station>[^.]+)(?:\.(?:(?P<location>[\w-]{{0,2}})|[A-Z]{{2}}[\w?*]))?",
        r"(?P<station>[^.]+)\.(?:[\w-]{0,2}\.)?[A-Z]{2}[ZNE123?*]",
        r"(?P<station>[^.]*[A-Z][^.]*)\.(?P<location>\d\d|--|)",
        # NonLinLoc's NET_STA_LOC, and the FDSN's source identifiers
        rf"{_NETWORK}_(?P<station>[^_]+)_(?P<location>[A-Z0-9-]{{0,2}})(?:_\w_\w_\w|_[A-Z0-9]{{2,3}})?",
        r"(?P<network>[A-Z][A-Z0-9]|[0-9][A-Z])_(?P<station>[A-Z][A-Z0-9]+)",
        # A station padded to five characters, then its location
        r"(?=.{7}$)(?P<station>\w{1,4}) +(?P<location>\d\d|--)",
    )
]


def component_of(channel: str) -> str | None:
    """E, N, 1, 2 or Z."""
    code = channel.strip("-+ ").upper()
    is_number = code.isdecimal() and int(code[-4:]) > 9
    return None if is_number else _WORDS.get(code) or _COMPONENTS.get(code[-1:])


def loose(name: str) -> str:
    """The same for names that differ in case, separators or leading zeros."""
    return ".".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def _cut(name: str, letters: int) -> str:
    return name[:letters].strip().casefold()


def _seed_codes(name: str) -> list[tuple[str, str, str]]:
    """Each way to read a name as a network, a station and a location, with any channel dropped."""
    name = name.strip().removeprefix("FDSN:")
    return [
        (codes.get("network") or "", codes["station"], (codes.get("location") or "").strip("-"))
        for form in _SEED_FORMS
        if (found := form.fullmatch(name)) and (codes := found.groupdict())
    ]


class ReceiverNames:
    """The one rule by which a name in picks, traces or metadata finds its receiver.

    The first of these that finds any receiver decides: the name with its codes, as written or without regard to case,
    separators and leading zeros; the name as its format cut it; the name, or the receivers' names, taken apart into
    SEED codes. A network counts only where it tells receivers apart, and a location only where a receiver has one.
    """

    def __init__(self, receivers: Sequence[Receiver]) -> None:
        self._codes = [receiver.code or receiver.name for receiver in receivers]
        self._exact = self._rows_by(str)
        for row, receiver in enumerate(receivers):
            self._exact.setdefault(receiver.name, [row])
        self._loose = self._rows_by(loose)
        self._cut = {letters: self._rows_by(partial(_cut, letters=letters)) for letters in STATION_LETTERS.values()}
        self._by_station: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        for row, code in enumerate(self._codes):
            for network, station, location in _seed_codes(code):
                self._by_station[loose(station)].append((row, loose(network), loose(location)))

    def _rows_by(self, key: Callable[[str], str]) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, code in enumerate(self._codes):
            rows[key(code)].append(row)
        return dict(rows)

    def rows(self, station: str, network: str = "", location: str = "", *, letters: int = 0) -> list[int]:
        """The receivers that a station could be: one, none, or several if its name does not tell them apart.

        `station` may hold the other codes too, as XX.R01..DP does. `letters` is the most that the name's format keeps,
        if it cuts names.
        """
        location = location.strip("- ")
        if rows := self._whole(network, station, location, letters) or self._by_codes(network, station, location):
            return rows
        readings = [(a or network, b, c or location) for a, b, c in _seed_codes(station)]
        return sorted({row for codes in readings for row in self._whole(*codes, 0) or self._by_codes(*codes)})

    def _whole(self, network: str, station: str, location: str, letters: int) -> list[int]:
        parts = ([network, station, location], [station, location], [network, station], [station])
        names = [".".join(filter(None, codes)) for codes in parts]
        cut_rows = self._cut[letters].get(station.casefold(), []) if letters else []
        for name in names:
            if name == station and len(station) == letters and len(cut_rows) > 1:
                return cut_rows
            if rows := self._exact.get(name) or (name != station and self._loose.get(loose(name))):
                return rows
        return cut_rows or (self._loose.get(loose(station), []) if loose(station) else [])

    def _by_codes(self, network: str, station: str, location: str) -> list[int]:
        found = self._by_station.get(loose(station), [])
        found = [each for each in found if each[2] == loose(location)] or [each for each in found if not each[2]]
        found = [each for each in found if each[1] == loose(network)] or found
        return sorted({row for row, _, _ in found})


class UnmatchedNamesError(InputError):
    """No name in the data is a receiver's. `pairs` is what `propose_pairs` makes of them."""

    def __init__(self, message: str, pairs: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.pairs = pairs or {}


def propose_pairs(strangers: Iterable[str], unmatched: Iterable[str]) -> dict[str, str]:
    """Which of the receivers that lack data each unknown name probably is, for the user to confirm.

    Names are paired by their numbers, or else by their last number. Failing that, two lists of one length are paired
    in order. Empty where none of these gives each name its own receiver.
    """
    theirs, ours = (sorted(set(names), key=_natural) for names in (strangers, unmatched))
    for last in (slice(None), slice(-1, None)):
        ours_by, theirs_by = ({_numbers(name)[last]: name for name in names} for names in (ours, theirs))
        are_distinct = (len(ours_by), len(theirs_by)) == (len(ours), len(theirs))
        pairs = {name: ours_by[key] for key, name in theirs_by.items() if key and key in ours_by}
        if are_distinct and 2 * len(pairs) > min(len(ours), len(theirs)):
            # Numbers that count from 0 in one list and from 1 in the other would pair each name with its neighbour.
            return pairs if len(pairs) == len(theirs) or len(ours) != len(theirs) else {}
    return dict(zip(theirs, ours, strict=True)) if len(theirs) == len(ours) else {}


def _numbers(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"[0-9]{1,18}", name)))


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in loose(name).split(".")]
