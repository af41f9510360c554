"""From traces to measured events: triggers, association, screening and picks."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from hypobeam.detect import screening
from hypobeam.detect.association.hypothesis import Hypothesis
from hypobeam.detect.association.search import Association
from hypobeam.detect.picking.phases import name_phases, order_phases, predicted_times
from hypobeam.detect.picking.picker import Picker
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.thresholds import OVERSHADOWED
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import find_triggers
from hypobeam.detect.whitened import whiten
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.recording import Span


@dataclass(frozen=True)
class Detection:
    arrivals: Arrivals
    anchor_ns: int
    """Time of the clearest pick, which comes out the same however the recording was cut."""
    rejection: str | None = None
    """Why it should not be located."""


def detect(
    site: Site, sensors: Sensors, traces: Traces, span: Span | None = None, most: int | None = None
) -> list[Detection]:
    """The events whose anchors lie in `span`, or all in the traces, in order of time; at most the `most` strongest."""
    whitened = whiten(traces)
    triggers = find_triggers(traces, whitened)
    picker = Picker(site, sensors, traces, whitened, triggers)
    association = Association(site, sensors, traces, triggers)
    found: list[tuple[Hypothesis, Detection]] = []
    for event in islice(association, most):
        near = [pair for pair in found if abs(pair[0].origin - event.origin) < association.longest_event]
        if any(
            screening.is_later_arrival(event, other, triggers, traces, association.threshold)
            or (detection.rejection is None and screening.is_mirror_image(event, other, traces.period))
            for other, detection in near
        ):
            continue
        strength = event.score / association.threshold
        if any(screening.is_overshadowed(event, other, triggers, traces.period) for other, _ in near):
            strength /= OVERSHADOWED
        if detection := _measure(association, picker, event, strength):
            arrivals = detection.arrivals
            has_both = np.isfinite([arrivals.p_time, arrivals.s_time]).any(axis=1).all()
            found.append((event if has_both else event.as_one_phase(), detection))
    detections = [one for _, one in found if span is None or span[0] <= one.anchor_ns < span[1]]
    return sorted(detections, key=lambda detection: detection.anchor_ns)


def _measure(association: Association, picker: Picker, event: Hypothesis, strength: float) -> Detection | None:
    site, traces = association.site, picker.traces
    picks = picker.pick_triggered(event, association.odds)
    times = np.array([phase.time for phase in picks])
    if np.isfinite(times).any(axis=0).sum() < min(site.settings.min_receivers, 3):
        return None
    zero = float(np.nanmin(times))
    rejection = screening.noise_burst(event, picker.triggers) or screening.interference(site, times, traces.period)
    if rejection is None:
        picks, fit = name_phases(site, picker, picks, zero, event.position, association.cloud)
        if fit is not None:
            picker.pick_predicted(picks, *predicted_times(fit, zero))
        rejection = screening.too_few_picks(site, picks, fit, event) or screening.chance_alignment(
            fit, event.score / association.threshold, traces.period
        )
    order_phases(picks)
    if not any(phase.picked.any() for phase in picks):
        return None
    clearest = np.nanargmax([phase.significance for phase in picks])
    anchor = after(traces.start_ns, np.ravel([phase.time for phase in picks])[clearest])
    return Detection(picker.arrivals(picks, zero, strength), anchor, rejection)
