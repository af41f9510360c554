"""A pair of axes to draw on. A `look` is as in `looks.py`, and a `key` names what is drawn in the legend."""

import itertools
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.dots import dots
from hypobeam_ui.figures.looks import FONTS, GRID, INK, MUTED, PALE, PAPER, SHAPES, paint
from hypobeam_ui.figures.svg import Svg, hex_colour, picture, polyline, tag

Size = tuple[int, int]
"""Width and height in pixels."""
Keys = dict[str, tuple[str, str]]
"""The shape and the look of each entry of a legend, by its text."""

_LETTER = 6.3
"""Pixels that a digit takes."""
_MOST_TIPS = 400
_HALO = {"stroke": PAPER, "stroke_width": 2.5, "stroke_linejoin": "round", "paint_order": "stroke"}


class Plot:
    """With `true_scale` an axis is lengthened so that both have one scale. `bar` leaves room for a colour bar.

    Plots that are `stacked` get the same `left` margin, and all but the lowest go without `x_labels`.
    """

    def __init__(
        self,
        x: Axis,
        y: Axis,
        size: Size,
        *,
        true_scale: bool = False,
        bar: bool = False,
        left: float | None = None,
        x_labels: bool = True,
    ) -> None:
        self.size, self._x_labels = size, x_labels
        self.left = left or 26 + _LETTER * max([3, *(_letters(text) for _, text in y.ticks(8))])
        self.width, self.height = size[0] - self.left - (66 if bar else 12), size[1] - (46.0 if x_labels else 10.0)
        if true_scale:
            pixel, ground = max((x.high - x.low) / self.width, (y.high - y.low) / self.height), min(y.low, 0)
            x, y = x.spanning(pixel * self.width), y.spanning(pixel * self.height)
            if y.down and y.low < ground:
                # Spare height goes into the ground, not the sky.
                y = replace(y, low=ground, high=y.high + ground - y.low)
        self.x, self.y = x, y
        self.keys: Keys = {}
        self._drawn: list[Svg] = []
        self._outside: list[Svg] = []
        self._labels: list[tuple[Floats, str]] = []
        self._levels: list[tuple[str, float]] = []
        self._dots = np.empty((0, 2))

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """From the top left of the frame."""
        across = (np.atleast_1d(np.asarray(x, dtype=float)) - self.x.low) / (self.x.high - self.x.low)
        up = (np.atleast_1d(np.asarray(y, dtype=float)) - self.y.low) / (self.y.high - self.y.low)
        return across * self.width, (up if self.y.down else 1 - up) * self.height

    def holds(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Which of these points lie within the frame."""
        across, down = self.pixels(x, y)
        return (across >= 0) & (across <= self.width) & (down >= 0) & (down <= self.height)

    def line(self, x: ArrayLike, y: ArrayLike, look: str, key: str = "") -> None:
        self._drawn.append(tag("path", d=polyline(*self.pixels(x, y)), **paint(look)))
        self.add_key(key, "line", look)

    def segments(self, x: ArrayLike, y: ArrayLike, look: str, key: str = "") -> None:
        """Separate lines, from arrays of shape (2, n)."""
        x, y = (np.vstack([ends, np.full(np.shape(ends)[1], np.nan)]).T.ravel() for ends in (x, y))
        self.line(x, y, look, key)

    def area(self, x: ArrayLike, y: ArrayLike, look: str, key: str = "") -> None:
        """Fills an outline, or several with NaN between them."""
        self._drawn.append(tag("path", d=polyline(*self.pixels(x, y)), **paint(look, "square")))
        self.add_key(key, "square", look)

    def bars(self, starts: Floats, width: float, heights: Floats, look: str, key: str = "") -> None:
        """They rise from the foot of the frame."""
        foot, gap = np.full(len(starts), self.y.low), np.full(len(starts), np.nan)
        x, y = [starts, starts, starts + width, starts + width, gap], [foot, heights, heights, foot, gap]
        self.area(np.ravel(x, "F"), np.ravel(y, "F"), look, key)

    def band(self, start: float, end: float, look: str, key: str = "") -> None:
        """Tints the whole height between two values of x, and is at least a pixel wide."""
        end = max(end, start + (self.x.high - self.x.low) / self.width)
        self.area([start, start, end, end], [self.y.low, self.y.high, self.y.high, self.y.low], look, key)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, look: str, key: str = "", tips: Sequence[str] = ()) -> None:
        """`tips` show under the pointer, one a mark."""
        (across, down), shown = self.pixels(x, y), np.flatnonzero(self.holds(x, y)).tolist()
        paths = [f"M{across[at]:.1f} {down[at]:.1f}{SHAPES[shape]}" for at in shown]
        if 0 < len(tips) <= _MOST_TIPS:
            parts = [tag("path", tag("title", tips[at]), d=path) for at, path in zip(shown, paths, strict=True)]
        else:
            parts = [tag("path", d="".join(paths))]
        if paths:
            self._drawn.append(tag("g", *parts, **paint(look, shape)))
            self.add_key(key, shape, look)
            self._keep_clear(np.column_stack([across, down])[shown])

    def dots(self, x: Floats, y: Floats, colours: NDArray[np.uint8], radii: Floats, hollow: NDArray[np.bool_]) -> None:
        """Each with its own colour and its own radius in pixels."""
        shown = self.holds(x, y)
        places = np.column_stack(self.pixels(x, y))[shown]
        self._drawn.append(dots(places, colours[shown], radii[shown], hollow[shown], (self.width, self.height)))
        self._keep_clear(places)

    def specks(self, x: Floats, y: Floats, colours: NDArray[np.uint8], radii: Floats) -> None:
        """As `dots`, but those that look alike make one shape, which keeps a report of many stages small."""
        shown = self.holds(x, y)
        places, looks = np.column_stack(self.pixels(x, y))[shown], np.column_stack([4 * radii, colours[:, :3]])[shown]
        kinds, which = np.unique(looks.round().astype(np.uint8), axis=0, return_inverse=True)
        pen = {"stroke_linecap": "round", "stroke_opacity": "0.8", "fill": "none"}
        paths = []
        for index, kind in enumerate(kinds):
            steps = "".join(f"M{across:.1f} {down:.1f}h.1" for across, down in places[which == index].tolist())
            paths.append(tag("path", d=steps, stroke=hex_colour(kind[1:]), stroke_width=kind[0] / 2))
        self._drawn.append(tag("g", *paths, **pen))
        self._keep_clear(places)

    def _keep_clear(self, places: Floats) -> None:
        """Labels avoid these pixels where they can."""
        self._dots = np.vstack([self._dots, places[:: len(places) // 300 + 1]])

    def label(self, x: ArrayLike, y: ArrayLike, text: str) -> None:
        """Beside one of the points: whole, over no other label and over the fewest marks; else not at all."""
        self._labels.append((np.column_stack(self.pixels(x, y))[self.holds(x, y)], text))

    def level(self, y: float, text: str, look: str, key: str = "") -> None:
        """A line right across, named above it: at its left end, or at the right where that is taken."""
        self.line([self.x.low, self.x.high], [y, y], look, key)
        down = float(self.pixels(0, y)[1][0])
        base = down - 4 if down > 14 else down + 12
        for across, anchor in ((4.0, "start"), (self.width - 4, "end")):
            if all(abs(down - other) > 11 for side, other in self._levels if side == anchor):
                self._levels.append((anchor, down))
                self._outside.append(tag("text", text, x=across, y=base, text_anchor=anchor, fill=INK, **_HALO))
                return

    def image(self, fractions: NDArray[Any], x: Sequence[float], y: Sequence[float], colours: str) -> None:
        """Values from 0 to 1 indexed [x, y], between the outer edges `x` and `y`."""
        (left, right), ends = self.pixels(x, y)
        rows = fractions.T if self.y.down else fractions.T[::-1]
        place = {"x": left, "y": ends.min(), "width": right - left, "height": np.ptp(ends)}
        self._drawn.append(tag("image", href=picture(rows, colours), preserveAspectRatio="none", **place))

    def colour_bar(self, axis: Axis, colours: str) -> None:
        left, strip = self.width + 10, picture(np.linspace(1, 0, 64)[:, None], colours)
        self._outside.append(tag("image", href=strip, x=left, width=8, height=self.height, preserveAspectRatio="none"))
        for value, text in axis.ticks(self.height / 45):
            down = self.height * (axis.high - value) / (axis.high - axis.low)
            self._outside.append(tag("text", text, x=left + 12, y=down + 4))
        self._outside.append(self._upright(axis.title, left + 52))

    def add_key(self, key: str, shape: str, look: str) -> None:
        if key:
            self.keys[key] = shape, look

    def svg(self, description: str) -> Svg:
        """The whole figure, with its legend."""
        return stacked([self], description)

    def drawing(self, top: float) -> Svg:
        frame = {"width": self.width, "height": self.height}
        parts = [*self._scales(), tag("svg", *self._drawn, **frame), tag("rect", fill="none", stroke=PALE, **frame)]
        return tag("g", *parts, *self._outside, *self._placed_labels(), transform=f"translate({self.left:.0f} {top})")

    def _placed_labels(self) -> list[Svg]:
        taken, parts = list[tuple[float, float, float]](), []
        for points, text in self._labels:
            length = _LETTER * _letters(text)
            offsets = np.array(list(itertools.product((5, -5 - length), (-5, 13, 25))))
            left, base = (points[:, None] + offsets).reshape(-1, 2).T
            free = (left > 0) & (left < self.width - length) & (base > 10) & (base < self.height)
            for start, end, at in taken:
                free &= (left > end) | (left + length < start) | (abs(base - at) > 11)
            if free.any():
                left, base = left[free], base[free]
                middles = np.column_stack([left + length / 2, base - 4])
                best = np.argmin((abs(middles[:, None] - self._dots) < (length / 2 + 3, 9)).all(axis=2).sum(axis=1))
                taken.append((left[best], left[best] + length, base[best]))
                parts.append(tag("text", text, x=left[best], y=base[best], fill=INK, **_HALO))
        return parts

    def _scales(self) -> list[Svg]:
        widest = _LETTER * max([2, *(_letters(text) for _, text in self.x.ticks(1e9 if self.x.names else 8))])
        parts, lines = [], []
        for value, text in self.x.ticks(self.width / (widest + (8 if self.x.names else 22))):
            across = self.pixels(value, 0)[0][0]
            lines.append(f"M{across:.1f} 0v{self.height}")
            if self._x_labels and self.left + across + _LETTER * _letters(text) / 2 < self.size[0]:
                parts.append(tag("text", text, x=across, y=self.height + 15, text_anchor="middle"))
        for value, text in self.y.ticks(self.height / 30):
            down = self.pixels(0, value)[1][0]
            lines.append(f"M0 {down:.1f}h{self.width:.1f}")
            parts.append(tag("text", text, x=-5, y=down + 4, text_anchor="end"))
        if self._x_labels:
            parts.append(title(self.x.title, x=self.width / 2, y=self.height + 33))
        rules = tag("path", d="".join(lines), fill="none", stroke=GRID)
        return [rules, *parts, self._upright(self.y.title, 12 - self.left)]

    def _upright(self, text: str, across: float) -> Svg:
        return title(text, transform=f"translate({across:.0f} {self.height / 2:.0f}) rotate(-90)")


def _letters(text: str) -> int:
    """How many Latin letters it is wide. A Chinese, Japanese or Korean character takes two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def title(text: str, **place: Any) -> Svg:
    return tag("text", text, text_anchor="middle", fill=INK, font_size=11.5, **place)


def figure(parts: Sequence[Svg], box: str, description: str, role: str = "img") -> Svg:
    """The outermost element, which can stand in a page or in a file of its own."""
    text = {"font_family": FONTS, "font_size": 11, "fill": MUTED}
    meaning = {"class_": "figure", "role": role, "aria_label": description}
    return tag("svg", *parts, xmlns="http://www.w3.org/2000/svg", viewBox=box, **text, **meaning)


def keys_of(plots: Sequence[Plot]) -> Keys:
    return {text: mark for plot in plots for text, mark in plot.keys.items()}


def stacked(plots: Sequence[Plot], description: str, *, legend: bool = True) -> Svg:
    """One figure of plots from top to bottom. A report goes without the `legend`, and sets `keys_of` them as text."""
    width = plots[0].size[0]
    parts, top = _legend(keys_of(plots), plots[0].left, width) if legend else ([], 0)
    for plot in plots:
        parts.append(plot.drawing(top + 6))
        top += plot.size[1]
    return figure(parts, f"0 0 {width} {top}", description)


def _legend(keys: Keys, margin: float, width: int) -> tuple[list[Svg], int]:
    """Its parts, and the height of its rows."""
    lengths = [27 + 5.5 * _letters(text) for text in keys]
    left = margin = max(2, min(margin, width + 8 - sum(lengths)))
    parts, bottom = [], 16
    for (text, (shape, look)), length in zip(keys.items(), lengths, strict=True):
        if left > margin and left + length > width + 9:
            left, bottom = margin, bottom + 16
        mark = tag("path", d=f"M{left + 6:.0f} {bottom - 6}{SHAPES[shape]}", **paint(look, shape))
        parts += [mark, tag("text", text, x=left + 16, y=bottom - 2)]
        left += length
    return parts, bottom
