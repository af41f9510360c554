"""Named synthetic surveys. The same name, seed and options always give the same survey."""

import csv
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.survey.clock import format_time
from hypobeam.synth import frac, published
from hypobeam.synth.synthetic import Synthetic, Truth

SCENARIOS: dict[str, Callable[..., Synthetic]] = {
    "han-one-well": published.han_one_well,
    "han-three-wells": published.han_three_wells,
    "han-surface": published.han_surface,
    "rentsch-surface": published.rentsch_surface,
    "rentsch-well": published.rentsch_well,
    "rentsch-two-wells": published.rentsch_two_wells,
    "bancroft-square": published.bancroft_square,
    "frac-stage": frac.frac_stage,
    "frac-demo": frac.frac_demo,
}


def options_of(name: str) -> dict[str, inspect.Parameter]:
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario {name!r}; choose one of {', '.join(SCENARIOS)}")
    parameters = inspect.signature(SCENARIOS[name]).parameters
    return {key: parameter for key, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY}


def build(name: str, seed: int = 0, **options: Any) -> Synthetic:
    known = options_of(name)
    for option in options.keys() - known.keys():
        raise InputError(f"scenario {name} has no option {option!r}; it has {', '.join(known)}")
    return SCENARIOS[name](np.random.default_rng(seed), **options)


def write(synthetic: Synthetic, folder: Path | str) -> None:
    """Write survey.toml with its tables and waveforms, and truth.csv."""
    # Studies never write files, and need not wait for ObsPy to load.
    from hypobeam.io.survey_file import write_survey

    write_survey(synthetic.survey, Path(folder), synthetic.recording)
    _write_truth(synthetic.truth, Path(folder) / "truth.csv")


def _write_truth(truth: Truth, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["origin_time", "easting", "northing", "depth", "magnitude"])
        for time_ns, event in zip(truth.times_ns, truth.events, strict=True):
            table.writerow([format_time(time_ns), *(f"{x:.3f}" for x in event.position), f"{event.magnitude:.2f}"])
