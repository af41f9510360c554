"""The event that a job is about, with its run's rays and recording. It may be one that is not in the catalogue yet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Self

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after, seconds_between
from hypobeam.survey.plan import Plan
from hypobeam.survey.values import PHASES, Floats, Phase
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.runs.models import EventRow, Run
from hypobeam_web.runs.pick_edits import PickEdit, with_edits

if TYPE_CHECKING:
    from hypobeam.detect.traces import Traces
    from hypobeam.inversion.site import Site
    from hypobeam.pipeline import Processor
    from hypobeam.steps import Context


def row_of(claim: Claim) -> EventRow:
    asked = claim.job.arguments
    run = asked.get("run", claim.job.subject)
    rows = EventRow.objects.filter(run=run, number=asked["number"], run__project=claim.job.project_id)
    if (row := rows.select_related("run__project", "stored").first()) is None:
        raise InputError("This event is no longer in the catalogue.")
    return row


def unpicked(run: Run, reference_ns: int) -> Event:
    """An event that the run missed, before its first pick."""
    if run.kind == Run.Kind.IMPORTED or not run.has_catalog or (tuning := run.plan().tuning) is None:
        raise InputError(f"An event can be added only to a catalogue that was found in recordings, and {run} is not.")
    arrivals = Arrivals.of(len(run.summary().receivers), reference_ns, period=tuning.period)
    return Event(event_id="", status="rejected", time_ns=reference_ns, arrivals=arrivals)


@dataclass(frozen=True)
class Subject:
    run: Run
    event: Event
    arrivals: Arrivals
    automatic: Arrivals
    plan: Plan
    processor: "Processor"

    @classmethod
    def of(cls, claim: Claim) -> Self:
        """The job names the event's `number`, or the `reference_ns` of a missed one."""
        asked = claim.job.arguments
        if "number" in asked:
            row = row_of(claim)
            run, event, automatic = row.run, row.event(), row.stored.automatic
        elif found := Run.objects.filter(pk=asked["run"], project=claim.job.project_id).first():
            run = found
            event = automatic = unpicked(run, asked["reference_ns"])
        else:
            raise InputError("This run has been deleted.")
        if event.arrivals is None:
            raise InputError("This event was imported without picks.")
        return cls(run, event, event.arrivals, automatic.arrivals or event.arrivals, run.plan(), run.processor())

    @property
    def site(self) -> "Site":
        return self.processor.site(self.plan)

    @property
    def context(self) -> "Context":
        return self.processor.context(self.plan)

    def predicted(self, phase: Phase) -> Floats:
        """Seconds after the arrivals' reference; NaN for an event without a location."""
        if (location := self.event.location) is None:
            return np.full(len(self.site.positions), np.nan)
        origin = seconds_between(self.arrivals.reference_ns, location.origin_time_ns)
        return origin + self.site.times(np.array([location.position]), phase)[0]

    def s_delay(self) -> float | None:
        """Seconds that the method let all S picks lie after their predicted times, and left out of their residuals."""
        location = self.event.location
        if location is None or location.s_residual is None or np.isnan(location.s_residual).all():
            return None
        delay = float(np.nanmedian(self.arrivals.s_time - self.predicted("S") - location.s_residual))
        return delay if abs(delay) > (self.arrivals.period or 0.01) / 20 else None

    def ray_directions(self) -> Floats:
        """Of P at each receiver; NaN for an event without a location."""
        if (location := self.event.location) is None:
            return np.full(self.site.positions.shape, np.nan)
        return self.site.tracer.rays(np.array([location.position]), "P").direction[0]

    def extent(self) -> tuple[float, float]:
        """From the first pick to the last, the automatic and the predicted ones included, so that none is hidden."""
        picks = np.concatenate([each.times(phase)[0] for each in (self.arrivals, self.automatic) for phase in PHASES])
        if np.isnan(picks).all() and self.context.has_waveforms:
            return 0.0, self.context.reader.event_durations[0]
        first, last = np.nan_to_num([np.fmin.reduce(picks), np.fmax.reduce(picks)])
        reach = 2 * max(last - first, 0.1)
        times = np.concatenate([[first, last], *(self.predicted(phase) for phase in PHASES)])
        return max(np.nanmin(times), first - reach), min(np.nanmax(times), last + reach)

    def motion(self) -> Motion | None:
        first, last = self.extent()
        count = len(self.arrivals.p_time)
        widened = self.arrivals.replace(p_time=np.full(count, first), s_time=np.full(count, last))
        return self.processor.with_motion(self.plan, widened).motion

    def traces(self) -> "Traces | None":
        """As the picker saw them. A worker keeps the latest, since an analyst makes many changes to one event."""
        start_ns, end_ns = (after(self.arrivals.reference_ns, edge) for edge in self.extent())
        return _traces(self.run, self.run.inputs_revision, start_ns, end_ns) if self.context.has_waveforms else None

    def edited(self, edits: Sequence[PickEdit]) -> Arrivals:
        """The arrivals after these edits. P is measured afresh where it was added, or moved to another arrival."""
        from hypobeam.detect.picking.manual import measure_p

        names = [receiver.name for receiver in self.site.survey.receivers]
        arrivals = with_edits(self.arrivals, names, edits)
        moved = np.isfinite(arrivals.p_time) & (arrivals.p_time != self.arrivals.p_time)
        rows = np.flatnonzero(moved & np.isnan(arrivals.p_window[:, 0]))
        if not rows.size or (traces := self.traces()) is None:
            return arrivals
        return measure_p(arrivals, rows, traces, self.context.sensors, self.site.settings.window_periods)


@lru_cache(maxsize=2)
def _traces(run: Run, _revision: int, start_ns: int, end_ns: int) -> "Traces | None":
    return run.processor().context(run.plan()).traces(start_ns, end_ns)
