"""What a file is for, judged by its content."""

from dataclasses import replace
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.signatures import ARCHIVES, WAVEFORMS
from hypobeam.io.kinds import KINDS
from hypobeam.io.options import TableOptions
from hypobeam.io.tables.cells import splittings
from hypobeam.io.tables.headers import Vocabulary, plain
from hypobeam.io.tables.layout import peek

Kind = str
"""One of `KINDS`, or else survey, archive, waveforms, table, part or unknown.

A 'table' has columns that do not say what it is for. A 'part' is read with the file beside it.
"""

VOCABULARIES = {name: kind.vocabulary for name, kind in KINDS.items() if kind.vocabulary}
ANY_TABLE = Vocabulary(
    "name, easting, northing, depth",
    {
        f"{kind} {name}": replace(meaning, synonyms=f"{plain(name)} {meaning.synonyms}", phrase=meaning.phrase)
        for kind, vocabulary in VOCABULARIES.items()
        for name, meaning in vocabulary.meanings.items()
    },
)
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(ARCHIVES, "archive"),
    **dict.fromkeys(WAVEFORMS, "waveforms"),
    **{found: name for name, kind in KINDS.items() for found in kind.formats},
    "survey.toml": "survey",
    "NonLinLoc grid values": "part",
    "channels.json": "part",
}


def recognise(path: Path | str) -> Kind:
    path = Path(path)
    try:
        found = file_format(path)
        if found == "text" and hypodd.station_columns(path):
            return "receivers"
        if found in ("text", "xlsx"):
            header, has_numbers = peek(splittings(path, ANY_TABLE, TableOptions(), []), ANY_TABLE)
            return _table_kind(header) if header else "table" if has_numbers else "unknown"
        if found == "QuakeML":
            with path.open("rb") as file:
                start = file.read(1 << 20)
            return "catalog" if b"origin " in start or b"pick " not in start else "picks"
    except InputError:
        return "unknown"
    # An S grid is read with its P grid.
    return "part" if found == "NonLinLoc grid" and ".S." in path.name else _KINDS.get(found, "unknown")


def refusal(path: Path | str) -> str:
    """Why a file of unknown kind cannot be used."""
    path = Path(path)
    try:
        if file_format(path) not in ("text", "xlsx"):
            raise refuse(path, "a recording, table, log or model")
        splittings(path, ANY_TABLE, TableOptions(), [])
    except InputError as error:
        return str(error)
    return f"{path.name} holds no table of numbers. Check that it is the right file."


def _table_kind(header: list[str]) -> Kind:
    likeliest = max(KINDS.values(), key=lambda kind: kind.sign(header))
    return likeliest.name if likeliest.sign(header) else "table"
