"""Velocity against depth."""

from collections.abc import Sequence

import numpy as np

from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.svg import Svg

Model = LayeredModel | GridModel


def velocity_plot(model: Model, unit: str, depths: Sequence[float], size: Size, earlier: Model | None = None) -> Plot:
    """Over `depths` if any are given, since a model may reach the core. Of a grid, the median and the range."""
    rows = _rows(model)[0]
    wanted = np.array([*depths, min(rows[0], *depths)] if len(depths) else [rows[0], rows[-1]])
    y = Axis.around("Depth", wanted, unit, least=100, down=True)
    fastest = max(_curve(each, y, 1)[1].max() for each in (earlier, model) if each)
    plot, curve = Plot(Axis("Velocity", 0, 1.08 * fastest, f"{unit}/s"), y, size), _curve(model, y)
    for row, look, key in ((1, "p", "Vp"), (2, "s", "Vs")):
        if earlier:
            before = _curve(earlier, y)
            plot.line(before[row], before[0], "earlier", "Before")
        if isinstance(model, GridModel):
            outline = np.hstack([_curve(model, y, 0), _curve(model, y, 1)[:, ::-1]])
            plot.area(outline[row], outline[0], f"{look} window")
        plot.line(curve[row], curve[0], look, key)
    return plot


def velocity_profile(model: Model, unit: str, depths: Sequence[float] = (), earlier: Model | None = None) -> Svg:
    return velocity_plot(model, unit, depths, (400, 334), earlier).svg("P and S velocity against depth")


def _rows(model: Model, quantile: float = 0.5) -> Floats:
    """Depth, Vp and Vs at the corners of the profile, shape (3, k). Of a grid, this quantile at each depth."""
    if isinstance(model, GridModel):
        depth = model.origin[2] + model.spacing[2] * np.arange(model.vp.shape[2])
        # A few thousand columns tell the spread of millions.
        east, north = (slice(None, None, count // 60 + 1) for count in model.vp.shape[:2])
        return np.array([depth, *(np.quantile(v[east, north], quantile, axis=(0, 1)) for v in (model.vp, model.vs))])
    if model.between_rows == "linear":
        return np.array([model.depth, model.vp, model.vs])
    return np.array([np.repeat(model.depth, 2)[1:], np.repeat(model.vp, 2)[:-1], np.repeat(model.vs, 2)[:-1]])


def _curve(model: Model, axis: Axis, quantile: float = 0.5) -> Floats:
    rows = _rows(model, quantile)
    top, bottom = ([np.interp(end, rows[0], column) for column in rows[1:]] for end in (axis.low, axis.high))
    inside = rows[:, (rows[0] > axis.low) & (rows[0] < axis.high)]
    return np.column_stack([[axis.low, *top], inside, [axis.high, *bottom]])
