"""The [processing] settings. Whatever is left unset is found from the data."""

from typing import Literal

from pydantic import Field, NonNegativeFloat

from hypobeam.survey.values import Value

MethodName = Literal[
    "joint", "beam", "beam-instant", "hodogram-2d", "hodogram-3d", "traveltime", "s-p", "semblance", "four-receiver"
]
Band = tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]


class Processing(Value):
    method: MethodName = Field("joint", description="How events are located.")
    band: Band | None = Field(None, description="Corners of the Ormsby band-pass, in Hz.")
    window_periods: float = Field(3.0, ge=1, le=10, description="Length of the P window, in dominant periods.")
    detection_threshold: float = Field(
        1.0, ge=0.5, le=100, description="Scales what an event must reach above noise; more finds fewer events."
    )
    min_receivers: int = Field(4, ge=1, description="Fewest receivers on which an event may be located.")
    fidelity_threshold: float = Field(
        50.0, ge=0, le=100, description="A receiver with a component below this fidelity (%) gives no direction."
    )
    calibrate_velocity: bool = Field(False, description="Fit velocities and station terms to the shots.")
    start_ns: int | None = Field(None, description="Leave out what was recorded before this time.")
    end_ns: int | None = Field(None, description="Leave out what was recorded after this time.")
