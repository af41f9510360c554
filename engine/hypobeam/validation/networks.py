"""Surface networks with a reference catalogue, and how a run compares with it."""

import csv
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypobeam.io.results import each_pick
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import SECOND, from_datetime
from hypobeam.survey.frame import Frame
from hypobeam.survey.values import Floats, Phase


class Reference(NamedTuple):
    times_ns: list[int]
    positions: Floats
    magnitudes: Floats
    """NaN where none was published."""


def read_reference(folder: Path, frame: Frame) -> Reference:
    rows = _rows(folder / "reference.csv")
    plan = [
        frame.from_geographic(float(row["latitude"]), float(row["longitude"]))
        if "latitude" in row
        else (float(row["easting"]), float(row["northing"]))
        for row in rows
    ]
    return Reference(
        [_time(row["origin_time"]) for row in rows],
        np.column_stack([np.array(plan, dtype=float), [float(row["depth"]) for row in rows]]),
        np.array([float(row.get("magnitude") or "nan") for row in rows]),
    )


def pick_differences(folder: Path, catalog: Catalog, phase: Phase) -> Floats:
    """Seconds from each of the reference's picks to the run's nearest one of that name; infinite without any."""
    ours = defaultdict(list)
    for event in catalog.events:
        for row, name, time_ns, _ in each_pick(event.arrivals):
            ours[catalog.receivers[row], name].append(time_ns)
    theirs = [
        (row["receiver"], _time(row["time"])) for row in _rows(folder / "reference_picks.csv") if row["phase"] == phase
    ]
    return np.array(
        [min((abs(own - time) for own in ours[name, phase]), default=np.inf) / SECOND for name, time in theirs]
    )


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig") as table:
        return list(csv.DictReader(table))


def _time(text: str) -> int:
    return from_datetime(datetime.fromisoformat(text))
