"""The tracer for each kind of velocity model."""

from hypobeam.errors import InputError
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel, VelocityModel
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.layered import LayeredTracer
from hypobeam.traveltime.tracer import Tracer


def make_tracer(model: VelocityModel, receiver_positions: Floats, volume: Volume) -> Tracer:
    """Rays to receivers at positions of shape (n, 3), from sources in or near the volume."""
    if isinstance(model, LayeredModel):
        return LayeredTracer(model, receiver_positions)
    raise InputError("3D velocity grids are not supported; give a table of velocities against depth")
