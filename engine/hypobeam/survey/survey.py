"""Everything that a run needs to know, in SI units and one frame."""

from typing import Literal

import numpy as np

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.settings import Processing
from hypobeam.survey.values import Floats, Value
from hypobeam.survey.velocity import VelocityModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot, Stage, Well


class PickedEvent(Value):
    event_id: str
    arrivals: Arrivals


class Survey(Value):
    format_version: Literal[1] = 1
    name: str
    frame: Frame = Frame()
    receivers: tuple[Receiver, ...]
    velocity: VelocityModel
    volume: Volume
    wells: tuple[Well, ...] = ()
    stages: tuple[Stage, ...] = ()
    shots: tuple[Shot, ...] = ()
    waveforms: WaveformSource = WaveformSource()
    picks: tuple[PickedEvent, ...] = ()
    """Located in place of events detected in waveforms."""
    processing: Processing = Processing()
    calibration: Calibration | None = None
    """An accepted calibration. Without one, a run calibrates itself from the shots."""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    """What was assumed or left out while reading."""

    @property
    def positions(self) -> Floats:
        """The receivers' positions, shape (n, 3)."""
        return np.array([receiver.position for receiver in self.receivers])
