"""What an event's page shows beyond its numbers."""

import json
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypobeam.errors import InputError
from hypobeam.locate.methods import METHODS
from hypobeam.survey.clock import format_time
from hypobeam.survey.values import PHASES, Floats
from hypobeam_ui.figures.event import SPECTROGRAM_DB, ReceiverDetail, Slice, Slices
from hypobeam_ui.figures.site import VIEWS
from hypobeam_ui.figures.stored import Packed, normalised, thinned
from hypobeam_ui.figures.waves import Waves
from hypobeam_web.common.submissions import sentence
from hypobeam_web.jobs.claim import Claim
from hypobeam_web.runs.subject import Subject, row_of
from hypobeam_web.runs.suitability import brief
from hypobeam_web.studies.sections import RECEIVERS_A_PAGE, Section, SectionRow, pack

_CURVE_POINTS = 1600


def _known(value: Any) -> Any:
    return np.asarray(value).tolist() if np.isfinite(value).all() else None


def record(claim: Claim) -> Any:
    subject = Subject.of(claim)
    arrivals, receivers, motion = subject.arrivals, subject.site.survey.receivers, subject.motion()
    predicted = {phase: subject.predicted(phase) for phase in PHASES}
    order = np.arange(len(receivers))
    if claim.job.arguments["order"] == "arrival":
        order = np.argsort(predicted["P"] if subject.event.location else arrivals.p_time, kind="stable")
    first = claim.job.arguments["first"]
    shown = order[first : first + RECEIVERS_A_PAGE]
    remarks = {each.receiver: "; ".join(each.remarks) for each in subject.plan.health}
    rows = [
        SectionRow(
            name=receivers[index].name,
            remark=remarks.get(receivers[index].name, ""),
            picks={phase: _known(arrivals.times(phase)[0][index]) for phase in PHASES},
            predicted={phase: _known(predicted[phase][index]) for phase in PHASES},
            window=_known(arrivals.p_window[index]),
        )
        for index in shown
    ]
    (earliest, latest), oriented = subject.extent(), bool(np.isfinite(arrivals.roll_sigma).any())
    spare = 0.08 * (latest - earliest) + 4 * (arrivals.period or 0.005)
    section = Section(
        reference=format_time(arrivals.reference_ns, nanoseconds=True),
        view=(earliest - spare, latest + 2 * spare),
        components=("East", "North", "Up") if oriented else ("Horizontal 2", "Horizontal 1", "Up"),
        s_delay=subject.s_delay(),
        period=arrivals.period,
        rows=tuple(rows),
        first=first,
        n_receivers=len(receivers),
        oriented=oriented,
    )
    if motion is not None and motion.samples.size and len(shown):
        upright = motion.samples[shown] * np.array([[1], [1], [-1]], np.float32)
        section = section.replace(**pack(upright, motion.start, motion.sample_rate))
    return section.model_dump(mode="json")


def receiver(claim: Claim) -> Any:
    from hypobeam.detect.criteria import criteria

    subject, name = Subject.of(claim), claim.job.arguments["receiver"]
    names = [each.name for each in subject.site.survey.receivers]
    if name not in names:
        raise InputError(f"This run has no receiver called {name!r}.")
    index, arrivals, motion, tuning = names.index(name), subject.arrivals, subject.motion(), subject.plan.tuning
    if motion is None or tuning is None or not motion.samples[index].any():
        raise InputError(f"There are no waveforms of {name} for this event.")
    samples, rate = motion.samples[index] / np.abs(motion.samples[index]).max(), motion.sample_rate
    curves, factor = thinned(np.vstack([samples, *criteria(samples, rate, tuning.period)]), 8 * _CURVE_POINTS)
    picks: dict[str, float] = {
        phase: time for phase in PHASES if (time := _known(arrivals.times(phase)[0][index])) is not None
    }
    length = subject.site.settings.window_periods * tuning.period
    windows = {phase: (time, time + length) for phase, time in picks.items()}
    directions = {"P": arrivals.p_direction[index], "S": arrivals.s_direction[index]}
    highest = min(1.15 * tuning.band[3], rate / 2)
    return ReceiverDetail(
        receiver=name,
        oriented=bool(np.isfinite(arrivals.roll_sigma[index])),
        three_component=bool(np.linalg.matrix_rank(samples, tol=1e-4) > 1),
        times=motion.start + np.arange(curves.shape[1]) / (rate * factor),
        motion=curves[:3].round(5),
        sta_lta=curves[3].round(3),
        power=curves[4].round(3),
        rectilinearity=curves[5].round(3),
        spectrogram=Packed.of(spectrogram(samples, rate, 3 * tuning.period, highest)),
        highest_frequency=highest,
        picks=picks,
        windows=windows | ({"P": window} if (window := _known(arrivals.p_window[index])) else {}),
        measured={phase: _known(vector) for phase, vector in directions.items() if _known(vector)},
        ray=_known(subject.ray_directions()[index]),
    ).model_dump(mode="json")


def spectrogram(samples: Floats, rate: float, window: float, highest: float) -> Floats:
    """Power of all components in Hann windows of `window` seconds, indexed [time, frequency up to `highest` Hz]."""
    half = max(4, round(window * rate / 2))
    centres = ((np.arange(300) + 0.5) / 300 * samples.shape[1]).astype(int)
    pieces = sliding_window_view(np.pad(samples, ((0, 0), (half, half))), 2 * half + 1, axis=1)[:, centres]
    cycles = np.outer(np.arange(2 * half + 1) / rate, (np.arange(64) + 0.5) / 64 * highest)
    power = (np.abs(pieces * np.hanning(2 * half + 1) @ np.exp(2j * np.pi * cycles)) ** 2).sum(axis=0)
    return np.maximum(1 + 10 * np.log10(power / power.max() + 1e-30) / SPECTROGRAM_DB, 0)


def slices(claim: Claim) -> Any:
    from hypobeam.locate import beam, joint
    from hypobeam.locate.waveform import pictures

    subject, kind, note = Subject.of(claim), claim.job.arguments["quantity"], ""
    if (location := subject.event.location) is None:
        raise InputError("This event has no location to cut slices through.")
    if kind == "energy" and not subject.arrivals.has_direction.any():
        kind, note = "probability", "No oriented receiver gave a direction, so there is no beam energy."
    if kind == "energy":
        volume, values = subject.site.volume, beam.image(subject.arrivals, subject.site)
    elif location.source:
        volume, values = pictures.probability(location)
    else:
        volume, values = joint.probability(subject.arrivals, subject.site, location)
        if location.method != "joint":
            note = f"{note} The probability is that of joint; the event was placed by {location.method}.".strip()
    nodes, half, peak = volume.axes(), volume.spacing / 2, float(np.nanmax(values)) or 1.0
    cuts = []
    for view in VIEWS:
        across = 3 - sum(view)
        nearest = int(np.argmin(np.abs(nodes[across] - location.position[across])))
        x, y = ((nodes[axis][0] - half, nodes[axis][-1] + half) for axis in view)
        plane = Packed.of(np.moveaxis(values, across, 0)[nearest] / peak)
        cuts.append(Slice(view=view, at=nodes[across][nearest], edges=(x, y), values=plane))
    return Slices(kind=kind, note=note, slices=tuple(cuts)).model_dump(mode="json")


def waves(claim: Claim) -> Any:
    from hypobeam.locate.waveform.pictures import compare

    row = row_of(claim)
    location, context = row.event().location, row.run.processor().context(row.run.plan())
    if location is None or location.source is None:
        raise InputError("This event was not located by its waveforms.")
    if (traces := context.traces(location.origin_time_ns, location.origin_time_ns)) is None:
        raise InputError("There are no waveforms of this event.")
    found = compare(context.site, traces.mended, location)
    both = np.concatenate([found.recorded, found.modelled], axis=1)
    return Waves(
        receivers=found.receivers,
        spans=np.c_[found.times[:, 0], 2 * found.times[:, -1] - found.times[:, -2]],
        traces=Packed.of(normalised(both).reshape(len(both), 2, 3, -1)),
        band=found.band,
    ).model_dump(mode="json")


def methods(claim: Claim) -> Any:
    """Every method's location from the picks as they stand, or its reason for giving none."""
    subject, answers = Subject.of(claim), list[dict[str, Any]]()
    for count, method in enumerate(METHODS):
        claim.report(count / len(METHODS), f"Locating with {method}")
        try:
            found = subject.processor.relocate(subject.plan, subject.event.replace(status="located"), method)
        except InputError as objection:
            answers.append({"method": method, "location": None, "reason": brief(method, objection)})
        else:
            location = found.location and json.loads(found.location.model_dump_json(exclude={"cloud", "scatter"}))
            answers.append({"method": method, "location": location, "reason": sentence(found.reason)})
    return answers
