"""Which stage of a treatment an event belongs to, and how far it lies from that stage's perforations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.clock import SECOND
from hypobeam.survey.stage_names import find_stage
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage

_AFTERMATH = 3600 * SECOND
"""After a stage's end. Another is seldom pumped sooner."""


def are_timed(stages: Sequence[Stage]) -> bool:
    return any(stage.start_ns is not None for stage in stages)


def assign_stages(
    time_ns: NDArray[np.int64], positions: Floats, stages: Sequence[Stage], stated: NDArray[np.str_] | None = None
) -> NDArray[np.intp]:
    """The index of each event's stage, or -1.

    It is the one that its catalogue `stated`. Else it is the stage that began last before the event, since rock goes
    on breaking after the pumps stop. Of stages that began together, and where no stage has a time, it is the one
    with the nearest perforation. So it is, too, long after a stage's end, if other stages have no times.
    """
    assigned = np.full(len(time_ns), -1, dtype=np.intp)
    if stated is not None:
        names, rows = np.unique(stated, return_inverse=True)
        known = [find_stage(stages, name) if name else None for name in names.tolist()]
        assigned = np.array([-1 if index is None else index for index in known], dtype=np.intp)[rows]
    if (open_rows := assigned < 0).any():
        assigned[open_rows] = _by_time_and_place(time_ns[open_rows], positions[open_rows], stages)
    return assigned


def _by_time_and_place(time_ns: NDArray[np.int64], positions: Floats, stages: Sequence[Stage]) -> NDArray[np.intp]:
    rivals: dict[int, list[int]] = {}
    for index, stage in enumerate(stages):
        if stage.start_ns is not None:
            rivals.setdefault(stage.start_ns, []).append(index)
    untimed = [index for index, stage in enumerate(stages) if stage.start_ns is None and stage.perforations]
    if not rivals:
        rivals[np.iinfo(np.int64).min], untimed = untimed, []
    starts = sorted(start for start in rivals if rivals[start])
    latest = np.searchsorted(np.array(starts, dtype=np.int64), time_ns, side="right") - 1
    assigned = np.full(len(time_ns), -1, dtype=np.intp)
    for turn, start in enumerate(starts):
        rows = latest == turn
        assigned[rows] = _closest(positions[rows], stages, rivals[start])
    if untimed:
        ends = np.array([*(stage.end_ns or 2**62 for stage in stages), -(2**62)])
        late = time_ns > ends[assigned] + _AFTERMATH
        closest = _closest(positions[late], stages, range(len(stages)))
        assigned[late] = np.where(np.isin(closest, untimed), closest, assigned[late])
    return assigned


def _closest(positions: Floats, stages: Sequence[Stage], among: Sequence[int]) -> NDArray[np.intp]:
    if len(among) == 1:
        return np.full(len(positions), among[0], dtype=np.intp)
    return np.array(among)[np.argmin([_nearest(positions, stages[index]) for index in among], axis=0)]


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
