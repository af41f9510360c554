"""What a scenario returns: a survey and its recording as a user would have them, and the truth apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypobeam.survey.clock import SECOND, after
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import MemoryRecording, Segment
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.synth.forward import ForwardModel, Samples
from hypobeam.synth.sources import Source

START_NS = 1_704_103_200 * SECOND
"""Every recording starts at 10:00 UTC on 1 January 2024."""


@dataclass(frozen=True)
class Truth:
    """What really happened in a synthetic survey."""

    events: tuple[Source, ...]
    """In order of time."""
    receivers: tuple[Receiver, ...]
    """As they are in the ground, each tool with its `h1_azimuth`."""
    shots: tuple[Source, ...] = ()
    snr: tuple[float, ...] = ()
    """Of each event, as its scenario defines it."""
    fidelity: Floats | None = None
    """The factor on each channel, shape (receivers, 3), where any was disturbed."""
    start_ns: int = START_NS

    @property
    def positions(self) -> Floats:
        """Of the events, shape (n, 3)."""
        return np.array([event.position for event in self.events], dtype=float).reshape(-1, 3)

    @property
    def times_ns(self) -> list[int]:
        """The events' origin times."""
        return [after(self.start_ns, event.time) for event in self.events]


class Synthetic(NamedTuple):
    """A survey and its recording as a user would have them, and the truth apart."""

    survey: Survey
    recording: MemoryRecording | None
    """None for a survey of picks."""
    truth: Truth


def as_recording(model: ForwardModel, samples: Samples) -> MemoryRecording:
    """What `model.record` gave, shape (receivers, 3, samples), as a recording that `hypobeam.run` takes."""
    if model.layout == "Z":
        samples[:, :2] = np.nan
    return MemoryRecording((Segment(START_NS, model.sample_rate, samples),), (model.layout,) * len(samples))


def unoriented(receivers: Sequence[Receiver]) -> tuple[Receiver, ...]:
    return tuple(receiver.replace(h1_azimuth=None) for receiver in receivers)
