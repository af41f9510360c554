"""The steps in order: prepare once, process each chunk, assemble."""

from functools import cached_property

import numpy as np

import hypobeam
from hypobeam.analysis.magnitude import magnitude
from hypobeam.calibrate.diagnosis import diagnose
from hypobeam.calibrate.tools import from_events
from hypobeam.detect.events import Detection, detect
from hypobeam.detect.moveouts import Moveouts, choose_moveouts
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.errors import InputError
from hypobeam.inversion.search import search_tables
from hypobeam.inversion.site import Site, per_site
from hypobeam.io.waveforms import open_recording
from hypobeam.locate.methods import METHODS, objection
from hypobeam.pipeline import chunks
from hypobeam.pipeline.locating import located, rejected
from hypobeam.pipeline.preparation import Progress, plan_waveforms
from hypobeam.pipeline.reader import Reader
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.plan import HeardShot, Plan, Tuning
from hypobeam.survey.receivers import Layout
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import Survey

_PICKED_EVENTS_A_CHUNK = 200
_MODEL_TRUSTED = (
    "The velocity model states no uncertainty, so the events' errors leave out its error, which is often the largest."
)


class Processor:
    """Holds what is costly to set up for one survey. Every step is repeatable and depends only on its arguments."""

    def __init__(self, survey: Survey, recording: Recording | None = None, *, method: str | None = None) -> None:
        self.survey, self._recording = survey, recording
        self.method = method or survey.processing.method
        self._calibrated: tuple[object, Site] | None = None

    def prepare(self, progress: Progress | None = None) -> Plan:
        self._check(self.method)
        plan = self._plan(progress or (lambda fraction, message: None))
        return plan if self.site(plan).model.uncertainty else plan.replace(notes=(*plan.notes, _MODEL_TRUSTED))

    def _plan(self, progress: Progress) -> Plan:
        if self.survey.picks:
            count = len(self.survey.picks)
            starts = range(0, count, _PICKED_EVENTS_A_CHUNK)
            ranges = tuple((start, min(start + _PICKED_EVENTS_A_CHUNK, count)) for start in starts)
            return Plan(chunks=ranges, calibration=self.survey.calibration)
        return plan_waveforms(self._as_surveyed, self._reader, progress)

    def build_tables(self, plan: Plan) -> None:
        """Builds now what the first chunk would, so that processes forked after it need not each do so."""
        if plan.tuning:
            self._moveouts(plan, plan.tuning)
        search_tables(self.site(plan), False)

    def process(self, plan: Plan, index: int) -> list[Event]:
        """The events of one chunk, in order of time. Detected events have no id until they are assembled."""
        site, (start, end) = self.site(plan), plan.chunks[index]
        if plan.tuning is None:
            return [located(site, self.method, one.arrivals, one.event_id) for one in self.survey.picks[start:end]]
        tuning, traces = plan.tuning, self._reader.traces(plan.tuning, start, end)
        if traces is None:
            return []
        events = [
            rejected(found.arrivals, found.objection) if found.objection else self._event(plan, traces, found.arrivals)
            for found in detect(site, self._sensors(plan), self._moveouts(plan, tuning), traces, (start, end))
            if not any(_is_shot(found, shot, tuning) for shot in plan.shots)
        ]
        for shot in plan.shots:
            if start <= shot.anchor_ns < end:
                events.append(
                    self._event(plan, traces, shot.arrivals).replace(status="shot", reason=f"shot {shot.name}")
                )
        return sorted(events, key=lambda event: event.time_ns)

    def assemble(self, plan: Plan, events: list[Event]) -> Catalog:
        """Orders and numbers the events, and adds what they reveal about the receivers."""
        if plan.tuning:
            ordered = enumerate(sorted(events, key=lambda event: event.time_ns), start=1)
            events = [event.replace(event_id=str(number)) for number, event in ordered]
        site, layouts = self.site(plan), self._reader.layouts if plan.tuning else ()
        sound = [event for event in events if event.status != "rejected"]
        proposed = from_events(site, layouts, sound) if plan.tuning and plan.calibration is None else None
        return Catalog(
            name=self.survey.name,
            frame=self.survey.frame,
            method=self.method,
            receivers=tuple(receiver.name for receiver in self.survey.receivers),
            events=tuple(events),
            health=plan.health,
            calibration=plan.calibration or proposed,
            notes=plan.notes + (proposed.notes if proposed else ()),
            warnings=(*plan.warnings, *diagnose(site, self._sensors(plan) if plan.tuning else None, layouts, sound)),
            software_version=hypobeam.__version__,
        )

    def extend(self, plan: Plan, after_ns: int) -> Plan:
        """The same plan for what was recorded from `after_ns` on."""
        spans = chunks.wanted_spans(self._reader, self.survey.processing, after_ns)
        return plan.replace(chunks=chunks.cut(spans, self._reader, self.margin(plan)))

    def margin(self, plan: Plan) -> float:
        """Seconds before the end of a growing recording in which events may still change as more of it arrives."""
        return self._reader.margin(plan.tuning) if plan.tuning else 0.0

    def relocate(self, plan: Plan, event: Event, method: str | None = None) -> Event:
        """The event located again from its arrivals, which the user may have edited."""
        method = method or self.method
        self._check(method)
        if event.arrivals is None:
            raise InputError(f"event {event.event_id} has no picks to locate it from")
        traces = self._traces_around(plan, event.arrivals)
        if traces is None:
            return located(self.site(plan), method, event.arrivals, event.event_id)
        again = self._event(plan, traces, event.arrivals, method).replace(event_id=event.event_id)
        return again.replace(status="shot", reason=event.reason) if event.status == "shot" and again.location else again

    def with_motion(self, plan: Plan, arrivals: Arrivals) -> Arrivals:
        """The arrivals with their waveforms, where there are any."""
        traces = self._traces_around(plan, arrivals)
        return arrivals if traces is None else self._with_motion(plan, traces, arrivals)

    def site(self, plan: Plan) -> Site:
        calibration = plan.calibration
        if calibration is None or calibration is self.survey.calibration:
            return self._as_surveyed
        if self._calibrated is None or self._calibrated[0] is not calibration:
            self._calibrated = calibration, Site(self.survey, calibration)
        return self._calibrated[1]

    @cached_property
    def _as_surveyed(self) -> Site:
        return Site(self.survey)

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._recording or open_recording(self.survey), self._as_surveyed)

    def _check(self, method: str) -> None:
        if reason := objection(method, self.survey) or (
            not self.survey.picks and objection(method, self.survey, self._reader.layouts)
        ):
            raise InputError(reason)

    def _moveouts(self, plan: Plan, tuning: Tuning) -> Moveouts:
        return choose_moveouts(self.site(plan), tuning.period)

    def _sensors(self, plan: Plan) -> Sensors:
        return _sensors(self.site(plan), self._reader.layouts, plan.health)

    def _event(self, plan: Plan, traces: Traces, arrivals: Arrivals, method: str | None = None) -> Event:
        site, method = self.site(plan), method or self.method
        event = located(
            site,
            method,
            self._with_motion(plan, traces, arrivals) if "waveforms" in METHODS[method].needs else arrivals,
        )
        if event.location is None:
            return event
        size = magnitude(site, traces.mended, arrivals, np.array(event.location.position), traces.period, plan.noise)
        return event.replace(magnitude=size[0], magnitude_type=size[1]) if size else event

    def _with_motion(self, plan: Plan, traces: Traces, arrivals: Arrivals) -> Arrivals:
        return arrivals.replace(motion=self._sensors(plan).motion(traces, arrivals, self._reader.event_durations[0]))

    def _traces_around(self, plan: Plan, arrivals: Arrivals) -> Traces | None:
        times = np.concatenate([arrivals.p_time, arrivals.s_time])
        if plan.tuning is None or np.isnan(times).all():
            return None
        start, end = (after(arrivals.reference_ns, time) for time in (np.nanmin(times), np.nanmax(times)))
        return self._reader.traces(plan.tuning, start, end)


@per_site
def _sensors(site: Site, layouts: tuple[Layout, ...], health: tuple[ReceiverHealth, ...]) -> Sensors:
    return Sensors.of(site.survey, layouts, health, site.calibration)


def _is_shot(found: Detection, shot: HeardShot, tuning: Tuning) -> bool:
    """Whether a detection is made of the shot's arrivals, under either phase's name."""
    shift = seconds_between(shot.arrivals.reference_ns, found.arrivals.reference_ns)
    if abs(shift) > 60:
        return False
    own = np.array([found.arrivals.p_time, found.arrivals.s_time]) + shift
    shared = (np.abs(own[:, None] - [shot.arrivals.p_time, shot.arrivals.s_time]) < 2 * tuning.period).any(axis=1)
    return bool(shared.sum() > 0.4 * np.isfinite(own).sum())
