"""A frac job, stage by stage: its events against its wells, formations and pump data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis import clusters, formations
from hypobeam.analysis.cloud import LEAST_EVENTS, Cloud, Extent, measure_cloud, sharpened
from hypobeam.analysis.detection_limit import DetectionLimit, array_distances, fit_limit
from hypobeam.analysis.fracture import (
    TAIL,
    Hypocenters,
    WellFrame,
    Wings,
    beyond,
    box_volume,
    closest_approach,
    measure_wings,
)
from hypobeam.analysis.spread import LINE_90, Spread
from hypobeam.analysis.stages import assign_stages
from hypobeam.survey import pumping
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.stage_names import stage_labels, stage_order
from hypobeam.survey.survey import Survey
from hypobeam.survey.treatment import Formation, PumpLog
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage, Well

_ON_THE_WELL = 10.0
"""Metres from a well within which perforations that name none are taken to be in it."""
_DOWN = np.array([0.0, 0.0, 1.0])


def seismic_moment(magnitudes: Floats) -> Floats:
    """N·m of moment magnitudes; 0 where there is none."""
    return np.nan_to_num(10 ** (1.5 * magnitudes.clip(-20, 20) + 9.1))


@dataclass(frozen=True)
class Layer:
    name: str
    events: Extent
    moment: Extent | None
    """Both are shares, from 0 to 1."""


@dataclass
class FracJob:
    """`site` has its pump data matched to its stages. Flagged events belong to a stage, but are not measured."""

    site: Survey
    events: Hypocenters
    flagged: NDArray[np.bool_]
    magnitude_type: str
    """Empty if it is unknown or mixed."""
    stated: NDArray[np.str_] | None = None
    """The stage that the catalogue gives each event."""
    stages: list["StageResult"] = field(init=False)
    """In the site's order."""

    def __post_init__(self) -> None:
        stages = self.site.stages
        self.stage_of = assign_stages(self.events.time_ns, self.events.position, stages, self.stated)
        self.stages = [StageResult(self, index, label) for index, label in enumerate(stage_labels(stages))]
        if receivers := [each.position for each in self.site.receivers if each.enabled]:
            unknown = np.isnan(self.events.distance)
            self.events.distance[unknown] = array_distances(self.events.position[unknown], np.array(receivers))

    @classmethod
    def of(cls, catalog: Catalog, site: Survey) -> "FracJob":
        """Of the located events, in the catalogue's order."""
        rows = [(event, event.location) for event in catalog.located if event.location]
        unknown = np.full((3, 3), np.nan)
        relative = [unknown if at.relative_covariance is None else at.relative_covariance for _, at in rows]
        events = Hypocenters(
            np.array([event.time_ns for event, _ in rows], dtype=np.int64),
            np.reshape([at.position for _, at in rows], (-1, 3)),
            np.reshape([at.covariance for _, at in rows], (-1, 3, 3)),
            np.reshape(relative, (-1, 3, 3)),
            np.array([event.magnitude for event, _ in rows], dtype=float),
            np.array([event.quantities.get("array_distance") for event, _ in rows], dtype=float),
        )
        scales = {event.magnitude_type or "" for event, _ in rows if event.magnitude is not None}
        stated = np.array([event.quantities.get("stage", "") for event, _ in rows], dtype=str)
        flagged = np.array([bool(at.flags) for _, at in rows], dtype=bool)
        return cls(site, events, flagged, scales.pop() if len(scales) == 1 else "", stated)

    @cached_property
    def limit(self) -> DetectionLimit | None:
        kept = ~self.flagged
        return fit_limit(self.events.distance[kept], self.events.magnitude[kept]) if self.magnitude_type else None

    @cached_property
    def active(self) -> list["StageResult"]:
        """The stages with events or pump data, by well and number."""
        return sorted((each for each in self.stages if each.rows.size or each.log), key=lambda e: stage_order(e.stage))


class StageResult:
    """Each figure is worked out when it is first asked for, and is None if the stage lacks what it needs."""

    def __init__(self, job: FracJob, index: int, label: str) -> None:
        self.job, self.index, self.label = job, index, label
        self.stage: Stage = job.site.stages[index]
        self.rows = np.flatnonzero(job.stage_of == index)
        self.perforations = np.reshape(self.stage.perforations, (-1, 3))

    @cached_property
    def used(self) -> Hypocenters:
        return self.job.events.take(self.rows[~self.job.flagged[self.rows]])

    @property
    def is_measured(self) -> bool:
        return len(self.used) >= LEAST_EVENTS

    @cached_property
    def start_ns(self) -> int | None:
        """Of pumping, or else of its events."""
        if self.stage.start_ns is None and self.rows.size:
            return int(self.job.events.time_ns[self.rows].min())
        return self.stage.start_ns

    @cached_property
    def log(self) -> PumpLog | None:
        key = self.stage.name, self.stage.well
        return next((log for log in self.job.site.treatment if (log.stage, log.well) == key), None)

    @cached_property
    def totals(self) -> pumping.Totals | None:
        return pumping.totals(self.log) if self.log else None

    @cached_property
    def well(self) -> Well | None:
        wells = self.job.site.wells
        if named := [well for well in wells if well.name == self.stage.well]:
            return named[0]
        for well in wells if self.perforations.size else ():
            if np.linalg.norm(well.at(well.nearest(self.perforations[0]))[0] - self.perforations[0]) < _ON_THE_WELL:
                return well
        return None

    @cached_property
    def _parts(self) -> list[Hypocenters]:
        return [self.used.take(rows) for rows in clusters.split(self.used.position)] if self.is_measured else []

    @cached_property
    def clouds(self) -> list[Cloud]:
        """One for each separate cluster, the largest first."""
        return [cloud for part in self._parts if (cloud := measure_cloud(part.position, part.blur))]

    @property
    def trend(self) -> Cloud | None:
        """The largest cluster that has an azimuth."""
        return next((cloud for cloud in self.clouds if cloud.azimuth is not None), None)

    @cached_property
    def frame(self) -> WellFrame | None:
        azimuth = self.trend.azimuth if self.trend else None
        return WellFrame.of(self.stage, self.well, azimuth) if self.perforations.size else None

    @cached_property
    def wings(self) -> Wings | None:
        if self.frame is None or not self.is_measured:
            return None
        return measure_wings(self.used, self.frame, self.trend.azimuth if self.trend else None, self.job.limit)

    @cached_property
    def tops(self) -> list[Formation]:
        return formations.tops_at(self.job.site.formations, self.well.name if self.well else None)

    @cached_property
    def _depths(self) -> Spread:
        return self.used.spread(np.zeros(3), _DOWN, [top.depth for top in self.tops])

    @cached_property
    def growth(self) -> tuple[Extent, Extent] | None:
        """Above the highest perforation, and below the lowest."""
        if not (self.perforations.size and self.is_measured):
            return None
        depths, (top, bottom) = self.perforations[:, 2], (self._depths.quantile(each) for each in (TAIL, 1 - TAIL))
        return beyond(top, depths.min(), -1), beyond(bottom, depths.max(), 1)

    def _layer(self, name: str, top: float, bottom: float) -> Layer:
        moments = seismic_moment(self.used.magnitude)
        has_moments = self.job.magnitude_type in ("Mw", "relative") and moments.any()
        share = self._depths.share
        return Layer(name, share(top, bottom), share(top, bottom, moments) if has_moments else None)

    @cached_property
    def layers(self) -> list[Layer]:
        if not (self.tops and self.is_measured):
            return []
        depths = [-np.inf, *(top.depth for top in self.tops), np.inf]
        return list(map(self._layer, formations.layer_names(self.tops), depths, depths[1:]))

    @cached_property
    def in_zone(self) -> Layer | None:
        zone = formations.target_zone(self.tops, self.perforations)
        return self._layer(*zone) if zone and self.is_measured else None

    @cached_property
    def volume(self) -> Extent | None:
        return box_volume(self.clouds) if self.clouds else None

    @cached_property
    def approaches(self) -> dict[str, Extent]:
        """By the name of each other well, the nearest first."""
        others = [well for well in self.job.site.wells if well is not self.well] if len(self.used) else []
        found = {well.name: closest_approach(self.used, well) for well in others}
        return dict(sorted(found.items(), key=lambda entry: entry[1].value))

    @cached_property
    def _sharpened(self) -> list[tuple[Floats, Floats, Floats]]:
        """Of each cluster: its positions without their blur, the same as located, and its axes."""
        found = ((part.position, *sharpened(part.position, part.blur)) for part in self._parts)
        return [(sharp, located, axes) for located, sharp, axes in found]

    def holds(self, positions: Floats, *, as_located: bool) -> NDArray[np.bool_]:
        """Which positions lie in the box of one of its clusters."""
        inside = np.zeros(len(positions), bool)
        for sharp, located, axes in self._sharpened:
            low, high = np.quantile((located if as_located else sharp) @ axes.T, [TAIL, 1 - TAIL], axis=0)
            inside |= ((positions @ axes.T >= low) & (positions @ axes.T <= high)).all(axis=1)
        return inside

    @cached_property
    def earlier(self) -> list["StageResult"]:
        start = self.start_ns or 0
        return [each for each in self.job.stages if each.rows.size and (each.start_ns or 0) < start]

    @cached_property
    def _corners(self) -> Floats:
        return np.quantile(self.used.position, [TAIL / 5, 1 - TAIL / 5], axis=0)

    @cached_property
    def overlap(self) -> Extent | None:
        """The share of its events that lie in the stimulated volume of an earlier stage."""
        before = [each for each in self.earlier if each.is_measured]
        if not (before and self.is_measured):
            return None
        low, high = self._corners
        near = [each for each in before if (each._corners[0] <= high).all() and (each._corners[1] >= low).all()]
        value, plain = (_share_held(near, self._sharpened, as_located) for as_located in (False, True))
        count = len(self.used)
        # The edge of a box is as uncertain as a count of the events beyond it.
        margin = LINE_90 * np.sqrt((2 * value * (1 - value) + 1 / count) / count) * bool(near)
        return Extent(value, max(min(value, plain) - margin, 0), min(max(value, plain) + margin, 1))


def _share_held(stages: Sequence[StageResult], parts: Sequence[tuple[Floats, ...]], as_located: bool) -> float:
    positions = np.vstack([part[as_located] for part in parts])
    inside = [stage.holds(positions, as_located=as_located) for stage in stages]
    return float(np.any(inside, axis=0).mean()) if inside else 0.0
