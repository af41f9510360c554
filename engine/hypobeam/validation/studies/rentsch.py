"""Rentsch's three examples, and the noise at which her method fails."""

from matplotlib.figure import Figure

from hypobeam.validation.report import Check, Section, new_figure, table
from hypobeam.validation.trials import Trials, run_trials

TRIALS = 16
METHODS = ("beam", "beam-instant", "joint")
EXAMPLES = {"rentsch-surface": (0.3, 50), "rentsch-well": (0.2, 100), "rentsch-two-wells": (0.2, 25)}
"""Noise as a share of the peak, and the grid's cell in metres."""
LIMITS = {"rentsch-surface": 0.45, "rentsch-well": 0.35}
NOISES = (1.0,)

Sweep = dict[float, dict[str, Trials]]


def at_noise(
    scenario: str, noise: float, methods: tuple[str, ...] = METHODS, trials: int = TRIALS
) -> dict[str, Trials]:
    """On a 50 m grid, as most of her trials were."""
    return run_trials(scenario, methods, range(trials), noise=noise, **({"grid": 50} if "well" in scenario else {}))


def section() -> Section:
    examples = {name: run_trials(name, METHODS, range(TRIALS), noise=noise) for name, (noise, _) in EXAMPLES.items()}
    sweeps = {name: {noise: at_noise(name, noise) for noise in (limit, *NOISES)} for name, limit in LIMITS.items()}
    columns = [f"`{method}`" for method in METHODS]
    example_rows = [
        (f"`{name}`", f"{noise:.0%}", cell, *(f"{examples[name][method].median:.1f}" for method in METHODS))
        for name, (noise, cell) in EXAMPLES.items()
    ]
    sweep_rows = [
        (f"`{name}`", f"{noise:.0%}", *(f"{found[method].within(100):.0%}" for method in METHODS))
        for name, sweep in sweeps.items()
        for noise, found in sweep.items()
    ]
    text = f"""
Rentsch (2007, sections 3.3 and 3.4) finds the true grid node in each of three examples, from one draw of noise. Ours
are median errors in metres over {TRIALS} draws. Noise is uniform, and reaches the stated share of the mean peak P
amplitude.

{table(("Scenario", "Noise", "Cell", *columns), example_rows)}

She finds most events within 100 m up to 45% noise at the surface and 35% in a well. Our shares within 100 m:

{table(("Scenario", "Noise", *columns), sweep_rows)}
"""
    return Section("Rentsch's examples and limits", text, _checks(examples, sweeps), {_CAPTION: _figure(sweeps)})


def _checks(examples: dict[str, dict[str, Trials]], sweeps: dict[str, Sweep]) -> list[Check]:
    checks = []
    for method in METHODS[:2]:
        cells = max(examples[name][method].median / cell for name, (_, cell) in EXAMPLES.items())
        share = min(sweeps[name][limit][method].within(100) for name, limit in LIMITS.items())
        checks += [
            Check(f"`{method}`: median error, worst example", "within a cell", f"{cells:.2f} cells", cells <= 1),
            Check(f"`{method}` at her limits, worse layout", "most within 100 m", f"{share:.0%}", share > 0.5),
        ]
    share = min(sweep[1.0]["joint"].within(100) for sweep in sweeps.values())
    return [*checks, Check("`joint` at 100% noise, worse layout", "75% within 100 m", f"{share:.0%}", share >= 0.75)]


_CAPTION = "The error of each trial. Those at the top were not located; the dashed line is her limit of success."


def _figure(sweeps: dict[str, Sweep]) -> Figure:
    figure = new_figure()
    for axes, (name, sweep) in zip(figure.subplots(1, 2, sharey=True), sweeps.items(), strict=True):
        for index, method in enumerate(METHODS):
            noises = [100 * noise + 3 * (index - 1) for noise in sweep for _ in range(TRIALS)]
            errors = [min(error, 2000) for found in sweep.values() for error in found[method].errors]
            axes.plot(noises, errors, ".", alpha=0.6, label=method)
        axes.axhline(100, color="black", linestyle="--", linewidth=0.8)
        axes.set(title=name, xlabel="noise (%)", yscale="log")
    figure.axes[0].set_ylabel("error (m)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
