"""Text as people and their programs save it."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.limits import read_whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """A stray byte in UTF-8 was nearly always typed or pasted on Windows."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hypobeam.cp1252", _as_cp1252)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with every line ended by a line feed, and the encoding that it was read in."""
    encoding = encoding or _encoding_of(data)
    text = (
        data.decode(encoding, "hypobeam.cp1252" if encoding == "utf-8" else "replace")
        .replace("\ufeff", "")
        .rstrip("\x1a\x00")
    )
    text = text.replace("\r\n", "\n") if "\r\r\n" not in text else re.sub(r"\r+\n", "\n", text)
    return text.replace("\r", "\n"), encoding


def is_text(text: str) -> bool:
    """Stray control characters leave it text, so that a reader can say on which line they are."""
    return len(_CONTROL.findall(text)) <= len(text) / 30


def read_text(path: Path, encoding: str | None = None, notes: list[str] | None = None) -> str:
    try:
        text, used = decode(read_whole(path), encoding)
    except (LookupError, UnicodeError):
        raise InputError(f"{path.name}: the encoding {encoding!r} is not known. Try utf-8 or cp1252.") from None
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path.name}, line {line}: a control character stands in the text. Remove it.")
    if used == "cp1252" and not encoding and notes is not None:
        notes.append(f"{path.name} is not UTF-8 and was read as cp1252. If names look wrong, set its encoding.")
    return text


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:400:2].count(0) for start in (0, 1))
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = "" if data.isascii() else data.decode("utf-8", "replace")
    foreign, broken = len(text) - len(text.encode("ascii", "ignore")), text.count("\ufffd")
    return "cp1252" if 2 * broken > foreign else "utf-8"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names for a message: the first few, and a count of the rest."""
    items = [str(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
