"""LAS logs of any version, brought to the form that lasio reads whole (Canadian Well Logging Society, LAS 3.0)."""

import csv
import re
from collections.abc import Sequence

from hypobeam.errors import InputError
from hypobeam.io.tables.numbers import is_plain

_NULL = "-999.25"
_TITLE = re.compile(r"^[ \t]*~(.*)\n?", re.MULTILINE)
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


def as_las2(source: str, text: str, wanted: Sequence[str]) -> str:
    """Of the data sections of LAS 3, it keeps the one with any of the `wanted` curves. Overflows become nulls."""
    parts = _TITLE.split(text)[1:]
    sections = [(title.strip(), body) for title, body in zip(parts[::2], parts[1::2], strict=True)]
    version = next((body for title, body in sections if title[:1].upper() == "V"), "")
    delimiter = _DELIMITERS.get(_value(version, "DLM").upper(), " ")
    if not _value(version, "VERS").startswith("3") and delimiter == " ":
        return "".join(
            f"~{title}\n{_without_overflows(body) if title[:1] in 'Aa' else body}" for title, body in sections
        )
    named = {_name(title): body for title, body in reversed(sections)}
    logs = [(curves, body) for title, body in sections if (curves := _definition(title, named)) is not None]
    if not logs:
        raise InputError(f"{source} has no section ~Log_Data with its ~Log_Definition. Export it again.")
    fitting = [log for log in logs if any(re.search(rf"^\s*{name}\s*\.", log[0], re.I | re.M) for name in wanted)]
    if len({curves for curves, _ in fitting}) > 1:
        raise InputError(f"{source} holds {len(fitting)} logs with a sonic and different curves. Export one of them.")
    curves = (fitting or logs)[0][0]
    data = "".join(_spaced(source, body, delimiter) for _, body in fitting or logs[:1])
    well = next((body for title, body in sections if title[:1].upper() == "W"), "")
    parameters = named.get("LOG_PARAMETER") or named.get("PARAMETER", "")
    wrap = _value(version, "WRAP") or "NO"
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\n{well}\n~P\n{parameters}\n~C\n{curves}\n~A\n{data}"


def _value(section: str, mnemonic: str) -> str:
    found = re.search(rf"^[ \t]*{mnemonic}[ \t]*\.[ \t]*([^\s:]+)", section, re.IGNORECASE | re.MULTILINE)
    return found[1] if found else ""


def _name(title: str) -> str:
    return re.split(r"[\s|]", title)[0].upper()


def _definition(title: str, named: dict[str, str]) -> str | None:
    """The curves of a section of log data; None for any other section, such as cores or tops."""
    name = _name(title)
    if not re.match(r"A(SCII)?\b|LOG(_DATA)?\b", name):
        return None
    candidates = [_name(title.partition("|")[2].strip()), name.replace("_DATA", "_DEFINITION"), "LOG_DEFINITION"]
    candidates += [other for other in named if re.fullmatch(r"C(URVES?)?", other)]
    return next((named[other] for other in candidates if other in named and other != name), None)


def _without_overflows(data: str) -> str:
    """Fortran fills a field that is too narrow with asterisks, which may touch the field before."""
    return re.sub(r"\*{2,}", f" {_NULL} ", data)


def _spaced(source: str, data: str, delimiter: str) -> str:
    """Fields may be empty, or text in quotation marks. Neither is a velocity."""
    lines = (line.strip(" ") for line in data.split("\n") if line.strip() and not line.lstrip().startswith("#"))
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
        return "".join(" ".join(cell if is_plain(cell.strip()) else _NULL for cell in row) + "\n" for row in rows)
    except csv.Error:
        raise InputError(f"{source}: a field of its data never ends. Close its quotation mark.") from None
