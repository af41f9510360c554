"""Waveform formats and archives, told apart by their first bytes."""

import re
import struct
from pathlib import Path

ARCHIVES = ("zip", "tar", "gzip", "bzip2", "xz")
WAVEFORMS = ("miniSEED", "miniSEED 3", "SAC", "alphanumeric SAC", "SEG-Y", "SEG-2", "SEG-D", "RG16")
REFUSALS = {
    "recoded SAC": "is alphanumeric SAC in UTF-16, or with CR for line ends. Save it as plain ASCII text",
    "xls": "is an old or locked Excel workbook. Save it as .xlsx or CSV",
    "7z": "is a 7z archive. Pack the files as zip or tar",
    "rar": "is a RAR archive. Pack the files as zip or tar",
    "empty": "is empty",
}

_MAGIC = {
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\x00": "xz",
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"Rar!\x1a\x07": "rar",
    b"\xd0\xcf\x11\xe0": "xls",
    b"MS\x03": "miniSEED 3",
    b"\x55\x3a\x01\x00": "SEG-2",
    b"\x3a\x55\x00\x01": "SEG-2",
    b"\x55\x3a\x00\x00": "SEG-2",
    b"\x3a\x55\x00\x00": "SEG-2",
}
_MINISEED = re.compile(rb"[0-9 \0]{6}[DRQM][ \0].{16}[\x00-\x17][\x00-\x3b][\x00-\x3c]", re.DOTALL)
_SEED_VOLUME = re.compile(rb"[0-9 \0]{6}V 0[01][0-9]")
_BLANK_RECORD = re.compile(rb"[0-9 \0]{6}[ DRQM] {121}")
_ALPHANUMERIC_SAC = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:[ \t]*+(?:[-+.\w]++[ \t]*+){5}\r?\n){14}(?:[ \t]*+(?:-?[0-9]++[ \t]*+){5}\r?\n){8}"
)
_SEGD_CODES = {f"{family}{code}" for family in ("80", "00") for code in (15, 22, 24, 36, 38, 42, 44, 48, 58)}


def binary_format(path: Path) -> str | None:
    """None for text, and for anything unknown."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(3840)
    if not start:
        return "empty"
    for magic, name in _MAGIC.items():
        if start.startswith(magic):
            return name
    if start[:3] == b"BZh" and start[4:10] == b"1AY&SY":
        return "bzip2"
    if start[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    if _MINISEED.match(start) or (_BLANK_RECORD.match(start) and _data_follow_blanks(path)):
        return "miniSEED"
    if _SEED_VOLUME.match(start):
        return "miniSEED" if _holds_data_records(path) else "dataless SEED"
    if _is_alphanumeric_sac(start):
        return "alphanumeric SAC"
    if sac_byte_order(start):
        return "SAC"
    if _is_alphanumeric_sac(re.sub(rb"\r\n?", b"\n", start.translate(None, b"\0\xfe\xff"))):
        return "recoded SAC"
    return _seg_format(start)


def _is_alphanumeric_sac(start: bytes) -> bool:
    """The seventh of its forty integers is the header's version."""
    found = _ALPHANUMERIC_SAC.match(start)
    return found is not None and found[0].split()[-34] in (b"6", b"7")


def _data_follow_blanks(path: Path) -> bool:
    with path.open("rb") as file:
        steps = iter(lambda: file.read(128), b"")
        return bool(_MINISEED.match(next((step for step in steps if not _BLANK_RECORD.match(step)), b"")))


def _holds_data_records(path: Path) -> bool:
    """A SEED volume's control headers come first, and its shortest records have 256 bytes."""
    with path.open("rb") as file:
        return any(map(_MINISEED.match, iter(lambda: file.read(256), b"")))


def _seg_format(start: bytes) -> str | None:
    if start[2:4] == b"\x80\x58" and start[16:17] == b"\x20" and start[42:44] == b"\x01\x06":
        return "RG16"
    # SEG-D starts with a file number and a format code in binary-coded decimal, or with a label that names it.
    coded = start[2:4].hex() in _SEGD_CODES and start[10:11].hex().isdigit() and start[12:16].hex().isdigit()
    if start[4:7] in (b"SD1", b"SD2", b"SD3") and start[9:15] in (b"RECORD", b"FIXREC"):
        return "SEG-D"
    if coded and start[2] == 0x80:
        return "SEG-D"
    if segy_byte_order(start):
        return "SEG-Y"
    return "SEG-D" if coded and start[1:8:2].count(0) < 3 and start[0:8:2].count(0) < 4 else None


def sac_byte_order(start: bytes) -> str | None:
    for order in "<>" if len(start) >= 632 else "":
        (interval,) = struct.unpack_from(order + "f", start)
        version, _, _, count = struct.unpack_from(order + "4i", start, 304)
        if version in (6, 7) and count >= 0 and interval > 0:
            return order
    return None


def segy_byte_order(start: bytes) -> str | None:
    """The sample format's code is small only in the right byte order. Text in UTF-16 also has small pairs of bytes."""
    if len(start) < 3600 or abs(start[0:3200:2].count(0) - start[1:3200:2].count(0)) > 1400:
        return None
    return next((order for order in "><" if 1 <= struct.unpack_from(order + "H", start, 3224)[0] <= 16), None)
