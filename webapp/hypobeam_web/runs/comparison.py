"""Two catalogues, event by event."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.agreement import Indices, pair_times, separation
from hypobeam.errors import InputError
from hypobeam.survey.clock import SECOND
from hypobeam.survey.columns import COVARIANCES
from hypobeam.survey.frame import Frame
from hypobeam.survey.values import Floats
from hypobeam_web.runs.models import Run


@dataclass(frozen=True)
class Located:
    """A run's located events, in order of time."""

    numbers: NDArray[np.int64]
    times_ns: NDArray[np.int64]
    positions: Floats
    magnitudes: Floats
    scales: NDArray[np.object_]
    """Of the magnitudes. Those on different scales are not compared."""
    covariances: Floats
    """Shape (n, 3, 3); NaN for an event that was imported without errors."""
    on_ring: NDArray[np.bool_]


@dataclass(frozen=True)
class Comparison:
    """Offsets are the other catalogue's values minus ours, in metres and seconds."""

    ours: Located
    theirs: Located
    pairs: Indices
    """Indices into ours and theirs, shape (2, n)."""

    @property
    def offsets(self) -> Floats:
        return self.theirs.positions[self.pairs[1]] - self.ours.positions[self.pairs[0]]

    @cached_property
    def separations(self) -> Floats:
        """Of each pair's 90% ellipsoids: up to 1 they overlap."""
        return separation(self.offsets, self.ours.covariances[self.pairs[0]], self.theirs.covariances[self.pairs[1]])

    def summary(self) -> dict[str, Any]:
        count, offsets = self.pairs.shape[1], self.offsets

        def median(values: Floats) -> float | None:
            return float(np.median(values)) if count else None

        return {
            "n_matched": count,
            "n_only_ours": len(self.ours.numbers) - count,
            "n_only_theirs": len(self.theirs.numbers) - count,
            "n_with_errors": int(np.isfinite(self.separations).sum()),
            "n_overlapping": int((self.separations <= 1).sum()),
            "median_distance": median(np.linalg.norm(offsets, axis=1)),
            "median_distance_in_plan": median(np.linalg.norm(offsets[:, :2], axis=1)),
            **{f"median_{axis}": median(offsets[:, at]) for at, axis in enumerate(("easting", "northing", "depth"))},
        }

    def listing(self, show: str) -> "Listing":
        """The `matched` events, those with the `farthest` apart first, or those that are only `ours` or `theirs`."""
        return Listing(self, self._listed(show))

    def _listed(self, show: str) -> Indices:
        if show in ("ours", "theirs"):
            side = int(show == "theirs")
            alone = np.setdiff1d(np.arange(len((self.ours, self.theirs)[side].numbers)), self.pairs[side])
            return np.insert(alone[:, None], 1 - side, -1, axis=1)
        order = np.argsort(-np.linalg.norm(self.offsets, axis=1)) if show == "farthest" else slice(None)
        return self.pairs.T[order]

    def describe(self, our: int, their: int) -> dict[str, Any]:
        side, index = (self.ours, our) if our >= 0 else (self.theirs, their)
        row: dict[str, Any] = {
            "ours": int(self.ours.numbers[our]) if our >= 0 else None,
            "theirs": int(self.theirs.numbers[their]) if their >= 0 else None,
            "time_ns": int(side.times_ns[index]),
        }
        if min(our, their) < 0:
            return row | dict.fromkeys(("delay", "easting", "northing", "depth", "distance", "magnitude", "overlap"))
        offset = self.theirs.positions[their] - self.ours.positions[our]
        larger = float(self.theirs.magnitudes[their] - self.ours.magnitudes[our])
        apart = self.separations[np.searchsorted(self.pairs[0], our)]
        return row | {
            "overlap": None if np.isnan(apart) else bool(apart <= 1),
            "delay": int(self.theirs.times_ns[their] - self.ours.times_ns[our]) / SECOND,
            **dict(zip(("easting", "northing", "depth"), offset.tolist(), strict=True)),
            "distance": float(np.linalg.norm(offset)),
            "magnitude": None if np.isnan(larger) or self.ours.scales[our] != self.theirs.scales[their] else larger,
        }


@dataclass(frozen=True)
class Listing:
    """Rows to page through. Only those of a page are ever worked out."""

    comparison: Comparison
    pairs: Indices
    """Shape (n, 2), with -1 where a catalogue lacks the event."""

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, page: slice) -> list[dict[str, Any]]:
        return [self.comparison.describe(*pair) for pair in self.pairs[page]]


def usual_tolerance(run: Run, other: Run) -> float:
    """Seconds between two origin times of one event. A catalogue from elsewhere rests on another velocity model."""
    return 1.0 if Run.Kind.IMPORTED in (run.kind, other.kind) else 0.25


def compare(run: Run, other: Run, tolerance: float | None = None) -> Comparison:
    tolerance = usual_tolerance(run, other) if tolerance is None else tolerance
    if not (run.has_catalog and other.has_catalog):
        raise InputError("Both runs need a catalogue before they can be compared.")
    if not 0 < tolerance <= 3600:
        raise InputError("The tolerance must lie between 0 and 3,600 s.")
    return _compared(run, run.catalog_revision, other, other.catalog_revision, tolerance)


@lru_cache(maxsize=4)
def _compared(run: Run, _revision: int, other: Run, _other_revision: int, tolerance: float) -> Comparison:
    ours, theirs = located(run), located(other, run.summary().frame)
    return Comparison(ours, theirs, pair_times(ours.times_ns, theirs.times_ns, round(tolerance * SECOND)))


def located(run: Run, frame: Frame | None = None) -> Located:
    rows = run.events.filter(status="located", easting__isnull=False).order_by("time_ns", "number")
    columns = (
        "number",
        "time_ns",
        "easting",
        "northing",
        "depth",
        "magnitude",
        "magnitude_type",
        "flags",
        *COVARIANCES,
    )
    table = np.array(rows.values_list(*columns), dtype=object).reshape(-1, len(columns))
    numbers, times_ns = table[:, :2].astype(np.int64).T
    positions = table[:, 2:5].astype(float)
    if frame is not None:
        positions = in_frame(positions, run.summary().frame, frame)
    covariances = table[:, 8:].astype(float)[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
    on_ring = np.array(["ring" in flags.split() for flags in table[:, 7]], bool)
    return Located(numbers, times_ns, positions, table[:, 5].astype(float), table[:, 6], covariances, on_ring)


def in_frame(positions: Floats, source: Frame, target: Frame) -> Floats:
    """A frame that names no system is taken to share the other's eastings and northings."""
    moved = positions + np.array([0, 0, target.datum_elevation - source.datum_elevation])
    if source.crs and target.crs and source.crs != target.crs and len(positions):
        moved[:, :2] = np.column_stack(target.from_geographic(*source.to_geographic(*positions[:, :2].T)))
    return moved
