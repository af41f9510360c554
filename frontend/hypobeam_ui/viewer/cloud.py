"""The hypocenters and their error ellipsoids."""

import numpy as np
import pyvista as pv
from numpy.typing import NDArray

from hypobeam_ui.figures.mechanisms import planes_of
from hypobeam_ui.viewer import colours, meshes
from hypobeam_ui.viewer.balls import MOST_BALLS, beach_balls
from hypobeam_ui.viewer.colours import Legend
from hypobeam_ui.viewer.controls import FILTERS, Controls
from hypobeam_ui.viewer.layers import Canvas
from hypobeam_ui.viewer.scene import Scene
from hypobeam_ui.viewer.space import Click, Space, pick
from hypobeam_ui.viewer.table import EventTable
from hypobeam_ui.wording import Unit

MOST_ELLIPSOIDS = 500


class Cloud:
    def __init__(self, canvas: Canvas, space: Space) -> None:
        self._space = space
        self._markers = canvas.markers("disc")
        self._balls = canvas.solid()
        self._ellipsoids = canvas.glass(None, 0.16, lit=True)

    def load(self, scene: Scene) -> None:
        self.table, self._unit = EventTable(scene.events, scene.survey.stages), Unit(scene.unit)
        self._points = self._space.local(self.table.events.position)
        self._planes = planes_of(self.table.events)
        self._look: tuple[object, ...] = ()

    def draw(self, controls: Controls) -> None:
        look = (self.table, *controls.values("colour", "by_magnitude", "point_size"))
        if look != self._look:
            self._look = look
            self._colours, colour_legend = colours.colour_events(self.table, controls.colour, self._unit)
            self._sizes, size_legend = colours.size_events(self.table, controls.by_magnitude, controls.point_size)
            if size_legend and controls.colour == "magnitude":
                size_legend["title"] = ""
            self.legends: list[Legend] = [key for key in (colour_legend, size_legend) if key and len(self._points)]
            if self.table.events.flagged.any():
                self.legends.append(colours.key("", [("Flagged as doubtful", colours.NO_VALUE, "ring", 11)]))
        self.passing = self.table.passing(controls)
        key = (look, controls.values(*FILTERS))
        events, rows = self.table.events, np.flatnonzero(self.passing)[-MOST_ELLIPSOIDS:]
        balls = np.flatnonzero(self.passing & np.isfinite(self._planes).all(axis=1) & controls.mechanisms)[-MOST_BALLS:]
        sizes = self._sizes * self.passing
        sizes[balls] = 0
        self.balls = self._points[balls].tolist()
        self._markers.show(
            (key, controls.mechanisms), lambda: meshes.markers(self._points, self._colours, sizes, events.flagged)
        )
        self._balls.show(controls.mechanisms and key, lambda: self._beach_balls(balls, controls.point_size))
        self._ellipsoids.show(
            controls.ellipsoids and key,
            lambda: meshes.ellipsoids(self._space, events.position[rows], events.covariance[rows], self._colours[rows]),
        )

    def _beach_balls(self, rows: NDArray[np.intp], point_size: float) -> pv.PolyData | None:
        """Their size follows the cloud's, since a source's own radius would be too small to see."""
        if not len(rows):
            return None
        places = self.table.events.position
        extent = max(float(np.ptp(np.quantile(places, [0.05, 0.95], axis=0), axis=0).max()), 100.0)
        radii = point_size * extent / (20 + 2 * np.sqrt(len(rows))) * self._sizes[rows] / np.median(self._sizes)
        return beach_balls(self._space, places[rows], self._planes[rows], radii, self._colours[rows])

    def event_at(self, click: Click) -> str | None:
        row = pick(self._points, self._sizes * self.passing, click)
        return None if row is None else str(self.table.events.ids[row])
