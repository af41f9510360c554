"""The files that a run writes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.catalogs import read_own_catalog
from hypobeam.io.formats.spreadsheet import to_csv, write_file
from hypobeam.io.polarities import polarities_csv
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import ShotCheck
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import after, format_time
from hypobeam.survey.columns import Cell, table
from hypobeam.survey.values import Phase

PICK_COLUMNS = ("event_id", "receiver", "phase", "time", "sigma", "weight")
FIDELITY_COLUMNS = ("receiver", "fidelity_1", "fidelity_2", "fidelity_z", "status", "remarks")
_SHOT_COLUMNS = (
    *("shot", "n_p", "n_s", "distance", "miss", "miss_easting", "miss_northing", "miss_depth"),
    *("error", "uncalibrated_miss", "left_out", "distance_given"),
)


def write_results(catalog: Catalog, folder: Path | str) -> None:
    """Writes catalog.csv, picks.csv, fidelity.csv, catalog.json (everything), any calibration and its checks.

    Args:
        catalog: What `run` or `refine` returned.
        folder: Made if it is missing. Each file in it is replaced whole or not at all.

    Raises:
        InputError: If the folder cannot be written to.
    """
    folder = Path(folder)
    write_file(folder / "catalog.csv", catalog_csv(catalog))
    write_file(folder / "picks.csv", picks_csv(catalog))
    write_file(folder / "fidelity.csv", fidelity_csv(catalog))
    write_file(folder / "catalog.json", catalog.model_dump_json())
    if "mechanisms" in catalog.steps:
        write_file(folder / "polarities.csv", polarities_csv(catalog))
    if catalog.calibration:
        write_file(folder / "calibration.json", catalog.calibration.model_dump_json(indent=1))
        if catalog.calibration.shot_checks:
            write_file(
                folder / "shot_checks.csv", to_csv(_SHOT_COLUMNS, map(_shot_row, catalog.calibration.shot_checks))
            )


def read_results(folder: Path | str) -> Catalog:
    """Reads the catalogue that `write_results` or the command line wrote.

    Args:
        folder: The folder of results, or its catalog.json.

    Raises:
        InputError: If there is no catalog.json, or no run wrote it.
    """
    path = Path(folder, "catalog.json") if Path(folder).is_dir() else Path(folder)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give the folder that `hypobeam run --out` wrote.")
    return read_own_catalog(path)


def catalog_csv(catalog: Catalog) -> str:
    cells = table(catalog)
    return to_csv(list(cells), zip(*cells.values(), strict=True))


def picks_csv(catalog: Catalog) -> str:
    return to_csv(PICK_COLUMNS, pick_rows(catalog))


def fidelity_csv(catalog: Catalog) -> str:
    return to_csv(FIDELITY_COLUMNS, fidelity_rows(catalog))


def each_pick(arrivals: Arrivals | None) -> Iterator[tuple[int, Phase, int, float]]:
    """The receiver's row, phase, time in nanoseconds and standard error of each pick."""
    if arrivals is None:
        return
    phases: tuple[Phase, Phase] = ("P", "S")
    for phase in phases:
        times, sigmas = arrivals.times(phase)
        for row in np.flatnonzero(np.isfinite(times)).tolist():
            yield row, phase, after(arrivals.reference_ns, times[row]), float(sigmas[row])


def pick_rows(catalog: Catalog) -> Iterator[list[Cell]]:
    for event in catalog.events:
        for row, phase, time_ns, sigma in each_pick(event.arrivals):
            time = format_time(time_ns, nanoseconds=True)
            location = event.location
            weights = (location.p_weight if phase == "P" else location.s_weight) if location else None
            weight = None if weights is None else _digits(weights[row], 2)
            yield [event.event_id, catalog.receivers[row], phase, time, _digits(sigma, 4), weight]


def fidelity_rows(catalog: Catalog) -> Iterator[list[Cell]]:
    for health in catalog.health:
        percents = [None if value is None else round(value, 1) for value in health.fidelity]
        yield [health.receiver, *percents, health.status, "; ".join(health.remarks)]


def _shot_row(check: ShotCheck) -> list[Cell]:
    lengths = check.distance, check.miss, *(check.offset or [None] * 3), check.error, check.uncalibrated_miss
    answers = ["yes" if answer else "no" for answer in (check.left_out, check.distance_given)]
    return [check.shot, check.n_p, check.n_s, *(None if one is None else round(one, 1) for one in lengths), *answers]


def _digits(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")
