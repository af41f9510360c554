"""Bancroft and Han's square of four receivers."""

from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from hypobeam import pipeline
from hypobeam.analysis.sensitivity import Perturbation, Scatter, monte_carlo, velocity_sweep
from hypobeam.io.survey.file import read_survey
from hypobeam.locate.four_times import lowest_velocity
from hypobeam.survey.values import Floats
from hypobeam.synth import scenarios
from hypobeam.validation.report import Check, Section, new_figure, table
from hypobeam.validation.trials import run_trials

TRIALS = 30
JITTER = 1e-5
CLOCKS = {"0 s": 0.0, "3,600 s": 3600.0, "today's date": 1.7e9}
SOURCE, CENTRE = (30.0, 20.0, 50.0), (5.0, 5.0, 0.0)
PERTURBATIONS = {
    "easting and northing, 0.1 m": Perturbation(horizontal=0.1),
    "depth, 0.1 m": Perturbation(vertical=0.1),
    "times, 0.025 ms": Perturbation(time=2.5e-5),
}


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


def angle_to_centre(scatter: Scatter) -> float:
    """Degrees between the cloud's long axis and the line from the square's centre to the source."""
    line = np.subtract(SOURCE, CENTRE)
    return float(np.degrees(np.arccos(np.minimum(abs(scatter.long_axis @ line) / np.linalg.norm(line), 1))))


def section() -> Section:
    survey = scenarios.build("bancroft-square").survey
    clouds = {name: monte_carlo(survey, SOURCE, one, method="four-receiver") for name, one in PERTURBATIONS.items()}
    cloud_rows = [
        (name, 100 - sum(cloud.failures.values()), f"{cloud.rms_error:.1f}", f"{angle_to_centre(cloud):.1f}")
        for name, cloud in clouds.items()
    ]
    angle = max(map(angle_to_centre, clouds.values()))
    along = Check("Perturbed estimates lie on the line to the centre", "within 5°", f"{angle:.1f}°", angle <= 5)
    figure = _figure(clouds, velocity_sweep(survey, SOURCE, method="four-receiver"))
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

Their [sensitivity study](planning.md) perturbs one thing at a time in 100 trials, and trims 10% from each end:

{table(("Perturbed", "Located", "Rms error (m)", "Angle to the line to the centre (°)"), cloud_rows)}

They propose that the lines from many squares would fix a source far better than one square does. With {1000 * JITTER:g}
ms of jitter on each time, over {TRIALS} trials:

{table(("Receivers", "Located", "Median error (m)", "90% ellipsoid holds the truth"), rows)}
"""
    figures = {"Estimates under each perturbation, and for velocities of 0.4 to 1.4 times the true one.": figure}
    return Section("Bancroft and Han's four receivers", text, [*checks(), along], figures)


def _figure(clouds: dict[str, Scatter], sweep: Floats) -> Figure:
    figure = new_figure()
    for axes, column, label in zip(figure.subplots(1, 2), (1, 2), ("northing (m)", "depth (m)"), strict=True):
        for name, cloud in clouds.items():
            axes.plot(cloud.estimates[:, 0], cloud.estimates[:, column], ".", markersize=3, label=name)
        axes.plot(sweep[:, 0], sweep[:, column], "k+-", linewidth=0.6, label="velocity")
        axes.plot([0, 10, 0, 10], [0, 0, 10, 10] if column == 1 else [0] * 4, "kv", label="receivers")
        axes.plot(SOURCE[0], SOURCE[column], "r*", markersize=10, label="source")
        axes.set(xlabel="easting (m)", ylabel=label)
    axes.invert_yaxis()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
