"""Waveforms as the engine sees them: one sample rate, and one row for each receiver of the survey."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Value

Span = tuple[int, int]
"""Time of the first sample and the time just after the last, in nanoseconds."""


class WaveformSource(Value):
    """Where a survey's recordings are, and how their traces map to receivers."""

    paths: tuple[Path, ...] = ()
    file_names: str | None = Field(default=None, description="A pattern such as {receiver}.{component}.*.SAC.")
    trace_order: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="Each receiver's traces in SEG-Y and SEG-2 files, such as Z, 1, 2."
    )
    trace_grouping: Literal["receiver", "component"] = Field(
        default="receiver", description="Whether traces run receiver by receiver, or component by component."
    )
    receiver_field: str | None = Field(
        default=None, description="The SEG-Y or SEG-2 header field that names the receiver."
    )
    component_field: str | None = Field(
        default=None, description="The SEG-Y or SEG-2 header field that names the component."
    )
    components: dict[str, str] = Field(default={}, description="What the files' channel codes mean, such as 3 = Z.")
    sac_orientation: bool = Field(
        default=False, description="Take the channels' directions from cmpaz and cmpinc in SAC headers."
    )
    z_positive: Literal["up", "down"] | None = Field(
        default=None, description="The motion that gives a positive Z sample, whatever the header or the format says."
    )
    millisecond_field: str | None = Field(
        default=None, description="The header field that holds the milliseconds of a trace's start, such as 105-106."
    )
    microsecond_field: str | None = Field(default=None, description="The same, for microseconds.")
    time_zone: str | None = Field(default=None, description="The zone of headers that say their time is local.")
    sample_rate: float | None = Field(
        default=None, gt=0, le=1e7, description="Hz. Replaces the rate in SEG-Y and SEG-2 headers."
    )
    start_ns: int | None = Field(
        default=None,
        description="Time of the first sample of the first SEG-Y or SEG-2 record. The others move with it.",
    )
    file_starts_ns: dict[str, int] = Field(default={}, description="Time of the first sample of single files, by name.")


@dataclass(frozen=True)
class Segment:
    start_ns: int
    sample_rate: float
    samples: NDArray[np.float32]
    """Shape (receivers, 3, samples), channels in the order E, N, Z or 1, 2, Z. NaN where nothing was recorded."""

    @property
    def end_ns(self) -> int:
        return after(self.start_ns, self.samples.shape[-1] / self.sample_rate)


class Recording(Protocol):
    @property
    def sample_rate(self) -> float: ...

    @property
    def layouts(self) -> tuple[Layout, ...]:
        """One for each receiver of the survey."""

    @property
    def spans(self) -> tuple[Span, ...]:
        """The stretches in which anything was recorded, in order and apart."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the files: gaps, unknown names, files left out."""

    def read(self, start_ns: int, end_ns: int) -> Segment:
        """A fresh copy of part of one span, gains applied, with sample times counted from that span's start."""


@dataclass(frozen=True)
class MemoryRecording:
    """A recording held in arrays, for synthetics and for data that scripts bring along."""

    segments: tuple[Segment, ...]
    layouts: tuple[Layout, ...]
    notes: tuple[str, ...] = field(default=())

    @property
    def sample_rate(self) -> float:
        return self.segments[0].sample_rate

    @property
    def spans(self) -> tuple[Span, ...]:
        return tuple((segment.start_ns, segment.end_ns) for segment in self.segments)

    def read(self, start_ns: int, end_ns: int) -> Segment:
        held = next(segment for segment in self.segments if segment.end_ns > start_ns)
        first, last = (
            max(0, round(seconds_between(held.start_ns, time) * held.sample_rate)) for time in (start_ns, end_ns)
        )
        samples = held.samples[:, :, first:last].astype(np.float32)
        return Segment(after(held.start_ns, first / held.sample_rate), held.sample_rate, samples)
