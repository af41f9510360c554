"""What a run settles once, before its chunks are processed in any order and on any worker."""

from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.recording import Span
from hypobeam.survey.settings import Band
from hypobeam.survey.values import Value


class Tuning(Value):
    """The time scales of a recording's events."""

    band: Band
    period: float
    """Dominant period, in seconds."""
    hum: tuple[float, ...] = ()
    """Frequencies of steady tones, in Hz, which are filtered out."""


class Plan(Value):
    chunks: tuple[Span, ...]
    """Each event belongs to the one chunk that holds its first arrival. In a survey of picks, ranges of indices."""
    tuning: Tuning | None = None
    """None in a survey of picks."""
    health: tuple[ReceiverHealth, ...] = ()
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
