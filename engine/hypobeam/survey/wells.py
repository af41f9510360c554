"""Well paths, treatment stages and calibration shots."""

from hypobeam.survey.values import Array, Value, Vector


class Well(Value):
    name: str
    measured_depths: Array
    """Metres along the hole, rising, shape (k,)."""
    path: Array
    """Position at each measured depth, shape (k, 3)."""


class Stage(Value):
    name: str
    well: str | None = None
    perforations: tuple[Vector, ...] = ()
    start_ns: int | None = None
    end_ns: int | None = None


class Shot(Value):
    name: str
    position: Vector
    time_ns: int
    """Firing time, good to 0.5 s."""
