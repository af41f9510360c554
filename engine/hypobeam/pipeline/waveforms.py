"""The path of a survey of waveforms: its events are detected, located and sized."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hypobeam.calibrate.diagnosis import diagnose
from hypobeam.calibrate.tools import from_events
from hypobeam.detect.association.moveouts import choose_moveouts
from hypobeam.detect.events import Detection, detect
from hypobeam.detect.reader import Reader
from hypobeam.detect.thresholds import COARSEST_MOVEOUT
from hypobeam.errors import InputError
from hypobeam.inversion.site import Site
from hypobeam.locate.methods import METHODS
from hypobeam.pipeline.fitting import build_library, handed_on, with_waveform_fit
from hypobeam.pipeline.locating import located, rejected
from hypobeam.pipeline.pilot import MOST_EVENTS, run_pilot
from hypobeam.pipeline.preparation import Progress, plan_waveforms
from hypobeam.pipeline.prior import learn_prior
from hypobeam.steps import Context
from hypobeam.steps.magnitudes import dead_channel_warnings, size_events, with_attenuation
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.plan import HeardShot, Plan, Tuning
from hypobeam.survey.recording import Span

_TOO_LARGE = (
    "The search volume is too large to search finely everywhere, so weak events far from the array may be missed or "
    "misplaced. Narrow the volume if you can."
)


class FromWaveforms:
    def __init__(self, open_reader: Callable[[], Reader]) -> None:
        self._open_reader = open_reader

    def plan(self, site: Site, progress: Progress) -> Plan:
        return plan_waveforms(site, self._open_reader(), progress)

    def learn(self, context: Context, method: str, progress: Progress) -> Plan:
        """The plan, with what a pilot pass over some of its chunks shows."""
        pilot = run_pilot(context, lambda held, chunk: _detected(held, "joint", chunk, MOST_EVENTS))
        plan = with_attenuation(context, pilot)
        is_coarse = choose_moveouts(context.site, context.tuning.period).coarseness > COARSEST_MOVEOUT
        prior = learn_prior(context.site, [event for _, some in pilot for event in some])
        plan = plan.replace(prior=prior, warnings=plan.warnings + (_TOO_LARGE,) * is_coarse)
        return with_waveform_fit(
            replace(context, plan=plan), method, pilot, lambda share: progress(0.92 + 0.08 * share, "Fitting waveforms")
        )

    def build_tables(self, context: Context) -> None:
        choose_moveouts(context.site, context.tuning.period)
        build_library(context)

    def events(self, context: Context, method: str, chunk: Span) -> list[Event]:
        """In order of time, and without ids. The recording is read once."""
        if (traces := context.traces(*chunk)) is None:
            return []
        context = context.holding(traces)
        events = _detected(context, method, chunk)
        events += [
            locate(context, method, shot.arrivals).replace(status="shot", reason=f"shot {shot.name}")
            for shot in context.plan.shots
            if chunk[0] <= shot.anchor_ns < chunk[1]
        ]
        events = handed_on(events, context, chunk) if context.plan.fits_waveforms else events
        return sorted(size_events(events, context), key=lambda event: event.time_ns)

    def finish(self, context: Context, catalog: Catalog) -> Catalog:
        """Orders and numbers the events, and adds what they reveal about the receivers."""
        ordered = enumerate(sorted(catalog.events, key=lambda event: event.time_ns), start=1)
        events = [event.replace(event_id=str(number)) for number, event in ordered]
        site, layouts = context.site, context.reader.layouts
        kept = [event for event in events if event.status != "rejected"]
        if catalog.calibration is None and (proposed := from_events(site, layouts, kept)):
            catalog = catalog.replace(calibration=proposed, notes=catalog.notes + proposed.notes)
        warnings = (*catalog.warnings, *diagnose(site, context.sensors, layouts, kept), *dead_channel_warnings(kept))
        return catalog.replace(events=events, warnings=warnings)


def locate(context: Context, method: str, arrivals: Arrivals, event_id: str = "") -> Event:
    """The event of these arrivals. A method that needs waveforms is given them."""
    if "waveforms" in METHODS[method].needs:
        arrivals = arrivals.replace(motion=context.motion(arrivals))
    return located(context.site, method, arrivals, event_id)


def relocated(context: Context, method: str, event: Event) -> Event:
    """The event located again from its arrivals, and sized again where the context has its waveforms."""
    if event.arrivals is None:
        raise InputError(f"event {event.event_id} has no picks to locate it from")
    context = context.around([event])
    found = [locate(context, method, event.arrivals, event.event_id)]
    (again,) = size_events(handed_on(found, context) if method == "waveform" else found, context)
    return again.replace(status="shot", reason=event.reason) if event.status == "shot" and again.location else again


def _detected(context: Context, method: str, chunk: Span, most: int | None = None) -> list[Event]:
    """The events in the traces that the context holds, shots aside."""
    assert context.held is not None
    return [
        rejected(found.arrivals, found.rejection) if found.rejection else locate(context, method, found.arrivals)
        for found in detect(context.site, context.sensors, context.held, chunk, most)
        if not any(_is_shot(found, shot, context.tuning) for shot in context.plan.shots)
    ]


def _is_shot(found: Detection, shot: HeardShot, tuning: Tuning) -> bool:
    """Whether a detection is made of the shot's arrivals, under either phase's name."""
    shift = seconds_between(shot.arrivals.reference_ns, found.arrivals.reference_ns)
    if abs(shift) > 60:
        return False
    own = np.array([found.arrivals.p_time, found.arrivals.s_time]) + shift
    shared = (np.abs(own[:, None] - [shot.arrivals.p_time, shot.arrivals.s_time]) < 2 * tuning.period).any(axis=1)
    return bool(shared.sum() > 0.4 * np.isfinite(own).sum())
