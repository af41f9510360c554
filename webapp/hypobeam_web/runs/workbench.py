"""What the workbench draws: an event's picks and solution, trial locations, and its waveforms under a filter.

Times are seconds after the reference of the event's arrivals, and lists have an entry for each receiver.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from django.utils import timezone
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from hypobeam.errors import InputError
from hypobeam.locate.methods import METHODS
from hypobeam.survey.catalog import Event
from hypobeam.survey.clock import after, format_time, seconds_between
from hypobeam.survey.values import PHASES
from hypobeam_ui.figures.stored import Packed, normalised
from hypobeam_web.common.submissions import sentence
from hypobeam_web.common.templatetags.units import instant
from hypobeam_web.jobs import queue
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.jobs.models import Job
from hypobeam_web.runs.models import Run
from hypobeam_web.runs.pick_edits import PickEdit, readings, weight_errors
from hypobeam_web.runs.review import method_for
from hypobeam_web.runs.subject import Subject

_TRIAL = "relocate-trial"
_MOST_SAMPLES = 1_200_000
"""In one answer. The other receivers follow in further ones."""
_SPARE_PERIODS = 20
_LONGEST_SETTLING = 20.0
"""Seconds that are read on either side for a filter's sake."""


class Butterworth(BaseModel):
    """Of order 4. Without corners (Hz) it passes everything."""

    low: float | None = Field(None, ge=0.01, allow_inf_nan=False)
    high: float | None = Field(None, ge=0.01, allow_inf_nan=False)
    zero_phase: bool = False

    def apply(self, samples: NDArray[Any], rate: float) -> NDArray[Any]:
        """Along the last axis, after removing each channel's mean. Gaps stay NaN."""
        from scipy import signal

        if self.low and self.high and self.low >= self.high:
            raise InputError("The filter's lower corner must be below its upper one.")
        if max(self.low or 0, self.high or 0) >= rate / 2:
            raise InputError(f"The filter's corners must be below {rate / 2:g} Hz, half the sample rate.")
        absent, known = np.isnan(samples), np.nan_to_num(samples).astype(float)
        mean = known.sum(axis=-1, keepdims=True) / np.maximum((~absent).sum(axis=-1, keepdims=True), 1)
        known = np.where(absent, 0, known - mean)
        for corner, kind in ((self.low, "highpass"), (self.high, "lowpass")):
            if corner:
                sections = signal.butter(4, corner, kind, fs=rate, output="sos")
                known = (signal.sosfiltfilt if self.zero_phase else signal.sosfilt)(sections, known)
        return np.where(absent, np.nan, known)


def listed(values: Any) -> Any:
    """As JSON can hold them, with None for NaN."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def picks_of(event: Event, automatic: Event) -> dict[str, Any] | None:
    if (arrivals := event.arrivals) is None:
        return None
    found: dict[str, Any] = {"polarity": readings(arrivals), "period": arrivals.period}
    for phase in PHASES:
        time, sigma = arrivals.times(phase)
        errors = weight_errors(automatic if automatic.arrivals and automatic.location else event, phase)
        found[phase] = {"time": listed(time), "sigma": listed(sigma), "errors": errors}
    if event.mechanism:
        found["measured"] = listed(event.mechanism.radiation.first_motions(None)[0])
    return found


def solution_of(event: Event) -> dict[str, Any]:
    """As far as it is known without tracing a ray."""
    location, arrivals = event.location, event.arrivals
    found: dict[str, Any] = {"reason": sentence(event.reason), "directions": arrivals and listed(arrivals.p_direction)}
    if location is None:
        return found
    fits = zip(PHASES, (location.p_residual, location.s_residual), (location.p_weight, location.s_weight), strict=True)
    for (phase, residual, weight), discounted in zip(fits, location.discounted, strict=True):
        found[phase] = {
            "residual": [] if residual is None else listed(residual),
            "weight": [] if weight is None else listed(weight),
            "discounted": discounted.tolist(),
        }
    return found | {
        "position": location.position,
        "covariance": listed(location.covariance),
        "time": instant(location.origin_time_ns),
        "rms": location.rms_residual,
        "method": location.method,
        "flags": location.flags,
        "grade": event.quality,
    }


def _with_rays(subject: Subject) -> dict[str, Any]:
    predicted = {phase: listed(subject.predicted(phase)) for phase in PHASES}
    rays = {"predicted": predicted, "rays": listed(subject.ray_directions()), "s_delay": subject.s_delay()}
    return solution_of(subject.event) | rays


def solution(claim: Claim) -> Any:
    """The saved one, with its predicted times and rays."""
    subject = Subject.of(claim)
    return _with_rays(subject) | {"extent": listed(subject.extent())}


def start_trial(run: Run, edits: Sequence[PickEdit], **which: Any) -> Job:
    run.project.jobs.filter(kind=_TRIAL, finished_at__lt=timezone.now() - timedelta(minutes=1)).delete()
    changes = [edit.model_dump() for edit in edits]
    return queue.enqueue(_TRIAL, run.project, subject=run.pk, run=str(run.pk), edits=changes, **which)


def trial(claim: Claim) -> Any:
    """Where the edited picks would put the event. It changes nothing."""
    from hypobeam.pipeline.waveforms import locate

    subject = Subject.of(claim)
    arrivals = subject.edited([PickEdit.model_validate(edit) for edit in claim.job.arguments["edits"]])
    method = method_for(subject.run, subject.event)
    # Fitting whole waveforms takes seconds, and starts from the answer of joint.
    quick = "joint" if method == "waveform" else method
    context = subject.context.holding(subject.traces()) if "waveforms" in METHODS[quick].needs else subject.context
    found = _with_rays(replace(subject, event=locate(context, quick, arrivals), arrivals=arrivals))
    return found | {"note": "Saving goes on to fit the waveforms." * (quick != method)}


def waveforms(claim: Claim) -> Any:
    """The channels of the receivers from `first` on, as the picker saw them or under another `filter`."""
    from hypobeam.detect.reader import read_around
    from hypobeam.inversion.site import receiver_velocities

    subject, asked = Subject.of(claim), claim.job.arguments
    context, reference_ns, (earliest, latest) = subject.context, subject.arrivals.reference_ns, subject.extent()
    reader, receivers = context.reader, context.site.survey.receivers
    spare = _SPARE_PERIODS * context.tuning.period + reader.event_durations[0] / 4
    start_ns, end_ns = after(reference_ns, earliest - spare), after(reference_ns, latest + spare)
    chosen = None if asked["filter"] is None else Butterworth(**asked["filter"])
    settling = min(4 / (chosen.low or chosen.high or np.inf), _LONGEST_SETTLING) if chosen else 0
    held = read_around(reader, start_ns, end_ns, settling) if chosen else subject.traces()
    if held is None:
        raise InputError(f"Nothing was recorded at {format_time(reference_ns)}.")
    rate = held.sample_rate
    begin, end = (max(0, round(seconds_between(held.start_ns, edge) * rate)) for edge in (start_ns, end_ns))
    rows = slice(asked["first"], asked["first"] + max(1, _MOST_SAMPLES // (3 * max(1, end - begin))))
    samples = (chosen.apply(held.samples[rows], rate) if chosen else held.samples[rows])[..., begin:end]
    if not samples.size:
        raise InputError(f"Nothing was recorded at {format_time(reference_ns)}.")
    sensors, peaks = context.sensors, np.fmax.reduce(np.abs(samples), axis=(1, 2), initial=0)
    return {
        "start": seconds_between(reference_ns, held.start_ns) + begin / rate,
        "rate": rate,
        "next": rows.stop if rows.stop < len(receivers) else None,
        "samples": Packed.of(normalised(samples)).model_dump(),
        "rows": [
            {
                "peak": float(peak),
                "layout": reader.layouts[row],
                "toMotion": listed(sensors.to_motion[row]),
                "oriented": bool(np.isfinite(sensors.roll_sigma[row]))
                or receivers[row].is_oriented(reader.layouts[row]),
                "velocity": {phase: float(receiver_velocities(context.site, phase)[row]) for phase in PHASES},
            }
            for row, peak in enumerate(peaks, rows.start)
        ],
    }
