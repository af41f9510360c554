"""Clouds of events, and two catalogues against each other."""

import numpy as np

from hypobeam.survey.clock import SECOND, to_datetime
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.plot import Axis, Plot, duration_unit
from hypobeam_ui.figures.site import MAP, TITLES, Scenery, space, widest_section
from hypobeam_ui.figures.svg import Svg

SIZE = (400, 290)
MOST_POINTS = 3000


def _bulk(positions: Floats, scenery: Scenery) -> Floats:
    """Corners around nearly all events, so that a few strays do not shrink the rest; around a few, also the site."""
    if len(positions) < 4:
        return np.vstack([positions, Scenery(scenery.receivers).points])
    inner = np.quantile(positions, [0.02, 0.98], axis=0)
    reach = np.ptp(inner, axis=0).max() / 2
    return np.clip([positions.min(axis=0), positions.max(axis=0)], inner[0] - reach, inner[1] + reach)


def cloud_views(events: Floats, scenery: Scenery, unit: str, magnitude: str = "Magnitude") -> dict[str, Svg]:
    """`events` has a row of time (ns), easting, northing, depth and magnitude each. Colours show the order in time."""
    times, positions, magnitudes = events[:, 0] / SECOND, events[:, 1:4], events[:, 4]
    order, corners, views = times.argsort().argsort() / max(len(times) - 1, 1) * 0.92, _bulk(positions, scenery), {}
    for view in (MAP, widest_section(corners)):
        plot = space(corners, view, unit, SIZE)
        scenery.draw(plot, view)
        plot.coloured(positions[:, view[0]], positions[:, view[1]], order, "viridis")
        views[TITLES[view]] = plot.svg(f"{TITLES[view]} of the events")
    since, sized = times - times.min(), np.isfinite(magnitudes).any()
    label = f"Time after {to_datetime(round(events[:, 0].min())):%Y-%m-%d %H:%M:%S}"
    y = Axis.around(magnitude, magnitudes) if sized else Axis.around("Depth", positions[:, 2], unit, down=True)
    plot = Plot(Axis.around(label, since, duration_unit(since.max())), y, SIZE)
    plot.coloured(since, magnitudes if sized else positions[:, 2], order, "viridis")
    return views | {f"{y.label} over time": plot.svg(f"{y.label} of the events over time")}


def comparison_views(ours: Floats, theirs: Floats, scenery: Scenery, unit: str) -> dict[str, Svg]:
    """Positions of the same events in two catalogues, shape (n, 3) each."""
    stride = -(-len(ours) // (MOST_POINTS // 3))
    distances, ours, theirs = np.linalg.norm(theirs - ours, axis=1), ours[::stride], theirs[::stride]
    corners, views = _bulk(np.vstack([ours, theirs]), scenery), {}
    for x, y in (MAP, widest_section(corners)):
        plot = space(corners, (x, y), unit, SIZE)
        scenery.draw(plot, (x, y), keys=False)
        plot.segments([ours[:, x], theirs[:, x]], [ours[:, y], theirs[:, y]], "link")
        for places, look, key in ((theirs, "s", "The other"), (ours, "p", "This run")):
            plot.marks(places[:, x], places[:, y], "dot" if len(places) < 200 else "speck", look, key)
        views[TITLES[x, y]] = plot.svg(f"{TITLES[x, y]} of both catalogues")
    shares = np.linspace(0, 100, 201)
    within = np.percentile(distances, shares, method="inverted_cdf")
    plot = Plot(Axis("Distance", 0, max(1.2 * within[190], 0.1), unit), Axis("Events within it", 0, 102, "%"), SIZE)
    plot.line(within, shares, "p")
    return views | {"Distance between the two": plot.svg("Share of the events within each distance")}
