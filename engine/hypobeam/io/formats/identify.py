"""A file's format, from its content."""

import re
import zipfile
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats import hypodd, nonlinloc, stations
from hypobeam.io.formats.signatures import REFUSALS, binary_format
from hypobeam.io.formats.text import decode, is_text

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_TEXT_FORMATS = {
    "StationXML": re.compile(r"\A\s*<.*?<?(?:\w+:)?FDSNStationXML\b", re.DOTALL),
    "QuakeML": re.compile(r"\A\s*<.*?quakeml", re.DOTALL | re.IGNORECASE),
    "XML": re.compile(r"\A\s*<[?!a-zA-Z][^>]*>\s*<"),
    "catalog.json": re.compile(r'\A\s*\{.*"frame"\s*:', re.DOTALL),
    "channels.json": re.compile(r'\A\s*\{\s*"channels"\s*:'),
    "calibration.json": re.compile(r'\A\s*\{.*"(?:orientations|station_terms)"\s*:', re.DOTALL),
    "survey.toml": re.compile(r"""^[ \t]*(?:receivers[ \t]*=[ \t]*["'{]|\[(?:receivers|velocity)\][ \t]*$)""", re.M),
    "RESP": stations.RESP,
    "HypoDD phases": hypodd.PHASES,
    "HypoDD relocations": hypodd.RELOCATIONS,
    "HypoDD correlation times": hypodd.CORRELATIONS,
    "LAS": re.compile(r"^[ \t]*~V", re.MULTILINE | re.IGNORECASE),
    "NonLinLoc hypocenters": nonlinloc.HYPOCENTER,
    "NonLinLoc picks": nonlinloc.OBSERVATION,
    "NonLinLoc stations": nonlinloc.SOURCE,
    "NonLinLoc layers": nonlinloc.LAYER,
    "NonLinLoc grid": re.compile(rf"\A\s*(?:\d+[ \t]+){{3}}(?:{_NUMBER}[ \t]+){{6}}[A-Z][A-Z_2]+\b"),
    "nd": re.compile(r"^[ \t]*(?:mantle|moho|outer-core)[ \t]*$", re.MULTILINE),
}


def file_format(path: Path) -> str:
    """Such as 'SEG-Y', 'xlsx' or 'LAS'. Any other text is 'text', and anything else 'unknown'."""
    try:
        if not path.is_file():
            raise InputError(f"{path.name}: there is no such file. Check its name and folder.")
        # A grid's values have no header of their own, and could pass for anything.
        if path.suffix.lower() == ".buf":
            return "NonLinLoc grid values"
        if found := binary_format(path):
            return _zip_format(path) if found == "zip" else found
        with path.open("rb") as file:
            text, _ = decode(file.read(1 << 16))
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from None
    if not is_text(text):
        return "unknown"
    found = next((name for name, pattern in _TEXT_FORMATS.items() if pattern.search(text)), "text")
    if found == "text" and stations.text_header(text):
        return "FDSN station text"
    # Without a named discontinuity, only its name tells a .nd file from any table of numbers.
    return "nd" if found == "text" and path.suffix.lower() == ".nd" else found


def _zip_format(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as packed:
            names = packed.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return {".xlsx": "xlsx", ".npz": "npz"}.get(path.suffix.lower(), "zip")
    if "xl/workbook.xml" in names:
        return "xlsx"
    return "npz" if names and all(name.endswith(".npy") for name in names) else "zip"


def refuse(path: Path, wanted: str) -> InputError:
    found = file_format(path)
    what = "is in no format that Hypobeam reads" if found == "unknown" else f"is in the format {found}"
    return InputError(f"{path.name} {REFUSALS.get(found) or f'{what}, where {wanted} is needed. Check the file'}.")
