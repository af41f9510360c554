"""A run in order: prepare once, process each chunk, assemble, and then take any further steps."""

from functools import cached_property

import hypobeam
from hypobeam.analysis.zones import in_zones
from hypobeam.detect.reader import Reader
from hypobeam.errors import InputError
from hypobeam.inversion.search import search_tables
from hypobeam.inversion.site import Site
from hypobeam.io.waveforms import open_recording
from hypobeam.locate.methods import why_unsuited
from hypobeam.pipeline import chunks
from hypobeam.pipeline.picks import FromPicks
from hypobeam.pipeline.preparation import Progress
from hypobeam.pipeline.prior import prior_notes
from hypobeam.pipeline.waveforms import FromWaveforms, relocated
from hypobeam.steps import Context, Step, open_step
from hypobeam.steps.mechanisms import find_mechanism
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Recording
from hypobeam.survey.steps import why_unavailable
from hypobeam.survey.survey import Survey


class Processor:
    """Holds what is costly to set up for one survey. Every call is repeatable and depends only on its arguments."""

    def __init__(self, survey: Survey, recording: Recording | None = None, *, method: str | None = None) -> None:
        self.survey, self._recording = survey, recording
        self.method = method or survey.processing.method
        self._open_reader = None if survey.picks else lambda: self._reader
        self._path = FromPicks() if self._open_reader is None else FromWaveforms(self._open_reader)
        self._calibrated: tuple[object, Site] | None = None

    def prepare(self, progress: Progress | None = None) -> Plan:
        """Settles all that the chunks share. Raises `InputError` for a survey that cannot be processed."""
        self._check(self.method)
        for name in self.survey.processing.steps:
            if reason := why_unavailable(name, has_waveforms=not self.survey.picks):
                raise InputError(reason)
        progress = progress or (lambda fraction, message: None)
        plan = self._path.plan(self._as_surveyed, progress)
        progress(0.9, "Locating a sample of the events")
        plan = self._path.learn(self.context(plan), self.method, progress)
        return plan.replace(notes=(*plan.notes, *prior_notes(self.site(plan))))

    def process(self, plan: Plan, index: int) -> list[Event]:
        """The events of one chunk. Detected events have no id until they are assembled."""
        return in_zones(self._path.events(self.context(plan), self.method, plan.chunks[index]), self.survey)

    def assemble(self, plan: Plan, events: list[Event]) -> Catalog:
        """The catalogue of all chunks' events, before any further step."""
        catalog = Catalog(
            name=self.survey.name,
            frame=self.survey.frame,
            method=self.method,
            receivers=tuple(receiver.name for receiver in self.survey.receivers),
            events=tuple(events),
            health=plan.health,
            calibration=plan.calibration,
            notes=plan.notes,
            warnings=plan.warnings,
            software_version=hypobeam.__version__,
        )
        return self._path.finish(self.context(plan), catalog)

    def step(self, plan: Plan, catalog: Catalog, name: str) -> Step:
        """A further step over a catalogue of this survey, ready to be split, processed and assembled."""
        return open_step(name, catalog, self.context(plan))

    def context(self, plan: Plan) -> Context:
        return Context(self.site(plan), plan, self._open_reader)

    def site(self, plan: Plan) -> Site:
        """The survey with the plan's calibration and prior."""
        calibration = plan.calibration
        if calibration is None or calibration is self.survey.calibration:
            return self._as_surveyed.with_prior(plan.prior)
        if self._calibrated is None or self._calibrated[0] is not calibration:
            self._calibrated = calibration, Site(self.survey, calibration)
        return self._calibrated[1].with_prior(plan.prior)

    def build_tables(self, plan: Plan) -> None:
        """Builds now what the first chunk would, so that processes forked after it need not each do so."""
        self._path.build_tables(self.context(plan))
        search_tables(self.site(plan), False)

    def extend(self, plan: Plan, after_ns: int) -> Plan:
        """The same plan for what was recorded from `after_ns` on."""
        spans = chunks.wanted_spans(self._reader, self.survey.processing, after_ns)
        return plan.replace(chunks=chunks.cut(spans, self._reader, self.margin(plan)))

    def margin(self, plan: Plan) -> float:
        """Seconds before the end of a growing recording in which events may still change as more of it arrives."""
        return self._reader.margin(self.context(plan).tuning)

    def relocate(self, plan: Plan, event: Event, method: str | None = None) -> Event:
        """The event located again from its arrivals, which the user may have edited. A mechanism is found again too."""
        method = method or ("waveform" if plan.fits_waveforms else self.method)
        self._check(method)
        context = self.context(plan)
        again = in_zones([relocated(context, method, event)], self.survey)[0]
        return find_mechanism(again, context, event.mechanism.signs) if event.mechanism else again

    def with_motion(self, plan: Plan, arrivals: Arrivals) -> Arrivals:
        """The arrivals with their waveforms, where there are any."""
        return arrivals.replace(motion=self.context(plan).motion(arrivals))

    @cached_property
    def _as_surveyed(self) -> Site:
        return Site(self.survey)

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._recording or open_recording(self.survey), self._as_surveyed)

    def _check(self, method: str) -> None:
        if reason := why_unsuited(method, self.survey) or (
            not self.survey.picks and why_unsuited(method, self.survey, self._reader.layouts)
        ):
            raise InputError(reason)
