"""A catalogue's events in map and section, over time, and by magnitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam.analysis.frequency import Frequencies
from hypobeam.analysis.results import PLAN_90
from hypobeam.analysis.stages import assign_stages
from hypobeam.survey.clock import SECOND
from hypobeam.survey.stage_names import stage_labels, stage_order
from hypobeam.survey.values import Floats
from hypobeam.survey.wells import Stage
from hypobeam_ui.figures.axis import TIME_STEPS, Axis, time_step
from hypobeam_ui.figures.looks import GREY, MUTED, stage_colours
from hypobeam_ui.figures.plot import Keys, Plot, Size
from hypobeam_ui.figures.site import AXES, Scenery, View, ellipse, projected
from hypobeam_ui.figures.svg import hex_colour, levels, palette
from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_ui.wording import clock, magnitude_name, shortened

MOST_ELLIPSES = 100
_NEVER_LEFT_OUT, _AS_LARGE = 5, 0.5
"""So many events, if they are within so many magnitude units of the largest."""
_PALEST = 0.8
"""Of the colour scale of time, whose last fifth is too pale on white."""


class CloudFigures:
    """Events as every figure draws them: coloured by stage or else by time, sized by magnitude, hollow if flagged."""

    def __init__(
        self, events: EventColumns, scenery: Scenery, unit: str, *, one_scale: bool = True, zone: str = "UTC"
    ) -> None:
        """Magnitudes give the sizes only if they are on `one_scale`."""
        self.events, self.scenery, self.unit, self.zone = events, scenery, unit, zone
        self.stage_of = assign_stages(events.time_ns, events.position, scenery.stages, events.quantities.get("stage"))
        self.is_staged = bool((self.stage_of >= 0).any())
        self.colours, self.keys = _by_stage(self.stage_of, scenery.stages) if self.is_staged else _by_time(events, zone)
        if events.flagged.any():
            self.keys["Flagged as doubtful"] = "ring", MUTED
        self.radii = np.full(len(events), np.interp(np.log10(len(events) + 1), [1, 3, 5], [4, 2.3, 0.9]))
        known = events.magnitude[np.isfinite(events.magnitude)]
        self.is_sized = bool(one_scale and known.size and np.ptp(known) > 0.05)
        if self.is_sized:
            magnitudes = np.nan_to_num(events.magnitude, nan=known.min())
            self.radii *= 1.3 + 1.2 * (magnitudes - (known.min() + known.max()) / 2) / max(np.ptp(known), 1.5)
        trusted = np.isfinite(events.covariance).all(axis=1) & ~events.flagged
        self.with_ellipses = np.flatnonzero(trusted & (len(events) <= MOST_ELLIPSES))

    @property
    def unflagged_positions(self) -> Floats:
        """All of them, if all are flagged."""
        events = self.events
        return events.position if events.flagged.all() else events.position[~events.flagged]

    @property
    def largest(self) -> NDArray[np.intp]:
        """The rows of the few events that no map may leave out."""
        order = np.argsort(-self.events.magnitude, kind="stable")[:_NEVER_LEFT_OUT]
        return order[self.events.magnitude[order] >= self.events.magnitude[order[:1]] - _AS_LARGE]

    def box(self) -> Floats:
        """Two corners around the events and their stages' perforations, shape (2, 3).

        Flagged events and strays may lie kilometres off, and would shrink all else to a dot. The largest events are
        in it all the same.
        """
        points = np.vstack([without_strays(self.unflagged_positions), self.events.position[self.largest]])
        stages = [self.scenery.stages[index] for index in np.unique(self.stage_of) if index >= 0]
        points = np.vstack([points, *(place for stage in stages for place in stage.perforations)])
        variances = self.events.covariance[:, [0, 3, 5]]
        errors = PLAN_90 * np.sqrt(abs(variances[np.isfinite(variances)]))
        return padded(points, 0.08, max(10, 2 * float(np.median(errors)) if errors.size else 0))

    def view(self, box: Floats, view: View, size: Size, *, close: bool = True) -> Plot:
        """A map or a section that holds the box, true to scale. From afar, dots are smaller and have no ellipses."""
        x, y = (Axis(AXES[axis], box[0, axis], box[1, axis], self.unit, axis == 2) for axis in view)
        plot = Plot(x, y, size, true_scale=True)
        if close and (rows := self.with_ellipses).size:
            covariances = self.events.covariance[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]
            for row in rows:
                across, up = ellipse(self.events.position[row], covariances[row], view, PLAN_90)
                plot.line(across, up, f"{hex_colour(self.colours[row])} thin faint")
        self.draw(plot, *projected(self.events.position, view), 1 if close else 0.65)
        self.scenery.draw(plot, view)
        return plot

    def over_time(self, y: Axis, values: Floats, size: Size, **layout: Any) -> Plot:
        """One value for each event."""
        plot = self._timeline(y, size, **layout)
        self.draw(plot, self.events.time_ns / SECOND, values, 0.85)
        return plot

    def magnitudes_over_time(self, size: Size, **layout: Any) -> Plot:
        y = Axis.around(magnitude_name(self.events.magnitude_type), self.events.magnitude)
        return self.over_time(y, self.events.magnitude, size, **layout)

    def counts_over_time(self, size: Size, **layout: Any) -> Plot:
        edges = self._time_bins()
        counts, step = np.histogram(self.events.time_ns / SECOND, edges)[0], int(edges[1] - edges[0])
        plot = self._timeline(Axis(f"Events in {TIME_STEPS[step]}", 0, 1.1 * counts.max(), whole=True), size, **layout)
        plot.bars(edges[:-1][counts > 0], 0.9 * step, counts[counts > 0], "grey")
        return plot

    def _time_bins(self) -> Floats:
        first, last = self.events.time_ns.min() / SECOND, self.events.time_ns.max() / SECOND
        step = time_step(last - first, 70)
        return step * np.arange(np.floor(first / step) - 1, np.floor(last / step) + 3)

    def _timeline(self, y: Axis, size: Size, **layout: Any) -> Plot:
        """Empty but for the stages' pumping times."""
        edges, stages = self._time_bins(), self.scenery.stages
        plot = Plot(Axis.of_times(edges[0], edges[-1], self.zone), y, size, **layout)
        for stage, colour in zip(stages, stage_colours(len(stages)), strict=True):
            if stage.start_ns is not None and stage.end_ns is not None:
                start, end = np.clip([stage.start_ns / SECOND, stage.end_ns / SECOND], edges[0], edges[-1])
                if end > start:
                    plot.band(start, end, f"{colour} window")
        return plot

    def draw(self, plot: Plot, x: Floats, y: Floats, scale: float) -> None:
        narrow = 0.8 if plot.size[0] < 500 else 1
        order = np.argsort(self.radii, kind="stable")
        plot.dots(
            x[order], y[order], self.colours[order], scale * narrow * self.radii[order], self.events.flagged[order]
        )


def _by_stage(stage_of: NDArray[np.intp], stages: Sequence[Stage]) -> tuple[NDArray[np.uint8], Keys]:
    names, colours = [*stage_labels(stages), "No stage"], [*stage_colours(len(stages)), GREY]
    shown = sorted(
        np.unique(stage_of) % len(names), key=lambda at: (at == len(stages), stage_order(stages[at % len(stages)]))
    )
    if shown and names[shown[0]].isdecimal():
        names[shown[0]] = f"Stage {names[shown[0]]}"
    keys = {shortened(names[index], 40): ("disc", colours[index]) for index in shown}
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], np.uint8)[stage_of], keys


def _by_time(events: EventColumns, zone: str) -> tuple[NDArray[np.uint8], Keys]:
    times = events.time_ns
    first, last = (int(times.min()), int(times.max())) if len(times) else (0, 0)
    scale = palette("viridis")
    ends = {f"Earliest, {clock(first, zone)}": 0.0, f"Latest, {clock(last, zone)}": _PALEST} if last > first else {}
    keys = {text: ("disc", hex_colour(scale[levels(share)])) for text, share in ends.items()}
    return scale[levels(_PALEST * (times - first) / max(last - first, 1))], keys


def without_strays(points: Floats) -> Floats:
    if len(points) < 20:
        return points
    low, high = np.quantile(points, [0.05, 0.95], axis=0)
    return points[(abs(points - (low + high) / 2) <= 1.5 * (high - low).max()).all(axis=1)]


def padded(points: Floats, share: float, least: float) -> Floats:
    """Two corners around the points, with a margin of this share of their extent and of at least `least` metres."""
    margin = max(share * float(np.ptp(points, axis=0).max()), least)
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def frequency_plot(found: Frequencies, magnitude_type: str, size: Size) -> Plot:
    """How often each magnitude occurs, with the Gutenberg-Richter law where one was fitted."""
    filled, above = found.counts > 0, np.cumsum(found.counts[::-1])[::-1]
    y = Axis("Events", np.log10(0.7), np.log10(max(12, 1.8 * above[0])), log=True)
    plot, magnitudes = Plot(Axis.around(magnitude_name(magnitude_type), found.magnitudes), y, size), found.magnitudes
    plot.bars(magnitudes[filled] - 0.0425, 0.085, np.log10(found.counts[filled]), "grey", "Events of each magnitude")
    plot.marks(magnitudes[filled], np.log10(above[filled]), "disc", "p", "Events of that magnitude or more")
    if law := found.law:
        ends = np.array([law.completeness, magnitudes[-1]])
        plot.line(ends, np.log10(law.expected(ends)), "warning", f"b = {law.b_value:.2f}")
        plot.line([law.completeness] * 2, [y.low, y.high], "dashed", "Completeness")
    return plot
