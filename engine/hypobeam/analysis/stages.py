"""Which stage of a treatment an event belongs to, and how far it lies from that stage's perforations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage


def are_timed(stages: Sequence[Stage]) -> bool:
    return any(stage.start_ns is not None for stage in stages)


def assign_stages(time_ns: NDArray[np.int64], positions: Floats, stages: Sequence[Stage]) -> NDArray[np.intp]:
    """The index of each event's stage, or -1.

    It is the stage that began last before the event, since rock goes on breaking after the pumps stop. Of stages
    that began together, and where no stage has a time, it is the one with the nearest perforation.
    """
    rivals: dict[int, list[int]] = {}
    for index, stage in enumerate(stages):
        if stage.start_ns is not None:
            rivals.setdefault(stage.start_ns, []).append(index)
    if not rivals:
        rivals[np.iinfo(np.int64).min] = [index for index, stage in enumerate(stages) if stage.perforations]
    starts = sorted(start for start in rivals if rivals[start])
    latest = np.searchsorted(np.array(starts, dtype=np.int64), time_ns, side="right") - 1
    assigned = np.full(len(time_ns), -1, dtype=np.intp)
    for turn, start in enumerate(starts):
        rows = latest == turn
        distances = [_nearest(positions[rows], stages[index]) for index in rivals[start]]
        assigned[rows] = np.array(rivals[start])[np.argmin(distances, axis=0)]
    return assigned


def perforation_distances(positions: Floats, assigned: NDArray[np.intp], stages: Sequence[Stage]) -> Floats:
    """Metres from each event to the nearest perforation of its stage; NaN where there is none."""
    distances = np.full(len(positions), np.nan)
    for index, stage in enumerate(stages):
        if stage.perforations:
            distances[assigned == index] = _nearest(positions[assigned == index], stage)
    return distances


def _nearest(positions: Floats, stage: Stage) -> Floats:
    nearest = np.full(len(positions), np.inf)
    for perforation in stage.perforations:
        nearest = np.minimum(nearest, np.linalg.norm(positions - perforation, axis=1))
    return nearest
