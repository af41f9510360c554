"""A continuous stage on one string of unoriented tools: detection, false events, accuracy and magnitudes."""

from typing import Any

import numpy as np

from hypobeam import pipeline
from hypobeam.synth import scenarios
from hypobeam.validation import field
from hypobeam.validation.report import Check, Section, new_figure, table
from hypobeam.validation.scoring import Score, score

_SECONDS, _EVENTS, _SEEDS = 120, 100, 2
_STAGE = {"duration": _SECONDS, "n_events": _EVENTS, "snr_quantile": 1.0, "tube_waves": 6}

_TEXT = f"""
The `frac-stage` scenario: 24 unoriented tools about 400 m from the stage, three shots, random double couples as close
as 0.5 s whose peak P amplitude on the best receiver is 4 to 80 times the noise, with hum, spikes, tube waves, a dead
and a weak channel. Each site has {_SEEDS} recordings of {_SECONDS} s with {_EVENTS} events. At Preston New Road the
same stage lies beside that site's deviated string, in its 314 layers.
An event counts as found if one is located within 0.1 s.
"""


def run_stage(seed: int, **options: Any) -> tuple[Score, list[float], list[float]]:
    """The score, and the found events' errors of magnitude and true SNRs."""
    survey, recording, truth = scenarios.build("frac-stage", seed, **options)
    result = score(pipeline.run(survey, recording), truth.times_ns, truth.positions, within=0.1)
    pairs = zip(result.found, result.indices, strict=True)
    sizes = [event.magnitude - truth.events[i].magnitude for event, i in pairs if event.magnitude is not None]
    return result, sizes, [truth.snr[index] for index in result.indices]


def section() -> Section:
    sites: dict[str, dict[str, Any]] = {
        "Slanted string, gradient": {},
        "Preston New Road": field.preston_new_road(field.folder()),
    }
    figure, rows, checks = new_figure(), [], []
    for (name, site), axes in zip(sites.items(), figure.subplots(1, 2, sharey=True), strict=True):
        runs = [run_stage(seed, **_STAGE, **site) for seed in range(_SEEDS)]
        errors = np.concatenate([result.errors for result, _, _ in runs])
        found, false = errors.size / (_SEEDS * _EVENTS), max(result.n_extra for result, _, _ in runs)
        quiet = run_stage(_SEEDS, duration=300, n_events=0, **site)[0].n_extra
        rows.append((name, f"{np.quantile(errors, 0.9):.1f}", f"{errors.max():.0f}"))
        checks += [
            Check(f"{name}: events found", "95%", f"{found:.1%}", found >= 0.95),
            Check(f"{name}: false events in 2 minutes, at worst", "at most 1", str(false), false <= 1),
            Check(f"{name}: median error", "10 m", f"{np.median(errors):.1f} m", bool(np.median(errors) <= 10)),
            Check(f"{name}: located in 5 minutes of noise", "none", str(quiet), quiet == 0),
        ]
        axes.loglog(np.concatenate([snr for _, _, snr in runs]), errors, ".", markersize=4)
        axes.set(title=name, xlabel="Peak P SNR")
    figure.axes[0].set_ylabel("Error (m)")
    text = _TEXT + "\n" + table(("Site", "90th percentile of the error (m)", "Largest (m)"), rows)
    return Section("A continuous frac stage", text, checks, {"Each found event's 3D error.": figure})
