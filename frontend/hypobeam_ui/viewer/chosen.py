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

RAY, CROSSING, ELLIPSOID, ISOSURFACE = "#6f9bb5", "#6a3fb5", "#0f6a7c", "#d63a2f"
MOST_CROSSINGS = 50_000
NAMES = {"energy": "Beam energy", "probability": "Probability"}


class ChosenEvent:
    def __init__(self, canvas: Canvas, space: Space) -> None:
        self._space = space
        self._slices = [canvas.surface(opacity=0.99) for _ in AXES]
        self._isosurface = canvas.surface(ISOSURFACE, opacity=0.45, lit=True)
        self._volume = canvas.volume()
        self._rays = canvas.lines(RAY, 1)
        self._crossings = canvas.markers("disc")
        self._ellipsoid = canvas.surface(ELLIPSOID, opacity=0.25, lit=True)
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
                ("90% error ellipsoid", "#b9d2db", "disc", 12, self._ellipsoid),
            )
            if layer.prop.GetVisibility()
        ]
        self.legends += [colours.key("", items)] if items else []

    def _draw_image(self, controls: Controls, image: Image | None, location: Location | None, key: object) -> None:
        if image is None or location is None:
            for layer in (*self._slices, self._isosurface, self._volume):
                layer.show(None, lambda: None)
            return
        for axis, (name, layer) in enumerate(zip(AXES, self._slices, strict=True)):
            shown, wanted = controls.values(f"slice_{name}", name)
            index = image.nearest(axis, location.position[axis] if wanted is None else wanted)
            layer.show(shown and (key, index), partial(meshes.image_slice, self._space, image, axis, index))
            lowest, highest = float(image.lower[axis]), float(image.upper[axis])
            at = lowest + index * image.spacing
            self.sliders.append({"name": name, "min": lowest, "max": highest, "step": image.spacing, "at": at})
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
        assert location is not None
        covariance = location.covariance[np.triu_indices(3)][None]
        return meshes.ellipsoids(self._space, np.array([location.position]), covariance, colours.rgb([ELLIPSOID]))
