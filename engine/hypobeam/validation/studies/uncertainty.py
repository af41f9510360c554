"""Whether stated ellipsoids and magnitudes hold the truth."""

import numpy as np
from scipy.stats import chi2

from hypobeam.validation.report import Check, Section, new_figure
from hypobeam.validation.studies.frac_stage import run_stage

_STAGES, _EVENTS = 26, 20

_TEXT = f"""
{_STAGES} recordings of the `frac-stage` scenario with {_EVENTS} events each and Brune source pulses. Every recording
has its own tool rolls and shots, so the errors of orientation are part of the test. The velocity model is the true one;
[joint](methods/joint.md#uncertainty) says what the ellipsoid covers when it is not.
"""


def section() -> Section:
    runs = [run_stage(100 + seed, duration=24, n_events=_EVENTS, wavelet="brune") for seed in range(_STAGES)]
    squares = np.sort(np.concatenate([result.chi_squared for result, _, _ in runs]))
    sizes = np.concatenate([errors for _, errors, _ in runs])
    held = float(np.mean(squares <= chi2.ppf(0.9, 3)))
    close, typical = float(np.mean(np.abs(sizes) <= 0.2)), float(np.median(np.abs(sizes)))

    figure = new_figure()
    left, right = figure.subplots(1, 2)
    left.plot([0, 100], [0, 100], color="0.7")
    left.plot(100 * chi2.cdf(squares, 3), np.linspace(0, 100, squares.size))
    left.set(xlabel="Stated probability (%)", ylabel="Truth inside (%)")
    right.hist(sizes, bins=40)
    right.set(xlabel="Mw minus true Mw", ylabel="Events")
    checks = [
        Check(
            f"The 90% ellipsoid holds the truth, {squares.size} events", "85-95%", f"{held:.1%}", 0.85 <= held <= 0.95
        ),
        Check("Median error of Mw", "0.2", f"{typical:.2f} ({close:.0%} of events within 0.2)", typical <= 0.2),
    ]
    return Section("Ellipsoids and magnitudes", _TEXT, checks, {"Coverage at every level, and errors of Mw.": figure})
