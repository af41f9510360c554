"""What the method `waveform` learns of the rock and the tools."""

from hypobeam.survey.strata import Strata
from hypobeam.survey.values import Array, Value, Vector


class ToolFit(Value):
    """A receiver that takes part in the fit. Each tuple has an entry for each channel."""

    receiver: str
    string: int
    """Receivers of one string are searched together, and share a clock."""
    channel_axes: tuple[Vector, Vector, Vector]
    gains: Vector = (1.0, 1.0, 1.0)
    """Beyond the stated response; 0 for a channel that is left out."""
    resonances: Vector = (0.0, 0.0, 0.0)
    """Hz at which a poorly clamped tool rings; 0 where it does not."""
    dampings: Vector = (0.0, 0.0, 0.0)


class WaveformModel(Value):
    strata: Strata
    tools: tuple[ToolFit, ...]
    band: tuple[float, float]
    """Hz: where the fitted band begins and ends."""
    corner: float
    """Usual corner frequency of the events, in Hz."""
    slope: float = 0.0
    """Power of frequency by which the events' pulses differ from Brune's."""
    places: tuple[Vector, ...]
    """Of the sources that it was fitted to. Events are sought in a region around them."""
    unexplained: float = 0.3
    """The share of a strong event's waves that it leaves unexplained."""
    covariances: Array | None = None
    """In m², shape (places, 3, 3): by how much the calibration's own error moves an event at each place."""
    shot_misses: dict[str, float] = {}
    """Metres by which each shot is missed when it is located with a calibration from the others."""
    rays_apart: float = 0.0
    """Metres (rms) between the places that rays and waveforms give the events that it was fitted to."""


class Rival(Value):
    """Another place where an event's waves fit."""

    position: Vector
    odds: float
    """Against the event's own place."""


class SourceFit(Value):
    """What the fit of an event's waveforms found besides its place."""

    tensor: Array
    """Along easting, northing and depth, shape (3, 3). One vertical string leaves one of its six parts unresolved."""
    covariance: Array | None = None
    """Of its elements ee, en, ed, nn, nd and dd. A combination that the array cannot see has a huge variance."""
    is_absolute: bool
    """The tensor is in N·m. Without the sensors' response its size is only relative."""
    corner: float
    """Hz."""
    explained: float
    """The share of the waves above the noise that the fit explains."""
    origins_ns: tuple[int, ...]
    """The origin time by each string."""
    summit_covariance: Array | None = None
    """The location's covariance without what the rivals add, in m²."""
    rivals: tuple[Rival, ...] = ()

    @property
    def moment(self) -> float:
        return float((self.tensor**2).sum() / 2) ** 0.5
