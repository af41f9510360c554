"""What stands around the events: wells, stages, shots, receivers, formations, target zones and velocities."""

from typing import Any

import numpy as np
import pyvista as pv

from hypobeam.analysis.formations import tops_at
from hypobeam.survey.calibration import ReceiverHealth
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.stage_names import stage_labels, stages_called
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats, Vector
from hypobeam.survey.velocity import LayeredModel, VelocityModel
from hypobeam_ui.figures.looks import SYMBOLS, colour
from hypobeam_ui.viewer import colours, meshes, zones
from hypobeam_ui.viewer.colours import Legend
from hypobeam_ui.viewer.controls import Controls
from hypobeam_ui.viewer.layers import Canvas
from hypobeam_ui.viewer.scene import Scene
from hypobeam_ui.viewer.space import Box, Space
from hypobeam_ui.wording import Unit

STATUS_COLOURS = {
    "Receiver": colour("receiver"),
    "Suspect receiver": colour("warning"),
    "Off or no data": colour("grey"),
}
WELL, PERFORATION, SHOT = colour("well"), colour("perforation"), colour("shot")
TOP, ZONE = "#8a6d3b", "#2a9d8f"


class Surroundings:
    def __init__(self, canvas: Canvas, space: Space) -> None:
        self._space = space
        self._walls = canvas.backdrop()
        self._planes = canvas.glass(TOP, 0.1, lit=False)
        self._zones = canvas.glass(ZONE, 0.14, lit=True)
        self._wells = canvas.lines(WELL, 2.5)
        self._receivers = canvas.markers("triangle")
        self._perforations = canvas.markers(SYMBOLS["perforation"])
        self._shots = canvas.markers(SYMBOLS["shot"])

    def load(self, scene: Scene) -> None:
        self._survey, self._unit = scene.survey, Unit(scene.unit)
        calibration = scene.calibration or scene.survey.calibration
        self._model = (calibration and calibration.velocity) or scene.survey.velocity
        health = {entry.receiver: entry for entry in scene.health}
        self._statuses = [status(receiver, health.get(receiver.name)) for receiver in scene.survey.receivers]
        self._paths = well_paths(scene.survey)
        self._tops = tops_at(scene.survey.formations)
        self._loaded = object()

    def draw(self, controls: Controls, box: Box) -> None:
        survey, local, loaded = self._survey, self._space.local, self._loaded
        self._walls.show(controls.layers and (loaded, box), lambda: self._wall_mesh(box))
        self._wells.show(controls.wells and loaded, lambda: meshes.lines(self._space, list(self._paths.values())))
        self._planes.show(controls.tops and controls.top_planes and (loaded, box), lambda: self._plane_mesh(box))
        self._zones.show(controls.zones and loaded, lambda: zones.surfaces(self._space, survey.zones))
        status_colours = colours.rgb([STATUS_COLOURS[name] for name in self._statuses])
        self._receivers.show(
            controls.receivers and loaded,
            lambda: meshes.markers(local(survey.positions.reshape(-1, 3)), status_colours, 12),
        )
        self._perforations.show(
            controls.stages and (loaded, controls.colour), lambda: self._perforation_mesh(controls.colour == "stage")
        )
        shots = np.reshape([shot.position for shot in survey.shots], (-1, 3))
        self._shots.show(controls.stages and loaded, lambda: meshes.markers(local(shots), colours.rgb([SHOT]), 15))

    def labels(self, controls: Controls) -> list[dict[str, Any]]:
        """Most important first. The browser writes each at the first of its anchors where there is room."""
        survey, entries = self._survey, []
        if controls.wells:
            entries += [("well", name, along(path, 80)) for name, path in self._paths.items()]
        if controls.zones:
            entries += [("zone", zone.name, along(np.array(zone.points), 3)[[1, 0, 2]]) for zone in survey.zones]
        if controls.stages:
            names, asked = stage_labels(survey.stages), stages_called(survey.stages, controls.stage or ())
            staged = [at for at in asked or range(len(names)) if survey.stages[at].perforations]
            entries += [("stage", names[at], np.mean([survey.stages[at].perforations], axis=1)) for at in staged]
        if controls.receivers and controls.receiver_names:
            entries += [("receiver", receiver.name, np.array([receiver.position])) for receiver in survey.receivers]
        return [{"kind": kind, "text": text, "anchors": self._space.local(at).tolist()} for kind, text, at in entries]

    def tops(self, controls: Controls) -> list[dict[str, Any]]:
        """The browser draws their lines, at these heights in local space."""
        tops = self._tops if controls.tops else []
        return [{"text": top.name, "height": self._space.origin[2] - top.depth, "colour": TOP} for top in tops]

    def legends(self, controls: Controls, box: Box) -> list[Legend]:
        items = []
        if controls.receivers:
            items += [(name, hue, "triangle", 12) for name, hue in STATUS_COLOURS.items() if name in self._statuses]
        if controls.stages and any(stage.perforations for stage in self._survey.stages):
            items.append(("Perforation", PERFORATION, SYMBOLS["perforation"], 11))
        if controls.stages and self._survey.shots:
            items.append(("Shot", SHOT, SYMBOLS["shot"], 13))
        if controls.tops and self._tops:
            items.append(("Formation top", TOP, "line", 14))
        if controls.zones and self._survey.zones:
            items.append(("Target zone", f"{ZONE}66", "square", 16))
        legends = [colours.key("", items)] if items else []
        if controls.layers:
            speeds = p_velocity(self._model, wall_positions(self._model, box)) * self._unit.per_metre
            ticks = colours.number_ticks(speeds.min(), speeds.max())
            legends.append(colours.bar(f"P velocity ({self._unit.name}/s)", colours.GROUND, ticks))
        return legends

    def _perforation_mesh(self, by_stage: bool) -> pv.PolyData | None:
        stages = self._survey.stages
        palette = colours.stage_colours(len(stages)) if by_stage else [PERFORATION] * len(stages)
        points = np.reshape([point for stage in stages for point in stage.perforations], (-1, 3))
        colour = colours.rgb(palette).repeat([len(stage.perforations) for stage in stages], axis=0)
        return meshes.markers(self._space.local(points), colour, 12)

    def _plane_mesh(self, box: Box) -> pv.PolyData | None:
        (west, south, top), (east, north, bottom) = box.lower, box.upper
        plan = (west, south), (east, south), (east, north), (west, north)
        corners = [(*corner, each.depth) for each in self._tops if top < each.depth < bottom for corner in plan]
        faces = np.arange(len(corners)).reshape(-1, 4).tolist()
        return pv.PolyData.from_regular_faces(self._space.local(corners), faces) if corners else None

    def _wall_mesh(self, box: Box) -> pv.PolyData:
        positions = wall_positions(self._model, box)
        speeds = p_velocity(self._model, positions).ravel()
        colour = colours.ramp(colours.GROUND, speeds, speeds.min(), speeds.max())
        return meshes.coloured(meshes.sheet(self._space, positions), colour)


def well_paths(survey: Survey) -> dict[str, Floats]:
    """Of a well without a survey, the stretch that its receivers mark out."""
    strings: dict[str, list[Vector]] = {}
    for receiver in sorted(survey.receivers, key=lambda one: one.measured_depth or one.position[2]):
        if receiver.well:
            strings.setdefault(receiver.well, []).append(receiver.position)
    surveyed = {well.name: well.path for well in survey.wells if len(well.path)}
    return {name: np.array(positions) for name, positions in strings.items()} | surveyed


def status(receiver: Receiver, health: ReceiverHealth | None) -> str:
    if not receiver.enabled or not any(receiver.gains) or (health and all(f is None for f in health.fidelity)):
        return "Off or no data"
    return "Suspect receiver" if health and health.status == "suspect" else "Receiver"


def along(path: Floats, count: int) -> Floats:
    """Evenly spaced points on a path."""
    distance = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])
    return np.column_stack([np.interp(np.linspace(0, distance[-1], count), distance, column) for column in path.T])


def wall_positions(model: VelocityModel, box: Box) -> Floats:
    """A band around the box's four sides, facing in, with a row just above and just below each layer's top."""
    (west, south, top), (east, north, bottom) = box.lower, box.upper
    corners = np.array([[west, south], [west, north], [east, north], [east, south], [west, south]])
    if isinstance(model, LayeredModel):
        tops = np.array([depth for depth in model.depth if top < depth < bottom])
        depths = np.sort(np.concatenate([np.linspace(top, bottom, 12), tops - 1e-3, tops + 1e-3]))
    else:
        depths, corners = (
            np.linspace(top, bottom, 80),
            np.concatenate(np.linspace(corners[:-1], corners[1:], 60, axis=1)),
        )
    return np.array([np.column_stack([corners, np.full(len(corners), depth)]) for depth in depths])


def p_velocity(model: VelocityModel, positions: Floats) -> Floats:
    """In m/s, at a grid's nearest node. The tracer knows this too, but would have to load the compiler."""
    if not isinstance(model, LayeredModel):
        nodes = np.clip(np.round((positions - model.origin) / model.spacing), 0, np.array(model.vp.shape) - 1)
        return model.vp[tuple(np.moveaxis(nodes.astype(int), -1, 0))].astype(float)
    if model.between_rows == "linear":
        return np.interp(positions[..., 2], model.depth, model.vp)
    return np.array(model.vp)[np.maximum(np.searchsorted(model.depth, positions[..., 2], side="right") - 1, 0)]
