"""Numbers as they are written around the world."""

import re
from collections.abc import Iterable

MISSING = frozenset(
    {"", "nan", "-nan", "nat", "na", "<na>", "n/a", "n.a.", "n.d.", "#n/a", "#nv", "null", "nil", "none", "unknown"}
    | {"-", "--", "---", "–", "—", "?", "\\n", *("*" * count for count in range(1, 20))}
)

_TIDY = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": " ", "'": " ", "D": "e"})
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_PLAIN = re.compile(rf"[+-]?(?:\d+\.?\d*|\.\d+){_EXPONENT}", re.ASCII)
_UNDOUBTED = re.compile(r"-?\d+(?:\.(?:\d\d?|\d{4,}))?", re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_SEXAGESIMAL = re.compile(
    r"([NSEW+-]?)\s*(\d+(?:\.\d+)?)\s*[°º:d ]?\s*(?:(\d+(?:\.\d+)?)\s*['′:m ]?\s*(?:(\d+(?:\.\d+)?)\s*(?:\"|″|'')?)?)?"
    r"\s*([NSEW]?)",
    re.ASCII,
)


def readings(cell: str) -> dict[str, str]:
    """The cell as a plain number, under each decimal mark with which it is one."""
    if len(cell) > 60:
        return {}
    if _UNDOUBTED.fullmatch(cell):
        return {".": cell} if "." in cell else {".": cell, ",": cell}
    tidy = cell.translate(_TIDY)
    return {
        mark: tidy.replace(" ", "").replace(other, "").replace(mark, ".")
        for mark, other in (".,", ",.")
        if _WITH_MARK[mark].fullmatch(tidy)
    }


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or readings(cell))


def is_plain(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a table's numbers show, or else that its separator implies. None if it could be either."""
    shown: set[str] = set()
    doubtful: set[str] = set()
    for cell in cells:
        options = readings(cell)
        if len(options) == 1:
            shown.update(options)
        elif len(set(options.values())) == 2:
            doubtful.add("," if "," in cell else ".")
    if shown:
        return shown.pop() if len(shown) == 1 else None
    # Semicolons go with decimal commas, so there 1.250 may be 1250; elsewhere 1,250 may be.
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def degrees(cell: str) -> float | None:
    """An angle such as 54°20'46.5"N or 117.25 W."""
    found = _SEXAGESIMAL.fullmatch(cell.replace(",", ".")) if len(cell) < 40 else None
    if not found or (found[1] and found[5]):
        return None
    whole, minutes, seconds = (float(part or 0) for part in found.group(2, 3, 4))
    if minutes >= 60 or seconds >= 60 or (found[3] and "." in found[2]):
        return None
    return (whole + minutes / 60 + seconds / 3600) * (-1 if (found[1] or found[5]) in ("S", "W", "-") else 1)
