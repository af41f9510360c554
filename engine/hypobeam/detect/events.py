"""From traces to measured events."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from hypobeam.detect.association.hypothesis import Hypothesis
from hypobeam.detect.association.search import Association
from hypobeam.detect.picking.measuring import PhasePicks
from hypobeam.detect.picking.phases import first_fit, fit_if_s, is_p_wave, quick_fit
from hypobeam.detect.picking.picker import Picker, Picks
from hypobeam.detect.screening import interference, is_in_wake, is_later_arrival, is_mirror_image, is_unpolarized
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import Traces
from hypobeam.detect.trigger import find_triggers
from hypobeam.detect.whitened import whiten
from hypobeam.inversion.descent import Fit
from hypobeam.inversion.observations import P_TIME, S_DIRECTION, predict
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import is_inside
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.clock import after
from hypobeam.survey.recording import Span
from hypobeam.survey.values import PHASES, Floats

_S_DIRECTIONS = 8
"""So many S polarizations that fit show an arrival to be a direct S, even without its P."""
_OVERSHADOWED = 2.0
"""In the wake of an event with so many times its evidence, a detection needs so many times more not to be faint."""
_MARGINAL_SCATTER = 0.5
"""Periods of P scatter that are allowed to an event at the threshold of detection."""


@dataclass(frozen=True)
class Detection:
    arrivals: Arrivals
    anchor_ns: int
    """Time of the clearest pick, which comes out the same however the recording was cut."""
    objection: str | None = None
    """Why it should not be located."""


def detect(
    site: Site, sensors: Sensors, traces: Traces, span: Span | None = None, most: int | None = None
) -> list[Detection]:
    """The events whose anchors lie in `span`, or all in the traces, in order of time; the `most` strongest."""
    whitened = whiten(traces)
    triggers = find_triggers(traces, whitened)
    picker = Picker(site, sensors, traces, whitened, triggers)
    association = Association(site, sensors, traces, triggers)
    moveouts = association.moveouts
    reach = 3 * moveouts.duration + 30 * moveouts.tolerance + float(moveouts.centres.max())
    detections: list[Detection] = []
    stronger: list[Hypothesis] = []
    for event in islice(association, most):
        near = [
            (other, found)
            for other, found in zip(stronger, detections, strict=True)
            if abs(other.origin - event.origin) < reach
        ]
        if any(
            is_later_arrival(event, other, triggers, traces, association.threshold)
            or (found.objection is None and is_mirror_image(event, other, traces.period))
            for other, found in near
        ):
            continue
        if detection := _measure(site, picker, event, association, is_unpolarized(event, triggers)):
            if any(
                other.score > _OVERSHADOWED * event.score and is_in_wake(event, other, triggers, traces.period)
                for other, _ in near
            ):
                strength = event.score / association.threshold / _OVERSHADOWED
                detection = replace(detection, arrivals=detection.arrivals.replace(strength=strength))
            detections.append(detection)
            both = np.isfinite([detection.arrivals.times(phase)[0] for phase in PHASES]).any(axis=1).all()
            stronger.append(
                event if both else replace(event, predicted=event.predicted[[np.argmax(event.evidence)] * 2])
            )
    detections = [found for found in detections if span is None or span[0] <= found.anchor_ns < span[1]]
    return sorted(detections, key=lambda detection: detection.anchor_ns)


def _measure(
    site: Site, picker: Picker, event: Hypothesis, association: Association, unpolarized: bool
) -> Detection | None:
    picks, period = picker.pick_triggered(event, association.odds), picker.traces.period
    times = np.array([phase.time for phase in picks])
    if np.isfinite(times).any(axis=0).sum() < min(site.settings.min_receivers, 3):
        return None
    zero, strength = float(np.nanmin(times)), event.score / association.threshold
    objection = (
        "its motion has no direction, like a burst of noise" if unpolarized else interference(site, times, period)
    )
    if objection is None:
        picks, fit = _name_phases(site, picker, picks, zero, event.position)
        expected = None if fit is None else _predicted(fit, zero)
        if expected is not None and _drop_misnamed(picks, expected[0], period):
            picks, fit = _name_phases(site, picker, picks, zero, event.position)
            expected = None if fit is None else _predicted(fit, zero)
        if expected is not None:
            picker.pick_predicted(picks, *expected)
        objection = _shortcoming(picks, fit, site.settings.min_receivers) or _vagueness(strength, fit, period)
    if not any(phase.picked.any() for phase in picks):
        return None
    clearest = np.nanargmax([phase.significance for phase in picks])
    anchor = after(picker.traces.start_ns, np.ravel([phase.time for phase in picks])[clearest])
    return Detection(picker.arrivals(picks, zero, strength), anchor, objection)


def _predicted(fit: Fit, zero: float) -> tuple[Floats, Floats]:
    """Where P and S should be on every receiver, and how far off they may be, in seconds."""
    times, sigma = predict(fit.observations, fit.unknowns, fit.covariance, fit.head_waves)
    return times + zero, np.sqrt(sigma**2 + np.maximum.accumulate(fit.excess[:2])[:, None])


def _drop_misnamed(picks: Picks, predicted: Floats, period: float) -> bool:
    """Removes picks that lie nearer to the other phase, or far behind S, and tells whether there were any."""
    middle = predicted.mean(axis=0)
    latest = predicted[1] + np.maximum(predicted[1] - middle, 6 * period)
    misnamed = picks[0].time > middle, (picks[1].time < middle) | (picks[1].time > latest)
    for phase, wrong in zip(picks, misnamed, strict=True):
        phase.drop(wrong)
    return bool(np.any(misnamed))


def _name_phases(site: Site, picker: Picker, picks: Picks, zero: float, near: Floats) -> tuple[Picks, Fit | None]:
    if all(phase.picked.any() for phase in picks):
        fit = quick_fit(picker.arrivals(picks, zero), site, near)
        first_as_s = PhasePicks.empty(len(site.positions)), picks[0]
        if fit is None or not fit.excess[:2].any():
            return picks, fit
        s_fit = fit_if_s(picker.arrivals((picks[0], first_as_s[0]), zero), picker.arrivals(first_as_s, zero), site, fit)
        return (picks, fit) if s_fit is None else (first_as_s, s_fit)
    as_p = picks if picks[0].picked.any() else (picks[1], picks[0])
    as_s = as_p[1], as_p[0]
    arrivals = picker.arrivals(as_p, zero)
    p_fit, s_fit = first_fit(arrivals, site), first_fit(picker.arrivals(as_s, zero), site)
    return (as_p, p_fit) if is_p_wave(arrivals, site, p_fit, s_fit) else (as_s, s_fit)


def _vagueness(strength: float, fit: Fit | None, period: float) -> str | None:
    """Chance alignments just pass the threshold, and their picks scatter. A strong event may fit a poor model badly."""
    scatter = 0.0 if fit is None else float(np.sqrt(fit.excess[P_TIME]))
    if scatter > _MARGINAL_SCATTER * period * strength**3:
        return f"it is faint, and its P picks scatter by {1e3 * scatter:.3g} ms about the best source"
    return None


def _shortcoming(picks: Picks, fit: Fit | None, fewest: int) -> str | None:
    heard = int((picks[0].picked | picks[1].picked).sum())
    if heard < fewest:
        return f"it shows on {heard} receivers, and {fewest} are needed"
    # A reflected S fits a source too, but one beyond the reflector.
    confirmed = fit is not None and fit.observations.present[S_DIRECTION].sum() >= _S_DIRECTIONS and is_inside(fit)
    if picks[0].picked.sum() < min(2, fewest) and not confirmed:
        return "only an S wave shows, with no direct P"
    return None
