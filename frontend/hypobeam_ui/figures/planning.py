"""What an array can be expected to do."""

import numpy as np

from hypobeam.analysis.detection_limit import DetectionLimit, array_distances
from hypobeam.analysis.planning import ErrorMap
from hypobeam.analysis.sensitivity import Scatter
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.cloud import padded
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.figures.site import AXES, MAP, TITLES, VIEWS, Scenery, projected, space, widest_section
from hypobeam_ui.figures.svg import Svg
from hypobeam_ui.wording import magnitude_name

_COLOURS = "YlOrBr"
_NODES = 80


def error_views(maps: list[ErrorMap], quantity: str, scenery: Scenery, unit: str) -> list[Svg]:
    """On one scale, which ends where 95% of the points are better. A point that cannot be fixed stays clear."""
    errors = [np.where(np.isfinite(values := getattr(each, quantity)), values, np.nan) for each in maps]
    known = np.concatenate([values[np.isfinite(values)] for values in errors])
    best, worst = np.percentile(known, [0, 95]) if known.size else (0.0, 1.0)
    worst, figures = max(worst, 1.01 * best + 1e-3), []
    for each, values in zip(maps, errors, strict=True):
        view = AXES.index(each.across_axis.capitalize()), AXES.index(each.along_axis.capitalize())
        edges = [_edges(each.across), _edges(each.along)]
        x, y = (Axis(AXES[axis], *ends, unit, axis == 2) for axis, ends in zip(view, edges, strict=True))
        plot = Plot(x, y, (580, 434), true_scale=True, bar=True)
        plot.image((values - best) / (worst - best), edges[0], edges[1], _COLOURS)
        plot.colour_bar(Axis("Expected error", best, worst, unit), _COLOURS)
        scenery.draw(plot, view)
        figures.append(plot.svg(f"{TITLES[view]} of the expected error"))
    return figures


def limit_views(limit: DetectionLimit, centre: Floats, scenery: Scenery, scale: str, unit: str) -> dict[str, Svg]:
    """A map and a section through the centre, on one scale."""
    receivers = np.array([each.position for each in scenery.receivers if each.enabled])
    box = padded(np.vstack([receivers, scenery.perforations, centre]), 0.3, 300)
    plots = {view: space(box, view, unit, (440, 360), bar=True) for view in (MAP, widest_section(box))}
    fields, figures = {}, {}
    for view, plot in plots.items():
        nodes = np.tile(centre, (_NODES, _NODES, 1))
        lines = (np.linspace(axis.low, axis.high, 2 * _NODES + 1)[1::2] for axis in (plot.x, plot.y))
        nodes[..., view] = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
        fields[view] = limit.at(array_distances(nodes.reshape(-1, 3), receivers)).reshape(_NODES, _NODES)
    low, high = np.percentile(list(fields.values()), [0, 95])
    for view, plot in plots.items():
        plot.image((fields[view] - low) / (high - low), (plot.x.low, plot.x.high), (plot.y.low, plot.y.high), _COLOURS)
        plot.colour_bar(Axis(magnitude_name(scale), low, high), _COLOURS)
        scenery.draw(plot, view, keys=False)
        figures[TITLES[view]] = plot.svg(f"{TITLES[view]} of the detection limit")
    return figures


def _edges(nodes: Floats) -> tuple[float, float]:
    half = max((nodes[1] - nodes[0]) / 2, 0.01)
    return nodes[0] - half, nodes[-1] + half


def scatter_views(scatter: Scatter, unit: str) -> dict[str, Svg]:
    source, trimmed = np.array(scatter.source), scatter.trimmed.reshape(-1, 3)
    points, figures = np.vstack([scatter.estimates, trimmed, source]), {}
    for view in VIEWS:
        plot = space(points, view, unit, (400, 314))
        plot.marks(*projected(trimmed, view), "speck", "well", "Trimmed")
        plot.marks(*projected(scatter.estimates, view), "speck", "p", "Trials")
        plot.marks(*projected(source, view), "star", "event", "Source")
        figures[TITLES[view]] = plot.svg(f"{TITLES[view]} of the trials")
    return figures


def sweep_views(sweep: Floats, source: Floats, scenery: Scenery, unit: str) -> dict[str, Svg]:
    """Where exact picks land as the velocities are scaled."""
    figures = {}
    for view in VIEWS:
        plot = space(np.vstack([sweep, source, Scenery(scenery.receivers).points]), view, unit, (400, 314))
        Scenery(scenery.receivers).draw(plot, view, keys=False)
        plot.line(*projected(sweep, view), "s", "0.4 to 1.4 times the velocities")
        plot.marks(*projected(sweep, view), "speck", "s")
        plot.marks(*projected(source, view), "star", "event")
        figures[TITLES[view]] = plot.svg(f"{TITLES[view]} of the locations with wrong velocities")
    return figures
