"""A run's events against the project's target zones as they now stand, and against other runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hypobeam.analysis.agreement import Agreement, Indices, agreement
from hypobeam.analysis.zones import LEAST, probabilities
from hypobeam.errors import InputError
from hypobeam.survey.clock import SECOND
from hypobeam.survey.frame import Frame
from hypobeam.survey.values import Floats
from hypobeam.survey.zones import Zone
from hypobeam_web.projects.models import Project
from hypobeam_web.projects.parts import LISTS
from hypobeam_web.runs.comparison import Located, located, usual_tolerance
from hypobeam_web.runs.models import Run

MOST_RUNS = 8


def zones_of(project: Project) -> tuple[Zone, ...]:
    zones = LISTS["zones"].values(project)
    wells = [row.value for row in project.wells.all()] if any(zone.well for zone in zones) else []
    return tuple(zone.following(wells) for zone in zones)


def receivers_of(run: Run) -> Floats:
    """An imported catalogue may have none."""
    try:
        return run.survey().positions
    except InputError:
        return np.zeros((1, 3))


@lru_cache(maxsize=MOST_RUNS + 1)
def _placed(run: Run, _revision: int, frame: Frame, zones: tuple[Zone, ...]) -> tuple[Located, Floats]:
    events = located(run, frame)
    return events, probabilities(zones, events.positions, events.covariances, events.on_ring, receivers_of(run))


def _of(run: Run, zones: tuple[Zone, ...]) -> tuple[Located, Floats]:
    if not run.has_catalog:
        raise InputError(f"{run} has no catalogue yet.")
    return _placed(run, run.catalog_revision, run.project.frame, zones)


def summaries(run: Run) -> list[dict[str, Any]]:
    zones = zones_of(run.project)
    return [
        {"zone": zone, "expected": float(np.nansum(shares)), "n_unknown": int(np.isnan(shares).sum())}
        | {f"n_{word}": int((shares >= least).sum()) for word, least in (("likely", 0.5), ("very_likely", 0.9))}
        for zone, shares in zip(zones, _of(run, zones)[1].T, strict=True)
    ]


@dataclass(frozen=True)
class Listing:
    """Rows to page through: events of the first run, with what each run makes of them."""

    runs: list[tuple[Located, Floats]]
    """With the probabilities of the chosen zone; NaN without one."""
    found: Agreement
    order: Indices

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, page: slice) -> list[dict[str, Any]]:
        return [
            {
                "number": int(self.runs[0][0].numbers[index]),
                "time_ns": int(self.runs[0][0].times_ns[index]),
                "runs": [
                    {"number": int(events.numbers[at]), "probability": _known(shares[at])} if at >= 0 else None
                    for (events, shares), at in zip(self.runs, self.found.partners[index], strict=True)
                ],
                "spread": _known(self.found.spread[index]),
                "overlap": None if np.isnan(apart := self.found.separation[index]) else bool(apart <= 1),
            }
            for index in self.order[page]
        ]

    @property
    def n_compared(self) -> int:
        return int(np.isfinite(self.found.separation[self.order]).sum())

    @property
    def n_overlapping(self) -> int:
        return int((self.found.separation[self.order] <= 1).sum())


def listing(run: Run, name: str | None, others: Sequence[Run], least: float = LEAST) -> Listing:
    """The events that some run puts in this zone with at `least` this probability, the likeliest first; or all."""
    zones = zones_of(run.project)
    names = [zone.name for zone in zones]
    if name and name not in names:
        raise InputError(f"The project has no target zone called {name!r}.")
    if len(others) > MOST_RUNS:
        raise InputError(f"Compare with at most {MOST_RUNS} runs at once.")
    runs = [
        (events, shares[:, names.index(name)] if name else np.full(len(shares), np.nan))
        for events, shares in (_of(each, zones) for each in (run, *others))
    ]
    tolerance = max((usual_tolerance(run, other) for other in others), default=0)
    found = agreement([(one.times_ns, one.positions, one.covariances) for one, _ in runs], round(tolerance * SECOND))
    table = np.array([np.r_[shares, np.nan][at] for (_, shares), at in zip(runs, found.partners.T, strict=True)])
    order = np.argsort(-table[0], kind="stable")
    return Listing(runs, found, order[(table[:, order] >= least).any(axis=0)] if name else order)


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
