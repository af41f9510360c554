"""One step of a live run: settle what is to be done, and process the next chunk of it."""

import math

from hypobeam.errors import InputError
from hypobeam.pipeline import Processor
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import SECOND
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Span
from hypobeam.survey.survey import Survey
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.monitoring import spans
from hypobeam_web.monitoring.models import Monitor
from hypobeam_web.monitoring.window import LONGEST_MARGIN, REACH, open_window
from hypobeam_web.runs.models import Run

DIAGNOSED_EVENTS = 2000
EVENTS_TO_REFIT = 5


class Follower:
    """It changes the monitor in memory alone, so an attempt that dies leaves no trace."""

    def __init__(self, claim: Claim, run: Run, monitor: Monitor, survey: Survey) -> None:
        self.claim, self.run, self.monitor = claim, run, monitor
        self.earlier = run.plan() if monitor.layouts else None
        self._open(survey)
        news = self._take_news()
        self.plan = self._plan(news)
        around = spans.widened(news, self._margin_ns(self.plan))
        monitor.fresh = spans.within(spans.merged([*monitor.fresh, *around]), monitor.known)
        if monitor.wants_backlog and (self.earlier is None or _insight(self.plan) > _insight(self.earlier)):
            monitor.backlog = monitor.known
        monitor.backlog = spans.without(monitor.backlog, monitor.fresh)

    def _open(self, survey: Survey) -> None:
        monitor = self.monitor
        pending = spans.merged([*monitor.arrived, *monitor.fresh]) or monitor.backlog
        self.focus: int | None = None
        if self.earlier:
            self.focus = pending[0][0] if pending else monitor.known[-1][1]
        self.window = open_window(self.run.project, survey, self.focus)
        self.processor = Processor(self.window.survey, self.window.recording)
        if self.earlier and self.window.horizon and self._margin_ns(self.earlier) > LONGEST_MARGIN:
            self.window = open_window(self.run.project, survey, None)
            self.processor = Processor(self.window.survey, self.window.recording)

    def _margin_ns(self, plan: Plan) -> int:
        return math.ceil(self.processor.margin(plan) * SECOND)

    def _take_news(self) -> spans.Spans:
        """The time that has new data."""
        monitor, news = self.monitor, self.monitor.arrived
        if self.window.horizon:
            monitor.known = spans.merged([*monitor.known, *news])
        else:
            recorded = spans.merged(self.window.recording.spans)
            if self.earlier:
                # Here headers may not tell where a file's data land, so time not recorded before is new too.
                news = spans.merged([*news, *spans.without(recorded, monitor.known)])
            monitor.known = recorded
        monitor.arrived = []
        return news

    def _plan(self, news: spans.Spans) -> Plan:
        """The first plan lasts, unless it lacked events to learn from, or new channels or a shot have come."""
        survey, monitor, layouts = self.window.survey, self.monitor, self.window.recording.layouts
        before = monitor.layouts or layouts
        monitor.layouts = [max(old, new, key=len) for old, new in zip(before, layouts, strict=True)]
        if self.earlier is None or self.earlier.tuning is None:
            return self.processor.prepare(self.claim.report)
        shots = [shot.time_ns for shot in survey.shots]
        around = spans.widened(news, self._margin_ns(self.earlier) + SECOND)
        has_shot = any(start <= time <= end for start, end in around for time in shots)
        is_tuned = survey.processing.band is not None or self.run.events.exclude(status="rejected").exists()
        if not news or (is_tuned and not has_shot and monitor.layouts == before and not self._can_refit(news[0][0])):
            return self.earlier
        start_ns = max(news[0][0] - REACH, survey.processing.start_ns or 0)
        settings = survey.processing.replace(start_ns=start_ns, band=self.earlier.tuning.band if is_tuned else None)
        retuned = survey.model_copy(update={"processing": settings})
        window = open_window(self.run.project, retuned, news[0][0] if self.window.horizon else None, shots)
        try:
            return Processor(window.survey, window.recording).prepare(self.claim.report)
        except InputError:
            # The new files hold nothing to plan on.
            return self.earlier

    def _can_refit(self, now_ns: int) -> bool:
        """Whether the layers are fitted to shots alone, and enough events have just come to improve on that."""
        plan, accepted = self.earlier, self.window.survey.calibration
        if plan is None or not plan.fits_waveforms or _insight(plan)[1] or (accepted and accepted.waveform):
            return False
        recent = self.run.events.filter(status="located", time_ns__gt=now_ns - REACH + self._margin_ns(plan))
        return recent.count() >= EVENTS_TO_REFIT

    def process_next(self) -> tuple[Span | None, list[Event]]:
        """Takes a chunk off the list, new data before the backlog. None if nothing was recorded there."""
        pending = self.monitor.fresh or self.monitor.backlog
        # Taking in the news can put time at the head of the list that this window does not hold.
        if not pending or not self._holds(pending[0][0]):
            return None, []
        start, last = pending.pop(0)
        end = min(last, self.window.horizon or last)
        ahead = self.processor.extend(self.plan, start).chunks
        chunk = (ahead[0][0], min(ahead[0][1], end)) if ahead and ahead[0][0] < end else None
        pending[:0] = spans.merged([(chunk[1] if chunk else end, last)])
        return chunk, self.processor.process(self.plan.replace(chunks=(chunk,)), 0) if chunk else []

    def _holds(self, time_ns: int) -> bool:
        horizon = self.window.horizon
        return horizon is None or self.focus is None or self.focus - LONGEST_MARGIN <= time_ns < horizon

    def summary(self, latest: list[Event], *, final: bool) -> Catalog | None:
        """None where it has not changed. At the end it has what the events reveal about the receivers."""
        if final:
            rows = self.run.events.select_related("stored").order_by("-number")[:DIAGNOSED_EVENTS]
            return self.processor.assemble(self.plan, [row.stored.automatic for row in rows] or latest)
        return None if self.plan is self.earlier else self.processor.assemble(self.plan, [])


def _insight(plan: Plan) -> tuple[int, bool]:
    """The tools that it has oriented, and whether events have had a part in the layers that waveforms are fitted in."""
    calibration = plan.calibration or Calibration()
    n_events = len(calibration.waveform.places) - len(calibration.waveform.shot_misses) if calibration.waveform else 0
    return len(calibration.orientations), n_events > 0
