"""The base of every stored value: immutable, validated, and convertible to and from strict JSON."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, FiniteFloat, PlainSerializer, PlainValidator

Floats = NDArray[np.float64]
Phase = Literal["P", "S"]
PHASES: tuple[Phase, Phase] = ("P", "S")
Vector = tuple[FiniteFloat, FiniteFloat, FiniteFloat]
"""Easting, northing and depth (positive down): a position in metres, or a direction."""


def _to_lists(values: Floats) -> Any:
    # JSON has no NaN, and PostgreSQL refuses the usual extension.
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


Array = Annotated[
    Floats,
    PlainValidator(lambda values: np.asarray(values, dtype=np.float64)),
    PlainSerializer(_to_lists, when_used="json"),
]
"""A float64 array field. NaN means unknown, and is null in JSON."""


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**(dict(self) | changes))
