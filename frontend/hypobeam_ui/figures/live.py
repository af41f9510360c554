"""A job as it goes on: where its events lie, and their magnitudes over the pump curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.formations import tops_at
from hypobeam.analysis.stages import assign_stages
from hypobeam.survey import pumping
from hypobeam.survey.clock import SECOND
from hypobeam.survey.survey import Survey
from hypobeam.survey.treatment import PumpLog
from hypobeam.survey.wells import Stage
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.cloud import CloudFigures, padded
from hypobeam_ui.figures.plot import Plot, Size, stacked
from hypobeam_ui.figures.pumps import draw_curves, pump_panels
from hypobeam_ui.figures.site import MAP, TITLES, Scenery, View, projected, widest_section
from hypobeam_ui.figures.svg import Svg
from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_ui.wording import Unit, magnitude_name, shortened

_VIEW, _TIMELINE = (520, 300), (680, 650)
_NEWEST, _LARGEST, _OTHERS = 1000, 100, 400
"""Events that are drawn."""
_SHORTEST, _LONGEST, _LEAD = 3600 * SECOND, 6 * 3600 * SECOND, 600 * SECOND
"""Of the time that is shown, and how long before the current stage it begins."""
_LIGHTS = {"Amber": "#e09600 dashed", "Red": "warning dashed"}
_MOST_KEYS = 8


@dataclass
class LiveJob:
    site: Survey
    events: EventColumns
    recorded: tuple[int, int] | None
    """The first and last nanosecond of the recordings. The job's clock is the recorder's."""
    unit: Unit
    zone: str

    @cached_property
    def span(self) -> tuple[int, int] | None:
        """Before any recording has come, that of the pump data."""
        ends = [int(time) for log in self.site.treatment for time in log.time_ns[[0, -1]]]
        return self.recorded or ((min(ends), max(ends)) if ends else None)

    @cached_property
    def newest(self) -> int | None:
        """The row of the last event."""
        return int(np.argmax(self.events.time_ns)) if len(self.events) else None

    @cached_property
    def _stage_of(self) -> NDArray[np.intp]:
        return assign_stages(self.events.time_ns, self.events.position, self.site.stages)

    @cached_property
    def stage_index(self) -> int | None:
        """Of the stage that began last, unless the last event is of one that has no time."""
        stages, now = self.site.stages, self.span[1] if self.span else 0
        latest = -1 if self.newest is None else int(self._stage_of[self.newest])
        if latest >= 0 and stages[latest].start_ns is None:
            return latest
        begun = {at: each.start_ns for at, each in enumerate(stages) if each.start_ns and each.start_ns <= now}
        return max(begun, key=lambda at: (begun[at], at == latest), default=None)

    @property
    def stage(self) -> Stage | None:
        return None if self.stage_index is None else self.site.stages[self.stage_index]

    @property
    def n_in_stage(self) -> int:
        return int((self._stage_of == self.stage_index).sum())

    @cached_property
    def _shown(self) -> tuple[int, int] | None:
        if self.span is None:
            return None
        first, now = self.span
        start = self.stage.start_ns - _LEAD if self.stage and self.stage.start_ns else now
        return max(min(start, max(first, now - _SHORTEST)), now - _LONGEST), now

    @cached_property
    def log(self) -> PumpLog | None:
        """The pump data of the time that is shown, whatever their stage."""
        start, end = self._shown or (0, 0)
        near = [log for log in self.site.treatment if log.start_ns <= end and log.time_ns[-1] >= start]
        whole = pumping.joined(near) if near else None
        rows = np.flatnonzero((whole.time_ns >= start) & (whole.time_ns <= end)) if whole else np.empty(0, int)
        return whole.take(rows) if whole and rows.size else None

    @cached_property
    def _cloud(self) -> CloudFigures:
        events = self.events
        by_time, by_size = np.argsort(-events.time_ns), np.argsort(-events.magnitude)
        rows = np.unique(np.r_[by_time[:_NEWEST], by_size[:_LARGEST], by_time[:: len(events) // _OTHERS + 1]])
        scenery = Scenery(self.site.receivers, self.site.wells, stages=self.site.stages)
        one_scale = bool(events.magnitude_type)
        cloud = CloudFigures(events.take(rows), scenery, self.unit.name, one_scale=one_scale, zone=self.zone)
        cloud.with_ellipses = cloud.with_ellipses[:0]
        return cloud

    def views(self) -> dict[str, Svg]:
        """A map and a section, by title. Before the first event they show the search volume."""
        volume = self.site.volume
        box = self._cloud.box() if len(self.events) else padded(np.array([volume.lower, volume.upper]), 0, 0)
        return {TITLES[view]: self._view(box, view) for view in (MAP, widest_section(box))}

    def _view(self, box: NDArray[np.float64], view: View) -> Svg:
        plot = self._cloud.view(box, view, _VIEW)
        for top in tops_at(self.site.formations, self.stage.well if self.stage else None) if view != MAP else ():
            if plot.y.low < top.depth < plot.y.high:
                plot.level(top.depth, f"Top {shortened(top.name, 20)}", "volume")
        if self.stage:
            plot.marks(*projected(self.stage.perforations, view), "square", "warning", "Current stage")
        if self.newest is not None:
            plot.marks(*projected(self.events.position[self.newest], view), "star", "event", "Last event")
        return stacked([plot], f"{TITLES[view]} of the events", legend=view == MAP)

    def timeline(self, thresholds: Mapping[str, float | None], width: int = _TIMELINE[0]) -> Svg | None:
        """`thresholds` are the magnitudes from which the light is Amber and Red."""
        if self._shown is None:
            return None
        start, end = (time / SECOND for time in self._shown)
        time, cloud = Axis.of_times(start, end + 0.02 * (end - start) + 1, self.zone), self._cloud
        panels = pump_panels(self.log, self.unit) if self.log else []
        levels = {name: level for name, level in thresholds.items() if level is not None}
        sizes = np.r_[cloud.events.magnitude[cloud.events.time_ns >= self._shown[0]], list(levels.values())]
        height = _TIMELINE[1] // 6
        size: Size = (width, _TIMELINE[1] - height * len(panels) - 36 * bool(panels))
        y = Axis.around(magnitude_name(self.events.magnitude_type), sizes)
        plots = [Plot(time, y, size, left=62, x_labels=not panels)]
        for name, level in levels.items():
            plots[0].level(level, f"{name} from {level:g}".replace("-", "−"), _LIGHTS[name])
        cloud.draw(plots[0], cloud.events.time_ns / SECOND, cloud.events.magnitude, 1)
        plots[0].keys = dict(list(cloud.keys.items())[-_MOST_KEYS:])
        for panel in panels:
            is_last = panel is panels[-1]
            plots.append(Plot(time, panel.axis, (width, height + 36 * is_last), left=62, x_labels=is_last))
            draw_curves(plots[-1], panel)
        return stacked(plots, "Magnitudes against the thresholds, and pump curves")
