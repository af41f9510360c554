"""All methods that suit one survey, on the same recordings, and whether their stated errors can be trusted."""

from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.trials import run_trials

TRIALS = 20
METHODS = ("joint", "beam", "beam-instant", "hodogram-3d", "s-p", "traveltime", "semblance", "four-receiver")

_LEAST_COVERAGE = 0.7
"""Three standard errors below 90%, for this many trials."""


def section() -> Section:
    found = run_trials("rentsch-two-wells", METHODS, range(100, 100 + TRIALS), source=(62.0, 87.0, 3011.0))
    rows = [
        (f"`{method}`", f"{trials.located:.0%}", f"{trials.median:.2f}", f"{trials.rms:.2f}", f"{trials.coverage:.0%}")
        for method, trials in found.items()
    ]
    text = f"""
Every method that suits `rentsch-two-wells` (a double couple with P and S, 20% noise), on the same {TRIALS} recordings.
The source is moved off the grid's nodes. Errors are in metres.

{table(("Method", "Located", "Median error", "Rms error", "90% ellipsoid holds the truth"), rows)}
"""
    least = min(trials.coverage for trials in found.values() if trials.located)
    claim = "The ellipsoid holds the truth, worst method"
    check = Check(claim, f"at least {_LEAST_COVERAGE:.0%}", f"{least:.0%}", least >= _LEAST_COVERAGE)
    return Section("The methods side by side", text, [check])
