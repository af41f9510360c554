"""What a run settles once, before its chunks are processed in any order and on any worker."""

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.recording import Span
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Value, Vector


class Tuning(Value):
    """The time scales of a recording's events."""

    band: Band
    period: float
    """Dominant period, in seconds."""
    hum: tuple[float, ...] = ()
    """Frequencies of steady tones, in Hz, which are filtered out."""


class Attenuation(Value):
    """Of P and of S. The default is a Q of 200 that may as well be 70 or infinite."""

    loss: tuple[float, float] = (0.005, 0.005)
    """1/Q."""
    error: tuple[float, float] = (0.01, 0.01)
    """Its standard error."""


class HeardShot(Value):
    name: str
    arrivals: Arrivals
    anchor_ns: int
    """Time of its clearest pick."""


class Prior(Value):
    """What a sample of a run's events says to expect of the rest."""

    places: tuple[Vector, ...] = ()
    """Where they and the shots lie. It helps to find events and to name their phases, and moves no location."""
    scatter: tuple[float, ...] = (0.0,) * 5
    """By how much P and S times (s), P azimuths and dips, and S directions (radians) miss, beyond their own errors."""
    delays: tuple[float, ...] = ()
    """Seconds by which P on each receiver, and then S, usually follow the model's times. They guide only the search."""
    repeating: float = 0.0
    """The share of that scatter's variance that is the same for neighbouring events."""
    uncertainty: float = 0.0
    """The error of the velocities, as a fraction, that such a scatter implies."""
    unlikeness: float = 0.0
    """That of `Arrivals`."""
    with_s: float = 0.0
    """The share of events that show both phases. Where most do, an arrival that shows alone is the stronger S."""


class Plan(Value):
    chunks: tuple[Span, ...]
    """Each event belongs to the one chunk that holds its clearest pick. In a survey of picks, ranges of indices."""
    tuning: Tuning | None = None
    """None in a survey of picks."""
    health: tuple[ReceiverHealth, ...] = ()
    noise: float = 1.0
    """The array's usual noise amplitude in the band, in the recording's units: the zero of relative magnitudes."""
    attenuation: Attenuation = Attenuation()
    """As the run's events show it. Quality factors in the settings take its place."""
    calibration: Calibration | None = None
    prior: Prior = Prior()
    fits_waveforms: bool = False
    """Events are handed on from `joint` to the method `waveform`."""
    shots: tuple[HeardShot, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
