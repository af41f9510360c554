"""Two catalogues against each other."""

import numpy as np

from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.cloud import without_strays
from hypobeam_ui.figures.plot import Plot
from hypobeam_ui.figures.site import MAP, TITLES, Scenery, space, widest_section
from hypobeam_ui.figures.svg import Svg

SIZE = (400, 274)
MOST_POINTS = 1000


def comparison_views(ours: Floats, theirs: Floats, scenery: Scenery, unit: str) -> dict[str, Svg]:
    """Positions of the same events in two catalogues, shape (n, 3) each."""
    stride = -(-len(ours) // MOST_POINTS)
    distances, ours, theirs = np.linalg.norm(theirs - ours, axis=1), ours[::stride], theirs[::stride]
    corners, views = without_strays(np.vstack([ours, theirs])), {}
    for x, y in (MAP, widest_section(corners)):
        plot = space(corners, (x, y), unit, SIZE)
        scenery.draw(plot, (x, y), keys=False)
        plot.segments([ours[:, x], theirs[:, x]], [ours[:, y], theirs[:, y]], "link")
        for places, look, key in ((theirs, "s", "Other run"), (ours, "p", "This run")):
            plot.marks(places[:, x], places[:, y], "disc" if len(places) < 200 else "speck", look, key)
        views[TITLES[x, y]] = plot.svg(f"{TITLES[x, y]} of both catalogues")
    shares = np.linspace(0, 100, 201)
    within = np.percentile(distances, shares, method="inverted_cdf")
    plot = Plot(Axis("Distance", 0, max(1.2 * within[190], 0.1), unit), Axis("Share of events", 0, 102, "%"), SIZE)
    plot.line(within, shares, "p")
    return views | {"Distance between paired events": plot.svg("Share of the events within each distance")}
