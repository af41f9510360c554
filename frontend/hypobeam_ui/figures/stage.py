"""One stage's events: over its pump curves, in views turned to its well, and against volume and distance."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.formations import target_zone
from hypobeam.analysis.fracture import WellFrame, bearing
from hypobeam.analysis.job import StageResult, seismic_moment
from hypobeam.survey import pumping
from hypobeam.survey.clock import SECOND
from hypobeam.survey.treatment import PumpLog
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Well
from hypobeam_ui.figures.axis import TIME_STEPS, Axis, time_step
from hypobeam_ui.figures.cloud import padded, without_strays
from hypobeam_ui.figures.plot import Keys, Plot, Size
from hypobeam_ui.figures.pumps import draw_curves, pump_panels
from hypobeam_ui.figures.svg import hex_colour, levels, palette
from hypobeam_ui.wording import Unit, compass, magnitude_name, shortened

Turned = Literal["map", "side", "barrel"]
_VIEWS: dict[Turned, tuple[int, int]] = {"map": (1, 0), "side": (0, 2), "barrel": (1, 2)}
"""Which of along, across and depth run across and up the page."""
MOST_DRAWN = 2500
_MOST_EARLIER = 800
_TIME_COLOURS, _TIME_BINS = 10, 100
_MARGIN = 600.0
"""Seconds shown before and after the pumping."""


def _sample(magnitudes: Floats, most: int) -> NDArray[np.intp]:
    """Rows spread evenly, and the largest events."""
    stride = -(-len(magnitudes) // most) or 1
    return np.union1d(np.arange(0, len(magnitudes), stride), np.argsort(-magnitudes)[: most // 10])


class StageFigures:
    """Events are coloured by their order in time and sized by magnitude, alike in every figure."""

    def __init__(self, result: StageResult, unit: Unit, zone: str) -> None:
        self.result, self.unit, self.zone = result, unit, zone
        self.events = result.used.take(np.argsort(result.used.time_ns, kind="stable"))
        self.drawn = drawn = self.events.take(_sample(self.events.magnitude, MOST_DRAWN))
        turn = np.arange(len(drawn)) * _TIME_COLOURS // max(len(drawn), 1) / (_TIME_COLOURS - 1)
        scale = palette("viridis")
        self._colours = scale[levels(0.85 * turn)]
        ends = {"First events": hex_colour(scale[0]), "Last events": hex_colour(scale[levels(0.85)])}
        self.keys: Keys = {text: ("disc", colour) for text, colour in ends.items() if len(drawn)}
        self._radii = np.full(len(drawn), np.interp(np.log10(len(drawn) + 1), [1, 3.3], [3.2, 1.3]))
        if result.job.magnitude_type and (known := drawn.magnitude[np.isfinite(drawn.magnitude)]).size:
            above = np.nan_to_num(drawn.magnitude - np.median(known)) / max(np.ptp(known), 1.5)
            self._radii *= 1 + np.round(6 * above) / 4

    def _specks(self, plot: Plot, x: Floats, y: Floats) -> Plot:
        plot.specks(x, y, self._colours, self._radii)
        return plot

    def timeline(self, size: Size) -> list[Plot]:
        """Panels of this size on one axis of time."""
        log, drawn, time = self.result.log, self.drawn, self._time_axis()
        panels: list[tuple[Axis, Floats]] = []
        if np.isfinite(drawn.magnitude).any():
            name = {"Mw": "Mw", "ML": "ML"}.get(self.result.job.magnitude_type, "Magnitude")
            panels.append((Axis.around(name, drawn.magnitude), drawn.magnitude))
        if len(drawn) and self.result.perforations.size:
            distances = np.linalg.norm(drawn.position[:, None] - self.result.perforations, axis=2).min(axis=1)
            top = min(distances.max(), 2 * np.quantile(distances, 0.95))
            panels.append((Axis("Distance", 0, 1.1 * top + 1, self.unit.name), distances))
        curves = pump_panels(log, self.unit) if log else []
        count = max(len(curves), 1) + len(panels)
        plots: list[Plot] = []

        def panel(y: Axis) -> Plot:
            is_last = len(plots) == count - 1
            plots.append(Plot(time, y, (size[0], size[1] + 36 * is_last), left=62, x_labels=is_last))
            return plots[-1]

        step = time_step(time.high - time.low, np.clip(len(self.events) / 2, 25, _TIME_BINS))
        edges = np.arange(time.low, time.high + step, step)
        counts = np.histogram(self.events.time_ns / SECOND, edges)[0]
        if not curves:
            plot = panel(Axis(f"Events in {TIME_STEPS[step]}", 0, 1.1 * counts.max() + 1, whole=True))
            plot.bars(edges[:-1], 0.9 * step, counts.astype(float), "grey")
        for curve in curves:
            plot, top = panel(curve.axis), curve.axis.high
            if len(plots) == 1 and counts.any():
                key = f"Events in {TIME_STEPS[step]} (at most {counts.max():,})"
                plot.bars(edges[:-1], 0.9 * step, 0.95 * top * counts / counts.max(), "grey faint", key)
            draw_curves(plot, curve)
        for y, values in panels:
            self._specks(panel(y), drawn.time_ns / SECOND, values)
        return plots

    def _time_axis(self) -> Axis:
        """The pumping and the events, but not those that trickle in for days."""
        stage, times = self.result.stage, self.events.time_ns / SECOND
        ends = [each / SECOND for each in (stage.start_ns, stage.end_ns) if each is not None]
        if times.size:
            first, last = np.quantile(times, [0.05, 0.9])
            ends += [max(times[0], 2 * first - last), min(times[-1], 2 * last - first)]
        elif not ends and (log := self.result.log):
            ends = (log.time_ns[[0, -1]] / SECOND).tolist()
        margin = np.clip(0.08 * np.ptp(ends), 1, _MARGIN)
        return Axis.of_times(min(ends) - margin, max(ends) + margin, self.zone)

    def view(self, frame: WellFrame, which: Turned, size: Size) -> Plot:
        """True to scale. The map has the toe at the top, and the gun barrel looks towards it."""
        result, (x, y), places = self.result, _VIEWS[which], frame.turned(self.drawn.position)
        perforations = frame.turned(result.perforations)
        largest = places[np.argsort(-self.drawn.magnitude)[:1]]
        box = padded(np.vstack([without_strays(places), largest, perforations]), 0.05, 20)
        along = "Along the well" if frame.is_lateral else "Across the fractures"
        across = f"{compass(frame.heading - 90)} to {compass(frame.heading + 90)}"
        names = (f"{along}, to {compass(frame.heading)}", f"From the well, {across}", "Depth")
        wide, tall = (Axis(names[at], box[0, at], box[1, at], self.unit.name, at == 2) for at in (x, y))
        plot = Plot(wide, tall, size, true_scale=True)
        if y == 2:
            self._draw_tops(plot)
        if earlier := [stage.rows for stage in result.earlier]:
            before = frame.turned(result.job.events.position[np.concatenate(earlier)])
            before = before[((before > box[0]) & (before < box[1]))[:, 3 - x - y] & plot.holds(*before.T[[x, y]])]
            before = before[:: len(before) // _MOST_EARLIER + 1].T
            plot.specks(before[x], before[y], np.full((before.shape[1], 3), 205, np.uint8), np.ones(before.shape[1]))
            plot.add_key("Earlier stages" * bool(before.size), "disc", "#cdcdcd")
        self._specks(plot, places[:, x], places[:, y])
        for well in result.job.site.wells:
            if which != "side" or well is result.well:
                _draw_well(plot, frame, well, which, box)
        if which == "map" and (wings := result.wings):
            tips = frame.turned(frame.origin + np.outer([-wings.left.value, wings.right.value], bearing(wings.azimuth)))
            plot.line(tips[:, x], tips[:, y], "warning", "Half-lengths")
        plot.marks(perforations[:, x], perforations[:, y], "square", "perforation", "Perforations")
        return plot

    def _draw_tops(self, plot: Plot) -> None:
        tops, ends = self.result.tops, [plot.x.low, plot.x.high]
        if zone := target_zone(tops, self.result.perforations):
            depths = np.clip(zone[1:], plot.y.low, plot.y.high)
            plot.area([*ends, *ends[::-1]], np.repeat(depths, 2), "s window", "Target zone")
        for top in tops:
            if plot.y.low < top.depth < plot.y.high:
                plot.level(top.depth, f"Top {shortened(top.name, 20)}", "volume", "Formation tops")

    def moment_against_volume(self, log: PumpLog, size: Size) -> Plot:
        pumped = pumping.cumulative(log, pumping.clean_rate_of(log) * pumping.while_pumping(log))
        volumes = np.interp((self.events.time_ns - log.start_ns) / SECOND, log.seconds, pumped)
        moments = np.cumsum(seismic_moment(self.events.magnitude))
        unit = ("N·m", "kN·m", "MN·m", "GN·m", "TN·m")[int(np.clip(np.log10(moments[-1] + 1) // 3, 0, 4))]
        x = Axis("Clean fluid pumped", 0, 1.05 * pumped[-1] + 1e-6, self.unit.of("fluid"))
        plot = Plot(x, Axis("Cumulative moment", 0, 1.08 * moments[-1] + 1e-6, unit), size)
        rows = _sample(self.events.magnitude, 400)
        rows = np.union1d(rows, [len(moments) - 1])
        plot.line(np.r_[0, np.repeat(volumes[rows], 2)], np.r_[0, 0, np.repeat(moments[rows], 2)[:-1]], "p")
        return plot

    def magnitude_against_distance(self, size: Size) -> Plot:
        drawn, limit = self.drawn, self.result.job.limit
        x = Axis.around(
            "Distance from the array", without_strays(drawn.distance[np.isfinite(drawn.distance), None]), self.unit.name
        )
        distances = np.linspace(max(x.low, 1), x.high, 30)
        lowest = limit.at(distances[5:]) if limit else np.empty(0)
        y = Axis.around(magnitude_name(self.result.job.magnitude_type), np.r_[drawn.magnitude, lowest])
        plot = self._specks(Plot(x, y, size), drawn.distance, drawn.magnitude)
        if limit:
            plot.line(distances, limit.at(distances), "warning dashed", "Detection limit")
        return plot


def _draw_well(plot: Plot, frame: WellFrame, well: Well, which: Turned, box: Floats) -> None:
    depths = np.linspace(well.measured_depths[0], well.measured_depths[-1], 600)
    path = frame.turned(np.column_stack([np.interp(depths, well.measured_depths, axis) for axis in well.path.T]))
    if which == "barrel":
        # Only the part of each well that passes this stage.
        reach = max(np.abs(box[:, 0]).max(), 2 * (depths[1] - depths[0]))
        path[np.abs(path[:, 0]) > reach] = np.nan
    x, y = path.T[list(_VIEWS[which])]
    if not (inside := plot.holds(x, y)).any():
        return
    plot.line(x, y, "well", "Wells")
    if which == "barrel":
        passing = np.argmin(np.where(inside, np.hypot(path[:, 0], path[:, 2] - frame.origin[2]), np.inf))
        x, y = x[[passing]], y[[passing]]
        plot.marks(x, y, "ring", "ink")
    plot.label(x[::-3], y[::-3], shortened(well.name, 24))
