"""Named synthetic surveys. The same name, seed and options always give the same survey."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from hypobeam.errors import InputError
from hypobeam.survey.clock import format_time
from hypobeam.synth import frac, job, published
from hypobeam.synth.synthetic import Synthetic

SCENARIOS: dict[str, Callable[..., Synthetic]] = {
    "han-one-well": published.han_one_well,
    "han-three-wells": published.han_three_wells,
    "han-surface": published.han_surface,
    "rentsch-surface": published.rentsch_surface,
    "rentsch-well": published.rentsch_well,
    "rentsch-two-wells": published.rentsch_two_wells,
    "bancroft-square": published.bancroft_square,
    "frac-stage": frac.frac_stage,
    "frac-layers": frac.frac_layers,
    "frac-demo": frac.frac_demo,
    "frac-job": job.frac_job,
}


def option_type(name: str, option: str) -> Any:
    """The type of one of a scenario's options, which are its function's keyword arguments."""
    parameters = inspect.signature(_scenario(name)).parameters.values()
    known = {one.name: one.annotation for one in parameters if one.kind is one.KEYWORD_ONLY}
    if option not in known:
        raise InputError(f"scenario {name} has no option {option!r}; it has {', '.join(known)}")
    return known[option]


def build(name: str, seed: int = 0, **options: Any) -> Synthetic:
    """A synthetic survey in memory, with its recording and its truth.

    Args:
        name: A scenario, such as ``"han-one-well"`` or ``"frac-stage"``.
        seed: Another number draws other noise and events.
        **options: The scenario's own, such as ``snr=3``.
    """
    for option in options:
        option_type(name, option)
    try:
        return _scenario(name)(np.random.default_rng(seed), **options)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"{part}: " for part in problem["loc"])
        raise InputError(f"these options spoil the scenario's {error.title.lower()}: {place}{problem['msg']}") from None


def _scenario(name: str) -> Callable[..., Synthetic]:
    if name not in SCENARIOS:
        raise InputError(f"there is no scenario {name!r}; choose one of {', '.join(SCENARIOS)}")
    return SCENARIOS[name]


def write(synthetic: Synthetic, folder: Path | str) -> Path:
    """Write survey.toml with its tables and waveforms, and truth.csv. Returns the path of survey.toml."""
    # Studies never write files, and need not wait for the readers to load.
    from hypobeam.io.formats.spreadsheet import to_csv, write_file
    from hypobeam.io.survey.file import write_survey

    survey, recording, truth = synthetic
    path = write_survey(survey, folder, recording)
    rows: list[list[str | float]] = [
        [format_time(time_ns), *(round(float(x), 3) for x in event.position), round(event.magnitude, 2)]
        for time_ns, event in zip(truth.times_ns, truth.events, strict=True)
    ]
    write_file(path.with_name("truth.csv"), to_csv(["origin_time", "easting", "northing", "depth", "magnitude"], rows))
    return path
