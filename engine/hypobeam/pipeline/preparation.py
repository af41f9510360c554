"""What is settled before the chunks: band and period, the receivers' health, and the calibration from shots."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from hypobeam.calibrate.fidelity import check_receivers
from hypobeam.calibrate.from_shots import with_shots
from hypobeam.calibrate.wording import listed
from hypobeam.detect.reader import Reader
from hypobeam.detect.traces import condition
from hypobeam.detect.tuning import tune
from hypobeam.errors import InputError
from hypobeam.inversion.ground import at_surface
from hypobeam.inversion.site import Site
from hypobeam.pipeline import chunks
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.plan import Plan, Tuning
from hypobeam.survey.recording import Span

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
    return with_shots(
        site, reader, plan, tuning, lambda share: progress(0.5 + 0.4 * share, "Calibrating from the shots")
    )


def _test_fidelity(
    site: Site, reader: Reader, tuning: Tuning, spans: list[Span]
) -> tuple[tuple[ReceiverHealth, ...], float]:
    """Each receiver's health, and the array's usual noise amplitude."""
    stretches = [condition(segment, tuning) for segment in islice(chunks.samples(spans, reader), _FIDELITY_STRETCHES)]
    health = check_receivers(site, reader.layouts, stretches, at_surface(site))
    amplitudes = np.array([traces.noise_amplitude for traces in stretches])
    heard = amplitudes[amplitudes > 0]
    return health, float(np.median(heard)) if heard.size else 1.0
