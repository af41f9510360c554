"""The results of a run."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import FiniteFloat, StrictInt

from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.clock import format_time, to_datetime
from hypobeam.survey.frame import Frame
from hypobeam.survey.mechanism import Mechanism
from hypobeam.survey.values import Array, Value, Vector
from hypobeam.survey.waveform import SourceFit

if TYPE_CHECKING:
    import obspy
    import pandas
    from matplotlib.figure import Figure

    from hypobeam.survey.recording import Recording
    from hypobeam.survey.survey import Survey


class Location(Value):
    """Where and when an event happened, and how well that is known. Every method returns one.

    `position` is easting, northing and depth in metres, and `covariance` its 3×3 covariance in m². The ellipsoid
    ``dᵀ covariance⁻¹ d = 6.25`` should hold the source nine times in ten. `flags` are reasons for caution.
    """

    method: str
    position: Vector
    origin_time_ns: int
    covariance: Array
    """Of the position, in m², shape (3, 3)."""
    n_receivers: int
    relative_covariance: Array | None = None
    """The same against neighbouring events, which share the errors of the model and the receivers."""
    p_residual: Array | None = None
    """Picked minus predicted time at each receiver of the survey, in seconds."""
    s_residual: Array | None = None
    """The same, less any shift that a method fitted to all S picks together."""
    p_weight: Array | None = None
    """From 1 for a pick that fits to 0 for one that the fit ignored; None from a method without weights."""
    s_weight: Array | None = None
    rms_residual: float | None = None
    """Seconds."""
    flags: tuple[str, ...] = ()
    """Reasons for caution: `edge` (of the volume), `ring`, `two-peaks`, `s-only`, `faint`, `head-waves`."""
    scatter: dict[str, float] = {}
    """Scatter beyond the measured errors that a method found: `p_time` and `s_time` (s); `azimuth`, `dip` and
    `s_direction` (degrees)."""
    velocity_change: tuple[float, float] | None = None
    """Where the picks reject the model: the fractions by which they would change Vp and Vs."""
    cloud: Array | None = None
    """Crossings of rays or other partial solutions, shape (k, 3)."""
    source: SourceFit | None = None
    """From the method `waveform`."""

    @property
    def discounted(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which P and which S picks missed by more than three standard errors, and so lost most of their weight."""
        p, s = (np.zeros(0, bool) if weight is None else weight < 0.4 for weight in (self.p_weight, self.s_weight))
        return p, s


class Event(Value):
    """One row of a catalogue: a located event, a calibration shot, or a detection that was rejected for a `reason`.

    It has its `time`, a `location` unless it was rejected, its picks and polarizations in `arrivals`, a `magnitude`,
    and a `quality` from A to D. What steps add is in `quantities`.
    """

    event_id: str
    status: Literal["located", "rejected", "shot"]
    time_ns: int
    """Origin time, or the first arrival of an event without a location."""
    location: Location | None = None
    reason: str = ""
    arrivals: Arrivals | None = None
    """None only for an event imported from another catalogue."""
    snr: float | None = None
    magnitude: float | None = None
    magnitude_type: Literal["Mw", "ML", "relative"] | None = None
    quality: Literal["A", "B", "C", "D"] | None = None
    mechanism: Mechanism | None = None
    """What the step `mechanisms` found. Its columns are in `quantities` too."""
    quantities: dict[str, StrictInt | FiniteFloat | str] = {}
    """Further numbers and words about it, by the names of their columns in `hypobeam.survey.columns`."""

    @property
    def time(self) -> datetime:
        """`time_ns` in UTC, to the nearest microsecond."""
        return to_datetime(self.time_ns)

    def plot(self, survey: "Survey | None" = None, recording: "obspy.Stream | Recording | None" = None) -> "Figure":
        """Draws its picked and predicted times at each receiver.

        Args:
            survey: Adds the receivers' names and their band-passed waveforms, each scaled to its own peak.
            recording: The `Stream` that it was found in, in place of the survey's files.
        """
        from hypobeam.notebook.plots import plot_event

        return plot_event(self, survey, recording)

    def _shown(self) -> Iterator[str]:
        yield from (repr(self.event_id), self.status, format_time(self.time_ns))
        if self.location:
            yield "easting {:.1f}, northing {:.1f}, depth {:.1f} m".format(*self.location.position)
        if self.magnitude is not None:
            yield f"magnitude {self.magnitude:.2f} ({self.magnitude_type})"
        if self.quality:
            yield f"grade {self.quality}"
        if self.reason:
            yield repr(self.reason)

    def with_quantities(self, **quantities: float | str | None) -> Self:
        """A copy with these quantities set. None or NaN removes one."""
        plain = {name: value.item() if isinstance(value, np.generic) else value for name, value in quantities.items()}
        return self.replace(
            quantities={
                name: value
                for name, value in (self.quantities | plain).items()
                if isinstance(value, str) or (value is not None and math.isfinite(value))
            }
        )


class Catalog(Value):
    """The result of a run: all its `events`, of which `located` are those that count as seismicity.

    `notes` say what the run chose, and `warnings` what may make it wrong. `health` has each receiver's fidelity, and
    `calibration` what the shots revealed. Select with ``catalog.replace(events=[...])``.
    """

    format_version: Literal[1] = 1
    name: str
    frame: Frame
    method: str
    receivers: tuple[str, ...]
    """Names, in the order of the rows of every event's arrivals."""
    events: tuple[Event, ...]
    health: tuple[ReceiverHealth, ...] = ()
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()
    """What the run chose: band, volume, calibration."""
    warnings: tuple[str, ...] = ()
    software_version: str = ""
    steps: tuple[str, ...] = ()
    """The further steps that it has been through, in order."""

    @property
    def located(self) -> tuple[Event, ...]:
        """The events without the rejected ones and the shots."""
        return tuple(event for event in self.events if event.status == "located")

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each event, with the columns of catalog.csv, unrounded. It needs pandas.

        `origin_time` is a UTC timestamp, a missing number is NaN or NA, and ``attrs["units"]`` has the units.
        """
        from hypobeam.notebook.frames import to_dataframe

        return to_dataframe(self)

    def to_obspy(self) -> "obspy.Catalog":
        """The located events and shots, with origins, ellipsoids, magnitudes and picks, as in the QuakeML export.

        Depths are metres below sea level. In a local frame an origin has no latitude or longitude, and holds its
        easting and northing in `extra`.
        """
        from hypobeam.io.exports.quakeml import to_obspy

        return to_obspy(self)

    def plot(self, survey: "Survey | None" = None) -> "Figure":
        """Draws the located events in plan and two sections with their 90% errors, and magnitudes against time.

        Args:
            survey: Adds its receivers and wells.
        """
        from hypobeam.notebook.plots import plot_catalog

        return plot_catalog(self, survey)

    def _shown(self) -> Iterator[str]:
        counts = Counter(event.status for event in self.events)
        yield from (repr(self.name), f"method {self.method}")
        yield from (f"{status}: {count}" for status, count in (counts or {"events": 0}).items())
        yield from (f"after {step}" for step in self.steps)
        if self.warnings:
            yield f"warnings: {len(self.warnings)}"
