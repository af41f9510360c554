"""Rentsch's safeguards: no location without a direct P, and the fidelity of a receiver's components."""

from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from hypobeam import pipeline
from hypobeam.calibrate.fidelity import fidelity
from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate.methods import locate
from hypobeam.signal.alignment import windows
from hypobeam.signal.filters import ormsby
from hypobeam.signal.polarization import main_direction
from hypobeam.survey.arrivals import Arrivals, Motion
from hypobeam.survey.values import Floats
from hypobeam.synth import scenarios
from hypobeam.synth.synthetic import Synthetic
from hypobeam.validation.report import Check, Section, new_figure, table

TRIALS = 15
METHODS = ("beam", "beam-instant")
LENGTHS = (100, 150, 200, 350)

Content = Literal["P", "S", "noise"]


def located_windows(content: Content, trials: int = TRIALS) -> dict[str, int]:
    """How often each method gives a location for windows that are passed off as P."""
    counts = dict.fromkeys(METHODS, 0)
    for seed in range(trials):
        synthetic = scenarios.build("rentsch-two-wells", seed)
        site = Site(synthetic.survey)
        arrivals = _windows_on(content, synthetic, site)
        for method in METHODS:
            try:
                locate(method, arrivals, site)
            except NotLocatedError:
                continue
            counts[method] += 1
    return counts


def _windows_on(content: Content, synthetic: Synthetic, site: Site) -> Arrivals:
    """Windows of noise keep the true P moveout, so that their times cannot give them away."""
    assert synthetic.recording is not None
    segment, event = synthetic.recording.segments[0], synthetic.truth.events[0]
    rate, period = segment.sample_rate, 1 / event.wavelet.frequency
    motion = ormsby(segment.samples, rate, (60, 120, 400, 500)) * np.array([[1], [1], [-1]], dtype=np.float32)
    times = site.times(event.position[None], "S" if content == "S" else "P")[0]
    times += 0.0 if content == "noise" else event.time
    cut = windows(motion, (times - period) * rate, round(3 * period * rate))
    return Arrivals.of(
        len(times),
        p_time=times,
        p_direction=main_direction(cut),
        roll_sigma=np.zeros(len(times)),
        p_window=times[:, None] + (-period, 2 * period),
        p_energy=np.sum(cut**2, axis=(1, 2)),
        period=period,
        motion=Motion(0.0, rate, motion),
    )


def located_recordings(phases: str, trials: int = TRIALS) -> dict[str, int]:
    """How many events the pipeline locates in recordings that hold only these phases."""
    built = [scenarios.build("rentsch-two-wells", seed, phases=phases) for seed in range(trials)]
    return {
        method: sum(len(pipeline.run(survey, recording, method=method).located) for survey, recording, _ in built)
        for method in METHODS
    }


def fidelities(length: int, trials: int = TRIALS) -> tuple[Floats, Floats]:
    """True and estimated percentages, shape (trials, receivers, 3), from the noise that opens each recording."""
    true, estimated = [], []
    for seed in range(trials):
        _, recording, truth = scenarios.build("rentsch-two-wells", seed, disturbed=True)
        assert recording is not None and truth.fidelity is not None
        true.append(100 * truth.fidelity / truth.fidelity.max(axis=1, keepdims=True))
        estimated.append([fidelity(noise) for noise in recording.segments[0].samples[:, :, :length]])
    return np.array(true), np.array(estimated)


def section() -> Section:
    control = located_windows("P")
    refused = {
        "windows on S": located_windows("S"),
        "windows on noise": located_windows("noise"),
        "recordings of S alone": located_recordings("S"),
        "recordings of noise alone": located_recordings(""),
    }
    rows = [(name, *counts.values()) for name, counts in ({"windows on P (the control)": control} | refused).items()]
    measured = {length: fidelities(length) for length in LENGTHS}
    misses = {length: np.abs(estimated - true) for length, (true, estimated) in measured.items()}
    miss_rows = [
        (length, f"{np.sqrt(np.mean(miss**2)):.1f}", f"{miss.max():.1f}", f"{np.mean(miss <= 25):.2%}")
        for length, miss in misses.items()
    ]
    text = f"""
A window without a direct P must give no beam location (Rentsch, 2007, section 3.2). On `rentsch-two-wells` we hand the
methods windows that are passed off as P, and the pipeline whole recordings without P. Locations in {TRIALS} trials:

{table(("Given", *(f"`{method}`" for method in METHODS)), rows)}

For fidelity (her section 3.6) each of the 180 channels is multiplied by a random factor between 0 and 1. In her one
draw, 100 samples of noise gave every factor within 25 points. Our errors over {TRIALS} draws, in points:

{table(("Samples", "Rms", "Largest", "Within 25"), miss_rows)}
"""
    false, kept = sum(sum(counts.values()) for counts in refused.values()), min(control.values())
    worst = float(np.median(misses[100].max(axis=(1, 2))))
    checks = [
        Check("Beam locations without a direct P", "none", str(false), false == 0),
        Check("Windows on P that are located", "all", f"{kept} of {TRIALS}", kept == TRIALS),
        Check("Fidelity from 100 samples: worst channel of the median draw", "25 points", f"{worst:.1f}", worst <= 25),
    ]
    figures = {"Fidelity from 100 samples of noise, in three draws.": _figure(*measured[100])}
    return Section("Rentsch's safeguards", text, checks, figures)


def _figure(true: Floats, estimated: Floats) -> Figure:
    figure = new_figure(4, 3.2)
    axes = figure.subplots()
    axes.fill_between([0, 100], [-25, 75], [25, 125], color="0.92")
    axes.plot(true[:3].ravel(), estimated[:3].ravel(), ".", markersize=3)
    axes.set(xlabel="true (%)", ylabel="estimated (%)", xlim=(0, 101), ylim=(0, 101))
    return figure
