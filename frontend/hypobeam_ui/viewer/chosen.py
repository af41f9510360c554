"""The chosen event's layers: slices, isosurface, rendered volume, rays, crossings and ellipsoid."""

from functools import partial
from typing import Any

import numpy as np
import pyvista as pv

from hypobeam.survey.catalog import Location
from hypobeam_ui.viewer import colours, meshes
from hypobeam_ui.viewer.colours import Legend
from hypobeam_ui.viewer.controls import AXES, Controls
from hypobeam_ui.viewer.imaging import Image, Insight
from hypobeam_ui.viewer.layers import Canvas
from hypobeam_ui.viewer.space import Box, Space

RAY, CROSSING, ELLIPSOID, ISOSURFACE, EDGE = "#5f8fad", "#6a3fb5", "#18252e", "#b3203a", "#e9bd72"
MOST_CROSSINGS = 50_000
NAMES = {"energy": "Beam energy", "probability": "Probability"}


class ChosenEvent:
    def __init__(self, canvas: Canvas, space: Space) -> None:
        self._space = space
        self._slices = [canvas.glass(None, 1, lit=False) for _ in AXES]
        self._edges = canvas.lines(EDGE, 1)
        self._isosurface = canvas.glass(ISOSURFACE, 0.4, lit=True)
        self._volume = canvas.volume()
        self._rays = canvas.lines(RAY, 1, opacity=0.5)
        self._crossings = canvas.markers("disc")
        self._ellipsoid = canvas.lines(ELLIPSOID, 1.5)
        self.sliders: list[dict[str, Any]] = []
        """For each slice: its range, step and place, in metres."""
        self.legends: list[Legend] = []

    def draw(self, controls: Controls, box: Box, location: Location | None, insight: Insight) -> None:
        self.sliders, self.legends = [], []
        image = insight.image.within(box, np.array(location.position)) if location and insight.image else None
        self._draw_image(controls, image, location, image and (insight, box))
        self._rays.show(controls.rays and insight, lambda: meshes.lines(self._space, insight.rays))
        key = location and (location.position, location.method, location.covariance.tobytes())
        self._crossings.show(controls.cloud and key, lambda: self._crossing_mesh(location))
        self._ellipsoid.show(key, lambda: self._ellipsoid_mesh(location))
        items = [
            (text, colour, shape, size)
            for text, colour, shape, size, layer in (
                ("Ray", RAY, "line", 14, self._rays),
                ("Ray crossing", CROSSING, "disc", 5, self._crossings),
                ("90% error ellipsoid", ELLIPSOID, "line", 14, self._ellipsoid),
            )
            if layer.prop.GetVisibility()
        ]
        self.legends += [colours.key("", items)] if items else []

    def _draw_image(self, controls: Controls, image: Image | None, location: Location | None, key: object) -> None:
        if image is None or location is None:
            for layer in (*self._slices, self._edges, self._isosurface, self._volume):
                layer.show(None, lambda: None)
            return
        cuts = []
        for axis, (name, layer) in enumerate(zip(AXES, self._slices, strict=True)):
            shown, wanted = controls.values(f"slice_{name}", name)
            index = image.nearest(axis, location.position[axis] if wanted is None else wanted)
            layer.show(shown and (key, index), partial(meshes.image_slice, self._space, image, axis, index))
            cuts += [(axis, index)] if shown else []
            lowest, highest = float(image.lower[axis]), float(image.upper[axis])
            at = lowest + index * image.spacing
            self.sliders.append({"name": name, "min": lowest, "max": highest, "step": image.spacing, "at": at})
        self._edges.show((key, *cuts), lambda: meshes.lines(self._space, [image.outline(*cut) for cut in cuts]))
        self._isosurface.show(
            controls.isosurface and (key, controls.level), lambda: meshes.isosurface(self._space, image, controls.level)
        )
        self._volume.show(
            controls.rendering and key,
            lambda: meshes.grid(self._space, image, np.round(255 * image.values.clip(0, 1)).astype(np.uint8)),
        )
        title = f"{NAMES[image.kind]} (% of peak)"
        self.legends.append(colours.bar(title, colours.VOLUME, colours.number_ticks(0, 100)))

    def _crossing_mesh(self, location: Location | None) -> pv.PolyData | None:
        if location is None or location.cloud is None:
            return None
        points = location.cloud.reshape(-1, 3)
        points = points[np.isfinite(points).all(axis=1)][:: len(points) // MOST_CROSSINGS + 1]
        return meshes.markers(self._space.local(points), colours.rgb([CROSSING]), 4)

    def _ellipsoid_mesh(self, location: Location | None) -> pv.PolyData | None:
        """Its three principal ellipses, which leave the colours of the slices as they are."""
        if location is None or not np.isfinite(location.covariance).all():
            return None
        lengths, directions = meshes.principal_axes(location.covariance[np.triu_indices(3)])
        angles = np.linspace(0, 2 * np.pi, 65)
        circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        ellipses = [location.position + np.roll(circle, turn, axis=1) * lengths @ directions.T for turn in range(3)]
        return meshes.lines(self._space, ellipses)
