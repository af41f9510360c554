"""What every waveform format is indexed into."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.clock import after
from hypobeam.survey.values import Vector

Samples = NDArray[Any]
AUXILIARY = "aux"
"""The channel of a time break, sweep or other trace that is not ground motion."""
ClockKind = Literal["UTC", "local", "unstated"]


@dataclass(frozen=True, slots=True)
class Trace:
    """Evenly spaced samples of one channel, still on disk."""

    path: Path
    start_ns: int
    sample_rate: float
    count: int
    load: Callable[[int, int], Samples]
    """Reads the samples from one index up to another."""
    network: str = ""
    station: str = ""
    location: str = ""
    channel: str = ""
    scale: float = 1.0
    delay: float = 0.0
    """Seconds from the time in a SEG-Y or SEG-2 header to the first sample. `start_ns` includes it."""
    header: Callable[[str], str | None] | None = None
    """Looks up a header field. Only SEG-Y, SEG-2 and SEG-D, whose traces may carry no names, have it."""
    position: Vector | None = None
    """Easting, northing and elevation in metres, where the header has them."""
    direction: tuple[float, float] | None = None
    """Azimuth from true north and dip, in degrees, where a SAC header has them."""

    @property
    def end_ns(self) -> int:
        return after(self.start_ns, self.count / self.sample_rate)


@dataclass(frozen=True)
class FileIndex:
    path: Path
    format: str
    traces: tuple[Trace, ...]
    notes: tuple[str, ...] = ()
    """Each ends a sentence that starts with the file's name."""
    truncated: bool = False
    whole_seconds: bool = False
    """Start times have lost their fraction of a second."""
    fields: Mapping[str, str] = field(default_factory=dict)
    """The first trace's header fields, for a user to choose from."""
    z_down: bool = False
    """By its header or its format's convention, upward motion is a negative sample."""
    clock: ClockKind = "UTC"
    """What the headers say of their times, which the traces give as if they were UTC."""


def read_bytes(path: Path, offset: int, length: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(length)


@dataclass(frozen=True, slots=True)
class Stored:
    """Samples that lie side by side in a file."""

    path: Path
    offset: int
    dtype: str

    def __call__(self, first: int, last: int) -> Samples:
        size = np.dtype(self.dtype).itemsize
        content = read_bytes(self.path, self.offset + first * size, (last - first) * size)
        return np.frombuffer(content, self.dtype, last - first)


def is_rate(sample_rate: float) -> bool:
    return 1e-3 <= sample_rate <= 1e7


def simplest_rate(interval: float, tolerance: float) -> float:
    """The rate meant by an interval that was stored to this relative precision: 6000 Hz, not 5999.9998."""
    for digits in range(1, 8):
        for rate in (float(f"{1 / interval:.{digits}g}"), 1 / float(f"{interval:.{digits}g}")):
            if abs(rate * interval - 1) <= tolerance:
                return rate
    return 1 / interval
