"""Events, magnitudes and distance over time."""

from functools import partial

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Drawing
from matplotlib.ticker import MaxNLocator

from hypobeam.analysis.stages import perforation_distances
from hypobeam.survey.clock import SECOND
from hypobeam.survey.values import Floats
from hypobeam_ui.report.document import Figure
from hypobeam_ui.report.figures.canvas import GREY, WIDE, Canvas, dress, in_full
from hypobeam_ui.report.figures.symbols import Symbols
from hypobeam_ui.report.material import Material
from hypobeam_ui.viewer.wording import magnitude_name

_DAY = 86_400
_STEPS = {
    **{count: f"{count} s" for count in (1, 2, 5, 10, 30)},
    **{60 * count: f"{count} min" for count in (1, 2, 5, 10, 30)},
    **{3600 * count: f"{count} h" for count in (1, 3, 6, 12, 24)},
    **{_DAY * count: f"{count} days" for count in (7, 30, 365)},
}


def history(material: Material, symbols: Symbols, canvas: Canvas) -> Figure:
    distances, origin = _distances(material)
    panels = {f"Distance ({material.unit.name})": distances * material.unit.per_metre}
    if material.has_magnitudes:
        panels = {magnitude_name(material.events.magnitude_type): material.events.magnitude} | panels
    height = 1.65 + 1.2 * len(panels)
    picture = canvas.wide("history", "Events over time", partial(_draw, material, symbols, panels), height, height)
    sizes = ", their magnitudes," if material.has_magnitudes else ""
    pumping = any(stage.start_ns is not None and stage.end_ns is not None for stage in material.stages)
    bands = " Tinted bands are the stages' pumping times." if pumping else ""
    caption = f"The number of events{sizes} and their distance from {origin}.{bands}"
    return Figure(pictures=(picture,), caption=caption, key=tuple(symbols.key))


def _distances(material: Material) -> tuple[Floats, str]:
    positions = material.events.position
    distances = perforation_distances(positions, material.stage_of, material.stages)
    if np.isfinite(distances).any():
        unknown = "" if np.isfinite(distances).all() else ", where they have one"
        return distances, f"the nearest perforation of their stage{unknown}"
    first = int(np.argmin(material.events.flagged))
    return np.linalg.norm(
        positions - positions[first], axis=1
    ), "the first unflagged event" if first else "the first one"


def _draw(material: Material, symbols: Symbols, panels: dict[str, Floats], drawing: Drawing) -> None:
    seconds, wide = material.events.time_ns / SECOND, drawing.get_figwidth() == WIDE
    step = next((step for step in _STEPS if np.ptp(seconds) / step < 70), max(_STEPS))
    edges = step * np.arange(np.floor(seconds.min() / step) - 1, np.floor(seconds.max() / step) + 3)
    counts, *others = column = drawing.subplots(1 + len(panels), sharex=True)
    dress(counts, "", f"Events in {_STEPS[step]}")
    heights = np.histogram(seconds, edges)[0]
    counts.bar(edges[:-1][heights > 0] / _DAY, heights[heights > 0], 0.9 * step / _DAY, align="edge", color=GREY)
    counts.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    for axes, (title, values) in zip(others, panels.items(), strict=True):
        dress(axes, "", title)
        symbols.draw(axes, seconds / _DAY, values, 0.85 if wide else 0.65)
        axes.margins(y=0.12)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    others[-1].set_ylim(bottom=-0.05 * others[-1].get_ylim()[1])
    for axes in column:
        axes.yaxis.set_major_formatter(in_full())
        for stage, colour in zip(material.stages, symbols.palette, strict=True):
            if stage.start_ns is not None and stage.end_ns is not None:
                span = (time / SECOND / _DAY for time in (stage.start_ns, stage.end_ns))
                axes.axvspan(*span, color=colour, alpha=0.08, linewidth=0, zorder=0)
    _time_axis(others[-1], edges[0] / _DAY, edges[-1] / _DAY, wide)
    drawing.align_ylabels()


def _time_axis(axes: Axes, first: float, last: float, wide: bool) -> None:
    """Times are days since 1970, as matplotlib counts them."""
    axes.set_xlim(first, last)
    seconds, start, end = (last - first) * _DAY, dates.num2date(first), dates.num2date(last)
    locator = dates.AutoDateLocator(minticks=2, maxticks=9 if wide else 5)
    locator.intervald[dates.DAILY] = [1, 2, 4, 7, 14]
    axes.xaxis.set_major_locator(locator)
    pattern = "%H:%M:%S" if seconds < 600 else "%H:%M" if seconds < _DAY else "%d %b\n%H:%M"
    pattern = pattern if seconds < 10 * _DAY else "%d %b\n%Y"
    axes.xaxis.set_major_formatter(dates.DateFormatter(pattern))
    day = f"on {start:%Y-%m-%d}" if start.date() == end.date() else f"from {start:%Y-%m-%d}"
    axes.xaxis.label.set_text(f"Time {day} (UTC)")
