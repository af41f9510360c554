"""The most that Hypobeam reads. Each limit lies above real use, and is checked before memory is taken."""

from pathlib import Path

from hypobeam.errors import InputError

MAX_RECEIVERS = 10_000
MAX_FILES = 500_000
MAX_UPLOAD_BYTES = 50 * 10**9
MAX_UNPACKED_BYTES = 200 * 10**9
MAX_TEXT_BYTES = 200 * 10**6
"""Of a table, log or XML file, which is read whole."""
MAX_TABLE_ROWS = 3_000_000
MAX_MODEL_NODES = 50_000_000
MAX_LAYERS = 20_000


def read_whole(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path.name}: there is no such file. Check its name and folder.")
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path.name} holds {size / 1e6:,.0f} MB, and the limit for such a file is {limit / 1e6:,.0f} MB. "
                "Check that it is the right file, or split it."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from None
