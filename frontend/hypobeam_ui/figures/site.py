"""A site in map and section."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot, Stage, Well
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.looks import SYMBOLS
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.svg import Svg
from hypobeam_ui.wording import shortened

AXES = ("Easting", "Northing", "Depth")
View = tuple[int, int]
"""The axes across and up the page."""
MAP, EAST_SECTION, NORTH_SECTION = VIEWS = (0, 1), (0, 2), (1, 2)
TITLES = {MAP: "Map", EAST_SECTION: "Section, looking north", NORTH_SECTION: "Section, looking west"}
_MOST_NAMED_WELLS, _MOST_EDGED = 40, 30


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
    suspects: Container[str] = ()
    """Names of receivers."""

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
            plot.marks(*seen(well.path[0]), "disc", "well", tips=[f"Head of {well.name}"])
            upwards = np.linspace(well.measured_depths[-1], well.measured_depths[0], 200)
            x, y = (np.interp(upwards, well.measured_depths, well.path[:, axis]) for axis in view)
            plot.add_key("Wells" * bool(keys and plot.holds(x, y).any()), "line", "well")
            if len(self.wells) <= _MOST_NAMED_WELLS:
                plot.label(x, y, shortened(well.name, 24))
        # In a PDF, the white edges of many would hide them all.
        look = "perforation" if len(self.perforations) <= _MOST_EDGED else "ink"
        plot.marks(*seen(self.perforations), "square", look, "Perforations" * keys)
        on = [receiver for receiver in self.receivers if receiver.enabled]
        groups: list[tuple[Sequence[Receiver | Shot], str, str, str]] = [
            ([each for each in on if each.name not in self.suspects], "triangle", "receiver", "Receivers"),
            ([each for each in on if each.name in self.suspects], "triangle", "receiver warning", "Suspect receivers"),
            ([each for each in self.receivers if not each.enabled], "cross", "grey", "Receivers switched off"),
            (self.shots, SYMBOLS["shot"], "shot", "Shots"),
        ]
        for group, shape, look, key in groups:
            plot.marks(*seen([each.position for each in group]), shape, look, key * keys, [each.name for each in group])


def ellipse(centre: ArrayLike, covariance: Floats, view: View, sigmas: float) -> Floats:
    """The outline of an error ellipsoid at this many standard errors, shape (2, k)."""
    variances, axes = np.linalg.eigh(np.nan_to_num(covariance[np.ix_(view, view)]))
    turn = np.linspace(0, 2 * np.pi, 41)
    outline = axes * np.sqrt(np.abs(variances)) @ np.array([np.cos(turn), np.sin(turn)])
    return np.asarray(centre)[list(view), None] + sigmas * outline


def space(points: ArrayLike, view: View, unit: str, size: Size, *, bar: bool = False) -> Plot:
    """Empty axes, true to scale, that hold the points."""
    x, y = (Axis.around(AXES[axis], as_points(points)[:, axis], unit, least=2, down=axis == 2) for axis in view)
    return Plot(x, y, size, true_scale=True, bar=bar)


def widest_section(points: Floats) -> View:
    spread = np.ptp(points, axis=0) if len(points) else np.zeros(3)
    return EAST_SECTION if spread[0] >= spread[1] else NORTH_SECTION


def site_view(scenery: Scenery, view: View, unit: str, size: Size = (400, 334)) -> Svg:
    plot = space(scenery.points, view, unit, size)
    scenery.draw(plot, view)
    return plot.svg(f"{TITLES[view]} of the site")


def site_views(scenery: Scenery, unit: str) -> dict[str, Svg]:
    """A map and a section, by title; nothing for an empty site."""
    points = scenery.points
    return {TITLES[view]: site_view(scenery, view, unit) for view in (MAP, widest_section(points)) if len(points)}
