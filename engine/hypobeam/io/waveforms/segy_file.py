"""The layout of SEG-Y revisions 0 to 2.1 (SEG Technical Standards Committee). Bytes count from 1, as they do there."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hypobeam.errors import InputError
from hypobeam.io.formats.signatures import segy_byte_order
from hypobeam.io.tables.units import FOOT
from hypobeam.io.waveforms.segy_samples import SAMPLE_BYTES
from hypobeam.io.waveforms.traces import read_bytes

_MOST_TRACES = 5_000_000
_MOST_EXTENSIONS = 100
_EXTENSION_1 = (b"SEG00001", "SEG00001".encode("cp500"), bytes(8))
_IS, _AXIS = r"[ _-]*(?:COORD\w*|AXIS)? *(?:=|:|IS|-|\(|POINTS)? *", r"(?<![A-Z0-9/,&])(?<![,&/] )(?<!AND )"
_X_IS_NORTH = re.compile(rf"{_AXIS}(?:X{_IS}NORTH|Y{_IS}EAST)|NORTH(?:ING)? *(?:=|IS|IN|\() *X\b")
_X_IS_EAST = re.compile(rf"{_AXIS}(?:X{_IS}EAST|Y{_IS}NORTH)|EAST(?:ING)? *(?:=|IS|IN|\() *X\b")
_BYTES = r"(?:(?:TRACE )?(?:HEADER )?BYTES? *)?(?P<first>\d{1,3}) *(?:-|TO) *(?P<last>\d{1,3})"
_FRACTION = (
    r"(?:(?:START|TRACE|RECORD) )*(?:TIME )?(?P<unit>MILLISEC|MICROSEC|MSEC|USEC)(?:OND)?S?"
    r"(?: (?:OF|PART|THE|START|TIME|SECOND|FIRST|SAMPLE))*"
)
_LINK = r"[ :=(]*(?:(?:HOLDS?|IN|AT|ARE|CONTAINS?|STORED|THE) +)*"
_FRACTION_FIELDS = [re.compile(rf"{a}{_LINK}{b}\)?") for a, b in ((_BYTES, _FRACTION), (_FRACTION, _BYTES))]


@dataclass(frozen=True, slots=True)
class Header:
    content: bytes
    order: str
    extension: bytes = b""
    """A trace's header extension 1, whose values override the standard header's unless they are 0."""

    def __call__(self, byte: int, code: str = "h") -> Any:
        return struct.unpack_from(self.order + code, self.content, byte - 1)[0]

    def extended(self, byte: int, code: str) -> Any:
        value = struct.unpack_from(self.order + code, self.extension, byte - 1)[0] if self.extension else 0
        return value if abs(value) < 1e12 else 0

    def scaled(self, byte: int, scalar_byte: int) -> float:
        """A positive scalar multiplies, a negative one divides."""
        scalar = self(scalar_byte) or 1
        return self(byte, "i") * scalar if scalar > 0 else self(byte, "i") / -scalar


class SegyFile:
    def __init__(self, path: Path) -> None:
        self.path, start = path, read_bytes(path, 0, 3600)
        self.order = segy_byte_order(start) or ">"
        self.binary = Header(start, self.order)
        self.is_revision_2 = max(start[3500:3502]) == 2
        if self._of_revision_2(3297, "I") in (0x02010403, 0x03040102):
            raise InputError("has its bytes swapped in pairs. Export it big-endian or little-endian")
        self.sample_format = self.binary(3225)
        if self.sample_format not in SAMPLE_BYTES:
            raise InputError(f"has sample format {self.sample_format}. Export it with IEEE, IBM or integer samples")
        self.sample_bytes = SAMPLE_BYTES[self.sample_format]
        # Revision 2.1 gave the second half of this count to the survey's type.
        count = self._of_revision_2(3507, "i")
        if min(start[3500:3502]) or not 0 <= count <= _MOST_EXTENSIONS:
            count = self._of_revision_2(3507, "h")
        self.extensions = min(max(count, 0), _MOST_EXTENSIONS)
        self.stated_traces = self._of_revision_2(3513, "Q")
        self.time_basis = self._of_revision_2(3511, "h")
        self.length_unit = {1: 1.0, 2: FOOT}.get(self.binary(3255))
        self.end = self._end_of_traces()
        self.unread = 0
        text = max((start[:3200].decode(code) for code in ("latin-1", "cp500")), key=lambda text: text.count(" "))
        self._text = "\n".join(text[first : first + 80] for first in range(0, 3200, 80)).upper()

    def _of_revision_2(self, byte: int, code: str) -> Any:
        """Earlier revisions leave these bytes to the writer."""
        return self.binary(byte, code) if self.is_revision_2 else 0

    def headers(self) -> Iterator[tuple[int, int, Header, int]]:
        """The offsets of each whole trace's header and samples, its header, and its number of samples."""
        offset, fixed = self._first_trace()
        interval = None
        with self.path.open("rb", buffering=0) as file:
            for _ in range(_MOST_TRACES):
                file.seek(offset)
                content = file.read(480 if self.extensions else 240)
                if len(content) < 240:
                    break
                header = self._header(content)
                own = header.extended(137, "I")
                data = offset + 240 * (1 + (header.extended(157, "H") or self.extensions))
                count = own or fixed or header(115, "H")
                end = data + count * self.sample_bytes
                if not count or end > self.end or (not (fixed or own) and interval not in (None, header(117))):
                    break
                yield offset, data, header, count
                offset, interval = end, header(117)
            else:
                raise InputError(f"has more than {_MOST_TRACES:,} traces, which is the limit. Split it")
        self.unread = max(self.end - offset, 0)

    def _header(self, content: bytes) -> Header:
        return Header(content, self.order, content[240:] if content[472:] in _EXTENSION_1 else b"")

    def _end_of_traces(self) -> int:
        """Trailer records follow the traces. Where their number is not stated, they are told by being text."""
        end, trailers = self.path.stat().st_size, self._of_revision_2(3529, "i")
        if trailers >= 0:
            return end - 3200 * trailers if 3200 * trailers < end - 3600 else end
        while end > 6800:
            record = read_bytes(self.path, end - 3200, 3200).rstrip(b"\0")
            texts = (re.sub(r"\s", " ", record.decode(code)) for code in ("latin-1", "cp500"))
            if not any(text.isascii() and text.isprintable() and text for text in texts):
                break
            end -= 3200
        return end

    def _first_trace(self) -> tuple[int, int | None]:
        """Where the traces start, and their length if all have the same.

        The 16-bit counts wrap above 65,535 samples, and writers disagree on which to fill in. So a count is believed
        only if it leads from one trace header to the next.
        """
        stated = self._of_revision_2(3521, "Q")
        extended = stated if 3600 <= stated < self.end else 3600 + 3200 * self._extended_headers()
        best: tuple[int, int, int | None] = (0, extended, None)
        for offset in dict.fromkeys([extended, 3600]):
            content = read_bytes(self.path, offset, 480 if self.extensions else 240)
            if len(content) < 240:
                continue
            first = self._header(content)
            if content[472:] in _EXTENSION_1[:2] and first.extended(137, "I"):
                return offset, None
            header_bytes = 240 * (1 + (first.extended(157, "H") or self.extensions))
            own, common = first.extended(137, "I") or first(115, "H"), self.binary(3221, "H")
            wrapped = ((own or common) + 65536 * wraps for wraps in range(1, 256))
            for count in (own, common, self.binary(3269, "i"), *wrapped):
                stride = header_bytes + count * self.sample_bytes
                whole, rest = divmod(self.end - offset, max(stride, 1))
                if count <= 0 or whole <= 0:
                    continue
                later = (
                    read_bytes(self.path, offset + trace * stride + 114, 4)
                    for trace in {1, whole // 2, whole - 1}
                    if trace < whole
                )
                merit = all(stamp == content[114:118] for stamp in later) * (2 * (rest == 0) + (whole > 1))
                if merit > best[0]:
                    best = (merit, offset, count)
                if merit == 3 or (merit == 2 and count in (own, common)):
                    return offset, count
        return best[1], best[2]

    def _extended_headers(self) -> int:
        if self.binary(3505) >= 0:
            return self.binary(3505)
        for number in range(1, 200):
            text = read_bytes(self.path, 400 + 3200 * number, 3200)
            if any("endtext" in text.decode(code).lower() for code in ("latin-1", "cp500")):
                return number
        return 0

    def interval(self, header: Header) -> float:
        """Microseconds."""
        for exact in (header.extended(145, "d"), self._of_revision_2(3273, "d")):
            if 0.1 <= exact <= 1e9:
                return exact
        return header(117, "H") or self.binary(3217, "H")

    def place(self, header: Header) -> tuple[float, float, float]:
        """The receiver's x and y in the header's own unit, and its elevation in metres."""
        x, y, elevation = header.scaled(81, 71), header.scaled(85, 71), header.scaled(41, 69)
        if header.extension:
            x, y = header.extended(113, "d") or x, header.extended(121, "d") or y
            elevation = (header.extended(33, "d") or elevation) - header.extended(41, "d")
        return x, y, elevation * (self.length_unit or 1.0)

    def says_x_is_north(self) -> bool:
        """Whether the text header does. Where it speaks of components, X is a sensor's axis and not a coordinate."""
        lines = [line for line in self._text.split("\n") if not re.search("COMPONENT|CHANNEL|GEOPHONE|SENSOR", line)]
        return any(map(_X_IS_NORTH.search, lines)) and not any(map(_X_IS_EAST.search, lines))

    def fraction_field(self) -> tuple[str, int] | None:
        """The bytes that the text header gives to the start's fraction of a second, and their unit in nanoseconds.

        A phrase that says anything more is about something else, such as a delay or a static.
        """
        for phrase in re.split(r"\n(?:C ?\d{0,2}\b)?|[.,;]|   +", "\n" + self._text) if "SEC" in self._text else ():
            for pattern in _FRACTION_FIELDS:
                if found := pattern.fullmatch(phrase.strip()):
                    return f"{found['first']}-{found['last']}", 10**3 if found["unit"][:3] in ("MIC", "USE") else 10**6
        return None
