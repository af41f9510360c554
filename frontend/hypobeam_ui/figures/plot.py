"""A pair of axes to draw on. Data are in SI units, and the axes show them in any other."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypobeam.io.tables.units import FOOT
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.svg import Svg, levels, palette, picture, polyline, tag

SIZES = {"ft": FOOT, "ft/s": FOOT, "ms": 1e-3, "min": 60.0, "h": 3600.0, "days": 86400.0}
_MARKS = {
    "point": "h0",
    "dot": "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
    "speck": "m-1.7 0a1.7 1.7 0 1 0 3.4 0a1.7 1.7 0 1 0-3.4 0",
    "triangle": "m-4.5-3.5h9l-4.5 8z",
    "square": "m-2.5-2.5h5v5h-5z",
    "star": "m0-7l1.8 4.6 4.9.3-3.8 3.1 1.2 4.7-4.1-2.7-4.1 2.7 1.2-4.7-3.8-3.1 4.9-.3z",
}
_LETTER = 6.3
"""Pixels that a digit takes."""


def duration_unit(seconds: float) -> str:
    return next((unit for unit in ("days", "h", "min") if seconds > 4 * SIZES[unit]), "s")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    unit: str = ""
    down: bool = False
    """Values grow down the page, as depths do."""
    names: Sequence[str] = ()
    """In place of numbers, at 0, 1, 2 and so on."""

    @classmethod
    def around(cls, label: str, values: ArrayLike, unit: str = "", *, least: float = 1.0, down: bool = False) -> Self:
        """An axis with a margin around the values, and at least `least` long."""
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        half = max(0.56 * (high - low), least / 2, 1e-9 * abs(high))
        return cls(label, (low + high) / 2 - half, (low + high) / 2 + half, unit, down)

    @classmethod
    def of_names(cls, label: str, names: Sequence[str]) -> Self:
        return cls(label, -0.7, len(names) - 0.3, names=[name if len(name) < 13 else f"{name[:11]}…" for name in names])

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def spanning(self, length: float) -> Self:
        middle = (self.low + self.high) / 2
        return replace(self, low=middle - length / 2, high=middle + length / 2)

    def ticks(self, most: float) -> Sequence[tuple[float, str]]:
        """At most this many round values, with their labels."""
        if self.names:
            return list(enumerate(self.names))[:: math.ceil(len(self.names) / max(most, 1))]
        size = SIZES.get(self.unit, 1.0)
        least = (self.high - self.low) / size / max(most, 2)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= least)
        decimals = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.low / size / step), math.floor(self.high / size / step) + 1)
        return [(count * step * size, f"{count * step:z,.{decimals}f}".replace("-", "−")) for count in counts]


class Plot:
    """Sizes are pixels. With `true_scale` an axis is lengthened so that both have one scale."""

    def __init__(self, x: Axis, y: Axis, size: tuple[int, int], *, true_scale: bool = False, bar: bool = False) -> None:
        self.size = size
        self.left = 26 + _LETTER * max([3, *(len(text) for _, text in y.ticks(8))])
        self.top, self.width, self.height = 22.0, size[0] - self.left - (66 if bar else 12), size[1] - 62.0
        if true_scale:
            pixel = max((x.high - x.low) / self.width, (y.high - y.low) / self.height)
            x, y = x.spanning(pixel * self.width), y.spanning(pixel * self.height)
        self.x, self.y = x, y
        self._drawn: list[Svg] = []
        self._outside: list[Svg] = []
        self._taken: list[tuple[float, float, float]] = []
        self._keys: dict[str, tuple[str, str]] = {}

    def pixels(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """From the top left of the frame."""
        across = (np.atleast_1d(np.asarray(x, dtype=float)) - self.x.low) / (self.x.high - self.x.low)
        up = (np.atleast_1d(np.asarray(y, dtype=float)) - self.y.low) / (self.y.high - self.y.low)
        return across * self.width, (up if self.y.down else 1 - up) * self.height

    def line(self, x: ArrayLike, y: ArrayLike, look: str, key: str = "") -> None:
        self._drawn.append(tag("path", d=polyline(*self.pixels(x, y)), look=f"line {look}"))
        self._note(key, "", look)

    def segments(self, x: ArrayLike, y: ArrayLike, look: str, key: str = "") -> None:
        """Separate lines, from arrays of shape (2, n)."""
        x, y = (np.vstack([ends, np.full(np.shape(ends)[1], np.nan)]).T.ravel() for ends in (x, y))
        self.line(x, y, look, key)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, look: str, key: str = "", tips: Sequence[str] = ()) -> None:
        """`tips` show under the pointer, one a mark."""
        paths = self._mark_paths(x, y, shape)
        if 0 < len(tips) <= 400:
            pairs = zip(paths, tips, strict=True)
            self._drawn += [tag("path", tag("title", tip), d=path, look=f"mark {look}") for path, tip in pairs]
        else:
            self._drawn.append(tag("path", d="".join(paths), look=f"mark {look}"))
        self._note(key if any(paths) else "", shape, look)

    def coloured(self, x: ArrayLike, y: ArrayLike, fractions: ArrayLike, colours: str) -> None:
        paths = np.array(self._mark_paths(x, y, "point"), dtype=object)
        shades = levels(fractions) // 8 * 8
        for shade in np.unique(shades):
            pen = {
                "stroke": f"#{bytes(palette(colours)[shade, :3]).hex()}",
                "stroke_width": 6 if len(paths) < 400 else 3,
            }
            self._drawn.append(tag("path", d="".join(paths[shades == shade]), look="coloured", **pen))

    def band(self, start: float, end: float, look: str, key: str = "") -> None:
        (left, right), _ = self.pixels([start, end], [0, 0])
        if np.isfinite(left + right):
            self._drawn.append(tag("rect", x=left, width=max(right - left, 1), height=self.height, look=f"mark {look}"))
            self._note(key, "square", look)

    def label(self, x: float, y: float, text: str) -> None:
        """Beside the point, at the first corner where it is whole and covers no other label; else not at all."""
        (across,), (down,) = self.pixels(x, y)
        length = _LETTER * len(text[:30])
        for left, base in itertools.product((across + 5, across - 5 - length), (down - 5, down + 13, down + 25)):
            inside = 0 < left < self.width - length and 10 < base < self.height
            if inside and all(
                left > end or left + length < start or abs(base - at) > 11 for start, end, at in self._taken
            ):
                self._taken.append((left, left + length, base))
                self._outside.append(tag("text", text[:30], x=left, y=base, look="name"))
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

    def svg(self, description: str) -> Svg:
        frame = {"width": self.width, "height": self.height}
        parts = [*self._scales(), tag("svg", *self._drawn, **frame), tag("rect", look="frame", **frame)]
        inside = tag("g", *parts, *self._outside, *self._legend(), transform=f"translate({self.left:.0f} {self.top})")
        box = f"0 0 {self.size[0]} {self.size[1]}"
        return tag("svg", inside, viewBox=box, look="figure", role="img", aria_label=description)

    def _mark_paths(self, x: ArrayLike, y: ArrayLike, shape: str) -> list[str]:
        places = zip(*(values.tolist() for values in self.pixels(x, y)), strict=True)
        return [
            f"M{left:.1f} {down:.1f}{_MARKS[shape]}" if abs(left) + abs(down) < 1e5 else "" for left, down in places
        ]

    def _note(self, key: str, shape: str, look: str) -> None:
        if key:
            self._keys[key] = shape, look

    def _scales(self) -> list[Svg]:
        widest = _LETTER * max([2, *(len(text) for _, text in self.x.ticks(1e9 if self.x.names else 8))])
        parts, lines = [], []
        for value, text in self.x.ticks(self.width / (widest + (8 if self.x.names else 22))):
            across = self.pixels(value, 0)[0][0]
            lines.append(f"M{across:.1f} 0v{self.height}")
            if self.left + across + _LETTER * len(text) / 2 < self.size[0]:
                parts.append(tag("text", text, x=across, y=self.height + 15, text_anchor="middle"))
        for value, text in self.y.ticks(self.height / 32):
            down = self.pixels(0, value)[1][0]
            lines.append(f"M0 {down:.1f}h{self.width:.1f}")
            parts.append(tag("text", text, x=-5, y=down + 4, text_anchor="end"))
        below = tag("text", self.x.title, x=self.width / 2, y=self.height + 33, text_anchor="middle", look="title")
        return [tag("path", d="".join(lines), look="rules"), *parts, below, self._upright(self.y.title, 12 - self.left)]

    def _upright(self, text: str, across: float) -> Svg:
        turn = f"translate({across:.0f} {self.height / 2:.0f}) rotate(-90)"
        return tag("text", text, transform=turn, text_anchor="middle", look="title")

    def _legend(self) -> list[Svg]:
        parts, left = [], 0.0
        for key, (shape, look) in self._keys.items():
            path = f"M{left + 6:.0f} -12{_MARKS[shape]}" if shape else f"M{left:.0f} -12h12"
            parts += [
                tag("path", d=path, look=f"{'mark' if shape else 'line'} {look}"),
                tag("text", key, x=left + 16, y=-8),
            ]
            left += 27 + 5.5 * len(key)
        return parts
