"""A site in map and section, and its velocities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel, LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot, Stage, Well
from hypobeam_ui.figures.plot import Axis, Plot
from hypobeam_ui.figures.svg import Svg

AXES = ("Easting", "Northing", "Depth")
View = tuple[int, int]
"""The axes across and up the page."""
MAP, EAST_SECTION, NORTH_SECTION = VIEWS = (0, 1), (0, 2), (1, 2)
TITLES = {MAP: "Map", EAST_SECTION: "Section, looking north", NORTH_SECTION: "Section, looking west"}


def as_points(places: ArrayLike) -> Floats:
    return np.reshape(np.asarray(places, dtype=float), (-1, 3))


def projected(places: ArrayLike, view: View) -> tuple[Floats, Floats]:
    return as_points(places)[:, view[0]], as_points(places)[:, view[1]]


@dataclass(frozen=True)
class Scenery:
    receivers: Sequence[Receiver] = ()
    wells: Sequence[Well] = ()
    shots: Sequence[Shot] = ()
    stages: Sequence[Stage] = ()
    volume: Volume | None = None

    @classmethod
    def of(cls, survey: Survey) -> Self:
        return cls(survey.receivers, survey.wells, survey.shots, survey.stages)

    @property
    def perforations(self) -> Floats:
        return as_points([place for stage in self.stages for place in stage.perforations])

    @property
    def points(self) -> Floats:
        placed: list[Receiver | Shot] = [*self.receivers, *self.shots]
        corners = as_points([self.volume.lower, self.volume.upper] if self.volume else [])
        single = as_points([each.position for each in placed])
        return np.vstack([single, corners, self.perforations, *(well.path for well in self.wells)])

    def draw(self, plot: Plot, view: View, *, keys: bool = True) -> None:
        def seen(places: ArrayLike) -> tuple[Floats, Floats]:
            return projected(places, view)

        if self.volume:
            x, y = seen([self.volume.lower, self.volume.upper])
            plot.line(x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], "volume", "Search volume" * keys)
        for well in self.wells:
            plot.line(*seen(well.path), "well")
            plot.marks(*seen(well.path[0]), "dot", "well", tips=[f"Head of {well.name}"])
        plot.marks(*seen(self.perforations), "square", "perforation", "Stages" * keys)
        for enabled, look, key in ((True, "receiver", "Receivers"), (False, "receiver off", "Off")):
            group = [receiver for receiver in self.receivers if receiver.enabled == enabled]
            plot.marks(*seen([each.position for each in group]), "triangle", look, key * keys, [r.name for r in group])
        names = [shot.name for shot in self.shots]
        plot.marks(*seen([shot.position for shot in self.shots]), "star", "shot", "Shots" * keys, names)
        for well in self.wells[:12]:
            plot.label(well.path[-1, view[0]], well.path[-1, view[1]], well.name)


def space(points: ArrayLike, view: View, unit: str, size: tuple[int, int], *, bar: bool = False) -> Plot:
    """Empty axes, true to scale, that hold the points."""
    x, y = (Axis.around(AXES[axis], as_points(points)[:, axis], unit, least=2, down=axis == 2) for axis in view)
    return Plot(x, y, size, true_scale=True, bar=bar)


def widest_section(points: Floats) -> View:
    spread = np.ptp(points, axis=0) if len(points) else np.zeros(3)
    return EAST_SECTION if spread[0] >= spread[1] else NORTH_SECTION


def site_view(scenery: Scenery, view: View, unit: str, size: tuple[int, int] = (400, 350)) -> Svg:
    plot = space(scenery.points, view, unit, size)
    scenery.draw(plot, view)
    return plot.svg(f"{TITLES[view]} of the site")


def site_views(scenery: Scenery, unit: str) -> dict[str, Svg]:
    """A map and a section, by title; nothing for an empty site."""
    points = scenery.points
    return {TITLES[view]: site_view(scenery, view, unit) for view in (MAP, widest_section(points)) if len(points)}


def velocity_profile(
    model: LayeredModel | GridModel,
    unit: str,
    depths: Sequence[float] = (),
    earlier: LayeredModel | GridModel | None = None,
) -> Svg:
    """Over `depths` if any are given, since a model may reach the core. Of a grid, the profile down its middle."""
    rows = _rows(model)[0]
    wanted = np.array([*depths, min(rows[0], *depths)] if len(depths) else [rows[0], rows[-1]])
    y = Axis.around("Depth", wanted, unit, least=100, down=True)
    curves = [(_curve(each, y), look) for each, look in ((earlier, "earlier"), (model, "")) if each]
    fastest = max(curve[1].max() for curve, _ in curves)
    plot = Plot(Axis("Velocity", 0, 1.08 * fastest, f"{unit}/s"), y, (400, 350))
    for (depth, vp, vs), look in curves:
        plot.line(vp, depth, look or "p", "Before" if look else "Vp")
        plot.line(vs, depth, look or "s", "Before" if look else "Vs")
    return plot.svg("P and S velocity against depth")


def _rows(model: LayeredModel | GridModel) -> Floats:
    """Depth, Vp and Vs at the corners of the profile, shape (3, k)."""
    if isinstance(model, GridModel):
        east, north, down = model.vp.shape
        depth = model.origin[2] + model.spacing[2] * np.arange(down)
        return np.array([depth, model.vp[east // 2, north // 2], model.vs[east // 2, north // 2]])
    if model.between_rows == "linear":
        return np.array([model.depth, model.vp, model.vs])
    return np.array([np.repeat(model.depth, 2)[1:], np.repeat(model.vp, 2)[:-1], np.repeat(model.vs, 2)[:-1]])


def _curve(model: LayeredModel | GridModel, axis: Axis) -> Floats:
    rows = _rows(model)
    top, bottom = ([np.interp(end, rows[0], column) for column in rows[1:]] for end in (axis.low, axis.high))
    inside = rows[:, (rows[0] > axis.low) & (rows[0] < axis.high)]
    return np.column_stack([[axis.low, *top], inside, [axis.high, *bottom]])
