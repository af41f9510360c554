"""What a file is for, judged by its content."""

from pathlib import Path
from typing import Literal

from hypobeam.errors import InputError
from hypobeam.io.formats.identify import file_format, refuse
from hypobeam.io.formats.signatures import ARCHIVES, WAVEFORMS
from hypobeam.io.options import TableOptions
from hypobeam.io.tables import vocabularies
from hypobeam.io.tables.cells import splittings
from hypobeam.io.tables.headers import Meaning, Vocabulary, plain
from hypobeam.io.tables.layout import peek

Kind = Literal[
    "survey",
    "archive",
    "waveforms",
    "receivers",
    "well",
    "shots",
    "stages",
    "velocity",
    "picks",
    "catalog",
    "calibration",
    "table",
    "part",
    "unknown",
]
"""A 'table' has columns that do not say what it is for. A 'part' is read with the file beside it."""

VOCABULARIES: dict[Kind, Vocabulary] = {
    "receivers": vocabularies.RECEIVERS,
    "well": vocabularies.WELL,
    "shots": vocabularies.SHOTS,
    "stages": vocabularies.STAGES,
    "velocity": vocabularies.VELOCITY,
    "picks": vocabularies.PICKS,
    "catalog": vocabularies.CATALOG,
}
ANY_TABLE = Vocabulary(
    "name, easting, northing, depth",
    {
        f"{kind} {name}": Meaning(meaning.dimension, f"{plain(name)} {meaning.synonyms}")
        for kind, vocabulary in VOCABULARIES.items()
        for name, meaning in vocabulary.meanings.items()
    },
)
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(ARCHIVES, "archive"),
    **dict.fromkeys(WAVEFORMS, "waveforms"),
    **dict.fromkeys(("LAS", "nd", "npz", "NonLinLoc layers", "NonLinLoc grid"), "velocity"),
    "survey.toml": "survey",
    "StationXML": "receivers",
    "NonLinLoc stations": "receivers",
    "NonLinLoc picks": "picks",
    "NonLinLoc hypocenters": "catalog",
    "NonLinLoc grid values": "part",
    "catalog.json": "catalog",
    "calibration.json": "calibration",
}


def recognise(path: Path | str) -> Kind:
    path = Path(path)
    try:
        found = file_format(path)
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
    def meanings(kind: Kind) -> set[str]:
        return {found.meaning for cell in header if (found := VOCABULARIES[kind].understand(cell))}

    words = {plain(cell) for cell in header}
    picks, stages, events, well = (meanings(kind) for kind in ("picks", "stages", "catalog", "well"))
    has_plan = {"easting", "northing"} <= events or {"latitude", "longitude"} <= events
    if "receiver" in picks and ("phase" in picks or picks & {"p_time", "s_time"}) and "vp" not in words:
        return "picks"
    if "vp" in meanings("velocity"):
        return "velocity"
    if stages & {"top_md", "top_easting"} or ("name" in stages and {"start", "end"} <= stages and "time" not in events):
        return "stages"
    if (has_plan or "md" in well) and events & {"time", "second"}:
        is_shot = "name" in meanings("shots") and not events & {"mw", "magnitude", "status"}
        return "shots" if is_shot and not words & {"id", "eventid", "event"} else "catalog"
    if any(word.startswith("stage") for word in words):
        return "stages"
    if "inclination" in well and not words & {"name", "receiver", "sensor", "level"}:
        return "well"
    if "name" in meanings("receivers") and (has_plan or "md" in well):
        return "receivers"
    return "well" if "md" in well and (has_plan or "east_offset" in well) else "table"
