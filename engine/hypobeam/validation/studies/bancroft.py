"""Bancroft and Han's square of four receivers."""

from tempfile import TemporaryDirectory

import numpy as np

from hypobeam import pipeline
from hypobeam.io.survey_file import read_survey
from hypobeam.locate.four_times import lowest_velocity
from hypobeam.synth import scenarios
from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.trials import run_trials

TRIALS = 30
JITTER = 1e-5
CLOCKS = {"0 s": 0.0, "3,600 s": 3600.0, "today's date": 1.7e9}


def error_from_files(clock: float) -> float:
    """Metres, for four exact times that were written as a survey of picks and read back."""
    synthetic = scenarios.build("bancroft-square", clock=clock)
    with TemporaryDirectory() as folder:
        location = pipeline.run(read_survey(scenarios.write(synthetic, folder))).events[0].location
    return float(np.linalg.norm(location.position - synthetic.truth.positions[0])) if location else np.inf


def checks() -> list[Check]:
    velocity, x, y = lowest_velocity(scenarios.build("bancroft-square").survey.picks[0].arrivals.p_time, 10.0)
    agrees = abs(velocity - 242.98) <= 0.01 and np.allclose((x, y), (5.369, 5.221), rtol=0, atol=5e-4)
    measured = f"{velocity:.3f} m/s at ({x:.3f}, {y:.3f})"
    errors = {name: error_from_files(clock) for name, clock in CLOCKS.items()}
    return [
        Check("The lowest velocity that fits", "242.98 m/s at (5.369, 5.221)", measured, bool(agrees)),
        *(
            Check(f"Four exact times, on a clock at {name}", "within 10 mm", f"{1000 * error:.2f} mm", error <= 0.01)
            for name, error in errors.items()
        ),
    ]


def section() -> Section:
    rows = []
    for per_side in (2, 4, 8):
        found = run_trials("bancroft-square", ["four-receiver"], range(TRIALS), per_side=per_side, jitter=JITTER)
        trials = found["four-receiver"]
        rows.append(
            (f"{per_side} × {per_side}", f"{trials.located:.0%}", f"{trials.median:.2f}", f"{trials.coverage:.0%}")
        )
    text = f"""
Bancroft and Han (2010): `bancroft-square`, a source 50 m under a square of side 10 m. The exact times go through
`picks.csv` and back. The paper prints the lowest velocity as 242.99 m/s.

They propose that the lines from many squares would fix a source far better than one square does. With {1000 * JITTER:g}
ms of jitter on each time, over {TRIALS} trials:

{table(("Receivers", "Located", "Median error (m)", "90% ellipsoid holds the truth"), rows)}
"""
    return Section("Bancroft and Han's four receivers", text, checks())
