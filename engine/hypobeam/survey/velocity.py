"""Velocity models. Depths are metres, positive down, and velocities m/s."""

import base64
import io
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from hypobeam.survey.values import Value, Vector

Rows = Annotated[tuple[float, ...], BeforeValidator(lambda values: (values,) if np.isscalar(values) else values)]
"""A value for each row of a model. A single number is one row."""


class LayeredModel(Value):
    """Velocity that changes with depth alone. One row is a constant model, and the end rows hold beyond the table."""

    kind: Literal["layered"] = "layered"
    depth: Rows = (0.0,)
    vp: Rows
    vs: Rows
    between_rows: Literal["constant", "linear"] = "constant"
    epsilon: Rows | None = None
    """Thomsen's parameters for each row of a VTI model, whose `vp` and `vs` are then the vertical velocities."""
    delta: Rows | None = None
    gamma: Rows | None = None
    uncertainty: float = 0.0
    """Standard error of the velocities as a fraction, where the user states one; else 0."""
    exact: bool = False
    """The user stated an `uncertainty` of 0. Without this, 0 means that none was stated."""


def _unpack(values: Any) -> NDArray[np.float32]:
    if isinstance(values, str):
        values = np.load(io.BytesIO(base64.b64decode(values)), allow_pickle=False)["values"]
    return np.asarray(values, dtype=np.float32)


def _pack(values: NDArray[np.float32]) -> str:
    packed = io.BytesIO()
    np.savez_compressed(packed, values=values)
    return base64.b64encode(packed.getvalue()).decode()


Cube = Annotated[NDArray[np.float32], PlainValidator(_unpack), PlainSerializer(_pack, when_used="json")]


class GridModel(Value):
    """Velocity at the nodes of a regular grid, indexed [easting, northing, depth]. Edge values hold outside it."""

    kind: Literal["grid"] = "grid"
    origin: Vector
    spacing: Vector
    vp: Cube
    vs: Cube
    uncertainty: float = 0.0
    exact: bool = False


VelocityModel = Annotated[LayeredModel | GridModel, Field(discriminator="kind")]
