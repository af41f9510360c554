"""What is settled before the chunks: band and period, the receivers' health, and the calibration from shots."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from hypobeam.analysis.ground import at_surface
from hypobeam.calibrate import shots, tools
from hypobeam.calibrate.fidelity import check_receivers
from hypobeam.calibrate.velocity import calibrate_times
from hypobeam.calibrate.wording import listed
from hypobeam.detect.events import Detection
from hypobeam.detect.reader import Reader
from hypobeam.detect.sensors import Sensors
from hypobeam.detect.traces import condition
from hypobeam.detect.tuning import tune
from hypobeam.errors import InputError
from hypobeam.inversion.site import Site
from hypobeam.pipeline import chunks
from hypobeam.survey.calibration import Calibration, ReceiverHealth
from hypobeam.survey.clock import after
from hypobeam.survey.plan import HeardShot, Plan, Tuning
from hypobeam.survey.recording import Span
from hypobeam.survey.wells import Shot

Progress = Callable[[float, str], None]

_FIDELITY_STRETCHES = 3


def plan_waveforms(site: Site, reader: Reader, progress: Progress) -> Plan:
    spans = chunks.wanted_spans(reader, site.settings)
    if not spans or not any(reader.layouts):
        cause = (
            "between the start and end that the settings give"
            if reader.spans and not spans
            else "by any receiver in use"
        )
        raise InputError(f"nothing was recorded {cause}")
    progress(0.0, "Finding the events' frequencies")
    tuning, guided = tune(
        chunks.samples(spans, reader), reader.sample_rate, reader.event_durations[0], site.settings.band
    )
    progress(0.4, "Testing receiver fidelity")
    health, noise = _test_fidelity(site, reader, tuning, spans)
    notes = [
        f"Band {'-'.join(f'{corner:g}' for corner in tuning.band)} Hz; dominant frequency {1 / tuning.period:.3g} Hz."
    ]
    if tuning.hum:
        notes.append(f"Steady tones removed at {listed(f'{tone:.1f}' for tone in tuning.hum)} Hz.")
    warnings = list(reader.notes)
    if not guided and site.settings.band is None:
        warnings.append(
            "No event stood out in a sample of the recording, so the band is a guess; set it if you know it."
        )
    if suspects := [
        entry.receiver for entry, layout in zip(health, reader.layouts, strict=True) if layout and entry.status != "ok"
    ]:
        warnings.append(f"{listed(suspects)} failed the fidelity test: times are taken from there, but no directions.")
    plan = Plan(
        chunks=chunks.cut(spans, reader, reader.margin(tuning)),
        tuning=tuning,
        health=health,
        noise=noise,
        calibration=site.survey.calibration,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
    return _with_shots(site, reader, plan, tuning, progress) if site.survey.shots else plan


def _test_fidelity(
    site: Site, reader: Reader, tuning: Tuning, spans: list[Span]
) -> tuple[tuple[ReceiverHealth, ...], float]:
    """Each receiver's health, and the array's usual noise amplitude."""
    stretches = [condition(segment, tuning) for segment in islice(chunks.samples(spans, reader), _FIDELITY_STRETCHES)]
    health = check_receivers(site, reader.layouts, stretches, at_surface(site))
    amplitudes = np.array([traces.noise_amplitude for traces in stretches])
    heard = amplitudes[amplitudes > 0]
    return health, float(np.median(heard)) if heard.size else 1.0


def _with_shots(site: Site, reader: Reader, plan: Plan, tuning: Tuning, progress: Progress) -> Plan:
    survey, heard = site.survey, {}
    sensors = Sensors.of(survey, reader.layouts, plan.health, plan.calibration)
    # A stated orientation is among the things that the shots check, so it must not steer their detection.
    blind = sensors if plan.calibration else sensors.unoriented()
    for count, shot in enumerate(survey.shots):
        progress(0.5 + 0.4 * count / len(survey.shots), "Calibrating from the shots")
        if detection := _hear(site, reader, blind, tuning, shot):
            heard[shot] = detection
    warnings = list(plan.warnings)
    if missed := [shot.name for shot in survey.shots if shot not in heard]:
        warnings.append(f"No arrivals fit the place and time of shot {listed(missed)}. Check both, and the model.")
    calibration = plan.calibration
    if heard and calibration is None:
        calibration, remarks = _calibrate(site, reader, heard)
        sensors, warnings = Sensors.of(survey, reader.layouts, plan.health, calibration), warnings + remarks
    records = [
        HeardShot(name=shot.name, arrivals=sensors.reoriented(found.arrivals, blind), anchor_ns=found.anchor_ns)
        for shot, found in heard.items()
    ]
    notes = plan.notes + (calibration.notes if calibration else ())
    return plan.replace(calibration=calibration, shots=records, notes=notes, warnings=warnings)


def _hear(site: Site, reader: Reader, sensors: Sensors, tuning: Tuning, shot: Shot) -> Detection | None:
    times = site.times(np.array([shot.position]), "P")
    start, end = (
        after(shot.time_ns, times.min() - shots.CLOCK_ERROR),
        after(shot.time_ns, times.max() + shots.CLOCK_ERROR),
    )
    traces = reader.traces(tuning, start, end)
    return None if traces is None else shots.hear(site, sensors, traces, shot)


def _calibrate(site: Site, reader: Reader, heard: dict[Shot, Detection]) -> tuple[Calibration, list[str]]:
    positions, listed_shots = np.array([shot.position for shot in heard]), list(heard)
    odd = tools.misfits(site, reader.layouts, positions, list(heard.values()))
    warnings = [
        f"Shot {listed_shots[index].name} comes from {degrees:.0f}° off its listed place, by the other shots, and is "
        "left out of the calibration. Check its position and time."
        for index, degrees in odd.items()
    ]
    heard = {shot: heard[shot] for index, shot in enumerate(listed_shots) if index not in odd}
    calibration, positions = Calibration(), np.delete(positions, list(odd), axis=0)
    if site.settings.calibrate_velocity:
        times = calibrate_times(site, positions, [detection.arrivals for detection in heard.values()])
        calibration = Calibration(velocity=times.velocity, station_terms=times.station_terms, notes=tuple(times.notes))
        site, warnings = Site(site.survey, calibration) if times.velocity else site, warnings + times.warnings
    orientations, remarks = tools.from_shots(site, reader.layouts, positions, list(heard.values()))
    notes = list(calibration.notes)
    if orientations:
        error = np.median([orientation.sigma for orientation in orientations])
        notes.append(f"{len(orientations)} tools oriented from {len(heard)} shots, to {error:.2g}° (median).")
    return calibration.replace(orientations=orientations, notes=notes), warnings + remarks
