"""XML from users, made safe to hand to a parser."""

import io
import re
from pathlib import Path

from hypobeam.errors import InputError
from hypobeam.io.formats.text import read_text


def open_xml(path: Path) -> io.BytesIO:
    """In UTF-8, and without a document type, through which XML can name other files or grow without bound."""
    text = read_text(path).lstrip()
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path.name} has a DOCTYPE, which StationXML and QuakeML do not use. Remove it.")
    # Blank lines stand in for the declaration, which may name another encoding, so that line numbers hold.
    return io.BytesIO(re.sub(r"^<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text).encode())


def unreadable(path: Path, format_name: str, error: Exception) -> InputError:
    line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
    cause = error.msg if isinstance(error, SyntaxError) else str(error)
    return InputError(f"{path.name}{line} is not {format_name} that can be read ({cause[:120]}). Export it again.")
