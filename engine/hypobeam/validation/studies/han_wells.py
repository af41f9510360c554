"""Han's twelve cells: one or three wells, two noise levels, three receiver spacings."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from hypobeam.synth import scenarios
from hypobeam.validation.bounds import han_bound
from hypobeam.validation.report import Check, Section, new_figure, table
from hypobeam.validation.trials import Trials, geometric_mean, run_trials

TRIALS = 32
CASES = {1: ("han-one-well", "hodogram-2d"), 3: ("han-three-wells", "hodogram-3d")}

PUBLISHED = {
    (wells, snr, spacing): error
    for wells, snr, errors in (
        (1, 10, (38.5, 16.9, 11.5)),
        (1, 3, (189, 53.0, 39.8)),
        (3, 10, (3.7, 3.2, 4.2)),
        (3, 3, (16.1, 13.3, 17.0)),
    )
    for spacing, error in zip((10, 25, 50), errors, strict=True)
}
"""Rms error in metres, bias included, from the means and deviations of the thesis's tables 6.1 and 6.2."""


class Cell(NamedTuple):
    key: tuple[int, int, int]
    hodogram: Trials
    joint: Trials
    direction_bound: float
    full_bound: float


def measure(wells: int, snr: int, spacing: int, trials: int = TRIALS) -> Cell:
    scenario, method = CASES[wells]
    # Seeds differ from cell to cell, so that one lucky draw of noise cannot help them all.
    first = 1000 * list(PUBLISHED).index((wells, snr, spacing))
    found = run_trials(scenario, (method, "joint"), range(first, first + trials), snr=snr, spacing=spacing)
    survey, _, truth = scenarios.build(scenario, spacing=spacing)
    bounds = (han_bound(survey.positions, truth.positions[0], snr, with_times=times) for times in (False, True))
    return Cell((wells, snr, spacing), found[method], found["joint"], *bounds)


def section() -> Section:
    cells = [measure(*key) for key in PUBLISHED]
    rows = [
        (
            *cell.key,
            f"{PUBLISHED[cell.key]:g}",
            *(f"{value:.3g}" for value in (cell.hodogram.rms, cell.direction_bound, cell.joint.rms, cell.full_bound)),
        )
        for cell in cells
    ]
    header = ("Wells", "SNR", "Spacing", "Published", "Hodogram", "Bound, directions", "`joint`", "Bound, with times")
    coverage = [np.nanmean([getattr(cell, name).held for cell in cells]) for name in ("hodogram", "joint")]
    text = f"""
Han (2010, tables 6.1 and 6.2): `han-one-well` with `hodogram-2d` and `han-three-wells` with `hodogram-3d`, and both
with `joint`, {TRIALS} trials a cell. Figures are rms errors in 3D, in metres, with bias; each is itself uncertain by
about {(2 * TRIALS) ** -0.5:.0%}. The bounds are Cramér-Rao bounds for a known wavelet. The thesis gives no well heads
for its three wells, so we placed them ourselves, and the comparison there is approximate.

{table(header, rows)}

The stated 90% ellipsoid held the truth in {coverage[0]:.0%} of the hodogram locations and {coverage[1]:.0%} of those of
`joint`.
"""
    return Section("Han's twelve cases", text, checks(cells), {"Rms error in each case.": _figure(cells)})


def checks(cells: list[Cell]) -> list[Check]:
    over_published = [cell.hodogram.rms / PUBLISHED[cell.key] for cell in cells]
    over_bound = [cell.joint.rms / cell.full_bound for cell in cells]
    return [
        *_ratio_checks("Hodogram error over the published one", over_published, 1.0, 1.3),
        _located("Hodogram methods", [cell.hodogram for cell in cells], 0.95),
        *_ratio_checks("`joint` error over its bound", over_bound, 1.3, 2.0),
        _located("`joint`", [cell.joint for cell in cells], 0.99),
    ]


def _ratio_checks(what: str, ratios: list[float], typical: float, worst: float) -> list[Check]:
    mean = geometric_mean(ratios)
    return [
        Check(f"{what}, geometric mean", f"at most {typical:g}", f"{mean:.2f}", mean <= typical),
        Check(f"{what}, worst case", f"at most {worst:g}", f"{max(ratios):.2f}", max(ratios) <= worst),
    ]


def _located(what: str, trials: list[Trials], least: float) -> Check:
    share = float(np.mean([one.located for one in trials]))
    return Check(f"{what}: events located", f"at least {least:.0%}", f"{share:.1%}", share >= least)


def _figure(cells: list[Cell]) -> Figure:
    figure = new_figure()
    axes, places = figure.subplots(), np.arange(len(cells))
    axes.plot(places, [PUBLISHED[cell.key] for cell in cells], "kx", label="published")
    axes.plot(places, [cell.hodogram.rms for cell in cells], "C0o", label="hodogram")
    axes.plot(places, [cell.direction_bound for cell in cells], "C0_", markersize=18, label="bound, directions")
    axes.plot(places, [cell.joint.rms for cell in cells], "C1o", label="joint")
    axes.plot(places, [cell.full_bound for cell in cells], "C1_", markersize=18, label="bound, with times")
    axes.set_xticks(places, ["{}\n{}\n{}".format(*cell.key) for cell in cells])
    axes.set(yscale="log", ylabel="rms error (m)", xlabel="wells, SNR, spacing (m)")
    figure.legend(loc="outside right upper", frameon=False)
    return figure
