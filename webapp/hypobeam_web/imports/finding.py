from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hypobeam.survey.frame import Frame
from hypobeam.survey.recording import Span, WaveformSource
from hypobeam_web.projects.models import DataFile


@dataclass
class Finding:
    """What a file turned out to hold."""

    kind: str
    message: str = ""
    state: DataFile.State = DataFile.State.IMPORTED
    notes: list[str] = field(default_factory=list)
    value: Any = None
    """The survey, or the one part of a survey."""
    frame: Frame | None = None
    """The frame that the value is in."""
    frame_was_chosen: bool = False
    receivers: list[str] = field(default_factory=list)
    """The names that the rows of a value's arrivals stand for."""
    names: dict[str, str] = field(default_factory=dict)
    """What to call a survey's geometry and velocity model."""
    waveforms: dict[Path, Span] = field(default_factory=dict)
    mapping: WaveformSource | None = None
    members: list[Path] = field(default_factory=list)
    """Files of an archive that are to be imported each on its own."""
    consumed: list[DataFile] = field(default_factory=list)
    """Other uploads that a survey.toml was read from."""
    superseded: list[DataFile] = field(default_factory=list)
    """Earlier, unfinished uploads of the same recording."""
