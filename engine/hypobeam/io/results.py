"""The files that a run writes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hypobeam.io.formats.spreadsheet import Cell, to_csv, write_file
from hypobeam.io.tables.vocabularies import COVARIANCES
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import after, format_time
from hypobeam.survey.values import Floats, Phase

CATALOG_COLUMNS = (
    *("event_id", "status", "origin_time", "easting", "northing", "depth", "latitude", "longitude", *COVARIANCES),
    *("method", "n_receivers", "reason", "magnitude", "magnitude_type", "snr", "rms_residual", "quality", "flags"),
)
PICK_COLUMNS = ("event_id", "receiver", "phase", "time", "sigma")
FIDELITY_COLUMNS = ("receiver", "fidelity_1", "fidelity_2", "fidelity_z", "status", "remarks")


def write_results(catalog: Catalog, folder: Path | str) -> None:
    """Write catalog.csv, picks.csv, fidelity.csv, catalog.json (everything) and any calibration.json."""
    folder = Path(folder)
    write_file(folder / "catalog.csv", catalog_csv(catalog))
    write_file(folder / "picks.csv", picks_csv(catalog))
    write_file(folder / "fidelity.csv", fidelity_csv(catalog))
    write_file(
        folder / "catalog.json", catalog.model_dump_json(exclude={"events": {"__all__": {"location": {"cloud"}}}})
    )
    if catalog.calibration:
        write_file(folder / "calibration.json", catalog.calibration.model_dump_json(indent=1))


def catalog_csv(catalog: Catalog) -> str:
    return to_csv(CATALOG_COLUMNS, catalog_rows(catalog))


def picks_csv(catalog: Catalog) -> str:
    return to_csv(PICK_COLUMNS, pick_rows(catalog))


def fidelity_csv(catalog: Catalog) -> str:
    return to_csv(FIDELITY_COLUMNS, fidelity_rows(catalog))


def geographic(catalog: Catalog) -> Floats:
    """Latitude and longitude of each event; NaN without a location, and in a local frame."""
    plan = np.array([event.location.position[:2] if event.location else (np.nan,) * 2 for event in catalog.events])
    if catalog.frame.crs is None or not len(plan):
        return np.full((len(plan), 2), np.nan)
    return np.where(np.isnan(plan), np.nan, np.column_stack(catalog.frame.to_geographic(*plan.T)))


def catalog_rows(catalog: Catalog) -> Iterator[list[Cell]]:
    for event, (latitude, longitude) in zip(catalog.events, geographic(catalog).tolist(), strict=True):
        cells = _event_cells(event) | {"latitude": round(latitude, 9), "longitude": round(longitude, 9)}
        cells.setdefault("method", catalog.method)
        yield [cells.get(column) for column in CATALOG_COLUMNS]


def _event_cells(event: Event) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "event_id": event.event_id,
        "status": event.status,
        "origin_time": format_time(event.time_ns),
        "reason": event.reason,
        "magnitude": _digits(event.magnitude, 4),
        "magnitude_type": event.magnitude_type,
        "snr": _digits(event.snr, 4),
        "quality": event.quality,
    }
    if location := event.location:
        (ee, en, ed), (_, nn, nd), (_, _, dd) = location.covariance.tolist()
        cells |= zip(("easting", "northing", "depth"), (round(value, 4) for value in location.position), strict=True)
        cells |= zip(COVARIANCES, (_digits(value, 10) for value in (ee, en, ed, nn, nd, dd)), strict=True)
        cells |= {"method": location.method, "n_receivers": location.n_receivers, "flags": " ".join(location.flags)}
        cells["rms_residual"] = _digits(location.rms_residual, 4)
    return cells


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
            yield [event.event_id, catalog.receivers[row], phase, time, _digits(sigma, 4)]


def fidelity_rows(catalog: Catalog) -> Iterator[list[Cell]]:
    for health in catalog.health:
        percents = [None if value is None else round(value, 1) for value in health.fidelity]
        yield [health.receiver, *percents, health.status, "; ".join(health.remarks)]


def _digits(value: float | None, digits: int) -> float | None:
    return None if value is None else float(f"{value:.{digits}g}")
