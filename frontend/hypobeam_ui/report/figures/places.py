"""Maps and sections, always at one scale across and up."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure as Drawing
from numpy.typing import NDArray

from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam_ui.report.document import Figure, Mark, Shape
from hypobeam_ui.report.figures.canvas import ACCENT, GREY, INK, MUTED, WARN, WIDE, Canvas, dress, plain_numbers
from hypobeam_ui.report.figures.symbols import Symbols
from hypobeam_ui.report.material import PLAN_90, Material
from hypobeam_ui.report.wording import counted, is_are, shortened

MOST_ELLIPSES = 300
_AXES = ("Easting", "Northing", "Depth")
_PLANES = {"Map": (0, 1), "Section looking north": (0, 2), "Section looking west": (1, 2)}
_MARKERS: dict[Shape, str] = {"triangle": "v", "diamond": "D", "square": "s", "cross": "x"}


@dataclass(frozen=True)
class _Places:
    mark: Mark
    positions: Floats


class Site:
    def __init__(self, material: Material, symbols: Symbols, canvas: Canvas) -> None:
        self.material, self.symbols, self.canvas = material, symbols, canvas
        self.scale = material.unit.per_metre
        self.places = _fixtures(material, material.survey) if material.survey else []
        self.wells = material.survey.wells if material.survey else ()
        self.seen: dict[Mark, None] = {}
        self.hidden = np.zeros(len(material.events), dtype=bool)

    def close_up(self) -> list[Figure]:
        """The map and two sections around the events."""
        box = self._around_events()
        span = box[1] - box[0]
        shape = span[1] / span[0]
        heights = float(np.clip(0.6 + 6 * shape, 3.0, 3.5)), float(np.clip(0.7 + 2.6 * shape, 2.6, 3.6))
        plan = self.canvas.wide("map", "Map of the events", partial(self._draw, "Map", box, True), *heights)
        caption = "The events from above, with grid north at the top." + self._remarks()
        figures = [Figure(pictures=(plan,), caption=caption, key=self._key())]
        # One square for both sections, so that they share a scale.
        side = np.array([span[:2].max(), span[:2].max(), span[2]])
        box = box.mean(axis=0) + np.outer([-0.5, 0.5], side)
        height = float(np.clip(0.7 + 2.7 * side[2] / side[0], 2.4, 3.2))
        sections = tuple(
            self.canvas.half(name, title, partial(self._draw, title, box, True), height)
            for name, title in zip(("north", "west"), list(_PLANES)[1:], strict=True)
        )
        caption = "The same events from the south and from the east, with no vertical exaggeration." + self._outside()
        return [*figures, Figure(pictures=sections, caption=caption, key=self._key(events=False))]

    def overview(self) -> Figure:
        """The whole array, with the events for scale."""
        points = np.vstack([self._sound_positions(), *(places.positions for places in self.places)])
        box = _padded(points, 0.1, 50)
        section = list(_PLANES)[1 + int(np.ptp(box[:, 1]) > np.ptp(box[:, 0]))]
        pictures = tuple(
            self.canvas.half(name, f"The receivers: {title.lower()}", partial(self._draw, title, box, False), 2.9)
            for name, title in (("array", "Map"), ("arrayside", section))
        )
        caption = "The receivers" + (", with the events that they recorded." if len(self.hidden) else ".")
        return Figure(pictures=pictures, caption=caption, key=self._key(events=False))

    def _sound_positions(self) -> Floats:
        events = self.material.events
        return events.position if events.flagged.all() else events.position[~events.flagged]

    def _around_events(self) -> Floats:
        """Flagged events and strays may lie kilometres off, and would shrink all else to a dot."""
        points = self._sound_positions()
        if len(points) >= 20:
            low, high = np.quantile(points, [0.05, 0.95], axis=0)
            points = points[(abs(points - (low + high) / 2) <= 1.5 * (high - low).max()).all(axis=1)]
        stages = [group.stage for group in self.material.groups if group.stage and group.rows.any()]
        points = np.vstack([points, *(place for stage in stages for place in stage.perforations)])
        errors = self.material.errors[np.isfinite(self.material.errors)]
        return _padded(points, 0.08, max(10, 2 * float(np.median(errors)) if errors.size else 0))

    def _draw(self, title: str, box: Floats, close: bool, drawing: Drawing) -> None:
        axes, plane, wide = drawing.add_subplot(), list(_PLANES[title]), drawing.get_figwidth() == WIDE
        unit = self.material.unit.name
        across, up = (f"{_AXES[axis]} ({unit})" for axis in plane)
        dress(axes, across, up, "" if close and title == "Map" else title)
        plain_numbers(axes, 7 if wide else 3, 5)
        low, high = _fill(drawing, axes, box[:, plane] * self.scale, downwards=plane[1] == 2)

        def within(points: Floats) -> NDArray[np.bool_]:
            return np.asarray(((points >= low) & (points <= high)).all(axis=1))

        self._draw_wells(axes, plane, low, high)
        for places in self.places:
            if within(points := places.positions[:, plane] * self.scale).any():
                _draw_places(axes, points, places.mark)
                self.seen[places.mark] = None
        points = self.material.events.position[:, plane] * self.scale
        self.symbols.draw(axes, points[:, 0], points[:, 1], 1.0 if wide else 0.8 if close else 0.55)
        if close:
            self.hidden |= ~within(points)
            self._draw_errors(axes, plane, points)

    def _draw_wells(self, axes: Axes, plane: list[int], low: Floats, high: Floats) -> None:
        """Each is named where that covers the fewest events, and no other name."""
        taken: list[tuple[Floats, float]] = []
        sample = self.material.events.position[:: len(self.hidden) // 500 + 1, plane]
        dots, upwards = (sample * self.scale - low) / (high - low), -1 if plane[1] == 2 else 1
        for well in self.wells:
            depths = np.union1d(
                well.measured_depths, np.linspace(well.measured_depths[0], well.measured_depths[-1], 600)
            )
            path = np.column_stack([np.interp(depths, well.measured_depths, well.path[:, axis]) for axis in plane])
            axes.plot(*(path * self.scale).T, color=MUTED, linewidth=0.9, zorder=2)
            shares = (path * self.scale - low) / (high - low)
            # A name hangs below its point, and needs room there.
            room = (0.5, 0.5 + 0.04 * upwards)
            if not (inside := np.flatnonzero((abs(shares - room) < (0.46, 0.43)).all(axis=1))).size:
                continue
            self.seen[Mark(text="Well", colour=MUTED, shape="line")] = None
            name = shortened(well.name, 20)
            half, rightwards = 0.03 * (len(name) + 2) / (axes.bbox.width / axes.figure.dpi), shares[inside, 0] < 0.6
            middles = shares[inside] + np.column_stack([np.where(rightwards, half, -half), 0 * inside - 0.04 * upwards])
            covered = (abs(middles[:, None] - dots) < (half, 0.04)).all(axis=2).sum(axis=1).astype(float)
            for other, reach in taken:
                covered[(abs(middles - other) < (half + reach, 0.08)).all(axis=1)] = np.inf
            if np.isfinite(covered[best := np.argmin(covered)]):
                _label(axes, name, path[inside[best]] * self.scale, rightwards=rightwards[best])
                taken.append((middles[best], half))

    def _draw_errors(self, axes: Axes, plane: list[int], points: Floats) -> None:
        if not (rows := self._with_ellipses()).size:
            return
        variances, directions = np.linalg.eigh(self.material.covariances[rows][:, plane][:, :, plane])
        short, long = 2 * PLAN_90 * self.scale * np.sqrt(abs(variances)).T
        angles = np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1]))
        style = {"facecolors": "none", "edgecolors": self.symbols.colours[rows], "linewidths": 0.45, "alpha": 0.6}
        ellipses = EllipseCollection(
            long, short, angles, units="xy", offsets=points[rows], offset_transform=axes.transData, zorder=3, **style
        )
        axes.add_collection(ellipses, autolim=False)

    def _with_ellipses(self) -> NDArray[np.intp]:
        rows = np.isfinite(self.material.covariances).all(axis=(1, 2)) & ~self.material.events.flagged
        return np.flatnonzero(rows & (len(rows) <= MOST_ELLIPSES))

    def _key(self, *, events: bool = True) -> tuple[Mark, ...]:
        """Of what has been drawn since the last key."""
        marks, self.seen = tuple(self.seen), {}
        return (*self.symbols.key, *marks) if events else marks

    def _remarks(self) -> str:
        sized = " Larger dots are larger events." if self.symbols.are_sized else ""
        ellipses = " Thin ellipses show the 90% errors, where these are larger than the dots."
        return sized + (ellipses if self._with_ellipses().size else "") + self._outside()

    def _outside(self) -> str:
        count = int(self.hidden.sum())
        self.hidden[:] = False
        return f" {counted(count, 'outlying event')} {is_are(count)} beyond the frame." if count else ""


def _fixtures(material: Material, survey: Survey) -> list[_Places]:
    suspects = {health.receiver for health in material.catalog.health if health.status == "suspect"}
    on = [receiver for receiver in survey.receivers if receiver.enabled]
    kinds: list[tuple[str, str, Shape, list[tuple[float, float, float]]]] = [
        ("Perforation", INK, "square", [place for stage in survey.stages for place in stage.perforations]),
        ("Calibration shot", INK, "diamond", [shot.position for shot in survey.shots]),
        ("Receiver", ACCENT, "triangle", [one.position for one in on if one.name not in suspects]),
        ("Suspect receiver", WARN, "triangle", [one.position for one in on if one.name in suspects]),
        ("Receiver switched off", GREY, "cross", [one.position for one in survey.receivers if not one.enabled]),
    ]
    return [
        _Places(Mark(text=text, colour=colour, shape=shape), np.array(positions))
        for text, colour, shape, positions in kinds
        if positions
    ]


def _padded(points: Floats, share: float, least: float) -> Floats:
    margin = max(share * float(np.ptp(points, axis=0).max()), least)
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _fill(drawing: Drawing, axes: Axes, box: Floats, *, downwards: bool) -> tuple[Floats, Floats]:
    """Widens the box to the shape of the axes. Margins are fixed, so that a pair of sections comes out alike."""
    drawing.set_layout_engine("none")
    size = drawing.get_size_inches()
    digits = max(len(f"{value:,.0f}") for value in box[:, 1])
    corner = np.array([0.3 + 0.056 * digits, 0.44])
    inner = size - corner - (0.16, 0.2 if axes.get_title("left") else 0.06)
    axes.set_position((*(corner / size), *(inner / size)))
    half = inner * (np.ptp(box, axis=0) / inner).max() / 2
    low, high = box.mean(axis=0) - half, box.mean(axis=0) + half
    if downwards and low[1] < (top := min(box[0, 1], 0)):
        # Spare height goes into the ground, not the sky.
        low[1], high[1] = top, high[1] + top - low[1]
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]) if downwards else (low[1], high[1]))
    return low, high


def _draw_places(axes: Axes, points: Floats, mark: Mark) -> None:
    size, face = {"square": (2.2, mark.colour), "diamond": (4.2, "none")}.get(mark.shape, (3.6, mark.colour))
    axes.plot(*points.T, _MARKERS[mark.shape], color=mark.colour, markersize=size, mfc=face, mew=0.6, zorder=5)


def _label(axes: Axes, text: str, place: Floats, *, rightwards: bool) -> None:
    axes.annotate(
        text,
        tuple(place),
        xytext=(4 if rightwards else -4, -4),
        textcoords="offset points",
        ha="left" if rightwards else "right",
        va="top",
        size=7,
        color=INK,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.8},
        zorder=3.5,
    )
