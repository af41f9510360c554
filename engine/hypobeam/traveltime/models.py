"""The tracer for each kind of velocity model."""

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel, VelocityModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.layered import LayeredTracer
from hypobeam.traveltime.tracer import Tracer, as_points


def make_tracer(model: VelocityModel, receiver_positions: Floats, volume: Volume, shots: ArrayLike = ()) -> Tracer:
    """Rays to receivers at positions of shape (n, 3), from sources in or near the volume and from the `shots`."""
    if isinstance(model, LayeredModel):
        return LayeredTracer(model, receiver_positions)
    from hypobeam.traveltime.grid import GridTracer

    places = np.vstack([volume.lower, volume.upper, as_points(shots)])
    return GridTracer(model, receiver_positions, places, finest=volume.spacing / 2)
