"""An hour in which templates should find nothing that is not there."""

import numpy as np

from hypobeam.synth import scenarios
from hypobeam.validation.report import Check, Section
from hypobeam.validation.studies.templates import is_new, scored

_PIECES, _SECONDS = 12, 300

_TEXT = f"""
{_PIECES} recordings of {_SECONDS} s of `frac-stage`, with hum, spikes and a dead channel, each have
40 unrelated events with a peak P from 0.05 to 20 times the noise. A find is false if no true event is within 0.1 s of
it. The others are weak events that are no repeats, and test whether the errors allow for that.
"""


def section() -> Section:
    false, squares, grades = 0, [], ""
    for seed in range(_PIECES):
        options = {"duration": _SECONDS, "n_events": 40, "snr": (0.05, 20), "sample_rate": 1000.0}
        _, after, catalog = scored(scenarios.build("frac-stage", seed, n_shots=0, oriented=True, **options))
        new = is_new(after.found)
        false += int(is_new(list(catalog.located)).sum() - new.sum())
        squares.append(after.chi_squared[new])
        grades += "".join(event.quality or "" for event in np.array(after.found, object)[new])
    held = np.hstack(squares) <= 6.251
    measured = f"{held.mean():.0%} of {held.size}; " + ", ".join(
        f"{grades.count(one)} {one}" for one in sorted(set(grades))
    )
    checks = [
        Check("False events in an hour", "at most 1", str(false), false <= 1),
        Check("Finds that are no repeats, inside their 90% ellipsoids", "80%", measured, bool(held.mean() >= 0.8)),
    ]
    return Section("False matches", _TEXT, checks)
