"""Everything that a run needs to know, in SI units and one frame."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.differences import DifferentialTimes
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.settings import Processing
from hypobeam.survey.treatment import Formation, PumpLog
from hypobeam.survey.values import Floats, Value
from hypobeam.survey.velocity import VelocityModel
from hypobeam.survey.volume import Volume, default_volume
from hypobeam.survey.wells import Shot, Stage, Well
from hypobeam.survey.zones import Zone


class PickedEvent(Value):
    """An event that was picked elsewhere, and is only to be located."""

    event_id: str
    arrivals: Arrivals


def _volume_around(fields: dict[str, Any]) -> Volume:
    if not fields["receivers"]:
        raise ValueError("a survey needs receivers")
    targets = [shot.position for shot in fields["shots"]]
    targets += [place for stage in fields["stages"] for place in stage.perforations]
    return default_volume(np.array([one.position for one in fields["receivers"]]), np.array(targets).reshape(-1, 3))


class Survey(Value):
    """A site and how to process it. `read_survey` makes one from files; in code it needs three things:

    ``Survey(name="Pad 7", receivers=[Receiver(...), ...], velocity=LayeredModel(vp=4500, vs=2600))``

    All positions are metres in its `frame`. `shots` calibrate it, `processing` holds the settings, and `picks` take
    the place of waveforms.
    """

    format_version: Literal[1] = 1
    name: str
    frame: Frame = Frame()
    receivers: tuple[Receiver, ...]
    velocity: VelocityModel
    wells: tuple[Well, ...] = ()
    stages: tuple[Stage, ...] = ()
    shots: tuple[Shot, ...] = ()
    formations: tuple[Formation, ...] = ()
    treatment: tuple[PumpLog, ...] = ()
    """Pump data."""
    zones: tuple[Zone, ...] = ()
    volume: Volume = Field(default_factory=_volume_around)
    """Where events are sought. By default, a box around the receivers, shots and perforations."""
    waveforms: WaveformSource = WaveformSource()
    picks: tuple[PickedEvent, ...] = ()
    """Located in place of events detected in waveforms."""
    differential_times: tuple[DifferentialTimes, ...] = ()
    """Between the events of `picks`, for the step `relocate`."""
    processing: Processing = Processing()
    calibration: Calibration | None = None
    """An accepted calibration. Without one, a run calibrates itself from the shots."""
    time_zone: str | None = None
    """The site's, such as America/Denver. Times in tables that state none were read in it; all here are UTC."""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    """What was assumed or left out while reading."""

    @property
    def positions(self) -> Floats:
        """The receivers' positions, shape (n, 3)."""
        return np.array([receiver.position for receiver in self.receivers])
