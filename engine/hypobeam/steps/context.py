"""What a step may know besides its catalogue: the site and its rays, the run's plan, and the recording."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from hypobeam.detect.reader import Reader
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.errors import InputError
from hypobeam.inversion.site import Site, per_site
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.catalog import Event
from hypobeam.survey.plan import Plan, Tuning
from hypobeam.survey.receivers import Layout
from hypobeam.survey.values import Phase
from hypobeam.traveltime.tracer import Rays

_ONLY_PICKS = "this needs waveforms, and the survey has only picks"


@dataclass(frozen=True)
class Context:
    site: Site
    """The survey with the run's calibration."""
    plan: Plan
    open_reader: Callable[[], Reader] | None = None
    """Called only when samples are wanted, since opening many files takes time. None in a survey of picks."""
    held: Traces | None = None
    """Traces already in memory, which serve every event that lies in them."""

    @property
    def has_waveforms(self) -> bool:
        return self.open_reader is not None

    @property
    def reader(self) -> Reader:
        """The recording as it is in the files, without the receivers that are switched off."""
        if self.open_reader is None:
            raise InputError(_ONLY_PICKS)
        return self.open_reader()

    @property
    def tuning(self) -> Tuning:
        """The run's band and dominant period."""
        if self.plan.tuning is None:
            raise InputError(_ONLY_PICKS)
        return self.plan.tuning

    @property
    def sensors(self) -> Sensors:
        """Where each receiver's channels point, and which can be trusted."""
        return _sensors(self.site, self.reader.layouts, self.plan.health)

    def rays(self, event: Event, phase: Phase) -> Rays:
        """From a located event to each of n receivers: times and lengths of shape (n,), directions of shape (n, 3).

        The times are the model's; add ``site.station_terms(phase)`` to predict picks.
        """
        if event.location is None:
            raise ValueError(f"event {event.event_id} has no location")
        return Rays(*(values[0] for values in self.site.tracer.rays(np.array([event.location.position]), phase)))

    def traces(self, start_ns: int, end_ns: int) -> Traces | None:
        """Reads and band-passes a time range, with a margin on either side. None where too little was recorded."""
        return self.reader.traces(self.tuning, start_ns, end_ns)

    def waveforms(self, arrivals: Arrivals | None) -> Traces | None:
        """Traces that hold an event, by channel, both band-passed and not. None without picks or a recording there."""
        if arrivals is None or not self.has_waveforms or (span := arrivals.span) is None:
            return None
        if self.held is not None and span[0] < self.held.mended.end_ns and span[1] >= self.held.start_ns:
            return self.held
        return self.traces(*span)

    def motion(self, arrivals: Arrivals | None) -> Motion | None:
        """An event's band-passed ground motion, along easting, northing and depth. None where `waveforms` is."""
        if arrivals is None or (traces := self.waveforms(arrivals)) is None:
            return None
        return self.sensors.motion(traces, arrivals, self.reader.event_durations[0])

    def holding(self, traces: Traces | None) -> "Context":
        return replace(self, held=traces)

    def around(self, events: Iterable[Event]) -> "Context":
        """A context that holds these events' waveforms, from one read. They should lie in one chunk of the plan."""
        spans = [span for event in events if event.arrivals and (span := event.arrivals.span)]
        if not spans or not self.has_waveforms:
            return self
        return self.holding(self.traces(min(start for start, _ in spans), max(end for _, end in spans)))


@per_site
def _sensors(site: Site, layouts: tuple[Layout, ...], health: tuple[ReceiverHealth, ...]) -> Sensors:
    return Sensors.of(site.survey, layouts, health, site.calibration)
