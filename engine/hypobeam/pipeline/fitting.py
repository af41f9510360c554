"""The method `waveform` in a run: whether to use it, settled with the plan, and handing events on to it."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from hypobeam.analysis.quality import caution, grade
from hypobeam.calibrate.waveform.choice import PLAIN, beyond_rays, judge
from hypobeam.calibrate.waveform.stages import Heard, calibrate
from hypobeam.calibrate.waveform.tools import fitted_tools
from hypobeam.detect.screening import LONE_S
from hypobeam.errors import InputError, NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.methods import lack_of
from hypobeam.locate.waveform import locator_of
from hypobeam.locate.waveform.errors import location_of
from hypobeam.locate.waveform.locator import Locator, Solution
from hypobeam.locate.waveform.overlaps import Trial, fit_in_turn, is_good
from hypobeam.pipeline.locating import rejected
from hypobeam.pipeline.pilot import Pilot
from hypobeam.steps import Context
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import Calibration
from hypobeam.survey.catalog import Event, Location
from hypobeam.survey.clock import after
from hypobeam.survey.plan import Plan
from hypobeam.survey.recording import Span
from hypobeam.survey.waveform import WaveformModel

_MOST_SHOTS, _MOST_EVENTS = 6, 10
"""That the layers are fitted to, which bounds the time that it takes."""
_BAND = 1.5
"""The fitted band ends at this multiple of the dominant frequency."""
_WELL_FITTED = 0.8
"""An event explained less well, beside the strongest, gets at most C: the search may have missed its place."""
_UNCHECKED = (
    "The method waveform was chosen by hand, and no two shots have checked its layers. Its places may be off together "
    "by more than their errors say."
)


def with_waveform_fit(context: Context, method: str, pilot: Pilot, progress: Callable[[float], None]) -> Plan:
    """The context's plan, with the fitted layers if they are worth fitting, and the choice between them and rays."""
    plan, by_hand = context.plan, method == "waveform"
    if not by_hand and (method != "joint" or context.site.settings.waveform_fit == "never" or not plan.shots):
        return plan
    model = _model(context, pilot, by_hand, progress)
    if isinstance(model, str):
        if by_hand:
            raise InputError(f"method waveform cannot be used: {model}")
        return plan.replace(notes=(*plan.notes, f"Events are located by rays, and waveforms are not fitted: {model}."))
    calibration = (plan.calibration or Calibration()).replace(waveform=model)
    is_better, evidence = judge(model, [check for check in calibration.shot_checks if check.left_out])
    chosen = (
        "their whole waveforms, and keep the answer from rays where the fit is poor" if is_better or by_hand else "rays"
    )
    warnings = () if is_better or not by_hand else (_UNCHECKED if len(model.shot_misses) < 2 else _overruled(evidence),)
    return plan.replace(
        calibration=calibration,
        fits_waveforms=is_better or by_hand,
        notes=(*plan.notes, f"Events are located by {chosen}. {evidence}"),
        warnings=plan.warnings + warnings,
    )


def _overruled(evidence: str) -> str:
    return f"The method waveform was chosen by hand, though the shots do not show it to be better than rays. {evidence}"


def _model(context: Context, pilot: Pilot, by_hand: bool, progress: Callable[[float], None]) -> WaveformModel | str:
    """The accepted calibration's, or a new one, or the reason for having none."""
    site, survey = context.site, context.site.survey
    accepted = site.calibration.waveform
    if accepted and {tool.receiver for tool in accepted.tools} <= {receiver.name for receiver in survey.receivers}:
        return accepted
    if lack := lack_of("waveform", survey, context.reader.layouts):
        return f"that needs {lack}"
    if not by_hand and not site.settings.calibrate_velocity:
        return "that would change the velocities, and calibrate_velocity is off"
    shots, shares = _shots(context)
    if not by_hand and len(shots) < 2:
        return "it takes two shots to check such a fit"
    if not by_hand and np.median(shares) < PLAIN:
        return f"direct waves hold {min(1 - np.median(shares), 1):.1%} of the shots' energy"
    located = [(event, held.held) for held, events in pilot for event in events]
    located.sort(key=lambda pair: -(pair[0].arrivals.strength or 0) if pair[0].arrivals else 0)
    events = [
        Heard("", event.arrivals, traces.mended, np.array(event.location.position))
        for event, traces in located[:_MOST_EVENTS]
        if event.arrivals and event.location and traces
    ]
    if not shots and not events:
        return "no shot or event was found to fit the layers to"
    tools = fitted_tools(site, context.sensors, np.array([source.position for source in shots or events]), bool(shots))
    if not tools:
        return "no string has four oriented tools"
    highest = min(_BAND / context.tuning.period, 0.35 * context.reader.sample_rate, context.tuning.band[3])
    try:
        return calibrate(site, tools, shots, events, highest, progress)
    except (NotLocatedError, np.linalg.LinAlgError):
        return "the waves of the shots and the strongest events do not determine the layers"


def _shots(context: Context) -> tuple[list[Heard], list[float]]:
    """Some from all along the list, and the share of each one's energy that rays do not explain."""
    places = {shot.name: np.array(shot.position) for shot in context.site.survey.shots}
    misplaced = {check.shot for check in context.site.calibration.shot_checks if check.is_misplaced}
    heard = [shot for shot in context.plan.shots if shot.name not in misplaced]
    shots, shares = [], []
    for index in np.linspace(0, len(heard) - 1, min(len(heard), _MOST_SHOTS)).round().astype(int):
        shot = heard[index]
        if traces := context.waveforms(shot.arrivals):
            shots.append(Heard(shot.name, shot.arrivals, traces.mended, places[shot.name]))
            shares.append(beyond_rays(context.site, traces, shot.arrivals, places[shot.name]))
    return shots, shares


def build_library(context: Context) -> None:
    if context.plan.fits_waveforms:
        locator_of(context.site, context.reader.sample_rate).grids  # noqa: B018


def handed_on(events: list[Event], context: Context, chunk: Span | None = None) -> list[Event]:
    """The events in their order, located by their waveforms where those fit; then any beneath them in `chunk`."""
    if context.held is None:
        return events
    segment, site = context.held.mended, context.site
    locator = locator_of(site, segment.sample_rate)
    trials = {
        index: Trial(locator.record(segment, event.arrivals), event.location)
        for index, event in sorted(enumerate(events), key=lambda pair: -_strength(pair[1]))
        # Rays cannot tell a lone S from a reflection, but its whole waveform can.
        if event.arrivals and (event.location or event.reason == LONE_S)
    }
    hidden = fit_in_turn(locator, list(trials.values()))
    fitted = [
        _with_fit(event, trials[index], locator, site) if index in trials else event
        for index, event in enumerate(events)
    ]
    # Near the chunk's ends, what is left may be an event of the next chunk.
    margin = locator.whole.sampling.duration
    inside = [one for one in hidden if chunk and after(chunk[0], margin) < one.passing_ns < after(chunk[1], -margin)]
    return fitted + [_without_picks(solution, locator, site) for solution in inside]


def _strength(event: Event) -> float:
    return float(np.nansum(np.square([event.arrivals.p_snr, event.arrivals.s_snr]))) if event.arrivals else 0.0


def _with_fit(event: Event, trial: Trial, locator: Locator, site: Site) -> Event:
    assert event.arrivals
    if trial.is_repeat and event.status == "located":
        return rejected(event.arrivals, "its arrivals are among the modelled waves of another event", event.event_id)
    if trial.solution is None or not is_good(trial.solution, locator):
        return event
    location = location_of(trial.solution, locator, site, event.arrivals)
    return event.replace(
        status="shot" if event.status == "shot" else "located",
        location=location,
        time_ns=location.origin_time_ns,
        reason=event.reason if event.status == "shot" else caution(location),
        quality=_grade(location, event.arrivals, locator, site),
    )


def _grade(location: Location, arrivals: Arrivals, locator: Locator, site: Site) -> Literal["A", "B", "C", "D"]:
    is_well_fitted = location.source and location.source.explained >= _WELL_FITTED * (1 - locator.model.unexplained)
    return max(grade(location, arrivals, site.positions), "A" if is_well_fitted else "C")


def _without_picks(solution: Solution, locator: Locator, site: Site) -> Event:
    location = location_of(solution, locator, site, None)
    return Event(
        event_id="",
        status="located",
        time_ns=location.origin_time_ns,
        location=location,
        reason="; ".join(filter(None, (caution(location), "found beneath another event's waves, so it has no picks"))),
        quality=_grade(location, Arrivals.of(len(site.positions)), locator, site),
    )
