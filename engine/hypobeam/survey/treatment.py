"""What the pumps did, and the rock that they were aimed at."""

import base64
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import FiniteFloat, PlainSerializer, PlainValidator, model_validator

from hypobeam.survey.clock import SECOND
from hypobeam.survey.values import Floats, Value

CURVES = ("pressure", "slurry_rate", "clean_rate", "proppant_concentration")


def _unpacked(values: Any) -> Floats:
    return np.frombuffer(base64.b64decode(values), "<f8") if isinstance(values, str) else np.asarray(values, float)


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


Series = Annotated[Floats, PlainValidator(_unpacked), PlainSerializer(_packed, when_used="json")]
"""A long array. In JSON it is base64, which reads many times faster than a list."""


class PumpLog(Value):
    """Pump data of one stage, or without a `stage` of any time. NaN is a value that was not recorded."""

    stage: str = ""
    well: str | None = None
    start_ns: int
    seconds: Series
    """Since `start_ns`, rising."""
    pressure: Series
    """Pa, at the surface."""
    slurry_rate: Series
    """m³/s."""
    clean_rate: Series
    """m³/s."""
    proppant_concentration: Series
    """kg in each m³ of clean fluid."""

    @model_validator(mode="after")
    def _one_value_a_time(self) -> Self:
        if not self.seconds.size or any(getattr(self, name).shape != self.seconds.shape for name in CURVES):
            raise ValueError("pump data need a value of each curve at each time")
        return self

    @property
    def time_ns(self) -> NDArray[np.int64]:
        return self.start_ns + np.round(self.seconds * SECOND).astype(np.int64)

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        times, curves = self.time_ns[rows], {name: getattr(self, name)[rows] for name in CURVES}
        return self.replace(start_ns=int(times[0]), seconds=(times - times[0]) / SECOND, **curves)


class Formation(Value):
    """The top of a formation, which reaches down to the next top. `depth` is in metres."""

    name: str
    depth: FiniteFloat
    well: str | None = None
    """Where it was found at this depth."""
    target: bool = False
    """Whether it is, or is part of, the zone that the treatment aims at."""
